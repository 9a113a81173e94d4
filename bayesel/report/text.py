"""A result in plain text, for a terminal."""

import math

import pandas as pd
from rich.cells import cell_len, set_cell_size

from bayesel.errors import counted
from bayesel.selection.selection import Selection

_LONGEST_NAME = 48


def describe(selection: Selection, summary: pd.DataFrame, level: float) -> str:
    """What was selected, and the table with each row rounded to what its uncertainty supports."""
    if summary.empty:
        return f"{headline(selection)} There is no effect to estimate."
    legend = "mean, its interval, mle and p-value account for selection; naive does not."
    return "\n".join([headline(selection), "", aligned(rounded(summary, level)), "", legend])


def headline(selection: Selection) -> str:
    chosen, offered = len(selection.indices), len(selection.columns) - len(selection.set_aside)
    return (
        f"Selected {chosen or 'none'} of {counted(offered, 'variable')} from "
        f"{counted(selection.n_observations, 'row')} (seed {selection.seed})."
    )


def rounded(summary: pd.DataFrame, level: float) -> pd.DataFrame:
    """The main columns as text, with two significant digits of each posterior sd."""
    rows = []
    for name, row in summary.iterrows():
        shown = {column: number_text(value, row["sd"]) for column, value in row.items()}
        rows.append(
            {
                "variable": printable(name),
                "mean": shown["mean"],
                f"{100 * level:g}% interval": f"[{shown['lower']}, {shown['upper']}]",
                "mle": shown["mle"],
                "p-value": p_value_text(row["p_value"]),
                "naive": shown["naive"],
                "naive interval": f"[{shown['naive_lower']}, {shown['naive_upper']}]",
            }
        )
    return pd.DataFrame(rows)


def aligned(cells: pd.DataFrame, *, labels: int = 1) -> str:
    """A frame of formatted cells as lines, without its index. The first ``labels`` columns are names."""
    rows = [[_shortened(printable(cell)) for cell in row] for row in [cells.columns, *cells.itertuples(index=False)]]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            set_cell_size(cell, width) if j < labels else cell.rjust(width)
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )


def printable(name: object) -> str:
    """Text without the control characters that would move a cursor, recolour a terminal or reverse a line."""
    text = str(name)
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def p_value_text(p: float) -> str:
    return "<0.0001" if p < 1e-4 else f"{p:.4f}" if p < 1e-3 else f"{p:.3f}"


def number_text(value: float, sd: float) -> str:
    """A value rounded to the second significant digit of its standard error."""
    if not (math.isfinite(value) and 0 < sd < math.inf):
        return f"{value:.3g}"
    decimals = 1 - math.floor(math.log10(sd))
    if -5 <= decimals <= 6:
        return f"{value:z.{max(decimals, 0)}f}"
    return f"{value:.{max(1, decimals + math.floor(math.log10(abs(value) or sd)))}e}"


def _shortened(name: str) -> str:
    """Long names tend to differ at their ends, so the middle goes."""
    half = _LONGEST_NAME // 2 - 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}...{name[-half:]}"
