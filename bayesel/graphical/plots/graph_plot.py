"""The picture of a graph."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import sparse

from bayesel.arrays import Array, Indices
from bayesel.errors import counted
from bayesel.graphical.plots.placement import on_circle, spread
from bayesel.report.plots import ADJUSTED, NAIVE, literal

_SIGNS = {1: ("positive", ADJUSTED), -1: ("negative", NAIVE), 0: ("several levels", "0.5")}
_UNSURE = 2
_MARKERS = {"continuous": "o", "categorical": "s", "count": "^"}
_FILLS = {"modelled": "0.2", "feature": "white"}
# Up to these numbers of variables: they stand on a circle, where no name can hide an edge; those without an edge
# are drawn too; and each is named where there is room. In a larger graph only the hubs are named.
_MOST_ON_CIRCLE, _MOST_UNLINKED, _MOST_NAMED = 16, 40, 120
_HUBS = 25
_RADIUS_INCHES = 2.6


def graph_plot(variables: pd.DataFrame, edges: pd.DataFrame, most_edges: int, alpha: float | None = None) -> Figure:
    """``edges`` come strongest first. With ``alpha``, those with a larger ``p_value`` are dotted and grey."""
    shown, small = edges.head(most_edges), len(variables) <= _MOST_ON_CIRCLE
    linked = variables.index.isin(shown["source"]) | variables.index.isin(shown["target"])
    drawn = variables if len(variables) <= _MOST_UNLINKED else variables[linked]
    figure = Figure(figsize=(11, 9.5), layout="constrained")
    axes = figure.subplots()
    axes.set_axis_off()
    title = f"{counted(len(edges), 'edge')} among {counted(len(variables), 'variable')}"
    if len(shown) < len(edges):
        title = f"The strongest {len(shown):,} of {title}"
    notes = []
    if len(drawn) < len(variables):
        notes.append(f"Not drawn: {counted(len(variables) - len(drawn), 'variable')} with no edge here.")
    if len(drawn) > _MOST_NAMED:
        notes.append("Only the best connected are named.")
    figure.suptitle(f"{title}\n{' '.join(notes)}".strip(), fontsize=11)
    if drawn.empty:
        return figure
    ends = np.c_[drawn.index.get_indexer(shown["source"]), drawn.index.get_indexer(shown["target"])]
    links = sparse.csr_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(len(drawn),) * 2)
    positions = on_circle(links) if small else spread(links)
    size = float(np.clip(80 / np.sqrt(len(drawn)), 2, 11))
    handles = _draw_nodes(axes, drawn, positions, size) + _draw_edges(axes, shown, positions[ends], size, alpha)
    columns = len(handles) if len(handles) <= 5 or not small else (len(handles) + 1) // 2
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    axes.set_aspect("equal", adjustable="box" if small else "datalim")
    labels = [_label(name, signed, 30 if small else 20) for name, signed in drawn["signed"].items()]
    if small:
        _name_around(figure, axes, labels, positions)
    else:
        hubs = np.argsort(-drawn["edges"].to_numpy(), kind="stable")
        _name_where_clear(figure, axes, labels, positions, hubs if len(drawn) <= _MOST_NAMED else hubs[:_HUBS])
    return figure


def _label(name: str, signed: str, width: int) -> str:
    return f"{literal(name, width)}\n{literal(signed.removeprefix(name), width)}".strip()


def _draw_nodes(axes: Axes, variables: pd.DataFrame, positions: Array, size: float) -> list[Line2D]:
    handles = []
    for (role, kind), rows in sorted(variables.groupby(["role", "kind"]).indices.items(), reverse=True):
        style: dict[str, Any] = {"marker": _MARKERS[kind], "color": "0.2", "mfc": _FILLS[role], "linestyle": ""}
        axes.plot(*positions[rows].T, markersize=size, markeredgewidth=size / 10, clip_on=False, **style)
        handles.append(Line2D([], [], label=kind if role == "modelled" else f"{kind} feature", **style))
    return handles


def _draw_edges(axes: Axes, edges: pd.DataFrame, segments: Array, size: float, alpha: float | None) -> list[Line2D]:
    if edges.empty:
        return []
    styles = {sign: (label, colour, "solid") for sign, (label, colour) in _SIGNS.items()}
    kinds, strongest = edges["sign"], edges["strength"].max()
    if alpha is not None:
        styles[_UNSURE], kinds = (f"p > {alpha:.3g}", "0.5", "dotted"), kinds.mask(edges["p_value"] > alpha, _UNSURE)
    _, colours, dashes = zip(*(styles[kind] for kind in kinds[::-1]), strict=True)
    widths = 0.4 + 0.05 * size + 0.5 * size * edges["strength"].to_numpy()[::-1] / strongest
    lines = LineCollection(list(segments[::-1]), colors=colours, linewidths=widths, linestyles=list(dashes), alpha=0.8)
    axes.add_collection(lines).set_zorder(1)
    present = [style for kind, style in styles.items() if (kinds == kind).any()]
    handles = [Line2D([], [], color=colour, lw=2, ls=dash, label=label) for label, colour, dash in present]
    return [*handles, Line2D([], [], color="0.2", linewidth=widths.max(), label=f"strength {strongest:.2g}")]


def _name_around(figure: Figure, axes: Axes, labels: list[str], positions: Array) -> None:
    """Names point outwards, and the page widens to hold the longest."""
    widest = 0.0
    for label, (x, y) in zip(labels, positions, strict=True):
        side = "left" if x > 1e-6 else "right" if x < -1e-6 else "center"
        level = "center" if abs(y) < 0.9 else "bottom" if y > 0 else "top"
        style: dict[str, Any] = {"ha": side, "va": level, "size": 10, "in_layout": False}
        text = axes.annotate(label, (x, y), (11 * x, 11 * y), textcoords="offset points", **style)
        widest = max(widest, text.get_window_extent().width / figure.dpi)
    reach = 1.15 + widest / _RADIUS_INCHES
    axes.set(xlim=(-reach, reach), ylim=(-1.25, 1.25))
    figure.set_size_inches(2 * reach * _RADIUS_INCHES + 0.1, 2.5 * _RADIUS_INCHES + 0.8)


def _name_where_clear(figure: Figure, axes: Axes, labels: list[str], positions: Array, order: Indices) -> None:
    """Name each node in turn, on the first side where the name covers no earlier one."""
    axes.margins(0.07)
    figure.draw_without_rendering()
    taken: list[Any] = []
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
    sides = [(0, 6, "center", "bottom"), (0, -6, "center", "top"), (7, 0, "left", "center"), (-7, 0, "right", "center")]
    for node in order:
        for across, up, side, level in sides:
            style: dict[str, Any] = {"ha": side, "va": level, "size": 8, "bbox": backing, "in_layout": False}
            text = axes.annotate(labels[node], positions[node], (across, up), textcoords="offset points", **style)
            box = text.get_window_extent()
            if not box.count_overlaps(taken) and 0 <= box.x0 < box.x1 <= figure.bbox.x1:
                taken.append(box)
                break
            text.remove()
