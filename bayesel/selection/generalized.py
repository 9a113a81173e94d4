"""How a query, which knows only least squares, sees any other loss.

A penalized query sees the loss's quadratic approximation at the penalized minimum, so it selects just what the
penalized model does. Any other query sees the approximation at the fit of the covariates alone, where the
scores are those of the score test.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.data.regression import Regression
from bayesel.families.family import Family, Root
from bayesel.families.newton_fit import fitted_predictor, linearize, minimize
from bayesel.selection.pilot import pilot_sigma
from bayesel.selection.problem import Problem, Query
from bayesel.selection.randomizers import NoNoise
from bayesel.selection.solvers.working_set import solve_lasso


class Penalty(NamedTuple):
    #: The query, with any rule for its penalty replaced by the number.
    query: Query
    value: Callable[[Array], float]
    #: From a problem and a start, the coefficients that minimize half its residual sum of squares plus the penalty.
    solve: Callable[[Regression, Array], Array]


class PenalizedQuery(ABC):
    """A query that minimizes the loss plus a convex penalty."""

    @abstractmethod
    def penalty_for(self, problem: Problem) -> Penalty:
        """The penalty that it would use on this problem."""


def as_least_squares(
    data: Regression, family: Family, query: Query, sigma: float, seed: int
) -> tuple[Regression, Root | None, Query]:
    """The least-squares problem, the root that weighted it if it is an approximation, and the query to run on it."""
    if family.is_quadratic:
        return data, None, query
    local = linearize(data, family, fitted_predictor(data, family, np.arange(0)))
    if isinstance(query, PenalizedQuery):
        query, value, solve = query.penalty_for(NoNoise().pose(local.data, sigma, seed))
        local = linearize(data, family, minimize(data, family, solve, value).predictor)
    return local.data, local.root, query


def pilot_scale(data: Regression, family: Family) -> float:
    """σ, the root of the dispersion. Any loss but least squares is approximated at a lightly penalized fit."""
    if family.is_quadratic:
        return pilot_sigma(data)
    local = linearize(data, family, fitted_predictor(data, family, np.arange(0))).data
    penalties = pilot_sigma(local) * local.design.norms * np.sqrt(np.log(1 + local.design.shape[1]))

    def solve(local: Regression, start: Array) -> Array:
        return solve_lasso(local.design, local.response, penalties, start=start)

    predictor = minimize(data, family, solve, lambda b: float(penalties @ np.abs(b))).predictor
    return pilot_sigma(linearize(data, family, predictor).data)
