"""Running a query."""

from typing import Any

from bayesel.data.regression import prepare
from bayesel.data.summary_statistics import SummaryStatistics
from bayesel.data.twins import pruned
from bayesel.errors import InputError
from bayesel.families import Family, as_family
from bayesel.selection.checks import is_query
from bayesel.selection.fitted import FittedLasso, is_scikit_learn
from bayesel.selection.forced import forced_columns
from bayesel.selection.randomizers import NoNoise, Randomizer
from bayesel.selection.recipe import Recipe
from bayesel.selection.selection import Selection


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
    seed
        Fixes the noise. By default one is drawn, and kept as ``selection.seed``. Choose it before seeing
        any result: trying several is a selection that nothing adjusts for.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, covariates=["age", "sex"], seed=1).names
    ['bmi', 'bp', 's3', 's5', 's6']
    """
    family, summarized = as_family(family), isinstance(X, SummaryStatistics)
    if summarized and query is None and is_query(y):
        y, query = None, y
    if is_scikit_learn(query):
        if summarized or not family.is_quadratic:
            raise InputError("A fitted scikit-learn model needs X, y and family='gaussian'. Use Lasso(penalty).")
        randomizer = randomizer or NoNoise()
        query = FittedLasso.of(query, repeats=isinstance(randomizer, NoNoise))
        intercept, standardize = query.model.fit_intercept, False
    recipe = Recipe.of(query, randomizer, family, sigma, seed)
    if not summarized:
        data = prepare(X, y, covariates, family.read, intercept=bool(intercept), standardize=bool(standardize))
    elif y is not None or not family.is_quadratic or not intercept:
        raise InputError(
            "SummaryStatistics stands for both X and y in a linear model with an intercept: give no y, family "
            "or intercept. Log odds ratios can be analysed as they are."
        )
    else:
        data = X.as_regression(covariates, standardize=bool(standardize))
    return recipe.select(data if prune is None else pruned(data, prune, forced_columns(recipe.query, data.design)))
