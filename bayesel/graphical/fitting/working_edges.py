"""The penalized problem, solved on a working set of edges that grows until no edge outside it should enter."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, check_choice, check_positive, listing, warn
from bayesel.graphical.fitting.edge_weights import Weights
from bayesel.graphical.fitting.graph_table import Table
from bayesel.graphical.fitting.proximal import worst_violation
from bayesel.graphical.fitting.proximal_gradient import proximal_gradient
from bayesel.graphical.fitting.proximal_newton import proximal_newton
from bayesel.graphical.model.joint_likelihood import JointLikelihood
from bayesel.graphical.model.objective import Objective
from bayesel.graphical.model.pseudolikelihood import Pseudolikelihood
from bayesel.graphical.model.support import Estimate

SOLVERS = ("auto", "newton", "gradient")

_MOST_ROUNDS = 100
# Edges this close to entering join the working set too, which usually saves a pass over all pairs.
_NEAR = 0.9
# Rows of the full gradient held at once, so that memory grows with the variables and not with the pairs.
_CHUNK = 256
# Newton's sweeps cost more with each level. Past these widths, the gradient method's matrix products win.
_MEAN_WIDTH, _LARGEST_WIDTH = 2.5, 8


class Problem:
    def __init__(
        self, table: Table, method: str, weights: str, solver: str, tolerance: float, objective: Objective | None = None
    ) -> None:
        """``objective`` stands in for the method's own loss."""
        check_choice("solver", solver, SOLVERS)
        check_positive("tolerance", tolerance)
        if method == "likelihood" and solver == "newton":
            raise InputError("solver='newton' needs a loss made of regressions. For the likelihood use 'gradient'.")
        layout = table.layout
        self.table, self.layout, self.tolerance = table, layout, tolerance
        self.symmetric = method != "nodewise"
        self.weights = Weights(table, weights, twice=method == "pseudolikelihood")
        loss = JointLikelihood if method == "likelihood" else Pseudolikelihood
        self.objective: Objective = objective or loss(layout, table.data)
        widths = layout.widths[: layout.modelled]
        narrow = widths.mean() <= _MEAN_WIDTH and widths.max() <= _LARGEST_WIDTH
        newton = solver == "newton" or (solver == "auto" and method != "likelihood" and narrow)
        self._minimize: Any = proximal_newton if newton else proximal_gradient

    @cached_property
    def empty(self) -> Estimate:
        """The best model without edges."""
        start = Estimate.independent(self.layout, self.symmetric)
        estimate, _, _ = self._improve(start, 0.0, self.tolerance)
        if self.layout.penalized < len(self.layout.nodes):
            self._check_finite(estimate, "The covariates", "Merge rare levels, or make the covariates features")
        return estimate

    @cached_property
    def largest_penalty(self) -> float:
        """The smallest penalty that leaves no edge."""
        pairs = self._pairs(self.objective.evaluate(*self.empty))
        return max(float(np.divide(norms, weights, out=norms, where=weights > 0).max()) for _, norms, weights in pairs)

    def solve(self, penalty: float, start: Estimate | None = None) -> Estimate:
        estimate = self.empty if start is None else start
        if penalty == 0:
            self.table.check_full_rank()
        # Any accuracy will do: this only measures the start.
        estimate, point, inside = self._improve(estimate, penalty, np.inf)
        stalled = False
        for attempt in range(_MOST_ROUNDS):
            keys, outside, complete = self._entering(estimate, point, penalty)
            worst = max(inside, outside)
            if worst <= self.tolerance or stalled:
                break
            # While the working set is likely to change, a rough solution shows as well what should enter.
            accuracy = self.tolerance if attempt and complete else max(self.tolerance, 0.01 * worst)
            estimate, point, inside = self._improve(estimate.widened(keys), penalty, accuracy)
            stalled = inside > accuracy
        if worst > self.tolerance:
            warn(
                f"At penalty {penalty:.3g} the solver stopped {worst:.1e} short of the optimality conditions "
                f"(tolerance {self.tolerance:g}). Raise the penalty, or leave out columns that nearly repeat others."
            )
        elif penalty == 0:
            self._check_finite(estimate, "The other columns", "Use a positive penalty")
        return estimate.pruned()

    def _improve(self, estimate: Estimate, penalty: float, accuracy: float) -> tuple[Estimate, Any, float]:
        """Solve within the estimate's support. Also returns the loss there and how far it is from optimal."""
        support, values = estimate
        thresholds = penalty * self.weights.between(*support.pairs)
        point = self.objective.evaluate(support, values)
        values, point = self._minimize(self.objective, support, values, point, thresholds, accuracy)
        worst = worst_violation(support.entries.starts, values, point.gradient, thresholds)
        return Estimate(support, values), point, worst

    def _entering(self, estimate: Estimate, point: Any, penalty: float) -> tuple[Indices, float, bool]:
        """The absent edges most worth trying, the worst violation among them, and whether all violators fit in."""
        found = []
        for keys, norms, weights in self._pairs(point):
            near = norms > _NEAR * penalty * weights
            found.append((keys[near], norms[near] - penalty * weights[near]))
        keys, excess = map(np.concatenate, zip(*found, strict=True))
        present = estimate.support.keys[estimate.in_use]
        absent = ~np.isin(keys, present)
        keys, excess = keys[absent], excess[absent]
        room = max(len(present), 200)
        best = np.argpartition(-excess, room)[:room] if len(keys) > room else slice(None)
        return keys[best], float(excess.max(initial=0)), bool((excess > 0).sum() <= room)

    def _pairs(self, point: Any) -> Iterator[tuple[Indices, Array, Array]]:
        """The key, the gradient's norm and the weight of every possible edge, a few nodes at a time."""
        layout, starts = self.layout, self.layout.starts
        step = max(1, _CHUNK * layout.modelled // layout.modelled_rows)
        for begin in range(0, layout.modelled, step):
            end, first = min(begin + step, layout.modelled), begin if self.symmetric else 0
            rows = slice(starts[begin], starts[end])
            squares = self.objective.full_gradient(point, self.symmetric, rows, starts[first]) ** 2
            if layout.size > len(layout.widths):
                squares = np.add.reduceat(squares, starts[first:-1] - starts[first], axis=1)
                squares = np.add.reduceat(squares, starts[begin:end] - starts[begin], axis=0)
            sources, targets = np.arange(begin, end)[:, None], np.arange(first, len(layout.widths))
            possible = (targets > sources if self.symmetric else targets != sources) & (targets < layout.penalized)
            norms = np.sqrt(squares, out=squares) * possible
            yield sources * len(layout.widths) + targets, norms, self.weights.between(sources, targets)

    def _check_finite(self, estimate: Estimate, subject: str, remedy: str) -> None:
        """Warn of separation. Coefficients on their way to infinity keep moving when the tolerance is tightened."""
        layout, support = self.layout, estimate.support
        if not layout.batches:
            return
        near, _, reached = self._improve(estimate, 0.0, 1e-6)
        nearer, _, _ = self._improve(near, 0.0, max(reached / 100, 1e-10))
        drift = support.predictors(nearer.values - near.values, self.table.data)
        moving = [
            node.name
            for position, node in enumerate(layout.nodes[: layout.modelled])
            if node.levels is not None and np.ptp(node.codes @ drift[layout.rows(position)], axis=0).max() > 1
        ]
        if moving:
            warn(
                f"{subject} rule out some levels of {listing(moving)} in some rows, so the size of their "
                f"unpenalized effects is arbitrary. {remedy}."
            )
