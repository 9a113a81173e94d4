"""Selecting edges and their changes with features together."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesel.errors import InputError, listing, warn
from bayesel.graphical.changing.layered_loss import LayeredLoss
from bayesel.graphical.changing.varying_model import VaryingModel
from bayesel.graphical.fitting.count_check import warn_of_overdispersion
from bayesel.graphical.fitting.edge_weights import Weights
from bayesel.graphical.fitting.graph_table import names_in, prepare
from bayesel.graphical.fitting.penalty_rules import check_rule, solve_by_rule
from bayesel.graphical.fitting.proximal import worst_violation
from bayesel.graphical.fitting.proximal_gradient import accelerate
from bayesel.graphical.fitting.working_edges import Problem
from bayesel.graphical.model.nodes import as_frame
from bayesel.graphical.model.parameters import edge_table
from bayesel.graphical.model.pseudolikelihood import Conditionals
from bayesel.graphical.model.support import Estimate, Support
from bayesel.limits import check_memory

_TOLERANCE = 1e-6
# The solver's copies of a coefficient, and its places in the supports.
_BYTES_PER_COEFFICIENT = 200


def varying(
    frame: Any,
    by: Any,
    *,
    penalty: float | str = "auto",
    categorical: Any = None,
    counts: Any = None,
    covariates: Any = None,
    seed: int | None = None,
) -> VaryingModel:
    """Find a graph, and which of its edges change with the columns ``by``. The options are those of :func:`fit`.

    ``pairs`` is linear in each number, and has its own value at each level. An edge's change with one feature is
    penalized as the edge is; changes of means and variances are free. A rule for the penalty is applied to the graph
    without changes.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> frame = pd.DataFrame(rng.standard_normal((400, 3)), columns=["a", "b", "c"]).assign(ill=np.arange(400) < 200)
    >>> frame["b"] += frame["a"] * frame["ill"]
    >>> bs.graphical.varying(frame, by="ill", penalty="theory").changes.drop(columns="strength").to_numpy().tolist()
    [['a', 'b', 'ill', 1]]
    """
    check_rule(penalty, "approximate")
    frame = as_frame(frame)
    if not (by := list(dict.fromkeys(names_in(frame, by, "by")))):
        raise InputError("by takes the names of the columns that edges may change with. Without any, use fit().")
    given = [*by, *names_in(frame, covariates, "covariates")]
    table = prepare(frame, covariates=given, categorical=categorical, counts=counts)
    if unusable := [name for name in by if name in table.set_aside]:
        raise InputError(f"No edge can change with '{unusable[0]}', which is {table.set_aside[unusable[0]]}.")
    layout, features = table.layout, [table.layout.index[name] for name in by]
    size = (1 + int(layout.widths[features].sum())) * layout.modelled_rows**2 // 2
    check_memory(f"The model has {size:,} coefficients", _BYTES_PER_COEFFICIENT * size, "Model fewer columns.")
    pose = partial(Problem, method="pseudolikelihood", weights="approximate", solver="auto", tolerance=_TOLERANCE)
    value, start = solve_by_rule(pose, table, penalty, None, seed)
    warn_of_overdispersion(table, start)

    base = Support.complete(layout)
    changes = Support.of(layout, True, base.keys[base.pairs[1] < layout.modelled])
    loss, weights = LayeredLoss(base, changes, table.data, features), Weights(table, "approximate", twice=True)
    thresholds = value * np.r_[weights.between(*base.pairs), np.tile(weights.between(*changes.pairs), len(by))]
    values = np.pad(start.widened(base.keys).values, (0, loss.starts[-1] - len(base.entries.rows)))
    values, point = accelerate(
        loss.evaluate, loss.curvature, loss.starts, values, loss.evaluate(values), thresholds, _TOLERANCE
    )
    if worst_violation(loss.starts, values, point.gradient, thresholds) > _TOLERANCE:
        warn(f"The solver did not converge. Merge rare levels of {listing(by)}, tame outliers, or raise the penalty.")
    layers = [layer.pruned() for layer in loss.split(values)]
    edges, changed = edge_table(layers[0], point.conditionals), _changes(layers[1:], features, point.conditionals)
    return VaryingModel(edges, changed, by, float(value), table.set_aside, _layers=layers, _data=table.data)


def _changes(layers: list[Estimate], features: list[int], conditionals: Conditionals) -> pd.DataFrame:
    """A feature's numbers are uncorrelated, so an edge's variance is the sum over them."""
    nodes = [conditionals.layout.nodes[feature] for feature in features]
    numbers, tables = [(node, variance) for node in nodes for variance in node.variances], []
    for layer, (node, variance) in zip(layers, numbers, strict=True):
        edges = edge_table(layer, conditionals)
        signs = edges["sign"] * (node.width == 1)
        tables.append(edges.assign(by=node.name, strength=variance * edges["strength"] ** 2, sign=signs))
    sums = pd.concat(tables).groupby(["source", "target", "by"], as_index=False).sum()
    return sums.assign(strength=np.sqrt(sums["strength"])).sort_values("strength", ascending=False, ignore_index=True)
