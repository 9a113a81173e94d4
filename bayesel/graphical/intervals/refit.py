"""The selected graph fitted to all rows without the penalty, and what each row adds to that estimate."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.errors import InputError, listing
from bayesel.graphical.fitting.graph_table import Table
from bayesel.graphical.fitting.second_order import expand, factor_of, hessian_of
from bayesel.graphical.model.pseudolikelihood import Conditionals, Pseudolikelihood
from bayesel.graphical.model.support import Estimate, Support

_MOST_STEPS = 100
# Converged when a Newton step would move less than this many standard errors.
_TOLERANCE = 1e-5
# A pair of levels that never occurs has infinite log odds. A normal prior of this sd, which is 8 on the log odds
# ratio of two balanced binary variables, keeps them finite and moves no estimate that the data determine.
_LOG_ODDS_SD = 2.0
# A standardized variable with a larger precision than this is determined by its neighbours.
_LARGEST_PRECISION = 1e7


class Refit(NamedTuple):
    """Of the edges' coefficients, with all the others profiled out."""

    values: Array
    #: The edges' block of the mean loss's inverse Hessian.
    inverse_hessian: Array
    #: A column for each row. To first order, the estimate on any rows is ``values`` plus the mean of their columns.
    influences: Array


def refit(table: Table, start: Estimate) -> Refit:
    support, (values, factor) = start.support, unpenalized(table, start)
    edges = support.in_edges
    inverse = linalg.cho_solve((factor, True), np.eye(len(values))[:, edges]).T
    scores = row_scores(support, values, table.data)
    return Refit(values[edges], inverse[:, edges], inverse @ (scores.mean(axis=1, keepdims=True) - scores))


def unpenalized(table: Table, start: Estimate) -> tuple[Array, Array]:
    """The best coefficients on the start's support by Newton's method, and the Hessian's Cholesky factor there."""
    support, values = start
    objective, ridge = Pseudolikelihood(table.layout, table.data), _ridge(support) / table.count
    point = objective.evaluate(support, values)
    for _ in range(_MOST_STEPS):
        assert point is not None
        _check_precisions(point.conditionals)
        factor = factor_of(hessian_of(expand(objective, support, values, point)) + np.diag(ridge))
        gradient, height = point.gradient + ridge * values, point.value + ridge @ values**2 / 2
        step = linalg.cho_solve((factor, True), gradient)
        if table.count * (gradient @ step) < _TOLERANCE**2:
            return values, factor
        for length in 0.5 ** np.arange(40):
            trial = values - length * step
            point = objective.evaluate(support, trial)
            if point is not None and point.value + ridge @ trial**2 / 2 <= height + 1e-13 * (1 + abs(height)):
                break
        values = trial
    raise InputError("The selected graph has no fit without a penalty. Select fewer edges, with a larger one.")


def row_scores(support: Support, values: Array, data: Array) -> Array:
    """The gradient of each observation's loss, in columns."""
    (rows, columns, mirrored, _), continuous = support.entries, support.layout.continuous
    conditionals = Conditionals.of(support, values, data)
    means = conditionals.means
    residuals = means - data[: len(means)]
    scores = residuals[rows] * data[columns]
    scores[mirrored] += residuals[columns[mirrored]] * data[rows[mirrored]]
    scores[support.diagonal] = (
        means[:continuous] ** 2 - data[:continuous] ** 2 + 1 / conditionals.precisions[:, None]
    ) / 2
    return scores


def _ridge(support: Support) -> Array:
    """The prior's precision, for the effects that no linear regression holds in place."""
    layout, (rows, columns, _, _) = support.layout, support.entries
    return ((rows >= layout.continuous) & (columns < layout.size - 1)) / _LOG_ODDS_SD**2


def _check_precisions(conditionals: Conditionals) -> None:
    determined = np.flatnonzero(conditionals.precisions > _LARGEST_PRECISION)
    if len(determined):
        names = listing(conditionals.layout.nodes[node].name for node in determined)
        raise InputError(
            f"In the selected graph, each of {names} is a linear function of its neighbours, so their edges are "
            "infinite. Leave out a column that is made from others, or raise the penalty."
        )
