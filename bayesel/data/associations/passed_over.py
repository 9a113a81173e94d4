"""The count of the rows that could not be used."""

from collections import Counter
from dataclasses import dataclass, field

from bayesel.errors import listing


@dataclass
class Tally:
    #: The rows of the test that is used, good or bad.
    rows: int = 0
    #: The rows of covariates and of other tests.
    other_tests: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    #: Where each reason was first met.
    first: dict[str, str] = field(default_factory=dict)
    #: The dropped rows that would have been used.
    missed: list[str] = field(default_factory=list)
    #: Where the first dropped row is.
    earliest: str | None = None

    def drop(self, reason: str, count: int, place: str) -> None:
        self.dropped[reason] += count
        self.first.setdefault(reason, place)
        self.earliest = self.earliest or place

    def __str__(self) -> str:
        """Empty if nothing was dropped."""
        if not self.dropped:
            return ""
        reasons = "; ".join(f"{count:,} for {why} (first in {self.first[why]})" for why, count in self.dropped.items())
        missed = f" Among them: {listing(self.missed)}." if self.missed else ""
        return f"Dropped {self.dropped.total():,} of {self.rows:,} rows: {reasons}.{missed}"
