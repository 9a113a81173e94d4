"""Several queries as one.

Under objective noise each stage takes its own draw and keeps its own map. Otherwise all stages see one
response, so their events are intersected and a further stage costs no further noise.
"""

from dataclasses import dataclass

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError
from bayesel.selection.checks import is_query, run_checked
from bayesel.selection.description import PenaltyRule, QueryFacts
from bayesel.selection.maps import intersection
from bayesel.selection.problem import Outcome, Problem, Query


@dataclass(frozen=True, init=False, repr=False)
class _Combination:
    queries: tuple[Query, ...]

    def __init__(self, *queries: Query) -> None:
        name = type(self).__name__
        if not queries:
            raise InputError(f"{name} needs at least one query, as in {name}(MarginalScreen(top=50), Lasso()).")
        for place, query in enumerate(queries, start=1):
            if not is_query(query):
                raise InputError(
                    f"Argument {place} of {name} must be a selection rule such as Lasso(); got {query!r}. "
                    "Pass the queries one by one, not in a list."
                )
        object.__setattr__(self, "queries", queries)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.queries))})"

    def _facts(self, opening: str, joint: str) -> QueryFacts:
        stages = [QueryFacts.of(query) for query in self.queries]
        rules = [stage.penalty_rule for stage in stages if stage.penalty_rule is not PenaltyRule.GIVEN]
        return QueryFacts(
            opening + joint.join(stage.words for stage in stages),
            max(rules, key=lambda rule: rule.looks_at_response, default=PenaltyRule.GIVEN),
            ordered=any(stage.ordered for stage in stages),
            default_ridge=any(stage.default_ridge for stage in stages),
        )


class Sequence(_Combination):
    """Run queries in turn, each on the columns that the one before selected, and select what the last does.

    A rule such as ``penalty="auto"`` is worked out for the columns that its stage sees. ``selection.penalty``
    is that of the last stage to have one.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.Sequence(bs.MarginalScreen(top=6), bs.Lasso(400)), seed=1).names
    ['bmi', 'bp', 's5']
    """

    @property
    def facts(self) -> QueryFacts:
        return self._facts("", ", followed by ")

    def run(self, problem: Problem) -> Outcome:
        indices = np.arange(problem.design.shape[1])
        stages: list[Outcome] = []
        for query in self.queries:
            stages.append(run_checked(query, problem.stage(indices if stages else None)))
            order = np.argsort(stages[-1].indices)
            indices, signs = indices[stages[-1].indices[order]], stages[-1].signs[order]
            if not indices.size:
                break
        penalties = [stage.penalty for stage in stages if stage.penalty is not None]
        return _combined(problem, stages, indices, signs, penalties[-1] if penalties else None)


class Union(_Combination):
    """Run queries side by side, and select every column that any of them does.

    A column's sign is the one seen by the first query to select it. ``selection.penalty`` is None unless just
    one of the queries has a penalty.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> query = bs.Union(bs.Lasso(190), bs.ForwardStepwise(4))
    >>> bs.select(X, y, query, randomizer=bs.NoNoise()).names
    ['bmi', 'bp', 's1', 's3', 's5']
    """

    @property
    def facts(self) -> QueryFacts:
        return self._facts("the union of ", " and ")

    def run(self, problem: Problem) -> Outcome:
        stages = [run_checked(query, problem.stage()) for query in self.queries]
        indices, first = np.unique(np.concatenate([stage.indices for stage in stages]), return_index=True)
        signs = np.concatenate([stage.signs for stage in stages])[first]
        penalties = [stage.penalty for stage in stages if stage.penalty is not None]
        return _combined(problem, stages, indices, signs, penalties[0] if len(penalties) == 1 else None)


def _combined(
    problem: Problem, stages: list[Outcome], indices: Indices, signs: Array, penalty: float | None
) -> Outcome:
    # If one stage is a black box without a map, so is the whole.
    maps = [one for stage in stages for one in stage.maps] if all(stage.maps for stage in stages) else []
    if events := [one.event for one in maps if one.event is not None]:
        maps = [problem.response_map(indices, signs, intersection(events))]
    return Outcome(indices, signs, maps, penalty)
