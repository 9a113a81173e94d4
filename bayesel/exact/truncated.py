"""The normal distribution truncated to a union of intervals, and inference for its mean."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from bayesel.arrays import Array
from bayesel.errors import InputError, check_fraction, check_positive
from bayesel.exact.quadrature import log_odds

# In standard deviations. Only an observation within rounding error of a limit has a root beyond this.
_FARTHEST_ROOT = 1e18


class TruncatedNormal:
    """The law of ``T ~ N(mean, sd²)`` given that ``T + W`` lies within the limits, for any mean.

    Parameters
    ----------
    limits
        An interval ``(low, high)``, or several of them. The ends may be infinite.
    sd
        The standard deviation before truncation.
    noise_sd
        That of the independent normal W. By default there is none, and T itself is truncated.

    Examples
    --------
    >>> law = bs.exact.TruncatedNormal([(-np.inf, -40), (40, np.inf)])
    >>> round(law.sf(40.1), 5)
    0.00909
    >>> np.round(law.interval(40.1, level=0.9), 2)
    array([10.13, 40.54])
    """

    def __init__(self, limits: Any, *, sd: float = 1.0, noise_sd: float = 0.0) -> None:
        check_positive("sd", sd)
        check_positive("noise_sd", noise_sd, or_zero=True)
        self.limits, self.sd, self.noise_sd = merge(_as_intervals(limits)), float(sd), float(noise_sd)

    def logcdf(self, x: float, mean: float = 0.0) -> float:
        """``log P(T ≤ x)``."""
        return float(special.log_expit(self.log_odds(x, mean)))

    def logsf(self, x: float, mean: float = 0.0) -> float:
        """``log P(T > x)``."""
        return float(special.log_expit(-self.log_odds(x, mean)))

    def cdf(self, x: float, mean: float = 0.0) -> float:
        """``P(T ≤ x)``: uniform at the observed x and the true mean."""
        return math.exp(self.logcdf(x, mean))

    def sf(self, x: float, mean: float = 0.0) -> float:
        """``P(T > x)``, without the rounding of ``1 − cdf``."""
        return math.exp(self.logsf(x, mean))

    def interval(self, x: float, level: float = 0.9) -> tuple[float, float]:
        """The equal-tailed confidence interval for the mean, on observing x."""
        check_fraction("level", level)
        odds = math.log((1 + level) / (1 - level))
        return self._mean_at(x, odds), self._mean_at(x, -odds)

    def median_unbiased(self, x: float) -> float:
        """The mean that makes x the median, which is too large as often as too small."""
        return self._mean_at(x, 0.0)

    def log_odds(self, x: float, mean: float = 0.0) -> float:
        """``log P(T ≤ x) − log P(T > x)``."""
        if math.isnan(x) or not math.isfinite(mean):
            raise InputError(f"x must be a number and the mean finite; got {x!r} and {mean!r}.")
        if math.isinf(x):
            return x
        return log_odds(self.limits, float(x), float(mean), self.sd, self.noise_sd / self.sd)

    def _mean_at(self, x: float, odds: float) -> float:
        """The mean that gives ``T ≤ x`` these log odds. They fall as the mean rises."""
        if not (self.noise_sd or ((self.limits[:, 0] <= x) & (x <= self.limits[:, 1])).any()):
            raise InputError(f"{x!r} cannot have been observed: it lies outside the limits.")

        def excess(distance: float) -> float:
            return self.log_odds(x, x + self.sd * distance) - odds

        near, far = 0.0, math.copysign(2.0, excess(0.0))
        while excess(far) * far > 0:
            near, far = far, 4 * far
            if abs(far) > _FARTHEST_ROOT:
                return far * math.inf
        return x + self.sd * optimize.brentq(excess, near, far, xtol=1e-11, rtol=1e-12)

    def __repr__(self) -> str:
        return f"TruncatedNormal({self.limits.tolist()}, sd={self.sd:g}, noise_sd={self.noise_sd:g})"


def merge(intervals: Any) -> Array:
    """The union of intervals as sorted, disjoint rows."""
    union: list[list[float]] = []
    for low, high in sorted(np.asarray(intervals).tolist()):
        if union and low <= union[-1][1]:
            union[-1][1] = max(high, union[-1][1])
        else:
            union.append([low, high])
    return np.array(union, dtype=np.float64).reshape(-1, 2)


def _as_intervals(limits: Any) -> Array:
    try:
        intervals = np.array(limits, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError):
        intervals = np.empty((0, 0))
    if intervals.shape[1:] != (2,) or not intervals.size or not (intervals[:, 0] < intervals[:, 1]).all():
        raise InputError(f"limits must be one or more pairs (low, high) with low < high; got {limits!r}.")
    return intervals
