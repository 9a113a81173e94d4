"""The sums over risk sets behind Cox's partial likelihood, each in one pass after one sort.

Rows are sorted by stratum, then from the latest time to the earliest, with censored rows before the events that
they tie with. A risk set is then a run from the start of a stratum. A *block* is a censored row or a set of tied
events. Of a block of d events, the l-th sees the rows before the block, and the block at ``1 − l/d`` of its weight
(Efron) or at all of it (Breslow).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.compiler import jit

# A risk this many e-folds below its stratum's largest is as good as zero, and no sum of such underflows.
_DEEPEST = 300.0


@dataclass(frozen=True, eq=False)
class RiskSets:
    """All that does not depend on the predictor. Arrays are in the sorted order."""

    order: Indices
    events: Array
    weights: Array
    #: Each row's block, and each block's first row.
    blocks: Indices
    starts: Indices
    #: Each block's stratum, and each stratum's first block.
    strata: Indices
    firsts: Indices
    #: For each event, how much of its block is still at risk.
    fractions: Array

    @classmethod
    def of(cls, times: Array, events: Array, strata: Indices, weights: Array, *, efron: bool) -> "RiskSets":
        order = np.lexsort((events, -times, strata))
        times, events, strata = times[order], events[order], strata[order]
        new_stratum = np.append(True, np.diff(strata) != 0)
        new = new_stratum | np.append(True, (np.diff(times) != 0) | (events[:-1] == 0))
        blocks, starts = np.cumsum(new) - 1, np.flatnonzero(new)
        fractions = 1 - efron * (np.arange(len(order)) - starts[blocks]) / np.bincount(blocks)[blocks]
        opens = new_stratum[starts]
        return cls(
            order, events, weights[order], blocks, starts, np.cumsum(opens) - 1, np.flatnonzero(opens), fractions
        )

    @cached_property
    def event_weights(self) -> Array:
        """Tied events share their weights evenly."""
        return self.events * (self.totals(self.weights) / np.bincount(self.blocks))[self.blocks]

    def totals(self, values: Array) -> Array:
        """By block."""
        return np.add.reduceat(values, self.starts)

    def before(self, by_block: Array) -> Array:
        """For each block, the sum over those before it in its stratum."""
        return _sums_before(by_block, self.strata)

    def after(self, by_block: Array) -> Array:
        return _sums_before(by_block[::-1], self.strata[::-1])[::-1]

    def unsorted(self, values: Array) -> Array:
        result = np.empty_like(values)
        result[self.order] = values
        return result


class Hazards:
    """The risk sets at one linear predictor."""

    def __init__(self, sets: RiskSets, predictor: Array) -> None:
        self.sets, blocks, predictor = sets, sets.blocks, predictor[sets.order]
        largest = np.maximum.reduceat(predictor, sets.starts[sets.firsts])[sets.strata[blocks]]
        self.predictor = np.maximum(predictor - largest, -_DEEPEST)
        self.risks = sets.weights * np.exp(self.predictor)
        self.own = sets.totals(self.risks)
        self.others = sets.before(self.own)
        self.at_risk = self.others[blocks] + sets.fractions * self.own[blocks]
        self.steps = sets.event_weights / self.at_risk

    def loss(self) -> float:
        sets = self.sets
        return float(sets.event_weights @ np.log(self.at_risk) - (sets.weights * sets.events) @ self.predictor)

    @cached_property
    def cumulative(self) -> Array:
        """The baseline hazard that each row has met by its time."""
        return self._met(self.steps)

    def score(self) -> Array:
        """The martingale residuals, weighted."""
        return self.sets.unsorted(self.sets.weights * self.sets.events - self.risks * self.cumulative)

    def shares(self, columns: Array) -> Array:
        """Each row's score residual for each column: its share when the columns are centred in each risk set."""
        sets, blocks, values = self.sets, self.sets.blocks, columns[self.sets.order]
        own = sets.totals(self.risks[:, None] * values)
        means = (sets.before(own)[blocks] + sets.fractions[:, None] * own[blocks]) / self.at_risk[:, None]
        at_event = (sets.totals(means) / np.bincount(blocks)[:, None])[blocks]
        expected = values * self.cumulative[:, None] - self._met(self.steps[:, None] * means)
        return sets.unsorted(
            (sets.weights * sets.events)[:, None] * (values - at_event) - self.risks[:, None] * expected
        )

    def root(self) -> "RiskRoot":
        """The information is a sum of weighted variances of nested sets, so one set of contrasts diagonalizes it.

        Each row is contrasted with those before it in its block, and then each block with those before it in its
        stratum. A contrast's weight is the hazard of the risk sets that hold it.
        """
        sets, blocks, risks = self.sets, self.sets.blocks, self.risks
        inner = np.flatnonzero(np.arange(len(blocks)) != sets.starts[blocks])
        outer = np.flatnonzero(np.arange(len(sets.starts)) != sets.firsts[sets.strata])
        carriers = np.concatenate([sets.starts[blocks[inner]], sets.starts[sets.firsts[sets.strata[outer]]]])
        so_far = np.concatenate([_sums_before(risks, blocks)[inner], self.others[outer]])
        joining = np.concatenate([risks[inner], self.own[outer]])
        merged = sets.totals(self.steps * sets.fractions / self.at_risk) * (self.others + self.own)
        weights = np.zeros(len(blocks))
        weights[inner] = self.cumulative[inner]
        weights[sets.starts[outer]] = (sets.after(sets.totals(self.steps)) + merged)[outer]
        pairs = sets.order[np.column_stack([carriers, np.concatenate([inner, sets.starts[outer]])])]
        turns = np.sqrt(np.column_stack([so_far, joining]) / (so_far + joining)[:, None])
        return RiskRoot(sets.unsorted(np.sqrt(risks)), pairs, turns, sets.unsorted(np.sqrt(weights)))

    def _met(self, steps: Array) -> Array:
        sets = self.sets
        return np.asarray(sets.after(sets.totals(steps)) + sets.totals((steps.T * sets.fractions).T))[sets.blocks]


@dataclass(frozen=True, eq=False)
class RiskRoot:
    """``diag(last) @ rotations @ diag(first)``. It is singular, so ``solve`` inverts it on its range."""

    first: Array
    pairs: Indices
    #: The cosine and sine of each plane rotation.
    turns: Array
    last: Array

    @property
    def T(self) -> "RiskRoot":
        return RiskRoot(self.last, self.pairs[::-1].copy(), self.turns[::-1] * [1.0, -1.0], self.first)

    def __matmul__(self, vectors: Array) -> Array:
        values = np.multiply(vectors.reshape(len(vectors), vectors[0].size), self.first[:, None], order="C")
        _rotate(values, self.pairs, self.turns)
        values *= self.last[:, None]
        return values.reshape(vectors.shape)

    def solve(self, vectors: Array) -> Array:
        first, last = (np.divide(1, part, out=np.zeros_like(part), where=part > 0) for part in (self.first, self.last))
        return replace(self, first=first, last=last).T @ vectors


def _sums_before(values: Array, runs: Indices) -> Array:
    result = np.array(values.reshape(len(values), values[0].size), order="C")
    _accumulate(result, np.ascontiguousarray(runs))
    return result.reshape(values.shape)


@jit
def _accumulate(values: Array, runs: Indices) -> None:
    """A difference of running sums over all rows would lose a stratum of small risks beside one of large ones."""
    for j in range(values.shape[1]):
        total = 0.0
        for i in range(len(runs)):
            if i and runs[i] != runs[i - 1]:
                total = 0.0
            values[i, j], total = total, total + values[i, j]


@jit
def _rotate(values: Array, pairs: Indices, turns: Array) -> None:
    for m in range(len(pairs)):
        a, b, cosine, sine = pairs[m, 0], pairs[m, 1], turns[m, 0], turns[m, 1]
        for j in range(values.shape[1]):
            u, v = values[a, j], values[b, j]
            values[a, j], values[b, j] = cosine * u + sine * v, cosine * v - sine * u
