"""Running a query."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.data.dependence import Dependence, kinship_for
from bayesel.data.inputs import gather
from bayesel.data.preparation import prepare
from bayesel.data.regression import Regression
from bayesel.data.summary_statistics import SummaryStatistics
from bayesel.data.twins import pruned
from bayesel.errors import InputError, check_choice, listing
from bayesel.families import Family, as_family
from bayesel.selection.checks import is_query
from bayesel.selection.equal_errors import whitened
from bayesel.selection.fitted import FittedLasso, is_scikit_learn
from bayesel.selection.forced import forced_columns
from bayesel.selection.problem import Query
from bayesel.selection.queries.group_lasso import GroupLasso
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import NoNoise, Randomizer
from bayesel.selection.recipe import Recipe
from bayesel.selection.selection import Selection
from bayesel.selection.treatment import treatment_columns


def select(
    X: Any,
    y: Any = None,
    query: Any = None,
    *,
    randomizer: Randomizer | None = None,
    covariates: Any = None,
    family: str | Family = "gaussian",
    sigma: float | None = None,
    intercept: bool = True,
    standardize: bool = True,
    prune: float | None = None,
    data: Any = None,
    factors: str | None = None,
    treatment: Any = None,
    event: Any = None,
    strata: Any = None,
    ties: str | None = None,
    offset: Any = None,
    sample_weight: Any = None,
    clusters: Any = None,
    kinship: Any = None,
    missing: str = "error",
    seed: int | None = None,
) -> Selection:
    """Choose variables, and record the choice so that inference can account for it.

    Parameters
    ----------
    X, y
        Arrays or pandas objects, which are matched by label. Text and categorical columns become indicators.
        One :class:`SummaryStatistics` can stand for both, and so can a formula such as ``"y ~ age + race"``.
    query
        The selection rule, ``Lasso("auto")`` by default. A fitted scikit-learn ``Lasso`` or ``ElasticNet``
        is taken as it stands: its own intercept, unscaled columns, and ``NoNoise()`` by default.
    randomizer
        The noise that the query sees, ``ResponseNoise()`` by default, or ``Carving()`` for a GLM.
    covariates
        Variables that are always adjusted for and never reported: a table, or names of columns of X.
    family
        ``"gaussian"``, ``"binomial"`` (effects are log odds ratios), ``"poisson"`` or ``"quasipoisson"`` (log
        rate ratios), or ``"cox"`` (log hazard ratios; y is the time and the event flag). Of a
        binary response's two levels the later counts as 1, and ``selection.settings["response"]`` says which.
        Any other model is a :class:`bayesel.families.Family`.
    sigma
        The error's standard deviation, if it is known.
    intercept
        Whether to adjust for a constant.
    standardize
        Whether the query sees unit-norm columns. Results are in the user's units either way.
    prune
        Cluster the columns, blind to y, so that each has ``|r| ≥ prune`` with its cluster's prototype. Only the
        prototypes can be selected, and ``selection.set_aside`` says which stands for each other column.
    data
        The table that a formula reads, and in which options may name columns.
    factors
        ``"indicators"`` selects a factor's levels one by one. ``"whole"``, the default with a formula, takes all
        or none, by turning the lasso into a :class:`GroupLasso`.
    treatment
        A column or factor that is always reported. The columns that predict it are kept beside it.
    event, strata, ties
        For Cox: the flag if y is the time alone, such as ``"status=2"``; the groups with their own baseline
        hazard; and ``"efron"`` (the default) or ``"breslow"``.
    offset, sample_weight
        The known part of each row's linear predictor, and each row's weight in the loss.
    clusters, kinship
        A label that dependent rows share; or, for a Gaussian response, the rows' relationship matrix.
    missing
        ``"error"``; ``"drop"`` for the rows with a gap; or ``"impute"``, which fills the predictors' gaps.
    seed
        Fixes the noise. By default one is drawn, and kept as ``selection.seed``. Choose it before seeing
        any result: trying several is a selection that nothing adjusts for.

    Notes
    -----
    ``event``, ``strata``, ``offset``, ``sample_weight`` and ``clusters`` take a value for each row, the name of a
    column, or an expression such as ``"log(years)"``. A column so named is no longer a candidate.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, covariates=["age", "sex"], seed=1).names
    ['bmi', 'bp', 's3', 's5', 's6']
    """
    family, summarized = as_family(family, ties), isinstance(X, SummaryStatistics)
    if isinstance(X, str | SummaryStatistics) and query is None and is_query(y):
        y, query = None, y
    if is_scikit_learn(query):
        if summarized or not family.is_quadratic:
            raise InputError("A fitted scikit-learn model needs X, y and family='gaussian'. Use Lasso(penalty).")
        randomizer = randomizer or NoNoise()
        query = FittedLasso.of(query, repeats=isinstance(randomizer, NoNoise))
        intercept, standardize = query.model.fit_intercept, False
    recipe = replace(Recipe.of(query, randomizer, family, sigma, seed), treatment=treatment)
    factors = ("whole" if isinstance(X, str) else "indicators") if factors is None else factors
    check_choice("factors", factors, ["indicators", "whole"])
    roles = {"event": event, "strata": strata, "offset": offset, "sample_weight": sample_weight, "clusters": clusters}
    if summarized:
        _check_summarized(y is None and family.is_quadratic and intercept, roles | {"kinship": kinship, "data": data})
        regression = X.as_regression(covariates, standardize=bool(standardize))
    else:
        tables, options = (
            gather(X, y, data, covariates, roles),
            {"intercept": bool(intercept), "standardize": bool(standardize)},
        )
        regression = prepare(tables, family.read, missing=missing, **options)
        related = None if kinship is None else _kinship(kinship, regression, family, tables.labels)
        regression = whitened(regression, related) if family.is_quadratic else regression
    if factors == "whole":
        recipe = replace(recipe, query=_for_whole_terms(recipe.query, regression))
    if prune is not None:
        kept = [] if treatment is None else treatment_columns(regression, treatment)
        regression = pruned(regression, prune, forced_columns(recipe.query, regression.design) | set(kept))
    return recipe.select(regression)


def _check_summarized(is_linear: bool, by_row: dict[str, Any]) -> None:
    if given := [name for name, value in by_row.items() if value is not None]:
        raise InputError(f"Summary statistics have no rows for {listing(given)} to describe.")
    if not is_linear:
        raise InputError(
            "SummaryStatistics stands for both X and y in a linear model with an intercept: give no y, family "
            "or intercept. Log odds ratios can be analysed as they are."
        )


def _for_whole_terms(query: Query, data: Regression) -> Query:
    wide = [term.name for term in data.design.terms if len(term.columns) > 1 or term.margins]
    if not wide or isinstance(query, GroupLasso):
        return query
    if isinstance(query, Lasso) and (grouped := GroupLasso.like(query)):
        return grouped
    raise InputError(
        f"{query!r} cannot select {listing(wide)} whole; a plain lasso with a number, 'auto' or 'theory' for its "
        "penalty can. To select their columns one by one, use factors='indicators'."
    )


def _kinship(given: Any, data: Regression, family: Family, labels: pd.Index | None) -> Dependence:
    """``labels`` are those of the rows before any was dropped."""
    if not family.is_quadratic:
        raise InputError("kinship needs family='gaussian'. For any other family, use clusters= with each row's family.")
    if data.observed.clusters is not None:
        raise InputError(
            "Give kinship or clusters, not both. A kinship frame may serve repeated rows through their labels."
        )
    if isinstance(given, pd.DataFrame) and labels is None:
        given = given.to_numpy()
    matrix = kinship_for(given, pd.RangeIndex(data.size + data.source.dropped) if labels is None else labels)
    return Dependence.of_kinship(matrix if data.kept is None else matrix[np.ix_(data.kept, data.kept)])
