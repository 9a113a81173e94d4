"""Marginal screening: each column is judged by its own score."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.errors import InputError, check_count, check_fraction
from bayesel.selection.description import QueryFacts
from bayesel.selection.maps import Cube, InversionMap, Operator, Polyhedron
from bayesel.selection.problem import Outcome, Problem

# The top k of p columns make 2k(p − k) faces. Beyond this many numbers for their rates, fewer must do.
_MOST_RATES = 2 * 10**7


@dataclass(frozen=True, kw_only=True)
class MarginalScreen:
    """Select columns by their z-statistics: the score ``xᵀy``, added noise included, over its standard deviation.

    Parameters
    ----------
    level
        Keep the columns that are significant in a two-sided test at this level, so this share of the null ones.
    top
        Keep this many of the largest, or all if there are no more.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.MarginalScreen(top=2), seed=1).names
    ['bmi', 's5']
    >>> "sex" in bs.select(X, y, bs.MarginalScreen(level=0.001), seed=1).names
    False
    """

    level: float | None = None
    top: int | None = None

    def __post_init__(self) -> None:
        if (self.level is None) == (self.top is None):
            raise InputError("MarginalScreen needs a level or a number to keep, not both: level=0.01, or top=10.")
        if self.top is None:
            check_fraction("level", self.level)
        else:
            check_count("top", self.top)

    def __repr__(self) -> str:
        return f"MarginalScreen(level={self.level})" if self.top is None else f"MarginalScreen(top={self.top})"

    @property
    def facts(self) -> QueryFacts:
        kept = f"the top {self.top}" if self.top else f"those significant at level {self.level}"
        return QueryFacts(f"marginal screening for {kept}")

    def run(self, problem: Problem) -> Outcome:
        noise, sds = problem.objective_noise(), problem.score_sds()
        z = (problem.design.correlate(problem.response) + (0.0 if noise is None else noise)) / sds
        order = np.argsort(-np.abs(z), kind="stable")
        if self.level is not None:
            threshold = float(-special.ndtri(self.level / 2))
            count = int((np.abs(z) > threshold).sum())
        else:
            count = min(self.top or 0, len(z))
            threshold = float(abs(z[order[count]])) if count < len(z) else 0.0
        winners = np.sort(order[:count])
        screen = _Screen(problem.design, sds, z, winners, np.where(z[winners] < 0, -1.0, 1.0), order[count:])
        ranked = self.level is None and count < len(z)
        if noise is not None:
            # The runner-up's score is held fixed, which makes it the threshold for all the others.
            inversion = screen.objective_map(problem, noise, threshold, np.sort(screen.losers[int(ranked) :]))
        else:
            event = screen.ranking_event() if ranked else screen.threshold_event(threshold)
            inversion = problem.response_map(winners, screen.signs, event)
        return Outcome(winners, screen.signs, [inversion])


@dataclass(frozen=True, eq=False)
class _Screen:
    design: Design
    sds: Array
    z: Array
    winners: Indices
    signs: Array
    #: From the largest |z| down.
    losers: Indices

    def objective_map(self, problem: Problem, noise: Array, threshold: float, free: Indices) -> InversionMap:
        """The variables are the winners' excesses over the threshold."""
        winners, count, limits = self.winners, len(self.winners), threshold * self.sds
        offset = self.z * self.sds
        excesses = np.abs(offset[winners]) - limits[winners]
        offset[winners] = self.signs * limits[winners]
        variable_term = np.zeros((len(offset), count))
        variable_term[winners, np.arange(count)] = self.signs
        return problem.objective_map(noise, variable_term, offset, excesses, np.eye(count), Cube(free, limits[free]))

    def threshold_event(self, threshold: float) -> Polyhedron:
        event = self._event(_Screen._sides)
        limits = np.repeat([-threshold, threshold], [len(self.winners), 2 * len(self.losers)])
        return replace(event, slack=event.slack + limits)

    def ranking_event(self) -> Polyhedron:
        """Every winner beats every loser. Among very many, the runner-up and its sign are conditioned on too."""
        listed = 2 * len(self.losers) * len(self.winners) ** 2 <= _MOST_RATES or len(self.winners) == 1
        return self._event(_Screen._pairs if listed else _Screen._around_runner_up)

    def _event(self, faces: Callable[["_Screen", Array], Array]) -> Polyhedron:
        """``faces`` is linear in z, and takes a matrix with one z in each column."""
        return Polyhedron(Operator(partial(self._rates, faces)), faces(self, self.z[:, None])[:, 0])

    def _rates(self, faces: Callable[["_Screen", Array], Array], directions: Array) -> Array:
        return faces(self, self.design.correlate(directions) / self.sds[:, None])

    def _sides(self, z: Array) -> Array:
        return np.concatenate([self.signs[:, None] * z[self.winners], -z[self.losers], z[self.losers]])

    def _pairs(self, z: Array) -> Array:
        winners, losers = np.split(self._sides(z), [len(self.winners)])
        return (winners[:, None] + losers).reshape(len(winners) * len(losers), z.shape[1])

    def _around_runner_up(self, z: Array) -> Array:
        threshold = np.copysign(1.0, self.z[self.losers[0]]) * z[self.losers[:1]]
        winners, others = self.signs[:, None] * z[self.winners], z[self.losers[1:]]
        return np.concatenate([winners - threshold, threshold, threshold - others, threshold + others])
