"""What a cell means: a number in either convention, a missing value, or text."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesel.data.codes import PADDED
from bayesel.data.encoding import row_name
from bayesel.data.tables.amounts import bare_amounts
from bayesel.errors import InputError, warn

#: These mean a missing value in any column.
MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "?"})
# These, in any letter case, do so among numbers. Among words they may be levels: a treatment "None", a strand "-".
_MISSING_NUMBER = {word.casefold() for word in MISSING} | {".", "-", "--", "–", "—", "none", "missing", "n.a.", "-nan"}
_TRUTH = {"true": "1", "false": "0"}

_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark} '’]\d{{3}})+([{other}]\d*)?", re.ASCII)
    for mark, other in _OTHER_MARK.items()
}
#: The apostrophe that keeps a spreadsheet from running text as a formula.
GUARDED = re.compile(r"'+[=+\-@]")


class Notation(NamedTuple):
    """A table's decimal mark, and whether any of its numbers shows that it is one."""

    mark: str
    certain: bool

    @classmethod
    def of(cls, cells: Iterable[str], default: str) -> "Notation":
        numbers = [cell for cell in cells if is_number(cell)]
        points, commas = (sum(_is_decimal(cell, mark) for cell in numbers) for mark in ".,")
        return cls(default if points == commas else "." if points > commas else ",", points != commas)


def tidy(text: str) -> str:
    """Text as it was meant: plain spaces and none around it, accents in one form, no spreadsheet's guard."""
    text = unicodedata.normalize("NFC", text.replace("\xa0", " ").strip())
    return text[1:] if GUARDED.match(text) else text


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING_NUMBER


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(_plain(cell)) for pattern in (_NUMBER, *_GROUPED.values()))


def as_text(column: pd.Series) -> pd.Series:
    """Labels, of which only an empty one is missing."""
    codes, distinct = pd.factorize(column)
    return _spread([tidy(str(cell)) or None for cell in distinct], codes, column)


def interpret(column: pd.Series, notation: Notation, source: str, padded: bool = False) -> pd.Series:
    """A column that the parser did not take for numbers, as numbers if it is, and else as tidy text.

    Numbers with a stray word stay text, so that the word is an error only if the column is used. With
    ``padded``, so do digits among which are codes such as 007.
    """
    codes, distinct = pd.factorize(column)
    cells = [tidy(str(cell)) for cell in distinct]
    if all(is_missing(cell) or cell.casefold() in _TRUTH for cell in cells):
        cells = [_TRUTH.get(cell.casefold(), cell) for cell in cells]
    cells = bare_amounts(cells, is_number)
    numeric = [is_number(cell) for cell in cells]
    words = sum(not (number or is_missing(cell)) for cell, number in zip(cells, numeric, strict=True))
    if sum(numeric) < max(words, 1):
        return _spread([None if cell in MISSING else cell for cell in cells], codes, column)
    numbers = [_plain(cell) for cell, number in zip(cells, numeric, strict=True) if number]
    if padded and any(map(PADDED.fullmatch, numbers)) and all(map(str.isdecimal, numbers)):
        return _spread([None if is_missing(cell) else cell for cell in cells], codes, column)

    def row_of(number: str) -> str:
        return row_name(column.index, int(np.argmax(codes == list(map(_plain, cells)).index(number))))

    grouping = _grouping_mark(numbers, notation, f"Column '{column.name}' of {source}", row_of)
    spelling = str.maketrans({",": "."} | dict.fromkeys(f"{grouping} '’"))
    values = [
        _plain(cell).translate(spelling) if number else None if is_missing(cell) else cell
        for cell, number in zip(cells, numeric, strict=True)
    ]
    spread = _spread(values, codes, column)
    return spread if words else spread.astype(np.float64)


def _spread(distinct: list[str | None], codes: np.ndarray, column: pd.Series) -> pd.Series:
    values = np.array([np.nan if value is None else value for value in [*distinct, None]], dtype=object)
    return pd.Series(values[codes], index=column.index, name=column.name, dtype=object)


def _plain(cell: str) -> str:
    """Full-width digits, no-break spaces and true minus signs in their ASCII forms. Superscripts stay."""
    if cell.isascii() or any(letter.isnumeric() and not letter.isdecimal() for letter in cell):
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-")


def _is_decimal(number: str, mark: str) -> bool:
    """Whether this mark can only be the number's decimal mark."""
    return mark in number and not _GROUPED[mark].fullmatch(number)


def _grouping_mark(numbers: list[str], notation: Notation, place: str, row_of: Callable[[str], str]) -> str:
    """The mark that separates thousands in a column, if one does. ``1,234`` alone does not say."""
    for mark, other in _OTHER_MARK.items():
        if any(number.count(mark) > 1 or 0 <= number.find(mark) < number.find(other) for number in numbers):
            if decimal := next((number for number in numbers if _is_decimal(number, mark)), None):
                raise InputError(f"{place} has '{mark}' between thousands, but '{decimal}' too. Use one notation.")
            return mark
    mark = _OTHER_MARK[notation.mark]
    doubtful = [number for number in numbers if mark in number]
    if not doubtful or any(_is_decimal(number, mark) for number in doubtful):
        return ""
    whole, decimal, row = doubtful[0].replace(mark, ""), doubtful[0].replace(mark, "."), row_of(doubtful[0])
    if not notation.certain:
        raise InputError(
            f"{place} holds '{doubtful[0]}', which may be {whole} or a decimal ({row}). Save the table with commas "
            "between cells, decimal points, and nothing between thousands."
        )
    warn(
        f"{place}: '{doubtful[0]}' is read as {whole} ({row}), since the table's decimal mark is '{notation.mark}'. "
        f"If it is the decimal {decimal}, use one mark throughout; in a workbook, store the column as numbers."
    )
    return mark
