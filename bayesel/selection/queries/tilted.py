"""Another program's lasso, which is the exact solution of a slightly different problem."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesel.arrays import Array
from bayesel.data.design import Design
from bayesel.selection.queries.lasso import Lasso

#: A solver that has converged leaves each score within this many standard deviations of its optimality condition.
LARGEST_ERROR = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TiltedLasso(Lasso):
    """The lasso's objective less ``tiltᵀb``, for a tilt that is taken as fixed."""

    tilt: Mapping[str, float]

    @classmethod
    def of(cls, lasso: Lasso, names: list[str], tilt: Array) -> "TiltedLasso":
        return cls(lasso.penalty, ridge=lasso.ridge, positive=lasso.positive, tilt=dict(zip(names, tilt, strict=True)))

    def linear_term(self, design: Design) -> Array:
        return np.array([self.tilt.get(name, 0.0) for name in design.names])


def optimal_scores(lasso: Lasso, coefficients: Array, scores: Array) -> Array:
    """Scores near these, at which the coefficients would be optimal. One beyond its limit is reflected inside."""
    penalty = float(lasso.penalty)
    excess = np.maximum((scores if lasso.positive else np.abs(scores)) - penalty, 0.0)
    inside = scores - np.sign(scores) * (excess + np.minimum(excess, penalty))
    return np.where(coefficients != 0, penalty * np.sign(coefficients) + (lasso.ridge or 0.0) * coefficients, inside)
