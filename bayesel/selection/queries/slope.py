"""SLOPE, the sorted ℓ₁ penalty."""

from dataclasses import KW_ONLY, dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
from scipy import special

from bayesel.arrays import Array, Indices
from bayesel.data.design import as_vector
from bayesel.errors import InputError, check_choice, check_fraction, check_positive
from bayesel.selection.description import QueryFacts
from bayesel.selection.maps import Cube, Operator, Polyhedron
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.pattern import PatternFit, default_ridge
from bayesel.selection.solvers.sorted_penalty import clusters, solve_slope

_DEFAULT_FDR = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Slope:
    """Select the nonzero coefficients of ``argmin ½‖y − Xb‖² + Σ λᵢ|b|₍ᵢ₎ + ½ ridge ‖b‖²``.

    The largest coefficient meets the largest penalty, and coefficients of about the same size fuse into a
    cluster. Inference is conditional on the clusters, their order and the signs, and each selected column has
    its own effect. ``selection.penalty`` is λ₁.

    Parameters
    ----------
    penalty
        The λᵢ, one for each column of X and none larger than the one before; a later stage of a
        :class:`Sequence` uses the first few. Or a rule, in standard deviations of a null score, added noise
        included. ``"bh"`` is ``Φ⁻¹(1 − i·fdr/2p)``, which controls the false discovery rate for orthogonal
        columns. ``"auto"`` raises that for the noise that shrinking the selected columns leaves in the others'
        scores, as Bogdan and others do for random designs, and levels off where it would start to rise.
    fdr
        The rule's false discovery rate, 0.1 by default.
    ridge
        Zero by default. Objective noise needs some, and gets ``1/√n`` for unit-norm columns.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.Slope(np.linspace(500, 50, 10)), randomizer=bs.NoNoise()).names
    ['bmi', 'bp', 's3', 's4', 's5', 's6']
    >>> "bmi" in bs.select(X, y, bs.Slope(fdr=0.05), seed=1).names
    True
    """

    penalty: Any = "auto"
    _: KW_ONLY
    fdr: float | None = None
    ridge: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.penalty, str):
            check_choice("penalty, unless it is a sequence,", self.penalty, ["auto", "bh"])
            object.__setattr__(self, "fdr", _DEFAULT_FDR if self.fdr is None else self.fdr)
            check_fraction("fdr", self.fdr)
        elif self.fdr is not None:
            raise InputError("Give Slope a sequence of penalties or an fdr, not both.")
        else:
            object.__setattr__(self, "penalty", _checked_sequence(self.penalty))
        if self.ridge is not None:
            check_positive("ridge", self.ridge, or_zero=True)

    def __repr__(self) -> str:
        if isinstance(self.penalty, str):
            return f"Slope(penalty={self.penalty!r}, fdr={self.fdr}, ridge={self.ridge})"
        return f"Slope(penalty=[{self.penalty[0]:g}, ..., {self.penalty[-1]:g}], ridge={self.ridge})"

    @property
    def facts(self) -> QueryFacts:
        rate = f" for a false discovery rate of {self.fdr}" if self.fdr else ""
        return QueryFacts(f"SLOPE{rate}", default_ridge=self.ridge is None)

    def run(self, problem: Problem) -> Outcome:
        penalties, noise = self._penalties(problem), problem.objective_noise()
        ridge = default_ridge(problem) if self.ridge is None else float(self.ridge)
        solution = solve_slope(problem.design, problem.response, penalties, ridge, 0.0 if noise is None else noise)
        fit = PatternFit.of(problem, ridge, noise, *clusters(solution))
        order = _order_constraints(fit.pattern, penalties)
        # Scores under the smallest penalty are free to move beneath it, whatever the others do.
        small = fit.inactive[np.abs(fit.subgradient[fit.inactive]) <= penalties[-1]]
        if noise is None:
            event = _Event(fit, penalties, order, small).polyhedron()
            inversion = problem.response_map(fit.active, fit.signs, event)
        else:
            inversion = fit.objective_map(problem, noise, order, Cube(small, np.full(len(small), penalties[-1])))
        return Outcome(fit.active, fit.signs, [inversion], float(penalties[0]))

    def _penalties(self, problem: Problem) -> Array:
        count = problem.design.shape[1]
        if not isinstance(self.penalty, str):
            return as_vector(self.penalty, "Slope's penalty", len(problem.design.all_names), "column of X")[:count]
        levels = -special.ndtri(np.arange(1, count + 1) * (self.fdr or 0) / (2 * count))
        if self.penalty == "auto":
            levels = _inflated(levels, problem.design.size)
        return levels * np.sqrt(np.mean(problem.score_sds() ** 2))


def _checked_sequence(given: Any) -> Array:
    if np.ndim(given) != 1 or not len(given):
        raise InputError(f"Slope's penalty is a sequence, 'auto' or 'bh'; got {given!r}. For one number, use Lasso.")
    penalties = as_vector(given, "Slope's penalty", len(given), "column of X")
    if (rising := np.flatnonzero(np.diff(penalties) > 0)).size:
        raise InputError(
            f"Slope's penalties must not rise, as they do at position {rising[0] + 1}. Sort them downward."
        )
    if penalties[-1] <= 0:
        raise InputError("Slope's penalties must all be positive. Replace a zero by a small number.")
    return penalties


def _inflated(levels: Array, rows: int) -> Array:
    """``λᵢ √(1 + Σ_{j<i} λⱼ² / (n − i))`` for as long as that falls, and constant from there."""
    inflated, total = np.full_like(levels, levels[0]), 0.0
    for i in range(1, min(len(levels), rows - 1)):
        total += inflated[i - 1] ** 2
        level = levels[i] * np.sqrt(1 + total / (rows - i - 1))
        if level >= inflated[i - 1]:
            break
        inflated[i:] = level
    return inflated


def _order_constraints(pattern: Array, penalties: Array) -> Array:
    """Rows that keep the clusters' sizes in order and positive. Those with the same penalty may swap places."""
    count = pattern.shape[1]
    if not count:
        return np.empty((0, 0))
    edges = np.append(0, np.cumsum(np.count_nonzero(pattern, axis=0)))
    tiers = np.split(np.arange(count), 1 + np.flatnonzero(penalties[edges[:-2]] > penalties[edges[2:] - 1]))
    # One place past the last cluster stands for zero.
    pairs = np.array([pair for both in pairwise([*tiers, np.array([count])]) for pair in product(*both)])
    identity = np.eye(count + 1, count)
    return identity[pairs[:, 0]] - identity[pairs[:, 1]]


class _Event:
    """The responses with the same pattern, and the same ranking of the subgradient wherever that matters.

    In a cluster, and among the unselected, the m largest entries of the subgradient may not add up to more than
    that group's m largest penalties. That is a face for every subset, but only one for each m once the ranking
    is known. So the ranking is conditioned on: in clusters of three or more, and above the smallest penalty.
    """

    def __init__(self, fit: PatternFit, penalties: Array, order: Array, small: Indices) -> None:
        self.fit, self.order, self.small, self.floor = fit, order, small, penalties[-1]
        groups = [fit.active[members != 0] for members in fit.pattern.T] + [np.setdiff1d(fit.inactive, small)]
        ranked = [group[np.argsort(-np.abs(fit.subgradient[group]))] for group in groups]
        shares = np.split(penalties, np.cumsum([len(group) for group in groups]))
        *fused, self.large = zip(ranked, shares, strict=False)
        self.fused = [cluster for cluster in fused if len(cluster[0]) > 1]
        self.signs = np.where(fit.subgradient < 0, -1.0, 1.0)

    def polyhedron(self) -> Polyhedron:
        slack = self._faces(self.fit.sizes[:, None], self.fit.subgradient[:, None], 1.0)[:, 0]
        return Polyhedron(Operator(self._rates), np.maximum(slack, 0.0))

    def _rates(self, directions: Array) -> Array:
        return self._faces(*self.fit.rates(directions), 0.0)

    def _faces(self, sizes: Array, subgradient: Array, unit: float) -> Array:
        """The slacks when ``unit`` is 1. When it is 0 the penalties drop out, which leaves the rates."""
        magnitudes, floor = self.signs[:, None] * subgradient, unit * self.floor
        faces = [self.order @ sizes, floor - subgradient[self.small], floor + subgradient[self.small]]
        for members, share in self.fused:
            ranked = magnitudes[members]
            # The last sum is an equality, which the sizes maintain.
            faces.append(np.cumsum(unit * share[:, None] - ranked, axis=0)[:-1])
            faces.append(unit * share[0] - ranked[1:] if len(members) == 2 else -np.diff(ranked, axis=0))
        members, share = self.large
        ranked = magnitudes[members]
        faces += [np.cumsum(unit * share[:, None] - ranked, axis=0), -np.diff(ranked, axis=0), ranked[-1:] - floor]
        return np.concatenate(faces)
