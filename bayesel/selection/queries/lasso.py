"""The lasso and the elastic net."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesel.arrays import Array
from bayesel.data.design import Design
from bayesel.data.regression import Regression
from bayesel.errors import InputError, check_choice, check_positive
from bayesel.selection.description import PenaltyRule, QueryFacts
from bayesel.selection.generalized import PenalizedQuery, Penalty
from bayesel.selection.maps import Cube, Operator, Polyhedron
from bayesel.selection.penalties import RULES, choose_penalty
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.pattern import PatternFit, default_ridge
from bayesel.selection.solvers.working_set import solve_lasso


@dataclass(frozen=True, eq=False, repr=False)
class Lasso(PenalizedQuery):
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
    weights: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.penalty, str):
            check_choice("penalty, unless it is a number,", self.penalty, RULES)
        else:
            check_positive("penalty", self.penalty)
        if self.ridge is not None:
            check_positive("ridge", self.ridge, or_zero=True)

    def __repr__(self) -> str:
        weights = "" if self.weights is None else ", weights=..."
        return f"Lasso(penalty={self.penalty!r}, ridge={self.ridge!r}{weights})"

    @property
    def facts(self) -> QueryFacts:
        rule = PenaltyRule(self.penalty) if isinstance(self.penalty, str) else PenaltyRule.GIVEN
        kind = f"the elastic net with ridge {self.ridge:g} and" if self.ridge else "the lasso with"
        penalty = f"its penalty {RULES[rule]}" if rule in RULES else f"penalty {self.penalty}"
        weighted = "" if self.weights is None else " (weighted by variable)"
        return QueryFacts(f"{kind} {penalty}{weighted}", rule, default_ridge=self.ridge is None)

    def run(self, problem: Problem) -> Outcome:
        design, weights = problem.design, self.penalty_weights(problem.design)
        ridge = default_ridge(problem) if self.ridge is None else float(self.ridge)
        penalty = choose_penalty(self.penalty, problem, weights, ridge)
        penalties, noise = penalty * weights, problem.objective_noise()
        perturbation = 0.0 if noise is None else noise
        coefficients = solve_lasso(design, problem.response, penalties, ridge=ridge, perturbation=perturbation)
        # An unpenalized column is selected whatever its sign.
        active = np.flatnonzero((coefficients != 0) | (penalties == 0))
        signed = penalties[active] > 0
        signs = np.where(coefficients[active] < 0, -1.0, 1.0)
        fit = PatternFit.of(problem, ridge, noise, active, np.diag(signs), np.abs(coefficients[active]))
        fit.subgradient[active] = penalties[active] * signs
        if noise is None:
            inversion = problem.response_map(active, signs, _event(fit, signed, penalties))
        else:
            cube = Cube(fit.inactive, penalties[fit.inactive])
            inversion = fit.objective_map(problem, noise, np.eye(len(active))[signed], cube)
        return Outcome(active, signs, [inversion], float(penalty))

    def penalty_for(self, problem: Problem) -> Penalty:
        weights, ridge = self.penalty_weights(problem.design), self.ridge or 0.0
        penalty = choose_penalty(self.penalty, problem, weights, ridge)

        def solve(local: Regression, start: Array) -> Array:
            return solve_lasso(local.design, local.response, penalty * weights, ridge=ridge, start=start)

        def value(b: Array) -> float:
            return float(penalty * weights @ np.abs(b) + ridge * b @ b / 2)

        return Penalty(replace(self, penalty=penalty), value, solve)

    def penalty_weights(self, design: Design) -> Array:
        """The wⱼ of the working columns."""
        if self.weights is None:
            return np.ones(design.shape[1])
        # A later stage may see only unpenalized columns, so the check is on all of the user's.
        everything = replace(design, positions=np.arange(len(design.all_names)))
        weights = everything.per_column(self.weights, "weights", default=1.0)
        if weights.min() < 0 or weights.max() == 0:
            raise InputError("Penalty weights must not be negative, and at least one must be positive.")
        return weights[design.positions]


def _event(fit: PatternFit, signed: NDArray[np.bool_], penalties: Array) -> Polyhedron:
    """The active coefficients keep their signs, and the other scores stay within their penalties."""
    limits, scores = penalties[fit.inactive], fit.subgradient[fit.inactive]
    slack = np.concatenate([fit.sizes[signed], limits - scores, limits + scores])
    return Polyhedron(Operator(partial(_rates, fit, signed)), np.maximum(slack, 0.0))


def _rates(fit: PatternFit, signed: NDArray[np.bool_], directions: Array) -> Array:
    sizes, subgradient = fit.rates(directions)
    scores = subgradient[fit.inactive]
    return np.concatenate([sizes[signed], -scores, scores])
