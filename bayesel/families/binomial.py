"""Logistic regression."""

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array
from bayesel.data.encoding import as_categories, as_numbers, check_finite, check_present
from bayesel.data.response import Response
from bayesel.errors import InputError, counted, listing
from bayesel.families.family import Wording
from bayesel.families.independent_rows import IndependentRows, only_column


class Binomial(IndependentRows):
    """A response with two levels, under the logit link. It is ``family="binomial"``.

    Examples
    --------
    >>> bs.families.Binomial().read(pd.DataFrame({"ill": ["no", "yes", "no"]})).coding
    "'yes' against 'no'"
    """

    wording = Wording("binomial", "logistic", "log odds ratio", "odds ratio")

    def read(self, table: pd.DataFrame) -> Response:
        """The later level is 1: the larger number, True, the second category, or else the later in the alphabet."""
        column = only_column(table)
        subject, numbers = f"The response '{column.name}'", as_numbers(column)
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
                f"{subject} must have two levels for family='{self.wording.name}', but has "
                f"{counted(len(labels), 'level')}: {listing(labels)}. Give one row for each trial, with its outcome."
            )
        return Response(codes.astype(np.float64), coding=f"'{labels[1]}' against '{labels[0]}'")

    def row_loss(self, y: Array, predictor: Array) -> Array:
        return np.logaddexp(0, np.where(y > 0, -predictor, predictor))

    def row_derivatives(self, y: Array, predictor: Array) -> tuple[Array, Array]:
        # 1 − μ has its own formula, as subtraction would lose it for a confident prediction.
        success, failure = special.expit(predictor), special.expit(-predictor)
        return np.where(y > 0, failure, -success), success * failure

    def start(self, response: Response) -> float:
        return float(special.logit(response.values.mean()))
