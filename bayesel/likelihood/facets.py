"""Which of many constraints matter.

A rule can give thousands of nearly parallel rows, most of them redundant. Every normalizer would count each
one again, so only the faces that a short hit-and-run walk from the observed point runs into are kept.
"""

import math

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.compiler import lean_jit
from bayesel.streams import fixed_stream

_SWEEPS = 200
# A face is kept if it cuts this share of one dimension's chords.
_SMALLEST_SHARE = 0.02
# No more faces than this are kept for each dimension. A normalizer's cost grows as the cube of their number.
_MOST_FACES = 6
# The walk spreads this much wider than the variables do, as the posterior's own uncertainty moves them too.
_REACH = 1.5
# The walk starts among this many of the nearest faces for each dimension, and adds those that it strays beyond.
_FIRST_FACES = 40
_ROUNDS = 6
_CHECKED_POINTS = 64
_BLOCK_ROWS = 4096
# Few faces cut a chord, and this many are ruled out at once by a loop without branches.
_GROUP = 64
_PARALLEL = 1 - 1e-10


def nearby_facets(constraints: Array, slack: Array, root: Array, variables: Array) -> Indices:
    """The rows to keep of ``slack + constraints @ (o − variables) ≥ 0``, where o has covariance root rootᵀ.

    Each row is scaled so that its slack has variance 1.
    """
    rows, size = constraints.shape
    normals = constraints @ root
    if rows <= _FIRST_FACES + 2 * size and len(kept := _distinct(np.arange(rows), normals, slack)) <= size:
        return kept
    slack, rng = np.maximum(slack, 1e-12), fixed_stream("facets")
    # However far away it is, the face that stops a variable on its way to zero matters to a sceptical prior.
    approach = constraints * variables / slack[:, None]
    guards = approach.argmax(axis=0)[approach.max(axis=0) > 0]
    working = np.union1d(guards, np.argpartition(slack, min(_FIRST_FACES * size, rows - 1))[: _FIRST_FACES * size])
    for _ in range(_ROUNDS):
        # Axes that follow the nearest faces let the walk slide along a thin slab, as a SLOPE cluster makes.
        closeness = normals[working] / np.maximum(slack[working, None], 1e-6)
        steps = _REACH * np.linalg.eigh(closeness.T @ closeness)[1].T
        path, hits = np.zeros((_SWEEPS + 1, size)), np.zeros(len(working))
        _walk(steps @ normals[working].T, slack[working], rng.random((_SWEEPS, size, 2)), path, hits)
        most_hit = np.argsort(-hits, kind="stable")[: _MOST_FACES * size]
        kept = working[most_hit[hits[most_hit] >= _SMALLEST_SHARE * _SWEEPS]]
        if len(working) == rows:
            break
        crossed = np.setdiff1d(_crossed(normals, slack, path[-_CHECKED_POINTS:] @ steps), working)
        if not crossed.size:
            break
        working = np.union1d(working, crossed)
    return _distinct(np.union1d(kept, guards), normals, slack)


def _distinct(rows: Indices, normals: Array, slack: Array) -> Indices:
    """Of rows that are parallel, only the tightest."""
    rows = rows[np.argsort(slack[rows], kind="stable")]
    parallel = normals[rows] @ normals[rows].T > _PARALLEL
    return np.sort(rows[~np.tril(parallel, -1).any(axis=1)])


def _crossed(normals: Array, slack: Array, points: Array) -> Indices:
    """For each point outside, the first face on the way to it."""
    faces, excess = np.zeros(len(points), dtype=np.int64), np.ones(len(points))
    for start in range(0, len(slack), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        ratios = points @ (normals[block] / -slack[block, None]).T
        first = ratios.argmax(axis=1)
        largest = ratios[np.arange(len(points)), first]
        faces, excess = np.where(largest > excess, start + first, faces), np.maximum(largest, excess)
    return faces[excess > 1]


@lean_jit
def _walk(rates: Array, slack: Array, uniforms: Array, path: Array, hits: Array) -> None:
    """Slice-sample a standard normal inside the polyhedron. Fills in the path, and the chords that each face cut."""
    size, rows = rates.shape
    for sweep in range(len(uniforms)):
        for j in range(size):
            place = path[sweep, j]
            radius = math.sqrt(place**2 - 2.0 * math.log(1.0 - uniforms[sweep, j, 0]))
            low, high, low_face, high_face = -radius - place, radius - place, -1, -1
            for first in range(0, rows, _GROUP):
                gaps, speeds, cuts = slack[first : first + _GROUP], rates[j, first : first + _GROUP], 0
                for i in range(gaps.size):
                    cuts += gaps[i] + (low if speeds[i] > 0.0 else high) * speeds[i] < 0.0
                for i in range(gaps.size if cuts else 0):
                    if gaps[i] + low * speeds[i] < 0.0 < speeds[i]:
                        low, low_face = -gaps[i] / speeds[i], first + i
                    elif gaps[i] + high * speeds[i] < 0.0 and speeds[i] < 0.0:
                        high, high_face = -gaps[i] / speeds[i], first + i
            for face in (low_face, high_face):
                if face >= 0:
                    hits[face] += 1.0
            move = low + (high - low) * uniforms[sweep, j, 1]
            path[sweep + 1, j] = place + move
            for i in range(rows):
                slack[i] += move * rates[j, i]
