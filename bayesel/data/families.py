"""The distributions of a response: how each reads y, and its likelihood under the canonical link."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array
from bayesel.data.encoding import as_categories, as_numbers, check_finite, check_present, row_name
from bayesel.errors import InputError, counted, listing

FAMILIES = ("gaussian", "binomial", "poisson")


def read_response(table: Any, family: str) -> tuple[Array, str | None]:
    """The response as numbers; for a binary one, also which level counts as 1, in words."""
    if table.shape[1] != 1:
        raise InputError(f"y must be one column; got {table.shape[1]}. Fit one response at a time.")
    column = table.iloc[:, 0] if isinstance(table, pd.DataFrame) else pd.Series(table[:, 0], name="y")
    subject, response = f"The response '{column.name}'", as_numbers(column)
    if family == "binomial":
        return _two_levels(column, response, subject)
    if response is None:
        remedy = " With two levels, use family='binomial'." if column.nunique() == 2 else ""
        raise InputError(f"{subject} holds categories ('{column.iloc[0]}'), not numbers.{remedy}")
    check_finite(response, subject, column.index)
    if family == "poisson" and (bad := (response < 0) | (response != np.round(response))).any():
        first = int(bad.argmax())
        raise InputError(
            f"{subject} must hold counts for family='poisson', but has {response[first]:g} in "
            f"{row_name(column.index, first)}. Give the counts themselves, or use family='gaussian'."
        )
    return response.copy(), None


def _two_levels(column: pd.Series, numbers: Array | None, subject: str) -> tuple[Array, str]:
    """The later level is 1: the larger number, True, the second category, or else the later in the alphabet."""
    if numbers is None:
        levels = as_categories(column)
        check_present(column, subject)
        codes, labels = levels.codes, [str(level) for level in levels.categories]
    else:
        check_finite(numbers, subject, column.index)
        values, firsts, codes = np.unique(numbers, return_index=True, return_inverse=True)
        labels = [f"{value:g}" for value in values]
        if isinstance(column.iloc[0], bool | np.bool_):
            labels = [str(label) for label in column.iloc[firsts]]
    if len(labels) != 2:
        raise InputError(
            f"{subject} must have two levels for family='binomial', but has {counted(len(labels), 'level')}: "
            f"{listing(labels)}. Give one row for each trial, with its outcome."
        )
    return codes.astype(np.float64), f"'{labels[1]}' against '{labels[0]}'"


def link(family: str, mean: float) -> float:
    return float(special.logit(mean) if family == "binomial" else np.log(mean))


def moments(family: str, response: Array, predictor: Array) -> tuple[Array, Array]:
    """The residual ``y − μ``, and the variance of y, at this linear predictor."""
    if family == "poisson":
        mean = np.exp(predictor)
        return response - mean, mean
    # 1 − μ has its own formula, as subtraction would lose it for a confident prediction.
    success, failure = special.expit(predictor), special.expit(-predictor)
    return np.where(response > 0, failure, -success), success * failure


def loss(family: str, response: Array, predictor: Array) -> float:
    """Minus the log likelihood, up to a constant."""
    if family == "binomial":
        return float(np.logaddexp(0, np.where(response > 0, -predictor, predictor)).sum())
    with np.errstate(over="ignore"):
        return float(np.sum(np.exp(predictor) - response * predictor))
