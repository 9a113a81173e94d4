"""The inputs as they came, before anything was projected out of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from bayesel.arrays import Array
from bayesel.data.encoding import Columns

_ENDS = 100


@dataclass(frozen=True, eq=False)
class Given:
    """What the checks of assumptions look through. Inference never reads it."""

    response: pd.DataFrame
    #: The response as its family read it.
    values: Array
    #: X, and then the covariates.
    numbers: list[Columns]
    #: Columns of labels, and columns that take no part in the model.
    others: dict[str, Array]

    def names(self) -> Iterator[str]:
        """Of a very wide table only the ends, which is where identifiers and flags stand."""
        yield from self.others
        for part in self.numbers:
            yield from part.names[:_ENDS] + part.names[_ENDS:][-_ENDS:]

    def column(self, name: str) -> Array:
        """A column's numbers, or its labels."""
        if name in self.others:
            return self.others[name]
        return next(part.values[:, part.names.index(name)] for part in self.numbers if name in part.names)
