"""The columns that together stand for one variable, such as a factor's indicators."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    name: str
    columns: tuple[str, ...]
    #: The level that has no indicator, if this is a factor.
    reference: str | None = None
    #: The terms that an interaction is made of.
    margins: tuple[str, ...] = ()
