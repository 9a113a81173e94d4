"""Drawing from a fitted model: first the categorical variables from their margin, then the continuous ones."""

import numpy as np
import pandas as pd
from scipy import linalg

from bayesel.arrays import Array, Indices
from bayesel.graphical.model.joint_likelihood import Joint
from bayesel.graphical.model.nodes import Layout
from bayesel.graphical.model.pseudolikelihood import normalize

_MOST_STATES = 2**16
_MOST_TERMS_AT_ONCE = 2**22
# A coupling this small changes no probability that a sample could show, and skipping it keeps large models sparse.
_NEGLIGIBLE = 1e-10


def draw(layout: Layout, joint: Joint, given: Array, sweeps: int, rng: np.random.Generator) -> pd.DataFrame:
    """One independent draw for each column of ``given``, the numbers of the features and covariates."""
    exact = layout.state_count <= _MOST_STATES
    levels = _enumerated(layout, joint, given, rng) if exact else _gibbs(layout, joint, given, sweeps, rng)
    chosen = list(zip(layout.categorical, levels, strict=True))
    others = np.vstack([*(node.codes[level].T for node, level in chosen), given])
    noise = rng.standard_normal((layout.continuous, given.shape[1]))
    numbers = joint.slopes @ others + linalg.solve_triangular(joint.factor, noise, lower=True, trans="T")
    columns = {node.name: node.centre + node.spread * row for node, row in zip(layout.nodes, numbers, strict=False)}
    columns |= {node.name: pd.Categorical.from_codes(level, node.levels) for node, level in chosen}
    return pd.DataFrame({each.name: columns[each.name] for each in layout.variables if each.role == "modelled"})


def _enumerated(layout: Layout, joint: Joint, given: Array, rng: np.random.Generator) -> Indices:
    states = layout.states()
    distinct, which = np.unique(given, axis=1, return_inverse=True)
    sharing = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    uniforms, chosen = rng.random(len(which)), np.empty(len(which), dtype=np.int64)
    step = _MOST_TERMS_AT_ONCE // states.shape[1]
    for start in range(0, len(sharing), step):
        totals = normalize(joint.logits(states, distinct[:, start : start + step]))[0].cumsum(axis=0)
        for total, draws in zip(totals.T, sharing[start : start + step], strict=True):
            chosen[draws] = np.searchsorted(total[:-1], uniforms[draws])
    counts = layout.widths[layout.continuous : layout.modelled] + 1
    return chosen // (np.cumprod(counts) // counts)[:, None] % counts[:, None]


def _gibbs(layout: Layout, joint: Joint, given: Array, sweeps: int, rng: np.random.Generator) -> Indices:
    """A chain for each draw, so that the draws are independent even where the chains mix slowly."""
    count, nodes = given.shape[1], range(layout.continuous, layout.modelled)
    others = np.vstack([np.zeros((layout.modelled_rows - layout.continuous, count)), given])
    levels, updates = np.empty((len(nodes), count), dtype=np.int64), []
    for node in nodes:
        rows = slice(layout.starts[node] - layout.continuous, layout.starts[node + 1] - layout.continuous)
        codes, shares = layout.nodes[node].codes, layout.nodes[node].centre
        others[rows] = codes[rng.choice(len(codes), count, p=shares)].T
        slopes = codes @ joint.couplings[rows]
        own = np.vecdot(slopes[:, rows], codes)[:, None] / 2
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
