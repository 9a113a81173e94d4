"""Dividing a table's rows at random."""

import numpy as np

from bayesel.arrays import Indices
from bayesel.errors import InputError
from bayesel.graphical.fitting.graph_table import Table


def split_rows(table: Table, fraction: float, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """Rows to fit and rows to hold out. Every level is among the first, and every variable varies there."""
    layout = table.layout
    fitted = rng.permutation(table.count) >= round(fraction * table.count)
    for position, node in enumerate(layout.nodes):
        numbers = table.data[layout.rows(position)]
        if node.is_categorical:
            levels = node.decode(numbers)
            for level in np.flatnonzero(np.bincount(levels[fitted], minlength=len(node.codes)) == 0):
                fitted[rng.choice(np.flatnonzero(levels == level))] = True
        elif not fitted.any() or np.ptp(numbers[0, fitted]) == 0:
            fitted[[numbers.argmin(), numbers.argmax()]] = True
    if fitted.all():
        raise InputError(
            f"None of the {table.count:,} rows can be held out. Hold out a larger share, or merge rare levels."
        )
    return np.flatnonzero(fitted), np.flatnonzero(~fitted)
