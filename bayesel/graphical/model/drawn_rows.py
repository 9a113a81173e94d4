"""Drawing from a fitted model: first the categorical variables from their margin, then the continuous ones."""

import numpy as np
import pandas as pd
from scipy import linalg, special

from bayesel.arrays import Array, Indices
from bayesel.graphical.model.joint_likelihood import Joint
from bayesel.graphical.model.nodes import Layout
from bayesel.graphical.model.pseudolikelihood import normalize

#: Up to this many combinations of levels, sums and draws are exact.
MOST_STATES = 2**16
_MOST_TERMS_AT_ONCE = 2**22
# A coupling this small changes no probability that a sample could show, and skipping it keeps large models sparse.
_NEGLIGIBLE = 1e-10


def draw(layout: Layout, joint: Joint, given: Array, sweeps: int, rng: np.random.Generator) -> pd.DataFrame:
    """One independent draw for each column of ``given``, the numbers of the features and covariates."""
    exact = layout.state_count <= MOST_STATES
    levels = _enumerated(layout, joint, given, rng) if exact else gibbs(layout, joint, given, sweeps, rng)
    others = np.vstack([layout.states(levels).numbers, given])
    noise = rng.standard_normal((layout.continuous, given.shape[1]))
    numbers = joint.slopes @ others + linalg.solve_triangular(joint.factor, noise, lower=True, trans="T")
    return layout.decode(numbers, levels)


def _enumerated(layout: Layout, joint: Joint, given: Array, rng: np.random.Generator) -> Indices:
    levels = layout.combinations()
    states = layout.states(levels)
    distinct, which = np.unique(given, axis=1, return_inverse=True)
    sharing = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    uniforms, chosen = rng.random(len(which)), np.empty(len(which), dtype=np.int64)
    step = _MOST_TERMS_AT_ONCE // levels.shape[1]
    for start in range(0, len(sharing), step):
        totals = normalize(joint.logits(states, distinct[:, start : start + step]))[0].cumsum(axis=0)
        for total, draws in zip(totals.T, sharing[start : start + step], strict=True):
            chosen[draws] = np.searchsorted(total[:-1], uniforms[draws])
    return levels[:, chosen]


def gibbs(
    layout: Layout, joint: Joint, given: Array, sweeps: int, rng: np.random.Generator, start: Indices | None = None
) -> Indices:
    """A chain for each draw, so that the draws are independent even where the chains mix slowly.

    The chains start at the given positions of the levels, or else where the variables are independent.
    """
    count, nodes = given.shape[1], range(layout.continuous, layout.modelled)
    if start is None:
        shares = [special.softmax(node.codes @ node.potential + node.offsets) for node in layout.categorical]
        start = np.array([rng.choice(len(each), count, p=each) for each in shares])
    levels, others, updates = start.copy(), np.vstack([layout.states(start).numbers, given]), []
    for node in nodes:
        rows = slice(layout.starts[node] - layout.continuous, layout.starts[node + 1] - layout.continuous)
        codes, offsets = layout.nodes[node].codes, layout.nodes[node].offsets
        slopes = codes @ joint.couplings[rows]
        own = (np.vecdot(slopes[:, rows], codes) / 2 + offsets)[:, None]
        slopes[:, rows] = 0
        linked = np.flatnonzero(np.abs(slopes).max(axis=0) > _NEGLIGIBLE)
        read = linked if 4 * len(linked) < len(others) else slice(None)
        updates.append((rows, codes.T, own, read, slopes[:, read]))
    for _ in range(sweeps):
        for level, (rows, numbers, own, read, slopes) in zip(levels, updates, strict=True):
            totals = normalize(own + slopes @ others[read])[0].cumsum(axis=0)
            level[:] = (totals[:-1] < rng.random(count)).sum(axis=0)
            others[rows] = numbers[:, level]
    return levels
