"""The forest plot of a graph's edges."""

import pandas as pd
from matplotlib.figure import Figure

from bayesel.report.plots import forest_plot


def interval_plot(summary: pd.DataFrame, level: float, most_entries: int) -> Figure:
    shown, notes = summary.head(most_entries), []
    if len(shown) < len(summary):
        notes.append(f"The first {len(shown):,} of {len(summary):,} entries, strongest edge first.")
    if (marked := shown["caution"] != "").any():
        shown = shown.set_axis(shown.index.where(~marked, shown.index + " *"))
        notes.append("* Rests on too few rows.")
    figure = forest_plot(shown, level, "Entry")
    axes = figure.axes[0]
    axes.set_xlabel(axes.get_xlabel().replace("of the variable", "of each variable"))
    if shown.empty:
        axes.texts[0].set_text("No edge was selected.")
    if notes:
        figure.supxlabel(" ".join(notes), size="small")
    return figure
