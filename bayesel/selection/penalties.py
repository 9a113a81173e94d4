"""The rules that choose a lasso penalty."""

from collections.abc import Callable

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.errors import InputError
from bayesel.selection.problem import Problem
from bayesel.selection.solvers.working_set import solve_lasso
from bayesel.streams import stream

#: Each rule, in a methods paragraph's words.
RULES = {
    "auto": "set to the expected largest score of a null variable in the data that it saw",
    "theory": "set to the expected largest score of a null variable without added noise",
    "cv_min": "at the minimum of the cross-validated error, a choice that is not adjusted for",
    "cv_1se": "by cross-validation with the one-standard-error rule, a choice that is not adjusted for",
}

#: With the arguments of ``solve_lasso``.
Solver = Callable[..., Array]

_FOLDS = 10
_GRID_RATIO = 1.1
# The grid reaches down to this many standard deviations of a null score.
_GRID_FLOOR = 0.02
# The search ends once the error is this many standard errors above its minimum.
_GIVE_UP = 3.0


def choose_penalty(
    rule: float | str, problem: Problem, weights: Array, ridge: float, solve: Solver = solve_lasso
) -> float:
    """``theory`` is ``E‖Xᵀψ‖∞`` over the errors ψ; ``auto`` counts the added noise too. A number stays."""
    if not isinstance(rule, str):
        return rule
    penalized = weights > 0
    if not penalized.any():
        return 0.0
    if rule.startswith("cv"):
        return _cross_validate(problem, weights, ridge, solve, one_se=rule == "cv_1se")
    scores = np.abs(problem.null_scores(randomized=rule == "auto"))[penalized]
    return float((scores / weights[penalized, None]).max(axis=0).mean())


def _cross_validate(problem: Problem, weights: Array, ridge: float, solve: Solver, *, one_se: bool) -> float:
    """Ten-fold cross-validation on the response that the query sees, from large penalties down."""
    if not problem.design.has_rows:
        raise InputError("Summary statistics have no rows to cross-validate on. Use penalty='auto' or a number.")
    design, response = problem.design, problem.design.covariates.remove(problem.response)
    rows = len(response)
    folds = np.array_split(stream(problem.seed, "folds").permutation(rows), min(_FOLDS, rows))
    paths = [_Fold(design, response, held_out) for held_out in folds]
    grid = _grid(problem, weights)
    errors: list[float] = []
    uncertainties: list[float] = []
    for penalty in grid:
        losses = [path.loss(penalty * weights, ridge, solve) for path in paths]
        errors.append(float(np.mean(losses)))
        uncertainties.append(float(np.std(losses, ddof=1) / np.sqrt(len(losses))))
        best = int(np.argmin(errors))
        saturated = max(np.count_nonzero(path.coefficients) for path in paths) > 0.7 * rows
        if saturated or errors[-1] > errors[best] + _GIVE_UP * uncertainties[best]:
            break
    acceptable = np.array(errors) <= errors[best] + one_se * uncertainties[best]
    return float(grid[acceptable.argmax()])


def _grid(problem: Problem, weights: Array) -> Array:
    """Anchored on the noise level, so that no penalty ties with the score of the first column to enter."""
    design, penalized = problem.design, weights > 0
    lowest = _GRID_FLOOR * problem.sigma * np.min(design.norms[penalized] / weights[penalized])
    free = design.columns(np.flatnonzero(~penalized))
    residual = problem.response - free @ np.linalg.lstsq(free, problem.response)[0]
    highest = np.max(np.abs(design.correlate(residual))[penalized] / weights[penalized])
    steps = int(np.log(max(highest / lowest, 1)) / np.log(_GRID_RATIO)) + 2
    return lowest * _GRID_RATIO ** np.arange(steps, -1, -1)


class _Fold:
    """One fold's lasso path. It stands in for the design, with the held-out rows zeroed and nothing copied."""

    def __init__(self, design: Design, response: Array, held_out: Indices) -> None:
        self.design, self.response, self.held_out = design, response, held_out
        self.shape, self.norms = design.shape, design.norms
        self.training = np.ones(len(response))
        self.training[held_out] = 0.0
        self.coefficients = np.zeros(design.shape[1])

    def columns(self, indices: Indices) -> Array:
        return self.design.columns(indices) * self.training[:, None]

    def correlate(self, vectors: Array) -> Array:
        return self.design.correlate(vectors * self.training)

    def loss(self, penalties: Array, ridge: float, solve: Solver) -> float:
        """The held-out error at these penalties, which are scaled to the number of training rows."""
        share = float(self.training.mean())
        self.coefficients = solve(
            self,
            self.response * self.training,
            share * penalties,
            ridge=share * ridge,
            start=self.coefficients,
            tolerance=1e-7,
        )
        support = np.flatnonzero(self.coefficients)
        residual = self.response - self.design.columns(support) @ self.coefficients[support]
        return float(np.mean(residual[self.held_out] ** 2))
