"""Running a query."""

from typing import Any

import numpy as np

from bayesel.data.regression import Regression, prepare
from bayesel.errors import InputError, check_choice, check_positive
from bayesel.selection.fitted import FittedLasso, is_scikit_learn
from bayesel.selection.pilot import pilot_sigma
from bayesel.selection.problem import Query
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import NoNoise, Randomizer, ResponseNoise
from bayesel.selection.selection import Selection
from bayesel.streams import resolve_seed


def select(
    X: Any,
    y: Any = None,
    query: Any = None,
    *,
    randomizer: Randomizer | None = None,
    covariates: Any = None,
    family: str = "gaussian",
    sigma: float | None = None,
    intercept: bool = True,
    standardize: bool = True,
    seed: int | None = None,
) -> Selection:
    """Choose variables, and record the choice so that inference can account for it.

    Parameters
    ----------
    X, y
        Arrays or pandas objects, which are matched by label. Text and categorical columns become indicators.
    query
        The selection rule, ``Lasso("auto")`` by default. A fitted scikit-learn ``Lasso`` or ``ElasticNet``
        is taken as it stands: its own intercept, unscaled columns, and ``NoNoise()`` by default.
    randomizer
        The noise that the query sees, ``ResponseNoise()`` by default.
    covariates
        Variables that are always adjusted for and never reported: a table, or names of columns of X.
    family
        The distribution of the response.
    sigma
        The error's standard deviation, if it is known.
    intercept
        Whether to adjust for a constant.
    standardize
        Whether the query sees unit-norm columns. Results are in the user's units either way.
    seed
        Fixes the noise. By default one is drawn, and kept as ``selection.seed``. Choose it before seeing
        any result: trying several is a selection that nothing adjusts for.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, covariates=["age", "sex"], seed=1).names
    ['bmi', 'bp', 's3', 's5']
    """
    check_choice("family", family, ["gaussian"])
    if is_scikit_learn(query):
        query, randomizer = FittedLasso(query), randomizer or NoNoise()
        intercept, standardize = query.model.fit_intercept, False
    query = Lasso() if query is None else query
    randomizer = ResponseNoise() if randomizer is None else randomizer
    if isinstance(query, type) or not isinstance(query, Query):
        raise InputError(f"query must be a selection rule such as Lasso(); got {query!r}.")
    if not isinstance(randomizer, Randomizer):
        raise InputError(f"randomizer must be one such as ResponseNoise(); got {randomizer!r}.")
    if sigma is not None:
        check_positive("sigma", sigma)
    seed = resolve_seed(seed)
    data = prepare(X, y, covariates, intercept=bool(intercept), standardize=bool(standardize))
    settings = {
        "family": family,
        "intercept": str(bool(intercept)),
        "standardize": str(bool(standardize)),
        "covariates": str(data.design.covariates.basis.shape[1]),
    }
    return run_query(data, query, randomizer, sigma=sigma, seed=seed, settings=settings)


def run_query(
    data: Regression,
    query: Query,
    randomizer: Randomizer,
    *,
    sigma: float | None,
    seed: int,
    settings: dict[str, str],
) -> Selection:
    """:func:`select`, for data that are already prepared."""
    problem = randomizer._pose(data, pilot_sigma(data) if sigma is None else float(sigma), seed)
    outcome = query.run(problem)
    order = np.argsort(outcome.indices)
    return Selection(
        indices=data.design.positions[np.asarray(outcome.indices, dtype=np.int64)[order]],
        signs=np.asarray(outcome.signs, dtype=np.int64)[order],
        columns=data.design.all_names,
        set_aside=data.set_aside,
        penalty=outcome.penalty,
        sigma=problem.sigma,
        sigma_known=sigma is not None,
        noise_sd=problem.noise_sd,
        n_observations=data.size,
        seed=seed,
        settings={"query": repr(query), "randomizer": repr(randomizer), **settings},
        maps=tuple(outcome.maps),
        _data=data,
    )
