"""The SLOPE solver: proximal gradient steps find the clusters, and Newton steps on them finish exactly."""

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.sparse.linalg import eigsh

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.errors import InputError
from bayesel.streams import fixed_stream

_ROUNDS = 500
_GRADIENT_STEPS, _SLOWED = 60, 0.03
# Up to this size all of a matrix's eigenvalues cost less than iterating for one.
_SMALL = 80
_SMALLEST_WORKING_SET = 20
_TOLERANCE = 1e-10


def solve_slope(design: Design, response: Array, penalties: Array, ridge: float, perturbation: Array | float) -> Array:
    """Minimize ``½‖y − Xb‖² + Σ λᵢ|b|₍ᵢ₎ + ½ ridge ‖b‖² − ωᵀb``. The sizes in a cluster are exactly equal."""
    rows, count = design.shape
    linear = design.correlate(response) + perturbation
    tolerance = _TOLERANCE * float(np.linalg.norm(response)) * design.typical_norm
    coefficients, score, working = np.zeros(count), linear, np.empty(0, dtype=np.int64)
    columns, gram, entering = np.empty((0, len(response))), np.empty((0, 0)), False
    while (excess := _excess(score, penalties)).max() > 2 * tolerance or entering:
        if np.count_nonzero(coefficients) > max(2 * rows, 1000) and not entering:
            raise InputError(f"SLOPE selects over {max(2 * rows, 1000):,} columns. Raise the penalty, or lower fdr.")
        size = max(_SMALLEST_WORKING_SET, min(3 * len(working), int(1.5 * excess.argmax()) + 2))
        wanted = np.argsort(-np.abs(score))
        added = wanted[~np.isin(wanted, working)][: max(size - len(working), size // 4)]
        new = design.columns(added).T
        across, corner = columns @ new.T, new @ new.T + ridge * np.eye(len(added))
        working, columns = np.append(working, added), np.vstack([columns, new])
        gram = np.block([[gram, across], [across.T, corner]])
        part = _Part(gram, linear[working], penalties[: len(working)], 1 / _largest_eigenvalue(gram))
        # A rough solution is enough to show that the working set is too small.
        for rough in (True, False):
            start = coefficients[working]
            coefficients[working] = point = _approach(part, start) if rough else _descend(part, start, tolerance)
            score = linear - design.correlate(point @ columns) - ridge * coefficients
            entering = rough and len(working) < 2 * rows and _would_enter(coefficients, score, penalties, working)
            if entering:
                break
        if len(working) == count:
            break
    return coefficients


class _Part(NamedTuple):
    """``½ bᵀGb − cᵀb + Σ λᵢ|b|₍ᵢ₎`` on a working set, and a step that cannot overshoot."""

    gram: Array
    linear: Array
    penalties: Array
    step: float


def _would_enter(coefficients: Array, score: Array, penalties: Array, working: Indices) -> bool:
    """Whether the columns outside the working set break the limits that the support leaves to them."""
    outside, taken = np.delete(score, working), np.count_nonzero(coefficients)
    return bool(_excess(outside, penalties[taken : taken + len(outside)]).max(initial=0.0) > 0)


def _largest_eigenvalue(gram: Array) -> float:
    if len(gram) <= _SMALL:
        return float(np.linalg.eigvalsh(gram)[-1])
    start = fixed_stream("slope").standard_normal(len(gram))
    return 1.05 * float(eigsh(gram, 1, v0=start, ncv=10, tol=0.02, return_eigenvectors=False)[0])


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


def _descend(part: _Part, point: Array, tolerance: float) -> Array:
    """Minimize, by turns of the two kinds of step. Neither turn can raise the objective."""
    gram, linear, penalties, _ = part
    for _ in range(_ROUNDS):
        point = _settle(gram, linear, penalties, _approach(part, point))
        score = linear - gram @ point
        # The subgradient must also attain the penalty at the point.
        gap = penalties @ np.sort(np.abs(point))[::-1] - score @ point
        if _excess(score, penalties).max() <= tolerance and gap <= tolerance * np.abs(point).sum():
            return point
    raise InputError("SLOPE did not converge. Raise the penalty, drop near-duplicate columns, or give it a ridge.")


def _approach(part: _Part, point: Array) -> Array:
    """Proximal gradient steps with momentum (Beck and Teboulle's FISTA), until they have slowed a good deal."""
    gram, linear, penalties, step = part
    ahead, limits, longest = point, step * penalties, 0.0
    for index in range(_GRADIENT_STEPS):
        last, point = point, _shrink(ahead + step * (linear - gram @ ahead), limits)
        move = point - last
        longest = max(longest, length := float(move @ move))
        if length <= _SLOWED**2 * longest:
            break
        ahead = point + index / (index + 3) * move
    return point


def _shrink(point: Array, penalties: Array) -> Array:
    """The penalty's proximal map (Bogdan and others, *SLOPE: adaptive variable selection via convex optimization*)."""
    sizes = np.abs(point)
    order = np.argsort(-sizes)
    sizes[order] = optimize.isotonic_regression(sizes[order] - penalties, increasing=False).x
    return np.copysign(np.maximum(sizes, 0.0), point) + 0.0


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
