"""A fitted graph whose edges depend on features."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.errors import InputError, counted, listing
from bayesel.graphical.model.graph_model import Model, model_of
from bayesel.graphical.model.marginal_law import one_row
from bayesel.graphical.model.nodes import Layout
from bayesel.graphical.model.support import Estimate, Support


@dataclass(frozen=True, eq=False, repr=False)
class VaryingModel:
    """A graph for each value of some features, from :func:`varying`.

    Attributes
    ----------
    edges
        As :attr:`Model.edges`, at the features' mean.
    changes
        A row for each edge and feature that changes it: ``source``, ``target``, ``by``, ``strength`` and ``sign``.
        The strength is the edge's standard deviation over the feature's values, shrunk by the penalty.
    by, penalty, set_aside
        The features, and how the model was fitted.

    Examples
    --------
    >>> X, _ = bs.datasets.diabetes()
    >>> model = bs.graphical.varying(X[["age", "bmi", "bp", "s3"]], by="age")
    >>> model.at({"age": 30}).precision.shape
    (3, 3)
    """

    edges: pd.DataFrame
    changes: pd.DataFrame
    by: list[str]
    penalty: float
    set_aside: dict[str, str]
    #: Θ₀, and then Θ_l for each of the features' numbers.
    _layers: list[Estimate] = field(kw_only=True)
    _data: Array = field(kw_only=True)

    def at(self, given: Any) -> Model:
        """The :class:`Model` of the other variables where the features have these values, given by name."""
        (base, *layers), row = self._layers, one_row(given)
        whole = base.support.layout
        if set(row) != set(self.by):
            raise InputError(f"Give a value for {listing(self.by)} and nothing else; got {listing(row) or 'none'}.")
        nodes = [whole.index[name] for name in self.by]
        numbers = whole.encode(row, nodes)[:, 0]
        matrix = base.support.dense_matrix(base.values)
        matrix[:, -1] = matrix @ numbers
        for f, (support, values) in zip(np.concatenate([numbers[whole.rows(n)] for n in nodes]), layers, strict=True):
            matrix += f * support.dense_matrix(values)
        if (np.diag(matrix)[: whole.continuous] >= 0).any():
            raise InputError("These values are so far from the data that a variance is negative. Give nearer ones.")
        layout = Layout([each for each in whole.variables if each.name not in self.by])
        support, kept = Support.complete(layout), whole.rows_of(layout)
        estimate = Estimate(support, matrix[support.entries.rows, kept[support.entries.columns]]).pruned()
        return model_of(estimate, self._data[kept], self.penalty, "pseudolikelihood", self.set_aside)

    def __repr__(self) -> str:
        edges, changes = counted(len(self.edges), "edge"), counted(len(self.changes), "change")
        return f"{edges} and {changes} with {listing(self.by)} (penalty {self.penalty:.3g})"
