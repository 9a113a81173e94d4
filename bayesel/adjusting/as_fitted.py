"""A query that stands for another program's fit: on the columns as that scaled them, and in its words."""

from dataclasses import dataclass, replace
from typing import Any

from bayesel.arrays import Array
from bayesel.data.design import Design
from bayesel.data.regression import Regression
from bayesel.selection.description import QueryFacts
from bayesel.selection.generalized import PenalizedQuery, Penalty
from bayesel.selection.problem import Outcome, Problem


@dataclass(frozen=True, eq=False, repr=False)
class AsFitted:
    query: Any
    #: What each column of X was divided by.
    divisors: Array
    facts: QueryFacts
    source: str

    def __repr__(self) -> str:
        return self.source

    def run(self, problem: Problem) -> Outcome:
        return self.query.run(replace(problem, design=self._scaled(problem.design)))

    def _scaled(self, design: Design) -> Design:
        divisors = self.divisors[design.positions]
        return replace(design, scales=design.scales * divisors, norms=design.norms / divisors)


class PenalizedAsFitted(AsFitted, PenalizedQuery):
    def penalty_for(self, problem: Problem) -> Penalty:
        scaled, divisors = (
            replace(problem, design=self._scaled(problem.design)),
            self.divisors[problem.design.positions],
        )
        inner = self.query.penalty_for(scaled)

        def solve(local: Regression, start: Array) -> Array:
            return inner.solve(replace(local, design=self._scaled(local.design)), start * divisors) / divisors

        return Penalty(replace(self, query=inner.query), lambda b: inner.value(b * divisors), solve)
