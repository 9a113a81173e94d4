"""One variable of a graph, and the numbers that stand for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.encoding import as_categories, as_numbers, check_finite, check_present, row_name
from bayesel.errors import InputError, listing

Role = Literal["modelled", "feature", "covariate"]


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable's terms t are its value, or an indicator for each level. It is fitted as ``basisᵀ (t − centre)``.

    The penalty leaves no part of an edge that is the same at every level, so L levels need only L − 1 contrasts.
    Orthonormal ones keep the norm of an edge. These are also uncorrelated, and share a total variance of 1.
    """

    name: str
    role: Role
    #: None for a continuous variable.
    levels: pd.Index | None
    centre: Array
    basis: Array
    #: The square root of the terms' total variance.
    spread: float

    @classmethod
    def continuous(cls, name: str, role: Role, values: Array) -> "Variable":
        spread = float(values.std())
        return cls(name, role, None, np.array([values.mean()]), np.array([[1 / spread]]), spread)

    @classmethod
    def categorical(cls, name: str, role: Role, values: pd.Categorical) -> "Variable":
        shares = np.bincount(values.codes) / len(values)
        variances, axes = np.linalg.eigh(np.diag(shares) - np.outer(shares, shares))
        contrasts = axes[:, 1:] * np.where(axes[-1, 1:] < 0, -1, 1)
        spread = float(np.sqrt(variances.sum()))
        return cls(name, role, values.categories, shares, contrasts / spread, spread)

    @property
    def kind(self) -> str:
        return "continuous" if self.levels is None else "categorical"

    @property
    def is_categorical(self) -> bool:
        """Whether its terms are indicators. A count has levels too, but is a number."""
        return len(self.centre) > 1

    @property
    def width(self) -> int:
        return self.basis.shape[1]

    @property
    def terms(self) -> list[str]:
        return [self.name] if self.levels is None else [f"{self.name}[{level}]" for level in self.levels]

    @property
    def signed(self) -> str:
        """What rises with the variable's one number. Two numbers or truth values speak for themselves."""
        if self.levels is None or self.width > 1:
            return self.name
        ascending = self.levels.dtype.kind in "biuf" and self.levels.is_monotonic_increasing
        return self.name if ascending else self.terms[-1]

    @cached_property
    def codes(self) -> Array:
        """The fitted numbers of each level, in rows."""
        return self.basis - self.centre @ self.basis

    @property
    def offsets(self) -> Array:
        """What each level adds to its log probability before any parameter does."""
        return np.zeros(len(self.codes))

    @property
    def potential(self) -> Array:
        """The coefficients that fit the levels' frequencies."""
        return self.spread**2 * np.log(self.centre) @ self.basis

    def labelled(self, positions: Indices) -> Any:
        """The column that has the levels at these positions."""
        return pd.Categorical.from_codes(positions, self.levels)

    @property
    def contrasts(self) -> Array:
        """What the fitted numbers gain by a unit of the variable, or by each level against the first, in rows."""
        return self.basis[1:] - self.basis[0] if self.is_categorical else self.basis

    @property
    def variances(self) -> Array:
        """Of the fitted numbers."""
        return self.centre @ self.codes**2 if self.is_categorical else np.ones(1)

    def numbers(self, values: Array | pd.Categorical) -> Array:
        """The fitted numbers of checked values, a column for each observation."""
        if isinstance(values, pd.Categorical):
            return self.codes[values.codes].T
        return (values[None] - self.centre) / self.spread

    def decode(self, numbers: Array) -> Indices:
        """The position of each observation's level, from its fitted numbers."""
        return np.asarray((self.codes @ numbers - np.vecdot(self.codes, self.codes)[:, None] / 2).argmax(axis=0))

    def read(self, column: pd.Series) -> Array:
        """The fitted numbers of new data."""
        subject = f"Column '{self.name}'"
        check_present(column, subject)
        if self.levels is not None:
            return self.codes[self._positions(column, self.levels)].T
        values = as_numbers(column)
        if values is None:
            raise InputError(f"{subject} holds categories, but was continuous when the model was fitted.")
        check_finite(values, subject, column.index)
        return self.numbers(values)

    def _positions(self, column: pd.Series, levels: pd.Index) -> np.ndarray:
        # A level may come back from a file as another type: 1 as 1.0, or True as "True".
        known = {key: position for position, level in enumerate(levels) for key in (str(level), level)}
        given = as_levels(column)
        found = np.array([known.get(level, known.get(str(level), -1)) for level in given.categories], dtype=int)
        positions = found[given.codes]
        if (positions < 0).any():
            first = int(positions.argmin())
            raise InputError(
                f"Column '{self.name}' has the level '{column.iloc[first]}' (first in {row_name(column.index, first)})"
                f", which the model has not seen. It knows {listing(levels)}. Drop those rows or merge the level."
            )
        return positions


def as_levels(column: pd.Series) -> pd.Categorical:
    """A column as categories. Numbers and truth values keep their type and their order."""
    return pd.Categorical(column.to_numpy()) if column.dtype.kind in "biuf" else as_categories(column)
