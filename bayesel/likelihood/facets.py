"""Which of many constraints matter.

A rule can give thousands of nearly parallel rows, most of them redundant. Every normalizer would count each
one again, so only the faces that a short hit-and-run walk from the observed point runs into are kept.
"""

import math

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.compiler import jit
from bayesel.streams import fixed_stream

_STEPS_PER_DIMENSION = 200
# A face is kept if it cuts this share of one dimension's chords.
_SMALLEST_SHARE = 0.02
# The walk spreads this much wider than the variables do, as the posterior's own uncertainty moves them too.
_REACH = 1.5


def nearby_facets(constraints: Array, slack: Array, root: Array, variables: Array) -> Indices:
    """The rows to keep of ``slack + constraints @ (o − variables) ≥ 0``, where o has covariance root rootᵀ."""
    rows, size = constraints.shape
    if rows <= size:
        return np.arange(rows)
    rates = np.ascontiguousarray(_REACH * (constraints @ root).T)
    hits = _walk(rates, slack.copy(), _STEPS_PER_DIMENSION, fixed_stream("facets"))
    kept = hits >= _SMALLEST_SHARE * _STEPS_PER_DIMENSION
    # However far away it is, the face that stops a variable on its way to zero matters to a sceptical prior.
    approach = constraints * variables / np.maximum(slack, 1e-12)[:, None]
    kept[approach.argmax(axis=0)[approach.max(axis=0) > 0]] = True
    return np.flatnonzero(kept)


@jit
def _walk(rates: Array, slack: Array, sweeps: int, rng: np.random.Generator) -> Array:
    """Slice-sample a standard normal inside the polyhedron, and count the chords that each face cuts short."""
    size, rows = rates.shape
    point, hits = np.zeros(size), np.zeros(rows)
    for _ in range(sweeps):
        for j in range(size):
            radius = math.sqrt(point[j] ** 2 - 2.0 * math.log(1.0 - rng.random()))
            low, high, low_face, high_face = -radius - point[j], radius - point[j], -1, -1
            for i in range(rows):
                if slack[i] + low * rates[j, i] < 0.0 < rates[j, i]:
                    low, low_face = -slack[i] / rates[j, i], i
                elif slack[i] + high * rates[j, i] < 0.0 and rates[j, i] < 0.0:
                    high, high_face = -slack[i] / rates[j, i], i
            for face in (low_face, high_face):
                if face >= 0:
                    hits[face] += 1.0
            move = low + (high - low) * rng.random()
            point[j] += move
            for i in range(rows):
                slack[i] += move * rates[j, i]
    return hits
