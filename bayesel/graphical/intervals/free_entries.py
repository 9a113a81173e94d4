"""The free entries of the edges' blocks of ``pairs``: in the user's units, and each level against the first."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from bayesel.arrays import Array
from bayesel.graphical.fitting.graph_table import Table
from bayesel.graphical.model.support import Support
from bayesel.graphical.model.variables import Variable

#: With fewer rows than this in a cell, an estimate is far from normal.
FEWEST_ROWS = 5


class FreeEntries(NamedTuple):
    #: ``source``, ``target``, ``source_level``, ``target_level`` and ``caution``, indexed by a name for each entry.
    labels: pd.DataFrame
    #: From the fitted coefficients to the entries.
    matrix: Array
    #: The first level of each categorical variable that has an edge.
    firsts: list[str]


def free_entries(table: Table, support: Support, edges: pd.DataFrame) -> FreeEntries:
    """In the order and the direction of ``edges``."""
    layout, sizes = table.layout, support.edge_sizes
    pairs = zip(*(nodes[support.is_edge].tolist() for nodes in support.pairs), strict=True)
    places = dict(zip(pairs, np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1]), strict=False))
    blocks: list[np.ndarray] = [np.zeros((0, 0))]
    rows, order = [], []
    for names in zip(edges["source"], edges["target"], strict=True):
        u, v = (layout.index[name] for name in names)
        source, target = layout.nodes[u], layout.nodes[v]
        own = places[u, v] if u < v else places[v, u].reshape(target.width, source.width).T.ravel()
        order += own.tolist()
        blocks.append(np.kron(source.contrasts, target.contrasts))
        cells = _members(table, u) @ _members(table, v).T
        for i, (first, first_level) in enumerate(_compared(source), start=-source.width):
            for j, (second, second_level) in enumerate(_compared(target), start=-target.width):
                caution = "few_rows" if cells[np.ix_([0, i], [0, j])].min() < FEWEST_ROWS else ""
                rows.append((f"{first} – {second}", *names, first_level, second_level, caution))
    columns = ["entry", "source", "target", "source_level", "target_level", "caution"]
    labels = pd.DataFrame(rows, columns=columns, dtype=str).set_index("entry")
    linked = {*edges["source"], *edges["target"]}
    firsts = [node.terms[0] for node in layout.nodes if node.is_categorical and node.name in linked]
    return FreeEntries(labels, linalg.block_diag(*blocks)[:, np.argsort(order)], firsts)


def _compared(node: Variable) -> list[tuple[str, str]]:
    """The term and the level of each of a variable's contrasts."""
    if node.levels is None or not node.is_categorical:
        return [(node.name, "")]
    return list(zip(node.terms, map(str, node.levels), strict=True))[1:]


def _members(table: Table, position: int) -> Array:
    """A row for each level that marks its observations; a number has a single level."""
    node = table.layout.nodes[position]
    if not node.is_categorical:
        return np.ones((1, table.count))
    return np.eye(len(node.codes))[:, node.decode(table.data[table.layout.rows(position)])]
