"""Selection rules that can be run but not described: any Python function."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, check_positive
from bayesel.exact.lines import RESOLUTION
from bayesel.selection.problem import Outcome, Problem

#: From a response to the chosen columns in ascending order, and their signs if the rule has any.
Decision = Callable[[Array], tuple[Indices, Array | None]]


class BlackBox:
    """A query without an inversion map. Exact inference finds its selection event by running it again."""

    resolution: float

    def decision(self, problem: Problem) -> Decision:
        """The rule, made ready to run on many responses."""
        raise NotImplementedError

    def run(self, problem: Problem) -> Outcome:
        if problem.response_noise is None:
            raise InputError(f"{type(self).__name__} selects on a response: use NoNoise() or ResponseNoise().")
        return decide(self.decision(problem), problem, problem.response)


def decide(decision: Decision, problem: Problem, response: Array) -> Outcome:
    """A rule that gives no signs gets those of least squares on its choice."""
    indices, signs = decision(response)
    if signs is None:
        signs = np.where(np.linalg.lstsq(problem.design.columns(indices), response)[0] < 0, -1.0, 1.0)
    return Outcome(indices, signs, [])


@dataclass(frozen=True, eq=False)
class Rule(BlackBox):
    """Any function as the query of :func:`bayesel.select`, for :func:`infer`.

    Parameters
    ----------
    function
        ``function(X, y)`` gets arrays as every query does: without the intercept, the covariates and any column set
        aside, and with unit-norm columns if ``standardize``. It returns positions in that X, a boolean mask, or
        coefficients of which the nonzero are selected. It must give the same answer for the same y.
    resolution
        The step, in standard errors, of the grid on which it is run again. The grid widens away from the estimate
        and from zero. Each boundary is then bisected, but a stretch shorter than a step can be missed.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> best_two = bs.exact.Rule(lambda X, y: np.argsort(-abs(X.T @ y))[:2])
    >>> selection = bs.select(X, y, best_two, randomizer=bs.NoNoise())
    >>> bs.exact.infer(selection).summary(0.9).round(1)
              estimate  lower  upper  p_value
    variable
    bmi            7.3    6.2    8.3      0.0
    s5            56.1   47.0   65.1      0.0
    """

    function: Callable[[Array, Array], Any]
    _: KW_ONLY
    resolution: float = RESOLUTION

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"Rule takes a function of X and y; got {self.function!r}.")
        check_positive("resolution", self.resolution)

    def decision(self, problem: Problem) -> Decision:
        design = problem.design
        matrix = np.asfortranarray(design.columns())
        # A function that scaled X in place would be another rule at each call.
        matrix.flags.writeable = False
        return lambda response: _read(self.function(matrix, design.covariates.remove(response.copy())), matrix.shape[1])

    def __repr__(self) -> str:
        return f"Rule({getattr(self.function, '__name__', type(self.function).__name__)})"


def _read(answer: Any, count: int) -> tuple[Indices, Array | None]:
    values = np.asarray(sorted(answer) if isinstance(answer, set | frozenset) else answer)
    kind = values.dtype.kind
    if not values.size:
        return np.empty(0, dtype=np.int64), None
    if kind in "bf" and values.shape == (count,) and np.isfinite(values).all():
        indices = np.flatnonzero(values)
        return indices, np.sign(values[indices]) if kind == "f" else None
    if kind in "iu" and values.size == max(values.shape, default=1):
        indices = np.unique(values).astype(np.int64)
        if len(indices) == values.size and indices[0] >= 0 and indices[-1] < count:
            return indices, None
    raise InputError(
        f"The rule must return distinct positions below {count}, or {count} booleans, or {count} finite "
        f"coefficients; got {np.array2string(values, threshold=8)}."
    )
