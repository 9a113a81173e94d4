"""The response as a family has read it."""

from dataclasses import dataclass, replace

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

    Examples
    --------
    >>> bs.families.Response(np.array([3.0, 0.0, 1.0])).at([0, 2]).values
    array([3., 1.])
    """

    values: Array
    weights: Array | None = None
    offset: Array | None = None
    coding: str | None = None

    def at(self, rows: Indices) -> "Response":
        """These rows alone."""
        weights, offset = (None if part is None else part[rows] for part in (self.weights, self.offset))
        return replace(self, values=self.values[rows], weights=weights, offset=offset)
