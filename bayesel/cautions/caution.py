"""What a check reports."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Caution:
    """An assumption that the data contradict.

    ``kind`` names the assumption, ``variables`` are the rows of the result that rest on it, and ``message`` says what
    was seen and what to do.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> X.loc[:2, "bp"] = -999
    >>> bs.fit(X, y, seed=1).cautions[0].kind
    'suspect_values'
    """

    kind: str
    variables: list[str]
    message: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


def kinds_by_variable(cautions: Iterable[Caution], names: Iterable[str]) -> list[str]:
    """A table's ``caution`` column: for each name, the kinds that touch it."""
    touched = [(caution.kind, set(caution.variables)) for caution in cautions]
    return [",".join(dict.fromkeys(kind for kind, variables in touched if name in variables)) for name in names]
