"""Whether the selected model has left a real effect out, and where that stops on the lasso's path."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.design import as_vector
from bayesel.data.least_squares import LeastSquares
from bayesel.errors import InputError, check_fraction, check_positive
from bayesel.exact.events import Event, polyhedra_of
from bayesel.exact.inference import assemble
from bayesel.exact.polyhedra import chords
from bayesel.exact.residual_norm import l2_test
from bayesel.selection.maps import Operator, Polyhedron
from bayesel.selection.problem import Problem
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import NoNoise
from bayesel.selection.select import select
from bayesel.selection.selection import Selection

_GRID_RATIO = 1.25
# The default path ends at this many standard deviations of a null score.
_GRID_FLOOR = 0.1
# No data reach this penalty, so it selects nothing.
_ENDLESS = 1e150


class FitTest(NamedTuple):
    """The strongest column left out (None if there is none), the statistic, and the p-value."""

    variable: str | None
    statistic: float
    p_value: float


class StoppedPath(NamedTuple):
    """The first model that fits, its penalty, and a row for each model that was tested."""

    names: list[str]
    penalty: float
    tests: pd.DataFrame


def goodness_of_fit(selection: Selection, *, tolerance: float = 0.0, norm: float = np.inf) -> FitTest:
    """Test that no column outside the selected model correlates with what that model leaves of ``E[y]``.

    The statistic is the largest score ``|xⱼᵀ(I − P)y|``, on the scale of a lasso penalty. A ``tolerance`` on that
    scale makes the null composite: the true score of that column is no larger. ``norm=2`` takes the length of
    all the scores instead, which has more power against many small effects.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> test = bs.exact.goodness_of_fit(bs.select(X, y, bs.Lasso(190), randomizer=bs.NoNoise()))
    >>> test.variable, round(test.p_value, 3)
    ('sex', 0.002)
    """
    check_positive("tolerance", tolerance, or_zero=True)
    if norm not in (2, np.inf) or (norm == 2 and tolerance):
        raise InputError(f"norm must be numpy.inf, or 2 without a tolerance; got {norm!r}.")
    event = Event(selection)
    event.check_linear("goodness_of_fit()")
    if norm == 2:
        return FitTest(*l2_test(event))
    return _test(event.problem, event.active, event.polyhedra, tolerance)


def _test(problem: Problem, active: Indices, events: Sequence[Polyhedron], tolerance: float) -> FitTest:
    design, fit = problem.design, LeastSquares.on(problem.design, active)
    others = np.delete(np.arange(design.shape[1]), active)

    def scores(vectors: Array) -> Array:
        return design.correlate(fit.residual(vectors))[others]

    seen = scores(problem.response)
    if (np.abs(seen) <= 1e-9 * problem.sigma * design.norms[others]).all():
        return FitTest(None, 0.0, 1.0)
    best = int(np.abs(seen).argmax())
    sign, name = np.sign(seen[best]), design.names[others[best]]

    def lead(values: Array) -> Array:
        return np.concatenate([sign * values[best] - values, sign * values[best] + values])

    # The column was picked for its score, so the test conditions on that too.
    winning = Polyhedron(Operator(lambda directions: lead(scores(directions))), lead(seen))
    contrast = sign * fit.residual(design.columns(others[[best]]))
    error = problem.sigma * np.linalg.norm(contrast, axis=0)
    noise = 0.0 if problem.response_noise is None else problem.response_noise @ contrast
    statistic = problem.response @ contrast - noise
    limits = chords([*events, winning], problem.sigma**2 * contrast / error) + noise / error
    inference = assemble([name], statistic, error, [limits], noise=problem.noise_sd / problem.sigma)
    return FitTest(name, float(statistic[0]), float(inference.p_values(tolerance, alternative="greater")[0]))


def stop_path(
    X: Any,
    y: Any = None,
    *,
    alpha: float = 0.05,
    penalties: Any = None,
    covariates: Any = None,
    sigma: float | None = None,
    intercept: bool = True,
    standardize: bool = True,
) -> StoppedPath:
    """Lower the lasso's penalty until :func:`goodness_of_fit`, given the path so far, no longer rejects.

    The chance of going on past a model that fits is at most ``alpha``. ``penalties`` must be chosen without
    looking at y; by default they are σ times the powers of 1.25. The other options are those of
    :func:`bayesel.select`. If every model is rejected, the last is returned: see ``tests``.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.exact.stop_path(X, y, penalties=[1000, 400, 100, 20]).names
    ['bmi', 'bp', 's5']
    """
    check_fraction("alpha", alpha)
    options = {"covariates": covariates, "sigma": sigma, "intercept": intercept, "standardize": standardize}
    problem = Event(select(X, y, Lasso(_ENDLESS), randomizer=NoNoise(), **options)).problem
    events: list[Polyhedron] = []
    rows, active = [], None
    for penalty in _default_penalties(problem) if penalties is None else _given_penalties(penalties):
        outcome = Lasso(min(penalty, _ENDLESS)).run(problem)
        events += polyhedra_of(outcome.maps)
        # A model that was just rejected is not given a second chance, with a narrower range, to be accepted.
        if active is None or not np.array_equal(active, outcome.indices):
            active = outcome.indices
            test = _test(problem, active, events, 0.0)
            rows.append({"penalty": penalty, "size": len(active), **test._asdict()})
            if test.p_value > alpha:
                break
    names = problem.design.names
    return StoppedPath([names[j] for j in outcome.indices], rows[-1]["penalty"], pd.DataFrame(rows))


def _given_penalties(given: Any) -> list[float]:
    penalties = as_vector(given, "penalties", np.size(given), "step")
    if not penalties.size or penalties.min() <= 0:
        raise InputError("penalties must hold one or more positive numbers.")
    return np.unique(penalties)[::-1].tolist()


def _default_penalties(problem: Problem) -> Iterator[float]:
    """The grid has no top, so it does not depend on y. Of its penalties that select nothing, the last says it all."""
    unit = problem.sigma * problem.design.norms.min()
    top = max(np.abs(problem.design.correlate(problem.response)).max() / unit, _GRID_FLOOR)
    first, last = np.ceil(np.log([top, _GRID_FLOOR]) / np.log(_GRID_RATIO))
    yield np.inf
    yield from (unit * _GRID_RATIO ** np.arange(first, last - 1, -1)).tolist()
