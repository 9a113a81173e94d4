"""Numbers as a spreadsheet shows them: with a currency or percent sign, and in brackets if they are negative."""

import re
from collections.abc import Callable

_UNIT = re.compile(r"[A-Z]{0,2}\$|[%％¢-¥₠-⃀￥]")
_BRACKETED = re.compile(r"\(\s*([\d.,].*?)\s*\)")
# The accounting format shows nothing but the sign and a dash for zero.
_ZERO = re.compile(r"[-–—]|[-+]?0*[.,]?0+")


def bare_amounts(cells: list[str], is_number: Callable[[str], bool]) -> list[str]:
    """A column's distinct cells, with its amounts as plain numbers. Any other cell stays as it is written."""
    units = set(_UNIT.findall("\n".join(cells)))
    if len(units) != 1:  # Without a unit, brackets may as well hold a standard error.
        return cells
    unit = units.pop()
    amounts = {cell: bare for cell in cells if is_number(bare := _bare(cell, unit))}
    if 2 * len(amounts) <= len(cells):
        return cells
    if unit in "%％":
        # Beside 12.5%, a bare 0.5 may be half a percent or fifty. The rarer spelling is left for a message.
        unsigned = [cell for cell in amounts if unit not in cell and not _ZERO.fullmatch(cell)]
        if 2 * len(unsigned) > len(amounts):
            return cells
        amounts |= {cell: f"{cell} without {unit}" for cell in unsigned}
    return [amounts.get(cell, cell) for cell in cells]


def _bare(cell: str, unit: str) -> str:
    if unit in cell:
        before, _, after = cell.partition(unit)
        cell = before.strip() + after.strip() if not (before[-1:].isdigit() and after[:1].isdigit()) else cell
        cell = "0" if _ZERO.fullmatch(cell) else cell
    negative = _BRACKETED.fullmatch(cell)
    return f"-{negative[1]}" if negative else cell
