"""The forest plot."""

import textwrap

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from bayesel.report.text import printable

ADJUSTED, NAIVE = "#1f5fa8", "#d9822b"
# When the widest interval is this many times the narrowest, one axis in the user's units hides some rows.
_SPREAD = 8


def literal(name: object, width: int = 40) -> str:
    """A name that matplotlib draws as it is written, wrapped if it is long."""
    return textwrap.fill(printable(name), width, max_lines=2, placeholder="…").replace("$", r"\$")


def forest_plot(summary: pd.DataFrame, level: float) -> Figure:
    """Each variable's naive interval below its adjusted one."""
    figure, axes = plt.subplots(figsize=(7.5, 1.5 + 0.42 * max(len(summary), 2)), layout="constrained")
    plt.close(figure)  # Or a notebook would show it twice, and a loop would keep every figure.
    if summary.empty:
        axes.text(0.5, 0.5, "No variable was selected.", ha="center", va="center")
        axes.set_axis_off()
        return figure
    errors, rows = summary["naive_se"], pd.RangeIndex(len(summary))
    rescaled = errors.max() > _SPREAD * errors.min()
    shown = summary.div(errors, axis="index") if rescaled else summary
    kinds = [
        (("mean", "lower", "upper"), -0.15, ADJUSTED, "o", "Adjusted for selection"),
        (("naive", "naive_lower", "naive_upper"), 0.15, NAIVE, "s", "Naive"),
    ]
    for (centre, lower, upper), shift, colour, marker, label in kinds:
        axes.hlines(rows + shift, shown[lower], shown[upper], color=colour, linewidth=2)
        axes.plot(shown[centre], rows + shift, marker, color=colour, markersize=5, label=label)
    axes.axvline(0, color="0.4", linewidth=0.8, zorder=0)
    axes.set_yticks(rows, [literal(name) for name in summary.index])
    axes.set_ylim(len(summary) - 0.4, -0.6)
    unit = "in its own naive standard errors" if rescaled else "per unit of the variable"
    axes.set_xlabel(f"Effect {unit}, with {100 * level:g}% intervals")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
