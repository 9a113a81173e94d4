"""Least angle regression."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import COLLINEAR
from bayesel.data.design import Design
from bayesel.errors import check_count, counted
from bayesel.selection.description import QueryFacts
from bayesel.selection.maps import Operator, Polyhedron
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.stepwise import TIE, orthonormal


@dataclass(frozen=True)
class LeastAngle:
    """The first ``steps`` columns to enter the path of Efron, Hastie, Johnstone and Tibshirani. None ever leaves.

    Inference is conditional on the order of entry, and on the sign with which each column entered.

    Parameters
    ----------
    partial_signs
        Whether to condition also on the sign of every other column's partial correlation at each later step, as
        ``larInf`` of R's selectiveInference does. That gives its intervals, which are longer.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.LeastAngle(5), randomizer=bs.NoNoise()).names
    ['sex', 'bmi', 'bp', 's3', 's5']
    """

    steps: int
    _: KW_ONLY
    partial_signs: bool = False

    def __post_init__(self) -> None:
        check_count("steps", self.steps)

    @property
    def facts(self) -> QueryFacts:
        return QueryFacts(f"{counted(self.steps, 'step')} of least angle regression", ordered=True)

    def run(self, problem: Problem) -> Outcome:
        design, response = problem.design, problem.response
        rows, width = design.shape
        count = min(self.steps, rows, width)
        # An orthonormal basis of the chosen columns, and every column's coordinates in it.
        basis, loadings = np.zeros((count, rows)), np.zeros((count, width))
        products, slopes, left = design.correlate(response), np.zeros(width), design.norms**2
        candidates, knots = np.arange(width), list[_Knot]()
        while len(knots) < count and len(candidates):
            k, signs = len(knots), np.where(products[candidates] < 0, -1.0, 1.0)
            room = 1 - signs * slopes[candidates]
            levels = np.abs(products[candidates]) / np.where(room > 0, room, np.inf)
            best = int(np.argmax(levels >= (1 - TIE) * levels.max()))
            winner, rate = int(candidates[best]), signs[best] / room[best]
            basis[k] = orthonormal(design.columns(candidates[[best]])[:, 0], basis[:k])
            loadings[k] = design.correlate(basis[k])
            left = left - loadings[k] ** 2
            candidates = candidates[left[candidates] > (COLLINEAR * design.norms[candidates]) ** 2]
            held = np.copysign(1.0, products[candidates]) if self.partial_signs and k else None
            knots.append(_Knot(winner, signs[best], rate, candidates, slopes[candidates], held))
            products = products - loadings[k] * (basis[k] @ response)
            slopes = slopes + loadings[k] * (signs[best] - slopes[winner]) / loadings[k, winner]
        indices, signs = np.array([knot.winner for knot in knots]), np.array([knot.sign for knot in knots])
        faces = partial(_faces, design, knots, basis, loadings)
        event = Polyhedron(Operator(faces), np.maximum(faces(response[:, None])[:, 0], 0.0))
        return Outcome(indices, signs, [problem.response_map(indices, signs, event)])


class _Knot(NamedTuple):
    """At level λ a column's score is ``product + λ slope``, its product being with the least-squares residual.

    The winner's score reaches ±λ at ``λ = rate · product``, where every rival's is still within that.
    """

    winner: int
    sign: float
    rate: float
    rivals: Indices
    slopes: Array
    #: The signs of the rivals' products, if they are conditioned on.
    held: Array | None


def _faces(design: Design, knots: list[_Knot], basis: Array, loadings: Array, responses: Array) -> Array:
    products, coordinates = design.correlate(responses), basis @ responses
    faces = []
    for k, knot in enumerate(knots):
        level = knot.rate * products[[knot.winner]]
        scores = products[knot.rivals] + knot.slopes[:, None] * level
        faces += [level - scores, level + scores] if len(scores) else [level]
        faces += [] if knot.held is None else [knot.held[:, None] * products[knot.rivals]]
        products = products - np.outer(loadings[k], coordinates[k])
    return np.concatenate(faces)
