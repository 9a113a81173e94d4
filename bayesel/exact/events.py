"""The selection event along a line through the response that the query saw, at each level of conditioning."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError
from bayesel.exact.lines import RESOLUTION, scan, walk
from bayesel.exact.polyhedra import chords
from bayesel.exact.rules import BlackBox, decide
from bayesel.exact.solved_lasso import SolvedLasso
from bayesel.selection.checks import run_checked
from bayesel.selection.fitted import FittedLasso
from bayesel.selection.maps import InversionMap, Polyhedron
from bayesel.selection.problem import Outcome
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.selection import Selection, trace_of


class Event:
    """A selection that was made on the response, with or without noise added to it."""

    def __init__(self, selection: Selection) -> None:
        self.selection, self.trace = selection, (trace := trace_of(selection))
        if trace.problem.response_noise is None or trace.rows is not None:
            choices = "ResponseNoise() or NoNoise()" if trace.family.is_quadratic else "NoNoise()"
            raise InputError(
                f"Exact inference needs a selection made with {choices}. After objective noise or carving, "
                "use Likelihood(selection).mle(); after the first, also exact.soft_truncated(selection)."
            )
        if any(one.has_curved_event for one in selection.maps):
            raise InputError("There are no exact intervals after a group lasso. Use factors='indicators'.")
        if trace.data.observed.clusters is not None and not trace.family.is_quadratic:
            raise InputError("Exact inference takes the rows as independent. With clusters, use the posterior.")
        self.data, self.active, self.query, self.problem = trace.data, trace.active, trace.query, trace.problem
        if isinstance(self.query, FittedLasso):  # It would refuse any response but its own.
            self.query = self.query.as_lasso(self.problem)
        self.noise: Array = trace.problem.response_noise
        #: Whether the query described its event. If not, it is run again to find it.
        self.described = bool(selection.maps) and all(one.event is not None for one in selection.maps)

    @property
    def polyhedra(self) -> list[Polyhedron]:
        return polyhedra_of(self.selection.maps)

    def check_linear(self, what: str) -> None:
        if not self.trace.family.is_quadratic:
            raise InputError(
                f"{what} is for family='gaussian'. After a {self.trace.family.wording.name} selection use infer()."
            )

    def lasso(self) -> SolvedLasso | None:
        """The query at the penalty that it chose, if it is a linear model's lasso or elastic net."""
        design, query = self.problem.design, self.query
        if (
            type(query) is not Lasso
            or query.positive
            or self.selection.penalty is None
            or not self.trace.family.is_quadratic
        ):
            return None
        penalties, signs = (
            self.selection.penalty * query.penalty_weights(design),
            self.selection.signs.astype(np.float64),
        )
        return SolvedLasso(design, self.problem.response, penalties, query.ridge or 0.0, self.active, signs)

    def ranges(self, directions: Array, zeros: Array, condition: str) -> list[Array]:
        """For each column d of ``directions``, the intervals of t in which moving by ``t d`` repeats the selection.

        ``zeros`` holds the t at which each target is zero. Under ``"variable"``, the targets are the selected columns.
        """
        lines = list(enumerate(zip(directions.T, zeros, strict=True)))
        if not self.described:
            return self._by_scanning(lines, condition)
        if condition == "signs":
            return list(chords(self.polyhedra, directions)[:, None])
        if (lasso := self.lasso()) is None:
            return [walk(partial(self._visit, d, condition, place), zero) for place, (d, zero) in lines]
        if condition == "model":
            return [lasso.same_model(d) for d in directions.T]
        return [lasso.keeps(column, d) for column, d in zip(self.active, directions.T, strict=True)]

    def _repeats(self, outcome: Outcome, condition: str, place: int) -> bool:
        if condition == "variable":
            return self.active[place] in outcome.indices
        same = np.array_equal(np.sort(outcome.indices), self.active)
        # Only a black box is asked about its signs, and it lists its columns in order.
        return same and (condition == "model" or np.array_equal(outcome.signs, self.selection.signs))

    def _run(self, response: Array) -> Outcome:
        return run_checked(self.query, replace(self.problem.stage(), response=response))

    def _choose(self, response: Array) -> tuple[Indices, Array]:
        outcome = self._run(response)
        order = np.argsort(outcome.indices)
        return outcome.indices[order], outcome.signs[order]

    def _visit(self, direction: Array, condition: str, place: int, t: float) -> tuple[bool, Array]:
        outcome = self._run(self.problem.response + t * direction)
        return self._repeats(outcome, condition, place), chords(polyhedra_of(outcome.maps), direction[:, None])[0]

    def _by_scanning(self, lines: list[tuple[int, tuple[Array, float]]], condition: str) -> list[Array]:
        problem, box = self.problem, self.query if isinstance(self.query, BlackBox) else None
        decision, resolution = (box.decision(problem), box.resolution) if box else (self._choose, RESOLUTION)
        if not self._repeats(decide(decision, problem, problem.response), "signs", 0):
            raise InputError("The rule gave another answer on the same data. Fix its random seed, and select again.")

        def counts(direction: Array, place: int, t: float) -> bool:
            response = problem.response + t * direction
            if condition == "signs":
                return self._repeats(decide(decision, problem, response), condition, place)
            return self._repeats(Outcome(decision(response)[0], np.empty(0), []), condition, place)

        return [scan(partial(counts, d, place), zero, resolution) for place, (d, zero) in lines]


def polyhedra_of(maps: Sequence[InversionMap]) -> list[Polyhedron]:
    events = [inversion.event for inversion in maps if inversion.event is not None]
    if not events or len(events) < len(maps):
        raise InputError(
            "This needs a query whose outcome is a polyhedron, such as Lasso. Only infer() takes any rule."
        )
    return events
