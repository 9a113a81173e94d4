"""The forest plot."""

import textwrap
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from bayesel.arrays import Array
from bayesel.errors import printable
from bayesel.report.ratios import as_ratios
from bayesel.report.text import rounded, share_text

ADJUSTED, NAIVE, EXACT = "#1f5fa8", "#d9822b", "#2e8b6a"
# When the widest interval is this many times the narrowest, one axis in the user's units hides some rows.
_SPREAD = 8
# An exact interval can be endless, so it may take the axis only this many standard errors past the naive one.
_REACH = 8
# The log of the largest ratio on an axis.
_FURTHEST = 30


class _Kind(NamedTuple):
    columns: list[str]
    colour: str
    marker: str
    label: str


_KINDS = [
    _Kind(["mean", "lower", "upper"], ADJUSTED, "o", "Adjusted for selection"),
    _Kind(["exact_estimate", "exact_lower", "exact_upper"], EXACT, "D", "Exact, given the selection"),
    _Kind(["naive", "naive_lower", "naive_upper"], NAIVE, "s", "Naive"),
]


def literal(name: object, width: int = 36) -> str:
    """A name that matplotlib draws as it is written, on two lines if it is long."""
    text = printable(name)
    lines = textwrap.wrap(text, width)
    if len(lines) > 2:  # Long names tend to differ at their ends.
        lines = [text[: width - 1] + "…", text[-width:]]
    return "\n".join(lines).replace("$", r"\$")


def forest_plot(
    summary: pd.DataFrame,
    level: float,
    scale: str = "Effect",
    blocks: pd.DataFrame | None = None,
    *,
    ratios: bool = False,
) -> Figure:
    """Each variable's naive interval below its adjusted one, which is also written out in the variable's units.

    The combined effects of near twins come last, below a line. With ``ratios`` the effects are logs, to be shown
    exponentiated.
    """
    singles, summary = len(summary), summary.select_dtypes("number")
    if blocks is not None and len(blocks):
        summary = pd.concat([summary, blocks.select_dtypes("number")])
    kinds = [kind for kind in _KINDS if kind.columns[0] in summary]
    height = 1.2 + 0.2 * len(kinds) * max(len(summary), 1.5)
    figure = Figure(figsize=(9.5, height), layout="constrained")
    axes = figure.subplots()
    if summary.empty:
        axes.text(0.5, 0.5, "No variable was selected.", ha="center", va="center")
        axes.set_axis_off()
        return figure
    errors, rows = summary["naive_se"], np.arange(len(summary))
    rescaled = not ratios and errors.max() > _SPREAD * errors.min()
    shown = summary.div(errors, axis="index") if rescaled else summary
    limits = _limits(shown)
    if ratios:
        shown, limits = as_ratios(shown), np.exp(np.clip(limits, -_FURTHEST, _FURTHEST))
        _log_axis(axes, *limits)
    axes.set_xlim(limits)
    for kind, shift in zip(kinds, np.linspace(-0.3, 0.3, 2 * len(kinds) + 1)[1::2], strict=True):
        _draw(axes, kind, shown[kind.columns].to_numpy().T, rows + shift)
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f5f8", linewidth=0, zorder=0)
    axes.axvline(int(ratios), color="0.4", linewidth=0.8, zorder=1)
    if singles < len(rows):
        axes.axhline(singles - 0.5, color="0.4", linewidth=0.8, linestyle="--")
    axes.set_yticks(rows, [literal(name) for name in summary.index])
    axes.set_ylim(len(summary) - 0.5, -0.5)
    unit = "in naive standard errors, as the variables' units differ" if rescaled else "per unit of the variable"
    axes.set_xlabel(f"{scale} {unit}")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(axis="y", length=0, pad=7)  # Clear of an arrowhead.
    axes.tick_params(axis="x", top=len(rows) > 20, labeltop=len(rows) > 20)
    margin, cells = axes.secondary_yaxis("right"), rounded(summary, level, ratios=ratios)
    margin.set_ticks(rows, list(cells.iloc[:, 1] + "  " + cells.iloc[:, 2]), color=kinds[0].colour)
    margin.tick_params(length=0, pad=7)
    margin.spines["right"].set_visible(False)
    figure.legend(
        loc="outside upper center", ncols=3, frameon=False, title=f"Estimates with {100 * level:g}% intervals"
    )
    return figure


def share_plot(shares: pd.Series, marked: list[str], label: str, note: str) -> Figure:
    """A bar for each variable's share of selections, in colour for those that this seed selected."""
    figure = Figure(figsize=(7.5, 1.6 + 0.25 * max(len(shares), 1)), layout="constrained")
    axes, rows, own = figure.subplots(), np.arange(len(shares)), shares.index.isin(marked)
    for these, colour, words in ((own, ADJUSTED, "Selected with this seed"), (~own, "0.7", "Not with this seed")):
        if these.any():
            bars = axes.barh(rows[these], shares[these], color=colour, label=words)
            axes.bar_label(bars, fmt=share_text, padding=3, fontsize="small")
    axes.set_yticks(rows, [literal(name) for name in shares.index])
    axes.set(xlim=(0, 1.08), ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel=label)
    axes.xaxis.set_major_formatter("{x:.0%}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(note, fontsize="small")
    if len(rows):
        figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _log_axis(axes: Axes, low: float, high: float) -> None:
    axes.set_xscale("log")
    steps = (1,) if high > 3000 * low else (1, 2, 5)
    axes.xaxis.set_major_locator(LogLocator(subs=steps) if high > 8 * low else MaxNLocator(9, steps=[1, 2, 2.5, 5]))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")


def _limits(shown: pd.DataFrame) -> tuple[float, float]:
    reach = _REACH * shown["naive_se"]
    exact = shown.filter(regex="^exact_(low|upp)er").clip(
        shown["naive_lower"] - reach, shown["naive_upper"] + reach, axis=0
    )
    ends = np.append(exact, shown.filter(regex="^(naive_)?(low|upp)er"))
    low, high = (extreme(ends[np.isfinite(ends)], initial=0) for extreme in (np.min, np.max))
    margin = 0.04 * (high - low) or 1.0
    return low - margin, high + margin


def _draw(axes: Axes, kind: _Kind, values: Array, rows: Array) -> None:
    """An arrowhead marks an interval that runs off the axis."""
    (centre, lower, upper), (left, right) = values, axes.get_xlim()
    axes.hlines(rows, lower.clip(left, right), upper.clip(left, right), color=kind.colour, linewidth=2)
    axes.plot(centre, rows, kind.marker, color=kind.colour, markersize=5, label=kind.label)
    for beyond, edge, marker in ((lower < left, left, "<"), (upper > right, right, ">")):
        if beyond.any():
            axes.plot(np.full(beyond.sum(), edge), rows[beyond], marker, color=kind.colour, clip_on=False)
