"""The penalty: given, set by theory, by the edges that chance would bring in, or on held-out rows."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from bayesel.arrays import Array
from bayesel.errors import InputError, check_choice, check_fraction, check_positive
from bayesel.graphical.fitting.chance_edges import Chance
from bayesel.graphical.fitting.graph_table import Table
from bayesel.graphical.fitting.held_rows import split_rows
from bayesel.graphical.fitting.working_edges import Problem
from bayesel.graphical.model.pseudolikelihood import Conditionals
from bayesel.graphical.model.support import Estimate
from bayesel.streams import resolve_seed, stream

RULES = ("theory", "held_out", "auto", "fdr")

_HELD_OUT = 0.2
# Under independence the largest of the gradients is near 4 √(log p / n).
_THEORY = 5
# The edges that chance may bring in: their number under "auto", and their share under "fdr".
_CHANCE_EDGES, _CHANCE_SHARE = 0.5, 0.05
# The search for the best held-out score lowers the penalty in these steps, until so many in a row have done worse.
_RATIO = 0.85
_MOST_STEPS = 45
_PATIENCE = 3


def check_rule(penalty: float | str, weights: str) -> None:
    if not isinstance(penalty, str):
        check_positive("penalty", penalty, or_zero=True)
        return
    check_choice("penalty", penalty, RULES)
    if penalty != "held_out" and weights == "none":
        raise InputError(
            f"penalty='{penalty}' holds only for calibrated weights. Give a number, or penalty='held_out'."
        )


def solve_by_rule(
    pose: Callable[[Table], Problem], table: Table, rule: float | str, held_out: Any, seed: int | None
) -> tuple[float, Estimate]:
    """The penalty, and the solution there. ``pose`` sets the problem up for the table or for some of its rows."""
    problem, start = pose(table), None
    if not isinstance(rule, str):
        penalty = rule
    elif rule == "theory":
        penalty = _THEORY * math.sqrt(math.log(table.layout.penalized) / table.count)
    elif rule == "auto":
        penalty = Chance(table, problem.weights).penalty_for(_CHANCE_EDGES)
    elif rule == "fdr":
        return _step_down(problem)
    elif held_out is None or isinstance(held_out, numbers.Number | str):
        share: Any = _HELD_OUT if held_out is None else held_out
        check_fraction("held_out", share)
        fitted, held = split_rows(table, share, stream(resolve_seed(seed), "held-out rows"))
        penalty, start = _search(pose(table.at(fitted)), table.data[:, held])
    else:
        penalty, start = _search(problem, table.layout.encode(held_out))
    return penalty, problem.solve(penalty, start)


def _step_down(problem: Problem) -> tuple[float, Estimate]:
    """Benjamini and Hochberg's thresholds from the top: each edge found allows a lower penalty, until none is added."""
    chance, found, estimate = Chance(problem.table, problem.weights), 0, None
    while True:
        penalty = chance.penalty_for(_CHANCE_SHARE * (found + 1))
        estimate = problem.solve(penalty, estimate)
        support = estimate.support
        sources, targets = support.pairs
        # Node-wise regressions may hold an edge twice.
        ends = np.sort(np.c_[sources, targets][support.is_edge], axis=1)
        if (count := len(np.unique(ends, axis=0))) <= found:
            return penalty, estimate
        found = count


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
