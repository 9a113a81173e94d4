"""One chromosome under its several names."""

import re
from collections.abc import Collection

# The pseudoautosomal regions have coordinates on X.
_SYNONYMS = {"M": "MT", "XY": "X", "PAR1": "X", "PAR2": "X"}
_PREFIX = re.compile(r"^(CHROMOSOME|CHROM(?!OSOME)|CHR(?!OM))_?(?=.)")
_PLINK_NUMBERS = {"23": "X", "24": "Y", "25": "X", "26": "MT"}


def plain(chromosome: str) -> str:
    """``22`` for ``chr22``, ``Chr22``, ``22`` and ``22.0``."""
    name = _PREFIX.sub("", chromosome.upper()).removesuffix(".0").lstrip("0") or "0"
    return _SYNONYMS.get(name, name)


def in_names(chromosome: str) -> str:
    """As it stands in the name of a variant that has no ID. The word "chromosome" stays whole."""
    return chromosome if chromosome.lower().startswith("chrom") else plain(chromosome)


def in_order(chromosome: str) -> tuple[bool, int, str]:
    """A key that sorts 2 before 10, and 10 before X."""
    name = plain(chromosome)
    numbered = re.fullmatch(r"[0-9]+", name) is not None
    return not numbered, int(name) if numbered else 0, name


def counterparts(wanted: Collection[str], offered: Collection[str]) -> dict[str, list[str]]:
    """For each wanted chromosome, the names that it goes by among those offered.

    PLINK numbers X, Y, XY and MT from 23. Those numbers are taken so only when neither side has both the number
    and the letter, nor a larger number: cattle have a true chromosome 23. So have sheep, which is why a 25 that is
    wanted is never joined to 23.
    """
    sides = [{plain(name) for name in side} for side in (wanted, offered)]
    human = not any(in_order(name)[1] > 26 for side in sides for name in side) and not any(
        number in side and letter in side for side in sides for number, letter in _PLINK_NUMBERS.items()
    )
    letters = _PLINK_NUMBERS if human else {}
    if "25" in sides[0] and "X" not in sides[1]:
        letters = {number: letter for number, letter in letters.items() if number != "25"}
    groups: dict[str, list[str]] = {}
    for name in offered:
        groups.setdefault(letters.get(plain(name), plain(name)), []).append(name)
    return {name: groups.get(letters.get(plain(name), plain(name)), []) for name in wanted}
