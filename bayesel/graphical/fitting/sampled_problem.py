"""Approximate maximum likelihood: from the pseudolikelihood's fit, draw, reweight and refit until nothing moves."""

from functools import partial
from typing import Any

from bayesel.errors import check_choice, warn
from bayesel.graphical.fitting.graph_table import Table
from bayesel.graphical.fitting.working_edges import Problem
from bayesel.graphical.model.joint_likelihood import Joint
from bayesel.graphical.model.sampled_likelihood import SampledLikelihood
from bayesel.graphical.model.support import Estimate
from bayesel.streams import fixed_stream

METHODS = ("pseudolikelihood", "likelihood", "sampled", "nodewise")

_MOST_ROUNDS = 20
# The draws' own error is far above this.
_TOLERANCE = 1e-4
# A move is trusted while the variance of the draws' log weights stays under this.
_TRUSTED = 1.0
# The pull of the last model, relative to the curvature: at the start, at the most in the end, and its factor of change.
_FIRST_STIFFNESS, _LAST_STIFFNESS, _FACTOR = 0.05, 0.02, 4.0


def problem_for(table: Table, method: str, weights: str, solver: str, tolerance: float) -> Problem:
    check_choice("method", method, METHODS)
    if method == "sampled" and table.layout.categorical:
        return SampledProblem(table, weights, solver, tolerance)
    return Problem(table, "likelihood" if method == "sampled" else method, weights, solver, tolerance)


class SampledProblem(Problem):
    """The pseudolikelihood's problem, whose solutions are then moved to the likelihood's."""

    def __init__(self, table: Table, weights: str, solver: str, tolerance: float) -> None:
        super().__init__(table, "pseudolikelihood", weights, solver, tolerance)
        self._pose = partial(Problem, table, "likelihood", weights, "auto", max(tolerance, _TOLERANCE))

    def solve(self, penalty: float, start: Estimate | None = None) -> Estimate:
        estimate = super().solve(penalty, start)
        if not estimate.support.is_edge.any():
            return estimate
        estimate = estimate if self._joint(estimate) else self.empty
        rng, stiffness = fixed_stream("sampled likelihood"), _FIRST_STIFFNESS
        for _ in range(_MOST_ROUNDS):
            objective = SampledLikelihood(estimate, self._joint(estimate), self.table.data, stiffness, rng)
            moved = self._pose(objective).solve(penalty, estimate)
            spread = objective.log_weights(self._joint(moved)).var(axis=0).mean()
            # Two fits to different draws of one model are half this far apart.
            if spread < 4 * (len(moved.values) + 5) / objective.base.size and stiffness < _LAST_STIFFNESS:
                return moved
            estimate, stiffness = (moved, stiffness / _FACTOR) if spread < _TRUSTED else (estimate, stiffness * _FACTOR)
        warn(
            f"At penalty {penalty:.3g} the sampled likelihood had not settled after {_MOST_ROUNDS} rounds of draws. "
            "Raise the penalty, or use the pseudolikelihood."
        )
        return estimate

    def _joint(self, estimate: Estimate) -> Any:
        """None if the precision is not positive definite, which only the pseudolikelihood allows."""
        return Joint.of(self.layout, estimate.support.dense_matrix(estimate.values))
