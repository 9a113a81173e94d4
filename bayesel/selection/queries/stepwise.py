"""Greedy selection, one column a step: forward stepwise regression and orthogonal matching pursuit."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import COLLINEAR
from bayesel.data.design import Design
from bayesel.errors import check_count, counted
from bayesel.selection.description import QueryFacts
from bayesel.selection.maps import Cube, InversionMap, Operator, Polyhedron
from bayesel.selection.problem import Outcome, Problem

#: Scores this close are tied, as those of columns with parallel residuals are, and the first column wins.
TIE = 1e-9


@dataclass(frozen=True)
class ForwardStepwise:
    """Add, ``steps`` times, the column that most lowers the residual sum of squares.

    Inference is conditional on the order of entry, and on the sign with which each column entered. Under
    objective noise each step takes a draw of its own. It stops early if no independent column is left.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.ForwardStepwise(4), randomizer=bs.NoNoise()).names
    ['bmi', 'bp', 's1', 's5']
    """

    steps: int

    def __post_init__(self) -> None:
        check_count("steps", self.steps)

    @property
    def facts(self) -> QueryFacts:
        return QueryFacts(f"{counted(self.steps, 'step')} of forward stepwise regression", ordered=True)

    def run(self, problem: Problem) -> Outcome:
        return _select_greedily(problem, self.steps, rescale=True)


@dataclass(frozen=True)
class MatchingPursuit:
    """Orthogonal matching pursuit: add, ``steps`` times, the column with the largest score ``|xᵀ residual|``.

    It is :class:`ForwardStepwise` without rescaling the columns for what the earlier ones explain of them,
    and so is slower to add a column that resembles those already chosen.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.MatchingPursuit(4), randomizer=bs.NoNoise()).names
    ['bmi', 'bp', 's3', 's5']
    """

    steps: int

    def __post_init__(self) -> None:
        check_count("steps", self.steps)

    @property
    def facts(self) -> QueryFacts:
        return QueryFacts(f"{counted(self.steps, 'step')} of orthogonal matching pursuit", ordered=True)

    def run(self, problem: Problem) -> Outcome:
        return _select_greedily(problem, self.steps, rescale=False)


class _Step(NamedTuple):
    """One contest among the scores ``weights · X[:, entrants]ᵀ residual``. The winner is the first entrant."""

    entrants: Indices
    weights: Array
    #: As the query saw them, with any objective noise.
    scores: Array
    noise: Array

    @property
    def sign(self) -> float:
        return -1.0 if self.scores[0] < 0 else 1.0

    def faces(self, scores: Array) -> Array:
        """The winner's lead over each rival, on both sides; without rivals, over zero."""
        lead, rivals = self.sign * scores[:1], scores[1:]
        return np.concatenate([lead - rivals, lead + rivals]) if len(rivals) else lead


def _select_greedily(problem: Problem, count: int, *, rescale: bool) -> Outcome:
    design = problem.design
    rows, width = design.shape
    count = min(count, rows, width)
    # An orthonormal basis of the chosen columns, and every column's coordinates in it.
    basis, loadings = np.zeros((count, rows)), np.zeros((count, width))
    products, left = design.correlate(problem.response), design.norms**2
    candidates = np.arange(width)
    steps: list[_Step] = []
    while len(steps) < count and len(candidates):
        k, drawn = len(steps), problem.objective_noise()
        noise = np.zeros(len(candidates)) if drawn is None else drawn[candidates]
        weights = design.typical_norm / np.sqrt(left[candidates]) if rescale else np.ones(len(candidates))
        scores = weights * products[candidates] + noise
        best = int(np.argmax(np.abs(scores) >= (1 - TIE) * np.abs(scores).max()))
        basis[k] = orthonormal(design.columns(candidates[[best]])[:, 0], basis[:k])
        loadings[k] = design.correlate(basis[k])
        products, left = products - loadings[k] * (basis[k] @ problem.response), left - loadings[k] ** 2
        independent = left[candidates] > (COLLINEAR * design.norms[candidates]) ** 2
        # Without noise of its own, a column that the winner makes redundant could never have overtaken it.
        rivals = independent | (drawn is not None)
        independent[best] = rivals[best] = False
        order = np.append(best, np.flatnonzero(rivals))
        steps.append(_Step(candidates[order], weights[order], scores[order], noise[order]))
        candidates = candidates[independent]
    indices, signs = np.array([step.entrants[0] for step in steps]), np.array([step.sign for step in steps])
    if problem.perturbations is not None:
        return Outcome(indices, signs, [_objective_map(problem, step, basis[:k]) for k, step in enumerate(steps)])
    slack = np.maximum(np.concatenate([step.faces(step.scores) for step in steps]), 0.0)
    event = Polyhedron(Operator(partial(_rates, design, steps, basis, loadings)), slack)
    return Outcome(indices, signs, [problem.response_map(indices, signs, event)])


def orthonormal(column: Array, basis: Array) -> Array:
    # The second pass removes what rounding left after the first.
    for _ in range(2):
        column = column - basis.T @ (basis @ column)
    return column / np.linalg.norm(column)


def _rates(design: Design, steps: list[_Step], basis: Array, loadings: Array, directions: Array) -> Array:
    products, coordinates = design.correlate(directions), basis @ directions
    faces = []
    for k, step in enumerate(steps):
        faces.append(step.faces(step.weights[:, None] * products[step.entrants]))
        products = products - np.outer(loadings[k], coordinates[k])
    return np.concatenate(faces)


def _objective_map(problem: Problem, step: _Step, basis: Array) -> InversionMap:
    """The one variable is the size of the winning score, and the rivals' scores lie in the cone below it."""
    rivals = np.arange(1, len(step.scores))
    variable_term = np.zeros((len(step.scores), 1))
    variable_term[0] = step.sign
    return InversionMap(
        data_term=Operator(partial(_negative_scores, problem.design, step, basis)),
        variable_term=variable_term,
        offset=np.append(0.0, step.scores[1:]),
        variables=np.abs(step.scores[:1]),
        constraints=np.ones((2, 1)),
        bounds=np.array([0.0, np.abs(step.scores[1:]).max(initial=0.0)]),
        noise=step.noise,
        noise_sd=problem.noise_sd,
        noise_law=problem.noise_law,
        cube=Cube(rivals, np.zeros(len(rivals)), widening=np.ones((len(rivals), 1)), conditional=(1,)),
    )


def _negative_scores(design: Design, step: _Step, basis: Array, vectors: Array) -> Array:
    products = design.correlate(vectors - basis.T @ (basis @ vectors))[step.entrants]
    return -(step.weights * products.T).T
