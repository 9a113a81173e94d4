"""How a query, which knows only least squares, sees a binomial or Poisson response.

A lasso sees the likelihood's quadratic approximation at the penalized maximum, so it selects just what the
penalized GLM does. Any other query sees the approximation at the fit of the covariates alone, where the
scores are those of the score test.
"""

from dataclasses import replace

import numpy as np

from bayesel.arrays import Array
from bayesel.data.glm import Local, fit_glm, linearize, minimize
from bayesel.data.regression import Regression
from bayesel.selection.problem import Query
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import NoNoise
from bayesel.selection.solver import solve_lasso


def approximate(data: Regression, query: Query, seed: int) -> tuple[Local, Query]:
    """The least-squares problem, and the query to run on it: a lasso's penalty is now a number."""
    null = linearize(data, fit_glm(data, np.arange(0)).predictor)
    if not isinstance(query, Lasso):
        return null, query
    penalty = query.penalty
    if isinstance(penalty, str):
        penalty = float(query.run(NoNoise()._pose(null.data, 1.0, seed)).penalty or 0)
    penalties, ridge = penalty * query._weights(data.design), query.ridge or 0.0

    def solve(local: Regression, start: Array) -> Array:
        return solve_lasso(local.design, local.response, penalties, ridge=ridge, start=start)

    found = minimize(data, solve, lambda b: float(penalties @ np.abs(b) + ridge * b @ b / 2))
    return linearize(data, found.predictor), replace(query, penalty=penalty)
