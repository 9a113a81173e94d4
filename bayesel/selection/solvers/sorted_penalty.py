"""The SLOPE solver: proximal gradient steps find the clusters, and Newton steps on them finish exactly."""

import numpy as np
from scipy import linalg, optimize

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.errors import InputError

_ROUNDS = 500
_GRADIENT_STEPS = 20
_SMALLEST_WORKING_SET = 20
_TOLERANCE = 1e-10


def solve_slope(design: Design, response: Array, penalties: Array, ridge: float, perturbation: Array | float) -> Array:
    """Minimize ``½‖y − Xb‖² + Σ λᵢ|b|₍ᵢ₎ + ½ ridge ‖b‖² − ωᵀb``. The sizes in a cluster are exactly equal."""
    rows, count = design.shape
    linear = design.correlate(response) + perturbation
    tolerance = _TOLERANCE * float(np.linalg.norm(response)) * design.typical_norm
    coefficients, score, working = np.zeros(count), linear, np.empty(0, dtype=np.int64)
    while (excess := _excess(score, penalties)).max() > 2 * tolerance:
        size = max(_SMALLEST_WORKING_SET, min(2 * len(working), 2 * int(excess.argmax()) + 2))
        wanted = np.argsort(-np.abs(score))
        working = np.union1d(working, wanted[~np.isin(wanted, working)][: max(size - len(working), size // 2)])
        if np.count_nonzero(coefficients) > max(2 * rows, 1000):
            raise InputError(f"SLOPE selects over {max(2 * rows, 1000):,} columns. Raise the penalty, or lower fdr.")
        columns = design.columns(working)
        gram = columns.T @ columns + ridge * np.eye(len(working))
        part = _descend(gram, linear[working], penalties[: len(working)], coefficients[working], tolerance)
        coefficients[working] = part
        score = linear - design.correlate(columns @ part) - ridge * coefficients
        if len(working) == count:
            break
    return coefficients


def clusters(coefficients: Array) -> tuple[Indices, Array, Array]:
    """The support, and ``b[support] = pattern @ sizes`` with the distinct sizes in decreasing order."""
    support = np.flatnonzero(coefficients)
    negated, cluster = np.unique(-np.abs(coefficients[support]), return_inverse=True)
    pattern = np.zeros((len(support), len(negated)))
    pattern[np.arange(len(support)), cluster] = np.sign(coefficients[support])
    return support, pattern, -negated


def _excess(score: Array, penalties: Array) -> Array:
    """A subgradient's m largest entries may not add up to more than the m largest penalties."""
    return np.cumsum(np.sort(np.abs(score))[::-1] - penalties)


def _descend(gram: Array, linear: Array, penalties: Array, start: Array, tolerance: float) -> Array:
    """Minimize ``½ bᵀGb − cᵀb + Σ λᵢ|b|₍ᵢ₎``. Neither kind of step can raise it."""
    step = 1 / linalg.eigvalsh(gram, subset_by_index=[len(gram) - 1] * 2)[0]
    point = start
    for _ in range(_ROUNDS):
        for _ in range(_GRADIENT_STEPS):
            point = _shrink(point + step * (linear - gram @ point), step * penalties)
        point = _settle(gram, linear, penalties, point)
        score = linear - gram @ point
        # The subgradient must also attain the penalty at the point.
        gap = penalties @ np.sort(np.abs(point))[::-1] - score @ point
        if _excess(score, penalties).max() <= tolerance and gap <= tolerance * np.abs(point).sum():
            return point
    raise InputError("SLOPE did not converge. Raise the penalty, drop near-duplicate columns, or give it a ridge.")


def _shrink(point: Array, penalties: Array) -> Array:
    """The penalty's proximal map (Bogdan and others, *SLOPE: adaptive variable selection via convex optimization*)."""
    order = np.argsort(-np.abs(point))
    sizes = np.empty_like(point)
    sizes[order] = optimize.isotonic_regression(np.abs(point[order]) - penalties, increasing=False).x
    return np.sign(point) * np.maximum(sizes, 0.0)


def _settle(gram: Array, linear: Array, penalties: Array, point: Array) -> Array:
    """Move to the minimum for the present clusters, merging two, or dropping the last, whenever they meet."""
    support, pattern, sizes = clusters(point)
    # In terms of the gaps between neighbouring sizes the constraints are signs, and a merger drops a column.
    members = np.cumsum(pattern, axis=1)
    gaps = -np.diff(sizes, append=0.0)
    hessian = members.T @ gram[np.ix_(support, support)] @ members
    pull = members.T @ linear[support] - np.cumsum(penalties)[np.count_nonzero(members, axis=0) - 1]
    while (free := np.flatnonzero(gaps)).size:
        block = hessian[np.ix_(free, free)]
        # On a singular pattern the damping sends the step along a null direction until a gap closes.
        move = np.linalg.solve(block + 1e-13 * np.diag(np.diag(block)), pull[free] - block @ gaps[free])
        closing = -move / gaps[free]
        gaps[free] = np.maximum(gaps[free] + move / max(closing.max(), 1.0), 0.0)
        if closing.max() < 1:
            break
        gaps[free[closing.argmax()]] = 0.0
    settled = np.zeros_like(point)
    settled[support] = pattern @ np.cumsum(gaps[::-1])[::-1]
    return settled
