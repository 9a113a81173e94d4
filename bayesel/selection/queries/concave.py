"""SCAD and MCP, by the local linear approximation of Zou and Li.

A concave penalty can have several stationary points, so its optimality conditions do not say which one a solver
found. This algorithm does: it is a fixed number of lassos, each weighted by the penalty's slope at the last one's
coefficients. That slope is piecewise linear, so given each lasso's signs and pieces the outcome is a polyhedron.
"""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.errors import InputError, check_count, check_positive, counted
from bayesel.selection.description import PenaltyRule, QueryFacts
from bayesel.selection.maps import Operator, Polyhedron
from bayesel.selection.penalties import RULES, choose_penalty
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.solvers.working_set import solve_lasso


class _Step(NamedTuple):
    """One weighted lasso."""

    active: Indices
    #: The active columns, times their signs.
    columns: Array
    #: How each active coefficient's next penalty moves with its size.
    bends: Array
    #: The sizes that a knot bounds from above.
    capped: Indices


@dataclass(frozen=True)
class _Concave:
    penalty: float | str = "auto"
    _: KW_ONLY
    gamma: float
    steps: int = 2

    def __post_init__(self) -> None:
        Lasso(self.penalty)
        check_positive("gamma", self.gamma)
        check_count("steps", self.steps)
        if self.gamma <= 1:
            raise InputError(f"gamma must be above 1; got {self.gamma!r}.")

    def _slope(self) -> tuple[list[float], list[float]]:
        """The knots of the penalty's derivative and its values there, both over λ."""
        raise NotImplementedError

    @property
    def facts(self) -> QueryFacts:
        rule = PenaltyRule(self.penalty) if isinstance(self.penalty, str) else PenaltyRule.GIVEN
        penalty = f"its penalty {RULES[rule]}" if rule in RULES else f"penalty {self.penalty}"
        how = f"{counted(self.steps, 'step')} of local linear approximation from the lasso"
        return QueryFacts(f"{type(self).__name__} (gamma {self.gamma:g}; {how}) with {penalty}", rule)

    def run(self, problem: Problem) -> Outcome:
        if problem.perturbations is not None:
            raise InputError(
                f"{type(self).__name__} selects on a response: use ResponseNoise(), Carving() or NoNoise()."
            )
        design, response, count = problem.design, problem.response, problem.design.shape[1]
        penalty = float(choose_penalty(self.penalty, problem, np.ones(count), 0.0))
        knots, values = penalty * np.array(self._slope())
        penalties, steps, slacks = np.full(count, penalty), [], []
        for remaining in range(self.steps, -1, -1):
            coefficients = solve_lasso(design, response, penalties, ridge=0.0)
            active = np.flatnonzero(coefficients)
            signs, sizes = np.sign(coefficients[active]), np.abs(coefficients[active])
            columns, squares = design.columns(active) * signs, design.norms[active] ** 2
            scores = np.delete(design.correlate(response - columns @ sizes), active)
            # The last lasso weights no other, so only its signs matter.
            pieces = (np.searchsorted(knots, squares * sizes) - 1) * bool(remaining)
            capped = np.flatnonzero((pieces < len(knots) - 1) & bool(remaining))
            limits, ceilings = np.delete(penalties, active), knots[pieces[capped] + 1] / squares[capped]
            slacks += [sizes - knots[pieces] / squares, ceilings - sizes[capped], limits - scores, limits + scores]
            steps.append(
                _Step(active, columns, squares * np.append(np.diff(values) / np.diff(knots), 0)[pieces], capped)
            )
            penalties = np.interp(design.norms**2 * np.abs(coefficients), knots, values)
        event = Polyhedron(Operator(partial(_rates, design, steps)), np.maximum(np.concatenate(slacks), 0.0))
        return Outcome(active, signs, [problem.response_map(active, signs, event)], penalty)


def _rates(design: Design, steps: list[_Step], directions: Array) -> Array:
    penalties, faces = np.zeros((design.shape[1], directions.shape[1])), []
    for active, columns, bends, capped in steps:
        sizes = np.linalg.solve(columns.T @ columns, columns.T @ directions - penalties[active])
        scores = np.delete(design.correlate(directions - columns @ sizes), active, axis=0)
        limits = np.delete(penalties, active, axis=0)
        faces += [sizes, -sizes[capped], limits - scores, limits + scores]
        penalties = np.zeros_like(penalties)
        penalties[active] = bends[:, None] * sizes
    return np.concatenate(faces)


@dataclass(frozen=True)
class Scad(_Concave):
    """Select by Fan and Li's SCAD penalty, whose slope is λ up to a size of λ, and falls to zero at ``gamma · λ``.

    Parameters
    ----------
    penalty
        λ, or a rule for the first lasso, as in :class:`Lasso`.
    gamma
        The larger, the nearer the lasso. A size is ``‖xⱼ‖² |bⱼ|``, which for unit-norm columns is the coefficient's.
    steps
        How many reweighted lassos follow the plain one. Inference is conditional on each one's columns and signs, and
        on the stretch of the penalty that each coefficient fell in.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.Scad(190), randomizer=bs.NoNoise()).names
    ['bmi', 'bp', 's5']
    """

    _: KW_ONLY
    gamma: float = 3.7

    def _slope(self) -> tuple[list[float], list[float]]:
        return [0.0, 1.0, self.gamma], [1.0, 1.0, 0.0]


@dataclass(frozen=True)
class Mcp(_Concave):
    """Select by Zhang's minimax concave penalty, whose slope falls from λ to zero at a size of ``gamma · λ``.

    The options are those of :class:`Scad`.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.Mcp(190), randomizer=bs.NoNoise()).names
    ['bmi', 'bp', 's5']
    """

    _: KW_ONLY
    gamma: float = 3.0

    def _slope(self) -> tuple[list[float], list[float]]:
        return [0.0, self.gamma], [1.0, 0.0]
