"""The forest plot of a graph's edges."""

import pandas as pd
from matplotlib.figure import Figure

from bayesel.report.plots import forest_plot


def interval_plot(summary: pd.DataFrame, level: float, most_entries: int) -> Figure:
    figure = forest_plot(summary.head(most_entries), level, "Entry of an edge,")
    if summary.empty:
        figure.axes[0].texts[0].set_text("No edge was selected.")
    if len(summary) > most_entries:
        figure.supxlabel(f"The first {most_entries:,} of {len(summary):,} entries, strongest edge first", size="small")
    return figure
