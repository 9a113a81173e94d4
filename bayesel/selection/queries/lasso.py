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
from bayesel.selection.penalties import RULES, Solver, choose_penalty
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.pattern import PatternFit, default_ridge
from bayesel.selection.solvers.positive import solve_positive_lasso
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
    positive
        Whether to minimize over ``b ≥ 0``. Then no column is always selected, whatever its weight.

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
    positive: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.penalty, str):
            check_choice("penalty, unless it is a number,", self.penalty, RULES)
        else:
            check_positive("penalty", self.penalty)
        if self.ridge is not None:
            check_positive("ridge", self.ridge, or_zero=True)
        if not isinstance(self.positive, bool | np.bool_):
            raise InputError(f"positive must be True or False; got {self.positive!r}.")

    def __repr__(self) -> str:
        weights = "" if self.weights is None else ", weights=..."
        return (
            f"Lasso(penalty={self.penalty!r}, ridge={self.ridge!r}{weights}{', positive=True' * bool(self.positive)})"
        )

    @property
    def facts(self) -> QueryFacts:
        rule = PenaltyRule(self.penalty) if isinstance(self.penalty, str) else PenaltyRule.GIVEN
        kind = f"the elastic net with ridge {self.ridge:g} and" if self.ridge else "the lasso with"
        kind = kind.replace("the", "the positive", 1) if self.positive else kind
        penalty = f"its penalty {RULES[rule]}" if rule in RULES else f"penalty {self.penalty}"
        weighted = "" if self.weights is None else " (weighted by variable)"
        return QueryFacts(f"{kind} {penalty}{weighted}", rule, default_ridge=self.ridge is None)

    def run(self, problem: Problem) -> Outcome:
        design, weights = problem.design, self.penalty_weights(problem.design)
        ridge = default_ridge(problem) if self.ridge is None else float(self.ridge)
        penalty = choose_penalty(self.penalty, problem, weights, ridge, self._solver)
        penalties, noise = penalty * weights, problem.objective_noise()
        perturbation = self.linear_term(design) if noise is None else noise
        coefficients = self._solver(design, problem.response, penalties, ridge=ridge, perturbation=perturbation)
        # An unpenalized column is selected whatever its sign.
        free = (penalties == 0) & (not self.positive)
        active = np.flatnonzero((coefficients != 0) | free)
        signed, signs = ~free[active], np.where(coefficients[active] < 0, -1.0, 1.0)
        fit = PatternFit.of(problem, ridge, perturbation, active, np.diag(signs), np.abs(coefficients[active]))
        fit.subgradient[active] = penalties[active] * signs
        if noise is None:
            sides = (1.0,) if self.positive else (1.0, -1.0)
            inversion = problem.response_map(active, signs, _event(fit, signed, penalties, sides))
        else:
            cube = Cube(fit.inactive, penalties[fit.inactive], one_sided=self.positive)
            inversion = fit.objective_map(problem, noise, np.eye(len(active))[signed], cube)
        return Outcome(active, signs, [inversion], float(penalty))

    def penalty_for(self, problem: Problem) -> Penalty:
        weights, ridge, tilt = self.penalty_weights(problem.design), self.ridge or 0.0, self.linear_term(problem.design)
        penalty = choose_penalty(self.penalty, problem, weights, ridge, self._solver)

        def solve(local: Regression, start: Array) -> Array:
            penalties = penalty * weights
            return self._solver(local.design, local.response, penalties, ridge=ridge, perturbation=tilt, start=start)

        def value(b: Array) -> float:
            return float(penalty * weights @ np.abs(b) + ridge * b @ b / 2 - tilt @ b)

        return Penalty(replace(self, penalty=penalty), value, solve)

    @property
    def _solver(self) -> Solver:
        return solve_positive_lasso if self.positive else solve_lasso

    def linear_term(self, design: Design) -> Array:
        """A fixed ω, for an objective less ``ωᵀb``."""
        return np.zeros(design.shape[1])

    def forced(self, design: Design) -> list[str]:
        """The columns that are selected whatever the response."""
        free = (self.penalty_weights(design) == 0) & (not self.positive)
        return [design.all_names[position] for position in design.positions[free]]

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


def _event(fit: PatternFit, signed: NDArray[np.bool_], penalties: Array, sides: tuple[float, ...]) -> Polyhedron:
    """The active coefficients keep their signs, and the other scores stay within their penalties on these sides."""
    limits, scores = penalties[fit.inactive], fit.subgradient[fit.inactive]
    slack = np.concatenate([fit.sizes[signed], *(limits - side * scores for side in sides)])
    return Polyhedron(Operator(partial(_rates, fit, signed, sides)), np.maximum(slack, 0.0))


def _rates(fit: PatternFit, signed: NDArray[np.bool_], sides: tuple[float, ...], directions: Array) -> Array:
    sizes, subgradient = fit.rates(directions)
    scores = subgradient[fit.inactive]
    return np.concatenate([sizes[signed], *(-side * scores for side in sides)])
