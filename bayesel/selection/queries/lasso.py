"""The lasso and the elastic net."""

from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.errors import InputError, check_choice, check_positive
from bayesel.selection.maps import Cube, InversionMap, Operator, Polyhedron
from bayesel.selection.penalties import RULES, choose_penalty
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.solver import solve_lasso


@dataclass(frozen=True, eq=False)
class Lasso:
    """Select the nonzero coefficients of ``argmin ½‖y − Xb‖² + λ Σ wⱼ|bⱼ| + ½ ridge ‖b‖²``.

    Parameters
    ----------
    penalty
        λ, for unit-norm columns if ``standardize``; or a rule. ``"auto"`` is the expected largest score of
        a null column, added noise included; ``"theory"`` leaves the added noise out, and selects more;
        ``"cv_min"`` and ``"cv_1se"`` cross-validate, and that choice is not adjusted for.
    ridge
        Zero by default. Objective noise needs some, and gets ``1/√n`` for unit-norm columns.
    weights
        The wⱼ: one for each column, or a mapping by name in which the others get 1. A column of weight
        zero is always selected.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.Lasso(700, weights={"age": 0}), seed=1).names
    ['age', 'bmi', 's5']
    """

    penalty: float | str = "auto"
    _: KW_ONLY
    ridge: float | None = None
    weights: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.penalty, str):
            check_choice("penalty, unless it is a number,", self.penalty, RULES)
        else:
            check_positive("penalty", self.penalty)
        if self.ridge is not None:
            check_positive("ridge", self.ridge, or_zero=True)

    def run(self, problem: Problem) -> Outcome:
        design, source = problem.design, problem.perturbations
        weights = self._weights(design)
        default_ridge = 0.0 if source is None else design.typical_norm**2 / np.sqrt(design.shape[0])
        ridge = float(default_ridge if self.ridge is None else self.ridge)
        penalty = self.penalty
        if isinstance(penalty, str):
            penalty = choose_penalty(penalty, problem, weights, ridge)
        noise = np.zeros(design.shape[1]) if source is None else source.draw(design)
        solution = _Solution(problem, penalty * weights, ridge, noise)
        if source is None:
            inversion = problem.response_map(solution.active, solution.signs, solution.event())
        else:
            inversion = solution.objective_map(source.law)
        return Outcome(solution.active, solution.signs, [inversion], float(penalty))

    def _weights(self, design: Design) -> Array:
        if self.weights is None:
            return np.ones(design.shape[1])
        weights = design.per_column(self.weights, "weights", default=1.0)
        if weights.min() < 0 or weights.max() == 0:
            raise InputError("Penalty weights must not be negative, and at least one must be positive.")
        return weights


class _Solution:
    """The minimizer b, whose optimality conditions read ``ω = −Xᵀy + (XᵀX + ridge) b + subgradient``."""

    def __init__(self, problem: Problem, penalties: Array, ridge: float, noise: Array) -> None:
        self.problem, self.penalties, self.ridge, self.noise = problem, penalties, ridge, noise
        design = problem.design
        coefficients = solve_lasso(design, problem.response, penalties, ridge=ridge, perturbation=noise)
        self.active: Indices = np.flatnonzero((coefficients != 0) | (penalties == 0))
        self.signs = np.where(coefficients[self.active] < 0, -1.0, 1.0)
        self.sizes = np.abs(coefficients[self.active])
        self.signed_columns = design.columns(self.active) * self.signs
        # An unpenalized column is selected whatever its sign.
        self.constrained = penalties[self.active] > 0
        self.subgradient = design.correlate(problem.response - self.signed_columns @ self.sizes) + noise
        self.subgradient[self.active] = penalties[self.active] * self.signs

    def objective_map(self, law: str) -> InversionMap:
        design, count = self.problem.design, len(self.active)
        variable_term = design.correlate(self.signed_columns)
        variable_term[self.active, np.arange(count)] += self.ridge * self.signs
        return InversionMap(
            data_term=Operator(partial(_negative_scores, design)),
            variable_term=variable_term,
            offset=self.subgradient,
            variables=self.sizes,
            constraints=np.eye(count)[self.constrained],
            bounds=np.zeros(self.constrained.sum()),
            noise=self.noise,
            noise_sd=self.problem.noise_sd,
            noise_law=law,
            cube=Cube(np.delete(np.arange(design.shape[1]), self.active), np.delete(self.penalties, self.active)),
        )

    def event(self) -> Polyhedron:
        """The active coefficients keep their signs, and the other scores stay within their penalties."""
        limits, scores = np.delete(self.penalties, self.active), np.delete(self.subgradient, self.active)
        slack = np.concatenate([self.sizes[self.constrained], limits - scores, limits + scores])
        return Polyhedron(Operator(self._rates), np.maximum(slack, 0.0))

    def _rates(self, directions: Array) -> Array:
        columns = self.signed_columns
        gram = columns.T @ columns + self.ridge * np.eye(len(self.active))
        sizes = np.linalg.solve(gram, columns.T @ directions)
        scores = np.delete(self.problem.design.correlate(directions - columns @ sizes), self.active, axis=0)
        return np.concatenate([sizes[self.constrained], -scores, scores])


def _negative_scores(design: Design, vectors: Array) -> Array:
    return -design.correlate(vectors)
