"""A Chernoff program under Gaussian noise, with walls in place of its barriers and cube probabilities.

A score that must stay in its cube then costs ``½ (|α| − λ)₊²``. That is the cost of two half-spaces, each with unit
noise of its own, so the whole is the unsmoothed bound for one normal vector.
"""

import numpy as np

from bayesel.arrays import Array
from bayesel.likelihood.canonical import Canonical
from bayesel.likelihood.optimize import inverse_root
from bayesel.likelihood.reduction import canonical
from bayesel.normalizers.conditional.unsmoothed import Unsmoothed
from bayesel.normalizers.marginalized.program import ACTIVE, HELD, Program


def without_barriers(program: Program, whitening: Array) -> tuple[Canonical, Unsmoothed]:
    """The likelihood by (11) and (17) of the Bayes paper. ``whitening @ φ`` is the mean of the program's estimate."""
    matrix, count = program.matrix, program.constraints.shape[1]
    smooth, size = np.isin(program.kinds, [ACTIVE, HELD]), matrix.shape[1]
    # Before the walls cut it, x is root @ (rates @ φ + shift + standard normals).
    root = inverse_root(matrix[smooth].T @ matrix[smooth] + np.diag(np.arange(size) >= count))
    rates = root[count : count + len(whitening)].T @ whitening
    shift = -root.T @ (matrix[smooth].T @ program.offsets[smooth])

    def padded(rows: Array) -> Array:
        return np.pad(rows, ((0, 0), (0, size - rows.shape[1])))

    widening, scores = padded(program.widening[~smooth]), matrix[~smooth]
    limits, offsets = program.limits[~smooth], program.offsets[~smooth]
    factor = np.vstack([padded(program.constraints), widening - scores, widening + scores]) @ root
    slack = np.concatenate([program.slack, limits - offsets, limits + offsets])
    own = (np.arange(len(slack)) >= len(program.slack)).astype(np.float64)
    form = canonical(rates.T @ rates, -rates.T @ shift, factor @ rates, slack + factor @ shift)
    return form, Unsmoothed.with_own_noise(factor, own)
