"""The response as a family has read it."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bayesel.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Response:
    """What a :class:`Family` is given of each row.

    Attributes
    ----------
    values
        The response as numbers, with a row for each observation.
    weights, offset
        Each row's weight in the loss, and the known part of its linear predictor; None if there is none.
    coding
        For a response of levels, which counts as 1, in words.
    events, strata
        Of survival times: 1 where the time is an event's and 0 where it is censored, and each row's stratum.
    clusters
        A code that is the same for rows that depend on each other; None if all are independent.

    Examples
    --------
    >>> bs.families.Response(np.array([3.0, 0.0, 1.0])).at([0, 2]).values
    array([3., 1.])
    """

    values: Array
    weights: Array | None = None
    offset: Array | None = None
    coding: str | None = None
    events: Array | None = None
    strata: Indices | None = None
    clusters: Indices | None = None

    def at(self, rows: Indices) -> "Response":
        """These rows alone."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        by_row: dict[str, Any] = {name: part[rows] for name, part in parts.items() if isinstance(part, np.ndarray)}
        return replace(self, **by_row)
