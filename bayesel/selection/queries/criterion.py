"""Stepwise regression that adds and drops columns while an information criterion falls.

With s a column's score against the others, adding it lowers the residual sum of squares by s², and dropping it raises
that by s². Contests between columns compare scores, and so are linear in y. Whether a move pays compares a score with
the length of a residual, which is replaced by its tangent at the observed y. That is exact for the moves from the
last model, whose residual is held fixed, and to first order for the earlier ones.
"""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial

import numpy as np

from bayesel.arrays import Array
from bayesel.data.regression import FEWEST_RESIDUAL_DOF
from bayesel.errors import InputError, check_choice, check_count, counted
from bayesel.selection.description import QueryFacts
from bayesel.selection.maps import Operator, Polyhedron
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.moves import Move, Products, Submodel


@dataclass(frozen=True)
class Stepwise:
    """Make the move that most lowers ``n log(RSS/n) + k · columns``, until none does, as R's ``step`` does for ``lm``.

    Inference is conditional on the moves in order, and on the signs of the scores that decided them. Without
    noise, the order would use up most of what the data say. So where columns can be dropped, the likelihood then
    conditions only on no move improving the last model. That is the chance of ending there if the columns are
    orthogonal, and otherwise an approximation to it.

    Parameters
    ----------
    direction
        Whether columns may be added (``"forward"``), dropped (``"backward"``) or ``"both"``.
    criterion
        ``"aic"`` has k = 2, and ``"bic"`` has k = log n.
    start
        The first model: ``"empty"`` or ``"full"``. By default it is empty, unless the direction is backward.
    steps
        The most moves to make.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.Stepwise(direction="both", criterion="aic"), randomizer=bs.NoNoise()).names
    ['sex', 'bmi', 'bp', 's1', 's2', 's5']
    """

    direction: str = "both"
    criterion: str = "aic"
    _: KW_ONLY
    start: str | None = None
    steps: int = 1000

    def __post_init__(self) -> None:
        check_choice("direction", self.direction, ["both", "forward", "backward"])
        check_choice("criterion", self.criterion, ["aic", "bic"])
        check_count("steps", self.steps)
        starts = {"both": ["empty", "full"], "forward": ["empty"], "backward": ["full"]}[self.direction]
        if self.start is None:
            object.__setattr__(self, "start", starts[0])
        check_choice(f"With direction='{self.direction}', start", self.start, starts)

    @property
    def facts(self) -> QueryFacts:
        way = f"from the {self.start} model in both directions" if self.direction == "both" else self.direction
        limit = f", for at most {counted(self.steps, 'step')}" * (self.steps != Stepwise.steps)
        return QueryFacts(f"stepwise regression {way} under {self.criterion.upper()}{limit}", ordered=True)

    def run(self, problem: Problem) -> Outcome:
        design, response = problem.design, problem.design.covariates.remove(problem.response)
        gain = float(np.exp((2.0 if self.criterion == "aic" else np.log(design.size)) / design.size))
        # The rows of summary statistics leave out most of the dimensions in which added noise would lie.
        total = float(response @ response + (design.size - design.shape[0]) * problem.noise_sd**2)
        most, products = design.size - design.covariates.rank - FEWEST_RESIDUAL_DOF, design.correlate(response)
        active = np.arange(design.shape[1] if self.start == "full" else 0)
        signs, moves, crossed = dict[int, float](), list[Move](), Products(design)
        while True:
            if len(active) > most:
                raise InputError(
                    f"Stepwise regression reached {len(active):,} columns, which {counted(design.size, 'row')} cannot "
                    "support. Start from the empty model with criterion='bic' or a limit on steps, or screen first."
                )
            if len(moves) == self.steps:
                break
            model = Submodel.of(crossed, active, self.direction)
            moves.append(move := Move.best(model, products, total, gain))
            signs |= dict(zip(model.removable, np.copysign(1.0, move.drops), strict=True))
            if move.added is not None:
                signs[model.entrants[move.added]] = np.copysign(1.0, move.adds[move.added])
                active = np.append(active, model.entrants[move.added])
            elif move.dropped is not None:
                active = np.delete(active, move.dropped)
            else:
                break
        seen = np.array([signs[j] for j in active.tolist()])
        path, last = (_event(crossed, these, self.direction, response) for these in (moves, moves[-1:]))
        if problem.noise_sd or self.direction == "forward" or len(moves) == self.steps:
            return Outcome(active, seen, [problem.response_map(active, seen, path)])
        return Outcome(active, seen, [replace(problem.response_map(active, seen, last), event=path)])


def _event(crossed: Products, moves: list[Move], direction: str, response: Array) -> Polyhedron:
    slack = [move.faces(move.adds[:, None], move.drops[:, None], np.array([move.rss]))[:, 0] for move in moves]
    rates = Operator(partial(_faces, crossed, moves, direction, response))
    return Polyhedron(rates, np.maximum(np.concatenate(slack), 0.0))


def _faces(crossed: Products, moves: list[Move], direction: str, response: Array, directions: Array) -> Array:
    products, observed = crossed.design.correlate(directions), crossed.design.correlate(response)
    overlaps, faces = response @ directions, []
    for move in moves:
        model = Submodel.of(crossed, move.active, direction)
        residuals = overlaps - observed[move.active] @ model.inverse @ products[move.active]
        faces.append(move.faces(*model.scores(products), residuals))
    return np.concatenate(faces)
