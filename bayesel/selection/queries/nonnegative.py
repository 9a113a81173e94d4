"""Non-negative least squares."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayesel.arrays import Array
from bayesel.errors import InputError
from bayesel.selection.description import QueryFacts
from bayesel.selection.maps import Cube, Operator, Polyhedron
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.pattern import PatternFit, default_ridge
from bayesel.selection.solvers.positive import solve_positive_lasso

# Relative to the response, a smaller residual is the solver's rounding error.
_EXACT_FIT = 1e-7
_SATURATED = (
    "Non-negative least squares fits the response exactly, so its selection is not unique. "
    "Screen the columns first: Sequence(MarginalScreen(top=...), NonNegative())."
)


@dataclass(frozen=True)
class NonNegative:
    """Select the positive coefficients of ``argmin ½‖y − Xb‖²`` over ``b ≥ 0``.

    There is no penalty, so about half of the null columns are selected too. Objective noise adds a ridge of
    ``1/√n`` for unit-norm columns, as it does to the lasso.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.NonNegative(), randomizer=bs.NoNoise()).names
    ['bmi', 'bp', 's4', 's5', 's6']
    """

    @property
    def facts(self) -> QueryFacts:
        return QueryFacts("non-negative least squares", default_ridge=True)

    def run(self, problem: Problem) -> Outcome:
        ridge, noise = default_ridge(problem), problem.objective_noise()
        free, perturbation = np.zeros(problem.design.shape[1]), 0.0 if noise is None else noise
        coefficients = solve_positive_lasso(
            problem.design, problem.response, free, ridge=ridge, perturbation=perturbation
        )
        active = np.flatnonzero(coefficients)
        fit = PatternFit.of(problem, ridge, noise, active, np.eye(len(active)), coefficients[active])
        fit.subgradient[active] = 0.0
        if noise is not None:
            cube = Cube(fit.inactive, np.zeros(len(fit.inactive)), one_sided=True)
            return Outcome(active, fit.signs, [fit.objective_map(problem, noise, np.eye(len(active)), cube)])
        response = problem.design.covariates.remove(problem.response)
        if np.linalg.norm(response - fit.columns @ fit.sizes) <= _EXACT_FIT * np.linalg.norm(response):
            raise InputError(_SATURATED)
        slack = np.maximum(np.concatenate([fit.sizes, -fit.subgradient[fit.inactive]]), 0.0)
        event = Polyhedron(Operator(partial(_rates, fit)), slack)
        return Outcome(active, fit.signs, [problem.response_map(active, fit.signs, event)])


def _rates(fit: PatternFit, directions: Array) -> Array:
    sizes, subgradient = fit.rates(directions)
    return np.concatenate([sizes, -subgradient[fit.inactive]])
