"""A result in plain text, for a terminal."""

import math

import pandas as pd

from bayesel.errors import counted
from bayesel.selection.selection import Selection


def describe(selection: Selection, summary: pd.DataFrame, level: float) -> str:
    """What was selected, and the table with each row rounded to what its uncertainty supports."""
    if summary.empty:
        return f"{headline(selection)} There is no effect to estimate."
    cells = rounded(summary, level)
    widths = [max(len(str(cell)) for cell in [name, *cells[name]]) for name in cells]
    rows = [list(cells), *cells.itertuples(index=False)]
    lines = [
        "  ".join(
            cell.rjust(width) if j else cell.ljust(width)
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    legend = "mean, its interval, mle and p-value account for selection; naive does not."
    return "\n".join([headline(selection), "", *lines, "", legend])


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
        shown = {column: _number(value, row["sd"]) for column, value in row.items()}
        rows.append(
            {
                "variable": "".join(letter if letter.isprintable() else " " for letter in str(name)),
                "mean": shown["mean"],
                f"{100 * level:g}% interval": f"[{shown['lower']}, {shown['upper']}]",
                "mle": shown["mle"],
                "p-value": p_value_text(row["p_value"]),
                "naive": shown["naive"],
                "naive interval": f"[{shown['naive_lower']}, {shown['naive_upper']}]",
            }
        )
    return pd.DataFrame(rows)


def p_value_text(p: float) -> str:
    return "<0.0001" if p < 1e-4 else f"{p:.4f}" if p < 1e-3 else f"{p:.3f}"


def _number(value: float, sd: float) -> str:
    if not (math.isfinite(value) and 0 < sd < math.inf):
        return f"{value:.3g}"
    decimals = 1 - math.floor(math.log10(sd))
    if -5 <= decimals <= 6:
        return f"{value:z.{max(decimals, 0)}f}"
    return f"{value:.{max(1, decimals + math.floor(math.log10(abs(value) or sd)))}e}"
