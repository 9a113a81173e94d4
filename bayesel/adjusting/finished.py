"""Inference for a finished selection, in one call."""

from collections.abc import Collection
from typing import Any

import numpy as np

from bayesel.adjusting.pipelines import read_model
from bayesel.errors import InputError, check_choice, listing
from bayesel.exact.conditioning import infer
from bayesel.priors.base import Prior
from bayesel.priors.selected import SelectedEffects
from bayesel.report.result import Result, with_exact
from bayesel.selection.checks import is_query
from bayesel.selection.fitted import is_scikit_learn
from bayesel.selection.randomizers import NoNoise
from bayesel.selection.selection import Selection
from bayesel.workflow import fit

_CAUSES = (
    "Check that the rows, the columns and their scaling are the same, that a penalty was converted to our scale, and "
    "that the other program converged."
)


def adjust(
    fitted: Any,
    X: Any,
    y: Any = None,
    *,
    selected: Collection[str | int] | None = None,
    prior: Prior | None = None,
    condition: str = "signs",
    seed: int = 1,
    **options: Any,
) -> Result:
    """Estimate the effects of just the variables that were already selected, with no noise added.

    The posterior's intervals are short, and cover on average over the selected effects. The ``exact_`` columns of
    the summary cover each effect whatever its size, and are often much longer. A robust covariance and a group
    lasso have none.

    Parameters
    ----------
    fitted
        A fitted scikit-learn ``Lasso``, ``ElasticNet``, ``LassoLars``, ``Lars``, l1 ``LogisticRegression`` or
        ``OrthogonalMatchingPursuit``, or a cross-validated form of one; ``SelectKBest``; a ``Pipeline`` of scalers
        and those; or the query that repeats another program's rule.
    X, y
        Just the data that it was fitted to. For a pipeline, X is unscaled, and the effects are in its units.
    selected
        The names or positions that another program selected. If the query selects others, that is an error.
    prior
        :class:`priors.SelectedEffects` by default.
    condition
        What the exact intervals hold fixed: ``"signs"``, or only the ``"model"``, which is shorter and slower.
    seed, options
        As for :func:`fit`. A scikit-learn model sets the family, the intercept and the scaling itself.

    Examples
    --------
    >>> from sklearn.linear_model import LassoCV
    >>> X, y = bs.datasets.diabetes()
    >>> table = bs.adjust(LassoCV().fit(X, y), X, y).summary()
    >>> bool(table.loc["bmi", "lower"] > 0), bool(table.loc["bmi", "exact_lower"] > 0)
    (True, True)
    """
    check_choice("condition", condition, ["signs", "model"])
    if "randomizer" in options:
        raise InputError("adjust() adds no noise, so it takes no randomizer. To select anew with one, use fit().")
    query, expected = fitted, [selected]
    if is_scikit_learn(fitted):
        reading = read_model(fitted, X, y)
        if clashing := [name for name, value in reading.options.items() if _differs(options.get(name, value), value)]:
            raise InputError(
                f"{listing(clashing)} would change the selection that the model made. Leave that out, or pass a query."
            )
        query, options, expected = reading.query, options | reading.options, [reading.selected, selected]
    elif not (is_query(fitted) or callable(fitted)):
        raise InputError(
            f"adjust() takes a fitted scikit-learn model or a query, then X and y; got {type(fitted).__name__}. "
            "A list of variables does not say how they were chosen: give the rule, and the list as selected=."
        )
    prior = SelectedEffects() if prior is None else prior
    result = fit(X, y, query, randomizer=NoNoise(), prior=prior, seed=seed, **options)
    for columns in expected:
        if columns is not None:
            _check_repeated(result.selection, columns)
    is_robust = result.posterior and result.posterior.likelihood.approach.is_robust
    if is_robust or any(inversion.has_curved_event for inversion in result.selection.maps):
        return result
    inference = infer(result.selection, target=options.get("target", "selected"), condition=condition)
    return with_exact(result, inference, condition)


def _differs(given: Any, value: Any) -> bool:
    return given is not None if value is None else given != value


def _check_repeated(selection: Selection, selected: Collection[str | int]) -> None:
    columns = selection.columns
    given = [selected] if isinstance(selected, str) else list(selected)
    if any(isinstance(one, bool | np.bool_) for one in given):
        raise InputError("selected must hold names or positions. Convert a mask with np.flatnonzero.")
    theirs = [columns[j] if isinstance(j, int | np.integer) and 0 <= j < len(columns) else str(j) for j in given]
    if unknown := [name for name in theirs if name not in columns]:
        raise InputError(f"selected names {listing(unknown)}, which X does not have. Positions count from 0.")
    for name in theirs:
        if name in selection.set_aside:
            raise InputError(f"The fit selected '{name}', which is {selection.set_aside[name]}. Refit without it.")
    missed, extra = [name for name in theirs if name not in selection.names], sorted({*selection.names} - {*theirs})
    if differences := [f"{verb} {listing(names)}" for verb, names in (("omits", missed), ("adds", extra)) if names]:
        raise InputError(f"Run on this X and y, the rule {' and '.join(differences)}. {_CAUSES}")
