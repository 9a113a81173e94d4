"""The fixed-design knockoff filter of Barber and Candès."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.errors import InputError, check_fraction, check_positive, counted, warn
from bayesel.exact.homotopy import kinks
from bayesel.exact.lines import RESOLUTION
from bayesel.exact.rules import BlackBox, Decision
from bayesel.selection.description import QueryFacts
from bayesel.selection.problem import Problem
from bayesel.streams import stream

_ASCENT_SWEEPS = 10
_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class Knockoffs(BlackBox):
    """Select the columns that enter the lasso's path ahead of their knockoffs, as a query for :func:`infer`.

    It needs twice as many rows as columns, beyond the covariates. The knockoffs depend on the seed.

    Parameters
    ----------
    fdr
        The false discovery rate to hold, among the coefficients of the model of all columns.
    plus
        Knockoff+ holds that rate, and selects at least ``1/fdr`` columns or none. Without it only a modified
        rate is held.
    resolution
        As for :class:`Rule`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 12))
    >>> y = X[:, :5].sum(axis=1) + rng.standard_normal(100)
    >>> selection = bs.select(X, y, bs.exact.Knockoffs(0.2), randomizer=bs.NoNoise(), seed=1)
    >>> bs.exact.infer(selection, target="full", condition="variable").discoveries(0.05)
    ['x0', 'x1', 'x2', 'x3', 'x4']
    """

    fdr: float = 0.1
    _: KW_ONLY
    plus: bool = True
    resolution: float = RESOLUTION

    def __post_init__(self) -> None:
        check_fraction("fdr", self.fdr)
        check_positive("resolution", self.resolution)

    @property
    def facts(self) -> QueryFacts:
        return QueryFacts(f"the knockoff filter for a false discovery rate of {self.fdr}")

    def decision(self, problem: Problem) -> Decision:
        columns = with_knockoffs(problem.design, stream(problem.seed, "knockoffs"))
        count = problem.design.shape[1]
        if self.plus and self.fdr * count < 1 - _TIE:
            enough = f"Raise fdr to {math.ceil(1000 / count) / 1000:g} or more, or use" if count > 1 else "Use"
            warn(
                f"No response could give a selection: at fdr={self.fdr:g} the knockoff filter selects at least "
                f"{math.ceil((1 - _TIE) / self.fdr):,} columns or none, and X has {count:,}. {enough} Lasso, and "
                "Inference.discoveries()."
            )
        gram = columns.T @ columns
        return lambda response: (self._filter(_statistics(gram, response @ columns)), None)

    def _filter(self, statistics: Array) -> Indices:
        order = np.argsort(-np.abs(statistics))
        wins, losses = np.cumsum(statistics[order] > 0), np.cumsum(statistics[order] < 0)
        passing = np.flatnonzero(losses + bool(self.plus) <= self.fdr * wins + _TIE)
        best = order[: passing.max(initial=-1) + 1]
        return np.sort(best[statistics[best] > 0])


def with_knockoffs(design: Design, rng: np.random.Generator) -> Array:
    """``[X K]`` with unit-norm columns, where ``KᵀK = XᵀX`` and ``XᵀK = XᵀX − diag(s)``."""
    rows, count = design.shape
    if not design.has_rows:
        raise InputError("Knockoffs need X and y, not summary statistics. Use Lasso, and Inference.discoveries().")
    if rows - design.covariates.rank < 2 * count:
        raise InputError(
            f"Knockoffs for {counted(count, 'column')} need {2 * count + design.covariates.rank:,} rows; there are "
            f"{rows:,}. Use Lasso, and Inference.discoveries() for a false discovery rate."
        )
    columns = design.columns() / design.norms
    gram = columns.T @ columns
    gaps = _gaps(gram)
    shift = np.linalg.solve(gram, np.diag(gaps))
    spare = np.linalg.qr(np.hstack([columns, design.covariates.remove(rng.standard_normal((rows, count)))]))[0]
    root = np.linalg.cholesky(2 * np.diag(gaps) - gaps[:, None] * shift)
    return np.hstack([columns, columns - columns @ shift + spare[:, count:] @ root.T])


def _gaps(gram: Array) -> Array:
    """The s that maximizes ``log det(2G − diag(s)) + Σ log sⱼ``, by coordinate ascent.

    Unlike one s for all columns, this lets a single correlated pair cost only its own power.
    """
    gaps = np.full(len(gram), np.linalg.eigvalsh(gram)[0])
    for _ in range(_ASCENT_SWEEPS):
        inverse = np.linalg.inv(2 * gram - np.diag(gaps))
        for j in range(len(gaps)):
            change = (1 / inverse[j, j] - gaps[j]) / 2
            gaps[j] += change
            inverse += np.outer(inverse[j], inverse[j] * (change / (1 - change * inverse[j, j])))
    return gaps


def _statistics(gram: Array, scores: Array) -> Array:
    """The penalty at which a column or its knockoff first enters, negative if it is the knockoff."""
    top, ones = np.abs(scores).max(), np.ones(len(scores))
    times, entered, _ = kinks(gram, (scores, 0 * ones), (top * ones, -ones), 0 * ones, top)
    count = len(scores) // 2
    pairs, first = np.unique(entered % count, return_index=True)
    statistics = np.zeros(count)
    statistics[pairs] = np.where(entered[first] < count, 1, -1) * (top - times[first])
    return statistics
