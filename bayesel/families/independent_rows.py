"""Families whose loss is a sum over the rows."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.encoding import as_numbers, check_finite
from bayesel.data.response import Response
from bayesel.errors import InputError
from bayesel.families.family import Family

_LEAST_INFORMATION = 1e-16


@dataclass(frozen=True, eq=False)
class Diagonal:
    """The root of an information that ties no two rows together."""

    entries: Array

    @property
    def T(self) -> "Diagonal":
        return self

    def __matmul__(self, vectors: Array) -> Array:
        return (vectors.T * self.entries).T

    def solve(self, vectors: Array) -> Array:
        return (vectors.T / self.entries).T


class IndependentRows(Family):
    """A :class:`Family` given by one row's loss and its two derivatives. Weights and offsets come with it.

    Examples
    --------
    >>> class Exponential(bs.families.IndependentRows):
    ...     wording = bs.families.Wording("exponential", "log-linear", "log ratio of means")
    ...     def row_loss(self, y, predictor):
    ...         return predictor + y * np.exp(-predictor)
    ...     def row_derivatives(self, y, predictor):
    ...         return y * np.exp(-predictor) - 1, y * np.exp(-predictor)
    >>> bs.select(*bs.datasets.diabetes(), family=Exponential(), seed=1).names
    ['bmi', 'bp', 's5']
    """

    @abstractmethod
    def row_loss(self, y: Array, predictor: Array) -> Array:
        """Each row's term of :meth:`loss`."""

    @abstractmethod
    def row_derivatives(self, y: Array, predictor: Array) -> tuple[Array, Array]:
        """Each row's score, which is minus the derivative of its loss, and its information."""

    def read(self, table: pd.DataFrame) -> Response:
        """Any one column of finite numbers."""
        column = only_column(table)
        subject, numbers = f"The response '{column.name}'", as_numbers(column)
        if numbers is None:
            remedy = " With two levels, use family='binomial'." if column.nunique() == 2 else ""
            raise InputError(f"{subject} holds categories ('{column.iloc[0]}'), not numbers.{remedy}")
        check_finite(numbers, subject, column.index)
        return Response(numbers.copy())

    def loss(self, response: Response, predictor: Array) -> float:
        with np.errstate(over="ignore"):  # A trial step may go too far.
            return float(_weighted(response, self.row_loss(response.values, _whole(response, predictor))).sum())

    def score(self, response: Response, predictor: Array) -> Array:
        return _weighted(response, self.row_derivatives(response.values, _whole(response, predictor))[0])

    def information(self, response: Response, predictor: Array) -> Diagonal:
        return Diagonal(np.sqrt(np.maximum(self.curvatures(response, predictor), _LEAST_INFORMATION)))

    def curvatures(self, response: Response, predictor: Array) -> Array:
        return _weighted(response, self.row_derivatives(response.values, _whole(response, predictor))[1])


def only_column(table: pd.DataFrame) -> pd.Series:
    if table.shape[1] != 1:
        timed = " A time and its event flag need family='cox'." * (table.shape[1] == 2)
        raise InputError(f"y must be one column; got {table.shape[1]}. Fit one response at a time.{timed}")
    return table.iloc[:, 0]


def _whole(response: Response, predictor: Array) -> Array:
    return predictor if response.offset is None else predictor + response.offset


def _weighted(response: Response, terms: Array) -> Array:
    return terms if response.weights is None else response.weights * terms
