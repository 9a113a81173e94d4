"""What a check reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Caution:
    """An assumption that the data contradict.

    ``kind`` names the assumption, ``variables`` are the rows of the result that rest on it, and ``message`` says what
    was seen and what to do.
    """

    kind: str
    variables: list[str]
    message: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"
