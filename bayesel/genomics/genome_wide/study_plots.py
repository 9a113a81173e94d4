"""A study's plots, on one sheet."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from bayesel.arrays import Array
from bayesel.data.associations import z_to_log10p
from bayesel.genomics.formats.chromosomes import in_order
from bayesel.genomics.genome_wide.study_view import StudyView
from bayesel.genomics.genome_wide.sweep import chromosomes_of
from bayesel.report.plots import ADJUSTED, NAIVE, literal

_GREYS = "#566070", "#a3acb8"
_GUIDE: dict[str, Any] = {"color": "0.4", "linewidth": 0.8, "linestyle": "--"}
_P_LABEL = "−log₁₀ p"
_MOST_NAMED, _MOST_BARS, _QQ_TOP = 30, 300, 40

Panel = Callable[[Axes, StudyView], None]


def panels(view: StudyView) -> list[Panel]:
    """Those that the study has something for."""
    possible = {
        manhattan: any(chromosomes_of(rows[:1000]).notna().any() for rows in (view.swept.backdrop, view.swept.hits)),
        quantiles: not view.swept.histogram.is_filtered,
        shrinkage: len(view.table),
        learned_prior: view.effects.prior is not None,
        replication: "replicated" in view.table,
    }
    return [panel for panel, wanted in possible.items() if wanted]


def overview_plot(view: StudyView) -> Figure:
    """The margins are set by hand, since fitting them would draw everything twice."""
    chosen = panels(view)
    small = [panel for panel in chosen if panel is not manhattan]
    width = 3 if len(small) == 3 else 2
    top = int(manhattan in chosen)
    rows = max(top + -(-len(small) // width), 1)
    height = 3.6 * rows
    figure = Figure(figsize=(10, height))
    margins = {"left": 0.08, "right": 0.985, "bottom": 0.55 / height, "top": 1 - 0.35 / height}
    grid = figure.add_gridspec(rows, width, hspace=0.36, wspace=0.11 * width, **margins)
    places = {manhattan: grid[0, :]} | {panel: grid[top + j // width, j % width] for j, panel in enumerate(small)}
    for panel in chosen:
        axes = figure.add_subplot(places[panel])
        axes.spines[["top", "right"]].set_visible(False)
        axes.locator_params(nbins=4)
        panel(axes, view)
    return figure


def manhattan(axes: Axes, view: StudyView) -> None:
    parts = [view.swept.backdrop, view.swept.hits, view.table.astype({"pos": float})]
    rows = pd.concat([part.reindex(columns=["chrom", "pos", "log10p"]).astype({"chrom": object}) for part in parts])
    is_lead = np.arange(len(rows)) >= len(rows) - len(view.table)
    rows = rows.assign(chrom=chromosomes_of(rows), lead=is_lead).dropna()
    ends = rows.groupby("chrom")["pos"].max().reindex(sorted(rows["chrom"].unique(), key=in_order)) / 1e6
    order, offsets = ends.index.get_indexer(rows["chrom"]), ends.cumsum() - ends
    x, y = rows["pos"].to_numpy() / 1e6 + offsets.to_numpy()[order], rows["log10p"].to_numpy()
    cut = -np.log10(view.options.threshold)
    if y.max(initial=0) > 6 * max(cut, 5):  # One tower would flatten the rest.
        axes.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)) * np.sign(y), lambda y: y * np.abs(y)))
        axes.set_yticks([tick for tick in (2, 10, 30, 100, 300, 1000, 3000) if y.max() / 200 < tick < y.max()])
    for parity, colour in enumerate(_GREYS):
        axes.plot(*_thinned(x, y, order % 2 == parity), ".", color=colour, markersize=3, rasterized=True)
    axes.plot(*_thinned(x, y, rows["lead"].to_numpy()), "o", color=NAIVE, markersize=4, rasterized=True)
    axes.axhline(cut, **_GUIDE)
    if len(ends) > 1:
        named = ends.nlargest(_MOST_NAMED).index
        axes.set_xticks((offsets + ends / 2)[named], [literal(name, 8) for name in named], fontsize=7)
    axes.margins(x=0.01)
    along = f"Chromosome {literal(ends.index[0])}, in megabases" if len(ends) == 1 else "Chromosome"
    _label(axes, "Manhattan plot, with the leads in orange", along, _P_LABEL)
    axes.set_ylim(bottom=0)


def quantiles(axes: Axes, view: StudyView) -> None:
    edges, beyond = view.swept.histogram.beyond()
    begins_a_cell = np.flatnonzero(np.diff(beyond))
    expected, observed = -np.log10(beyond[begins_a_cell]), z_to_log10p(edges[begins_a_cell])
    axes.plot(expected, np.minimum(observed, _QQ_TOP), ".-", color=_GREYS[0], markersize=4, linewidth=0.8)
    axes.plot([0, expected[-1]], [0, expected[-1]], **_GUIDE)
    _label(
        axes,
        "QQ plot" + ("" if view.inflation is None else f", λ = {view.inflation:.2f}"),
        f"Expected {_P_LABEL}",
        _P_LABEL + f", cut off at {_QQ_TOP}" * bool(observed[-1] > _QQ_TOP),
    )


def shrinkage(axes: Axes, view: StudyView) -> None:
    table = view.table.iloc[:: 1 + len(view.table) // _MOST_BARS]
    naive, mean, lower, upper = (
        table[name] / table["se"] * np.sign(table["naive"]) for name in ("naive", "mean", "lower", "upper")
    )
    axes.vlines(naive, lower, upper, color=ADJUSTED, linewidth=1, alpha=0.3)
    axes.plot(naive, mean, "o", color=ADJUSTED, markersize=3)
    axes.axline((naive.min(), naive.min()), slope=1, **_GUIDE)
    # Strong effects are left as they are, and would hide what happens to the rest.
    if naive.max() > (edge := max(3 * naive.min(), naive.median() + 2)):
        axes.set(xlim=(naive.min() - 0.5, edge), ylim=(min(lower.min(), upper.min()) - 0.5, edge + 2))
    _label(axes, "Naive against corrected", "Naive effect, in standard errors", "Corrected")


def learned_prior(axes: Axes, view: StudyView) -> None:
    """The chance of exceeding each size, with the band that the draws of the weights give."""
    prior = view.effects.prior
    assert prior is not None
    sizes = np.linspace(0, np.clip(view.swept.hits["z"].max(), 6, 15), 60)
    tails = prior.weights.reshape(-1, len(prior.scales))[:, 1:] @ (2 * special.ndtr(-sizes / prior.scales[1:, None]))
    picks = np.searchsorted(prior.shares.cumsum(), (np.arange(400) + 0.5) / 400)
    lower, middle, upper = np.quantile(tails[picks], 0.5 + np.array([-0.5, 0, 0.5]) * view.options.level, axis=0)
    axes.fill_between(sizes, *np.log10([lower, upper]), color=ADJUSTED, alpha=0.2, linewidth=0)
    axes.plot(sizes, np.log10(middle), color=ADJUSTED)
    _label(axes, "The learned prior", "True effect, in standard errors", "log₁₀ of the chance of a larger one")


def replication(axes: Axes, view: StudyView) -> None:
    table = view.table.dropna(subset="replication_beta")
    signs = np.sign(table["naive"])
    for name, label, colour, marker in (("naive", "Naive", NAIVE, "x"), ("mean", "Corrected", ADJUSTED, "o")):
        points = signs * table[name], signs * table["replication_beta"]
        axes.plot(*points, marker, color=colour, markersize=3, label=label, rasterized=True)
    axes.axline((0, 0), slope=1, **_GUIDE)
    axes.legend(frameon=False, loc="upper left")
    _label(axes, "Replication: observed against predicted", "Predicted effect", "Observed effect")


def _thinned(x: Array, y: Array, chosen: Array) -> tuple[Array, Array]:
    """One of the points that would fall on the same spot."""
    columns = np.round(1200 * x / x.max(initial=1e-9))
    spots = pd.Series((1000 * columns + np.round(400 * np.sqrt(np.abs(y) / y.max(initial=1))))[chosen])
    kept = np.flatnonzero(chosen)[~spots.duplicated()]
    return x[kept], y[kept]


def _label(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left", fontsize=11, y=1)
    axes.set(xlabel=x, ylabel=y)
