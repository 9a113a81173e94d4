"""The locus plot, and adjusted effects against naive ones."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesel.errors import InputError, listing
from bayesel.genomics.cis.concordance import COLUMNS
from bayesel.genomics.cis.scan_format import MARGINAL
from bayesel.genomics.cis.scan_tables import ScanTables
from bayesel.report.plots import ADJUSTED, NAIVE, literal

_MUTED = "#9aa3af"
_DOTS: dict[str, Any] = {"markersize": 4, "markeredgewidth": 0, "alpha": 0.7, "rasterized": True}
# More labels than this would hide the points.
_MOST_LABELS = 20
_UPPER_INCHES = 3.4


def shrinkage_plot(scan: ScanTables) -> Figure:
    effects, level = scan.table("effects", ["mean", "lower", "upper", "naive"]), scan.settings.level
    figure = Figure(figsize=(6.4, 5.6), layout="constrained")
    axes = figure.subplots()
    clear = (effects["lower"] * effects["upper"] > 0).to_numpy()
    for chosen, colour, verb in ((~clear, _MUTED, "includes"), (clear, ADJUSTED, "excludes")):
        label = f"Adjusted {100 * level:g}% interval {verb} zero ({chosen.sum():,})"
        axes.plot(effects["naive"][chosen], effects["mean"][chosen], "o", color=colour, label=label, **_DOTS)
    reach = 1.05 * (np.abs(effects[["naive", "mean"]].to_numpy(dtype=float)).max(initial=0) or 1)
    axes.plot([-reach, reach], [-reach, reach], color=NAIVE, linewidth=1, label="No adjustment")
    axes.axhline(0, color="0.4", linewidth=0.8, zorder=0)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.set(xlabel="Naive effect per copy of the effect allele", ylabel="Effect adjusted for selection")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", frameon=False)
    return figure


def concordance_plot(scan: ScanTables) -> Figure:
    effects = scan.table("effects", COLUMNS).dropna()
    figure = Figure(figsize=(6.4, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot(effects["earlier_z"], effects["mle"] / effects["mle_se"], "o", color=ADJUSTED, **_DOTS)
    for line in (axes.axhline, axes.axvline):
        line(0, color="0.4", linewidth=0.8, zorder=0)
    axes.set(xlabel="z that the earlier study implies", ylabel="z here, adjusted for selection, without a prior")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def locus_plot(scan: ScanTables, name: str) -> Figure:
    """The selected variants are numbered in order of position, in both panels."""
    effects, level = scan.table("effects", phenotype=name), scan.settings.level
    inches = 0 if effects.empty else 0.9 + 0.32 * len(effects)
    figure = Figure(figsize=(8.5, _UPPER_INCHES + inches), layout="constrained")
    if effects.empty:
        _associations(figure.subplots(), scan, name, effects)
        return figure
    grid = figure.add_gridspec(2, height_ratios=[_UPPER_INCHES, inches])
    upper, lower = (figure.add_subfigure(grid[row]) for row in range(2))
    _associations(upper.subplots(), scan, name, effects)
    axes, rows = lower.subplots(), np.arange(len(effects))
    for prefix, centre, shift, colour, marker, label in (
        ("", "mean", -0.17, ADJUSTED, "o", "Adjusted"),
        ("naive_", "naive", 0.17, NAIVE, "s", "Naive"),
    ):
        axes.hlines(rows + shift, effects[f"{prefix}lower"], effects[f"{prefix}upper"], color=colour, linewidth=2)
        axes.plot(effects[centre], rows + shift, marker, color=colour, markersize=4.5, label=label)
    axes.axvline(0, color="0.4", linewidth=0.8, zorder=0)
    names = enumerate(zip(effects["variant"], effects["effect_allele"], strict=True), start=1)
    axes.set_yticks(rows, [literal(f"{i}. {variant} ({allele})") for i, (variant, allele) in names])
    axes.set(ylim=(len(effects) - 0.4, -0.6), xlabel=f"Effect per copy of the allele, with {100 * level:g}% intervals")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def _analysed(scan: ScanTables, name: str) -> pd.Series:
    """The phenotype's row, or an error that says why it has none."""
    overview = scan.table("phenotypes", phenotype=name)
    if not overview.empty:
        return overview.iloc[0]
    reasons = scan.table("skipped").query("kind == 'phenotype'").set_index("name")["reason"]
    if name in reasons:
        raise InputError(f"Phenotype '{name}' was skipped. {reasons[name]}")
    raise InputError(f"The scan has no phenotype '{name}'. It has {listing(scan.table('phenotypes')['phenotype'])}.")


def _associations(axes: Any, scan: ScanTables, name: str, effects: pd.DataFrame) -> None:
    phenotype, proxies = _analysed(scan, name), scan.table("proxies", phenotype=name)
    marginals = np.frombuffer(scan.table("marginals", phenotype=name)["packed"][0], MARGINAL)
    positions, heights = marginals["pos"], np.abs(marginals["t"])
    axes.plot(positions / 1e6, heights, "o", color=_MUTED, label="Prototype", **_DOTS)
    for number, (variant, pos) in enumerate(zip(effects["variant"], effects["pos"], strict=True), start=1):
        # The alleles of one site share a position, and the stronger stands for them.
        height, span = heights[positions == pos].max(), proxies["pos"][proxies["prototype"] == variant] / 1e6
        label = "Selected, with the span it stands for" if number == 1 else None
        axes.plot([span.min(), pos / 1e6, span.max()], [height] * 3, "o-", color=ADJUSTED, markevery=[1], label=label)
        if len(effects) <= _MOST_LABELS:
            place = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
            axes.annotate(str(number), (pos / 1e6, height), color=ADJUSTED, fontsize=9, **place)
    ends = np.array([phenotype["start"], phenotype["end"]]) / 1e6
    marker = {"+": ">", "-": "<"}.get(phenotype["strand"], "^")
    axes.plot(ends, [0, 0], f"{marker}-", color="black", clip_on=False, zorder=3, label="Phenotype")
    axes.set(xlabel=f"Position on {literal(phenotype['chrom'])} (Mb)", ylabel="|t| of the variant alone")
    axes.set_ylim(0, 1.12 * max(heights.max(), 1))
    axes.ticklabel_format(axis="x", useOffset=False)
    title = literal(phenotype["phenotype"], 60) + ": nothing was selected" * effects.empty
    axes.set_title(title, loc="left", fontweight="bold", pad=22)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9, borderpad=0)
