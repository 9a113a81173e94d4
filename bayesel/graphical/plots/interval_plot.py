"""The pictures of a graph's intervals."""

import pandas as pd
from matplotlib.figure import Figure

from bayesel.graphical.plots.graph_plot import graph_plot
from bayesel.report.plots import forest_plot, literal

_ONE_LINE, _MOST_EDGES = 36, 2000


def interval_plot(summary: pd.DataFrame, level: float, most_entries: int) -> Figure:
    shown, notes = summary.head(most_entries), []
    if len(shown) < len(summary):
        notes.append(f"The first {len(shown):,} of {len(summary):,} entries, strongest edge first.")
    if (marked := shown["caution"] != "").any():
        notes.append("* Rests on too few rows.")
    figure = forest_plot(shown, level, "Entry")
    axes = figure.axes[0]
    if len(shown):
        axes.set_yticklabels(list(map(_label, shown.index, shown["source"], shown["source_level"], marked)))
    axes.set_xlabel(axes.get_xlabel().replace("of the variable", "of each variable"))
    if shown.empty:
        axes.texts[0].set_text("No edge was selected.")
    if notes:
        figure.supxlabel(" ".join(notes), size="small")
    return figure


def tested_graph_plot(variables: pd.DataFrame, edges: pd.DataFrame, level: float) -> Figure:
    """The graph, with the edges dotted whose selective test does not reject at ``1 − level``."""
    return graph_plot(variables.query("role != 'covariate'"), edges, _MOST_EDGES, 1 - level)


def _label(entry: str, source: str, source_level: str, marked: bool) -> str:
    """A long entry takes a line for each of its terms."""
    cut = len(f"{source}[{source_level}] –" if source_level else f"{source} –")
    parts = [entry] if len(entry) <= _ONE_LINE else [entry[:cut], entry[cut:].strip()]
    return "\n".join(literal(part, _ONE_LINE + 8) for part in parts) + " *" * marked
