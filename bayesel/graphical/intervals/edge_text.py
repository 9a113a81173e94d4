"""The edges' intervals in plain text, with the entries of an edge gathered under its test."""

from collections.abc import Iterator

import pandas as pd

from bayesel.errors import counted, listing
from bayesel.report.text import aligned, p_value_text, rounded, wrapped

_MOST_ENTRIES = 80
_LEGEND = (
    "An entry is what the product of two terms adds to the log density: minus the precision's entry for two numbers, "
    "a log odds ratio for two levels. The naive interval ignores the selection; the other columns account for it."
)


def edge_text(summary: pd.DataFrame, edges: pd.DataFrame, signed: pd.Series, firsts: list[str], level: float) -> str:
    """``signed`` names each variable with its level if it has just two. ``firsts`` are the levels compared with."""
    shown = summary.head(_MOST_ENTRIES)
    cells = rounded(shown, level).drop(columns=["mle", "naive"]).rename(columns={"variable": "edge"})
    if (shown["caution"] != "").any():
        cells["caution"] = shown["caution"].to_numpy()
    table = pd.DataFrame(_gathered(cells, shown, edges, signed), columns=cells.columns).fillna("")
    lines = [line.rstrip() for line in aligned(table).splitlines()]
    if len(shown) < len(summary):
        lines.append(f"and {counted(len(summary) - len(shown), 'more row')}")
    legend = [_LEGEND]
    if (edges["dof"] > 1).any():
        legend.append("A p-value above indented levels tests them together.")
    if firsts:
        legend.append(f"Levels are compared with {listing(firsts, most=12)}.")
    return "\n".join([*lines, "", wrapped(" ".join(legend))])


def _gathered(
    cells: pd.DataFrame, summary: pd.DataFrame, edges: pd.DataFrame, signed: pd.Series
) -> Iterator[dict[str, str]]:
    members = summary.groupby(["source", "target"]).indices
    for source, target, dof, p_value in edges[["source", "target", "dof", "p_value"]].head(len(members)).to_numpy():
        if dof > 1:
            yield {"edge": f"{signed[source]} – {signed[target]}", "p-value": p_value_text(p_value)}
        for row in members[source, target]:
            entry = summary.iloc[row]
            levels = [entry[f"{end}_level"] for end in ("source", "target") if signed[entry[end]] == entry[end]]
            name = "  " + " – ".join(filter(None, levels)) if dof > 1 else entry.name
            yield cells.iloc[row].to_dict() | {"edge": name}
