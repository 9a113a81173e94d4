"""Fitting one model, at a penalty that is given, set by theory or chosen on held-out rows."""

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, check_choice, check_fraction, check_positive
from bayesel.graphical.fitting.graph_table import Table, prepare
from bayesel.graphical.fitting.working_edges import Problem
from bayesel.graphical.model.graph_model import Model, model_of
from bayesel.graphical.model.pseudolikelihood import Conditionals
from bayesel.graphical.model.support import Estimate
from bayesel.streams import resolve_seed, stream

_HELD_OUT = 0.2
# Under independence the largest of the gradients is near 4 √(log p / n).
_THEORY = 5
# The search for the best held-out score lowers the penalty in these steps, until so many in a row have done worse.
_RATIO = 0.85
_MOST_STEPS = 45
_PATIENCE = 3


def fit(
    frame: Any,
    *,
    penalty: float | str = "theory",
    held_out: Any = None,
    categorical: Any = None,
    features: Any = None,
    covariates: Any = None,
    method: str = "pseudolikelihood",
    weights: str = "approximate",
    solver: str = "auto",
    tolerance: float = 1e-6,
    seed: int | None = None,
) -> Model:
    """Find which columns of a table depend on which, given all the others.

    Minimizes the mean negative log pseudolikelihood plus ``penalty`` · Σ weight · ‖edge's parameters‖.

    Parameters
    ----------
    frame
        Text, categorical and boolean columns are categorical, and so are numbers with only two values.
    penalty
        A number; ``"theory"``, 5 √(log(variables) / rows), which lets few false edges in; or ``"held_out"``, which
        predicts best and keeps many weak edges.
    held_out
        For ``penalty="held_out"``: a table of other rows, or the share of rows to hold out (0.2), after which the
        model is fitted to all rows.
    categorical
        Names of numeric columns that are codes for categories.
    features, covariates
        Names of columns to condition on and not to model. A feature's effects are penalized and listed as edges.
        A covariate's are neither.
    method
        ``"pseudolikelihood"``, the exact ``"likelihood"`` of a small model, or separate ``"nodewise"`` regressions.
    weights
        ``"approximate"`` or ``"monte_carlo"`` put edges of all kinds on one footing; ``"none"`` does not.
    solver, tolerance
        Proximal ``"newton"``, accelerated proximal ``"gradient"``, or ``"auto"``. Either stops when no edge violates
        the optimality conditions by more than ``tolerance``, in standardized units.
    seed
        Fixes the rows that are held out. Nothing else is random.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.graphical.fit(X.assign(progression=y))
    19 edges among 10 continuous and 1 categorical variables (442 rows, penalty 0.368)
    """
    if isinstance(penalty, str):
        check_choice("penalty", penalty, ("theory", "held_out"))
    else:
        check_positive("penalty", penalty, or_zero=True)
    if held_out is not None and penalty != "held_out":
        raise InputError("held_out is for choosing the penalty. Pass penalty='held_out' too, or use Model.score().")
    if penalty == "theory" and weights == "none":
        raise InputError("penalty='theory' holds only for calibrated weights. Give a number, or penalty='held_out'.")
    table = prepare(frame, features=features, covariates=covariates, categorical=categorical)
    problem, start = Problem(table, method, weights, solver, tolerance), None
    if not isinstance(penalty, str):
        value = penalty
    elif penalty == "theory":
        value = _THEORY * math.sqrt(math.log(table.layout.penalized) / table.count)
    elif held_out is None or isinstance(held_out, numbers.Number | str):
        share: Any = _HELD_OUT if held_out is None else held_out
        check_fraction("held_out", share)
        fitted, held = _split(table, share, stream(resolve_seed(seed), "held-out rows"))
        part = replace(table, data=np.ascontiguousarray(table.data[:, fitted]))
        value, start = _search(Problem(part, method, weights, solver, tolerance), table.data[:, held])
    else:
        value, start = _search(problem, table.layout.encode(held_out))
    return model_of(problem.solve(value, start), table.data, value, method, table.set_aside)


def _search(problem: Problem, held_out: Array) -> tuple[float, Estimate]:
    """The penalty with the highest pseudolikelihood on held-out data, and its solution."""
    tried, losses, estimate = [], [], None
    for penalty in problem.largest_penalty * _RATIO ** np.arange(_MOST_STEPS):
        estimate = problem.solve(penalty, estimate)
        tried.append((penalty, estimate))
        losses.append(Conditionals.of(*estimate, held_out).losses.sum())
        if len(losses) - np.argmin(losses) > _PATIENCE:
            break
    return tried[int(np.argmin(losses))]


def _split(table: Table, fraction: float, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """Rows to fit and rows to hold out. Every level is among the first, and every variable varies there."""
    layout = table.layout
    fitted = rng.permutation(table.count) >= round(fraction * table.count)
    for position, node in enumerate(layout.nodes):
        numbers = table.data[layout.rows(position)]
        if node.levels is not None:
            levels = (node.codes @ numbers - np.vecdot(node.codes, node.codes)[:, None] / 2).argmax(axis=0)
            for level in np.flatnonzero(np.bincount(levels[fitted], minlength=len(node.levels)) == 0):
                fitted[rng.choice(np.flatnonzero(levels == level))] = True
        elif not fitted.any() or np.ptp(numbers[0, fitted]) == 0:
            fitted[[numbers.argmin(), numbers.argmax()]] = True
    if fitted.all():
        raise InputError(
            f"None of the {table.count:,} rows can be held out. Raise held_out, merge rare levels, "
            "or use penalty='theory'."
        )
    return np.flatnonzero(fitted), np.flatnonzero(~fitted)
