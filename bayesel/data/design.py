"""The design matrix as queries see it: covariates removed, columns scaled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import Covariates
from bayesel.data.frames import familiar
from bayesel.data.terms import Term
from bayesel.errors import InputError, listing


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The working matrix X, reached through products and columns so that a large one is never copied.

    Working column j is ``covariates.remove(values[:, stored[j]]) / scales[j]``.
    """

    values: Array
    stored: Indices
    covariates: Covariates
    #: A working coefficient over its scale is in the user's units.
    scales: Array
    #: The norm of each working column: 1 when standardized.
    norms: Array
    #: Where each working column stands in ``all_names``, which includes those set aside.
    positions: Indices
    all_names: list[str]
    standardized: bool = False
    #: Set for summary statistics, whose rows only reproduce the products of this many observations.
    summarized: int | None = None
    terms: tuple[Term, ...] = ()

    @classmethod
    def from_matrix(cls, matrix: Array) -> "Design":
        """A matrix that is used just as it is."""
        rows, count = matrix.shape
        order, norms = np.arange(count), np.linalg.norm(matrix, axis=0)
        return cls(matrix, order, Covariates.none(rows), np.ones(count), norms, order, [f"x{j}" for j in order])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.values), len(self.stored)

    @property
    def size(self) -> int:
        """The number of observations."""
        return self.summarized or len(self.values)

    @property
    def has_rows(self) -> bool:
        """Whether each row is an observation, which can be held out or resampled."""
        return self.summarized is None

    @property
    def names(self) -> list[str]:
        return [self.all_names[position] for position in self.positions]

    @property
    def typical_norm(self) -> float:
        return float(np.sqrt(np.mean(self.norms**2)))

    def columns(self, indices: Indices | slice = slice(None)) -> Array:
        """``X[:, indices]`` as an array; all of X by default."""
        return self.covariates.remove(self.values[:, self.stored[indices]]) / self.scales[indices]

    def correlate(self, vectors: Array) -> Array:
        """``X.T @ vectors``, for one vector or a matrix of them."""
        products = self.covariates.remove(vectors).T @ self.values
        return (products[..., self.stored] / self.scales).T

    def subset(self, indices: Indices) -> "Design":
        """The design of these columns alone. Their values are copied when they are a small part."""
        stored = self.stored[indices]
        values = self.values
        if 2 * len(stored) < values.shape[1]:
            values, stored = values[:, stored], np.arange(len(stored))
        kept = {name: getattr(self, name)[indices] for name in ("scales", "norms", "positions")}
        return replace(self, values=values, stored=stored, **kept)

    def within(self, whole: "Design") -> "Design":
        """This design, which was built from the working columns of ``whole``, under their names and positions."""
        return replace(self, positions=whole.positions[self.positions], all_names=whole.all_names, terms=whole.terms)

    def per_column(self, given: Any, what: str, default: float | None = None) -> Array:
        """One number for each working column, from a sequence over the user's columns or a mapping by name."""
        if isinstance(given, Mapping | pd.Series):
            by_name = {str(name): value for name, value in given.items()}
            if unknown := sorted(by_name.keys() - set(self.all_names)):
                raise InputError(f"{what} names {listing(unknown)}, which X does not have.")
            if default is None and (missing := [name for name in self.names if name not in by_name]):
                raise InputError(f"{what} has no value for {listing(missing)}.")
            given = [by_name.get(name, default or 0.0) for name in self.all_names]
        return as_vector(given, what, len(self.all_names), "column of X")[self.positions]


def as_vector(given: Any, what: str, length: int, unit: str) -> Array:
    """A copy of ``given`` as ``length`` finite numbers, one for each ``unit``."""
    given = familiar(given, what)
    try:
        vector = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers, one for each {unit}.") from None
    if vector.shape != (length,):
        raise InputError(f"{what} needs one number for each {unit} ({length}); got shape {vector.shape}.")
    if not np.isfinite(vector).all():
        raise InputError(f"{what} is not finite at position {np.isfinite(vector).argmin()}.")
    return vector
