"""Running a query."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesel.data.families import FAMILIES
from bayesel.data.regression import Regression, prepare
from bayesel.data.summary_statistics import SummaryStatistics
from bayesel.errors import InputError, check_choice, check_positive, warn_of_set_aside
from bayesel.limits import check_targets
from bayesel.selection.carving import Carving, Split, restrict
from bayesel.selection.checks import is_query, run_checked
from bayesel.selection.fitted import FittedLasso, is_scikit_learn
from bayesel.selection.generalized import approximate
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
        One :class:`SummaryStatistics` can stand for both.
    query
        The selection rule, ``Lasso("auto")`` by default. A fitted scikit-learn ``Lasso`` or ``ElasticNet``
        is taken as it stands: its own intercept, unscaled columns, and ``NoNoise()`` by default.
    randomizer
        The noise that the query sees, ``ResponseNoise()`` by default, or ``Carving()`` for a GLM.
    covariates
        Variables that are always adjusted for and never reported: a table, or names of columns of X.
    family
        ``"gaussian"``, ``"binomial"`` (effects are log odds ratios) or ``"poisson"`` (log rate ratios). Of a
        binary response's two levels the later counts as 1, and ``selection.settings["response"]`` says which.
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
    ['bmi', 'bp', 's3', 's5', 's6']
    """
    check_choice("family", family, FAMILIES)
    summarized = isinstance(X, SummaryStatistics)
    if summarized and query is None and is_query(y):
        y, query = None, y
    if is_scikit_learn(query):
        if family != "gaussian" or summarized:
            raise InputError(
                "A fitted scikit-learn model needs its X and y, and family='gaussian'. Use Lasso(penalty)."
            )
        query, randomizer = FittedLasso(query), randomizer or NoNoise()
        intercept, standardize = query.model.fit_intercept, False
    query = Lasso() if query is None else query
    if randomizer is None:
        randomizer = ResponseNoise() if family == "gaussian" else Carving()
    _check_options(query, randomizer, family, sigma)
    seed = resolve_seed(seed)
    if summarized:
        if y is not None or family != "gaussian" or not intercept:
            raise InputError(
                "SummaryStatistics stands for both X and y in a linear model with an intercept: give no y, family "
                "or intercept. Log odds ratios can be analysed as they are."
            )
        data, randomizer = X._regression(covariates, standardize=bool(standardize)), _replayed(randomizer, X)
    else:
        data = prepare(X, y, covariates, intercept=bool(intercept), standardize=bool(standardize), family=family)
    settings = {
        "family": family,
        "intercept": str(bool(intercept)),
        "standardize": str(bool(standardize)),
        "covariates": str(data.design.covariates.basis.shape[1]),
        **data.notes,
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
    settings = {"query": repr(query), "randomizer": repr(randomizer), **settings}
    seen, set_aside, split = data, data.set_aside, None
    if isinstance(randomizer, Carving):
        rows = randomizer._choose(data, seed)
        seen, split, randomizer = restrict(data, rows), Split(rows, np.ones(len(rows))), NoNoise()
        unseen = {name: f"{reason} in the selection rows" for name, reason in seen.set_aside.items()}
        warn_of_set_aside(unseen)
        set_aside = set_aside | unseen
        settings["selection_rows"] = str(len(rows))
    if data.family != "gaussian":
        (seen, root_weights, _), query = approximate(seen, query, seed)
        split, sigma = Split(split.rows if split else np.arange(data.size), root_weights), 1.0
    problem = randomizer._pose(seen, pilot_sigma(seen) if sigma is None else float(sigma), seed)
    outcome = run_checked(query, problem)
    check_targets(len(outcome.indices))
    # The query must not learn σ from the held-out rows, but inference should.
    overall = pilot_sigma(data) if split and sigma is None else problem.sigma
    order = np.argsort(outcome.indices)
    return Selection(
        indices=seen.design.positions[np.asarray(outcome.indices, dtype=np.int64)[order]],
        signs=np.asarray(outcome.signs, dtype=np.int64)[order],
        columns=data.design.all_names,
        set_aside=set_aside,
        penalty=outcome.penalty,
        sigma=overall,
        sigma_known=sigma is not None,
        noise_sd=overall * (data.size / seen.size - 1) ** 0.5 if split else problem.noise_sd,
        n_observations=data.size,
        seed=seed,
        settings=settings,
        maps=tuple(outcome.maps),
        _data=data,
        _query=query,
        _problem=problem,
        _split=split,
    )


def _check_options(query: Any, randomizer: Any, family: str, sigma: float | None) -> None:
    if not is_query(query):
        remedy = " Wrap a function in bayesel.exact.Rule." if callable(query) and not isinstance(query, type) else ""
        raise InputError(f"query must be a selection rule such as Lasso(); got {query!r}.{remedy}")
    if not isinstance(randomizer, Randomizer):
        raise InputError(f"randomizer must be one such as ResponseNoise(); got {randomizer!r}.")
    if sigma is not None:
        check_positive("sigma", sigma)
    if family == "gaussian":
        return
    if not isinstance(randomizer, Carving | NoNoise):
        raise InputError(f"family='{family}' takes no added noise. Use Carving(fraction=), which is its default.")
    if sigma is not None:
        raise InputError(f"family='{family}' has no sigma. To allow for more variance, use covariance='sandwich'.")


def _replayed(randomizer: Randomizer, statistics: SummaryStatistics) -> Randomizer:
    """Without rows, response noise to replay is given by its scores."""
    if isinstance(randomizer, ResponseNoise) and randomizer.draw is not None:
        return replace(randomizer, draw=statistics._noise_with_scores(randomizer.draw))
    return randomizer
