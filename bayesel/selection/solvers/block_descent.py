"""The group lasso's solver: block descent on a working set of groups, finished by Newton's method on the support."""

import numpy as np
from scipy import linalg

from bayesel.arrays import Array, Indices
from bayesel.compiler import jit
from bayesel.errors import InputError, warn
from bayesel.selection.solvers.working_set import Matrix

_ROUNDS, _SWEEPS, _NEWTON_STEPS, _SMALLEST_WORKING_SET = 200, 200, 8, 10


def solve_group_lasso(
    design: Matrix,
    response: Array,
    labels: Indices,
    penalties: Array,
    *,
    ridge: float = 0.0,
    perturbation: Array | float = 0.0,
    start: Array | None = None,
    tolerance: float = 1e-11,
) -> Array:
    """Minimize ``½‖y − Xb‖² + Σ λ_g ‖b_g‖ + ½ ridge ‖b‖² − ωᵀb``. ``labels`` has each column's group."""
    coefficients = np.zeros(design.shape[1]) if start is None else start.copy()
    scales, order = group_norms(design.norms, labels), np.argsort(labels, kind="stable")
    tolerances = tolerance * np.linalg.norm(response) * scales
    working = np.flatnonzero(coefficients)
    columns = design.columns(working)
    for _ in range(_ROUNDS):
        score = design.correlate(response - columns @ coefficients[working]) + perturbation - ridge * coefficients
        sizes = group_norms(coefficients, labels)
        active = sizes > 0
        pulls = np.divide(penalties, sizes, out=np.zeros_like(sizes), where=active)
        violation = group_norms(score - pulls[labels] * coefficients, labels) - np.where(active, 0, penalties)
        if (violation <= tolerances).all():
            return coefficients
        if active.sum() > max(2 * len(response), 1000):
            raise InputError(f"The group lasso selects over {active.sum():,} groups. Raise the penalty.")
        count = min(len(sizes), max(_SMALLEST_WORKING_SET, 2 * int(active.sum())))
        groups = np.argpartition(np.where(active, -np.inf, -violation / scales), count - 1)[:count]
        # Far inside its limit, a group would only enlarge the Gram matrix.
        groups = np.sort(groups[active[groups] | (violation[groups] > -0.1 * penalties[groups])])
        working = order[np.isin(labels[order], groups)]
        columns, own = design.columns(working), groups.searchsorted(labels[working])
        gram = columns.T @ columns + ridge * np.eye(len(working))
        part, score = coefficients[working], score[working]
        bounds = np.append(0, np.cumsum(np.bincount(own)))
        if not _sweep(gram, score, part, bounds, penalties[groups], tolerances[groups] / 4, _SWEEPS):
            _polish(gram, score, part, own, penalties[groups])
        coefficients[working] = part
    warn("The group lasso did not converge, so its selection may be wrong. Raise the penalty or drop near-duplicates.")
    return coefficients


def group_norms(values: Array, labels: Indices) -> Array:
    return np.sqrt(np.bincount(labels, values**2))


@jit
def _sweep(
    gram: Array, score: Array, b: Array, bounds: Indices, penalties: Array, tolerances: Array, sweeps: int
) -> bool:
    """Proximal steps, a group at a time, which are exact where a group is orthonormal. Updates ``score`` and b."""
    trial = np.empty(len(b))
    for _ in range(sweeps):
        settled = True
        for g in range(len(penalties)):
            # Gershgorin's bound on the block's largest eigenvalue.
            curvature, length = 0.0, 0.0
            for i in range(bounds[g], bounds[g + 1]):
                total = 0.0
                for j in range(bounds[g], bounds[g + 1]):
                    total += abs(gram[i, j])
                curvature = max(curvature, total)
            for i in range(bounds[g], bounds[g + 1]):
                trial[i] = curvature * b[i] + score[i]
                length += trial[i] ** 2
            kept = 1 - penalties[g] / np.sqrt(length) if length > penalties[g] ** 2 else 0.0
            for i in range(bounds[g], bounds[g + 1]):
                step = kept * trial[i] / curvature - b[i]
                if step != 0:
                    settled = settled and abs(step) * curvature <= tolerances[g] / len(b)
                    b[i] += step
                    for j in range(len(b)):
                        score[j] -= step * gram[i, j]
        if settled:
            return True
    return False


def _polish(gram: Array, score: Array, b: Array, labels: Indices, penalties: Array) -> None:
    """Newton steps on the nonzero groups, for as long as they lower the objective. Updates b."""
    support = np.flatnonzero(group_norms(b, labels)[labels] > 0)
    groups, labels = np.unique(labels[support], return_inverse=True)
    gram, score, penalties = gram[np.ix_(support, support)], score[support], penalties[groups]
    for _ in range(_NEWTON_STEPS if support.size else 0):
        sizes = group_norms(b[support], labels)
        units, pulls = b[support] / sizes[labels], (penalties / sizes)[labels]
        bend = pulls[:, None] * (np.eye(len(units)) - (labels[:, None] == labels) * np.outer(units, units))
        step = linalg.lstsq(gram + bend, score - pulls * b[support], lapack_driver="gelsy")[0]
        # No group passes through zero, where the penalty has its kink.
        shrinkage = -np.bincount(labels, units * step) / sizes
        step *= min(1.0, 0.999 / max(shrinkage.max(), 1e-300))
        moved = gram @ step
        if (
            step @ (moved / 2 - score) + penalties @ (group_norms(b[support] + step, labels) - sizes)
            > 1e-13 * penalties @ sizes
        ):
            return
        b[support], score = b[support] + step, score - moved
