"""A count that is Poisson given the other variables, cut off at the largest value seen.

Without the cut a joint distribution would exist only if no two counts rose together (Yang, Ravikumar, Allen and Liu,
*On Poisson graphical models*). With it, a count is a variable with levels that share one number.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array, Indices
from bayesel.data.encoding import as_numbers, check_finite, check_present, row_name
from bayesel.errors import InputError, counted, warn
from bayesel.graphical.model.variables import Variable

# Each fit sums over every possible value in every row.
_LARGEST = 1000


class Count(Variable):
    @classmethod
    def of(cls, name: str, values: Array) -> "Count":
        if values.max() > _LARGEST:
            raise InputError(
                f"Column '{name}' reaches {values.max():,.0f}, and a count may reach {_LARGEST:,}. "
                "Take its logarithm or square root, and leave it continuous."
            )
        number = Variable.continuous(name, "modelled", values)
        return cls(name, "modelled", pd.RangeIndex(int(values.max()) + 1), number.centre, number.basis, number.spread)

    @property
    def kind(self) -> str:
        return "count"

    @property
    def terms(self) -> list[str]:
        return [self.name]

    @cached_property
    def codes(self) -> Array:
        return self.numbers(np.asarray(self.levels)).T

    @property
    def offsets(self) -> Array:
        return -special.gammaln(np.asarray(self.levels) + 1)

    @property
    def potential(self) -> Array:
        return self.spread * np.log(self.centre)

    def labelled(self, positions: Indices) -> Indices:
        return positions

    def read(self, column: pd.Series) -> Array:
        values, largest = as_counts(column), len(self.codes) - 1
        if above := int(np.sum(values > largest)):
            warn(f"Column '{self.name}' has {counted(above, 'value')} above its cut, taken as {largest}.")
        return self.numbers(np.minimum(values, largest))


def as_counts(column: pd.Series) -> Array:
    subject = f"Column '{column.name}'"
    check_present(column, subject)
    values = as_numbers(column)
    if values is None:
        raise InputError(f"{subject} is named as a count, but holds categories.")
    check_finite(values, subject, column.index)
    if (wrong := (values < 0) | (values % 1 != 0)).any():
        first = int(wrong.argmax())
        raise InputError(
            f"{subject} is named as a count, but has {values[first]:g} in {row_name(column.index, first)}. "
            "Counts are whole numbers from 0; leave any other column continuous."
        )
    return values
