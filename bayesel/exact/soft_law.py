"""The law of one estimate after Gaussian objective noise: Proposition 1.1 of the early draft of the MLE paper.

In standard errors from the estimate, its density is ``φ(t − mean) exp(pull t − ½ stiffness t²) f(t)``. The draft leaves
out the middle factor, which comes from holding the unselected scores fixed. ``f(t)`` is the probability of an orthant
whose mean moves with t. It is estimated without bias at some knots, and its smooth logarithm is interpolated.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from bayesel.arrays import Array
from bayesel.errors import InputError, check_count
from bayesel.exact.peaks import log_integral
from bayesel.exact.truncated import TruncatedNormal
from bayesel.normalizers.importance import log_probabilities
from bayesel.normalizers.orthant import Orthant
from bayesel.streams import fixed_stream, resolve_seed, stream

# The knots reach this many standard errors to each side, and log f goes on in a straight line.
_REACH = 100.0
_POINTS = 1024
# A cell near the estimate is halved while the spline misses its middle by more than this.
_MISS, _HALVINGS = 0.01, 6


class Softening(NamedTuple):
    """The slacks are ``centre + rates · t + orthant.factor @ ξ``, with ξ standard normal."""

    pull: float
    stiffness: float
    centre: Array
    rates: Array
    orthant: Orthant
    #: The ξ that was observed.
    start: Array


class SoftTruncatedNormal(TruncatedNormal):
    """A normal estimate's law, given a selection whose chance falls smoothly with it. Its ``limits`` are infinite."""

    def __init__(self, estimate: float, sd: float, softening: Softening) -> None:
        super().__init__((-np.inf, np.inf), sd=sd)
        self._estimate, self._softening = estimate, softening

    def log_odds(self, x: float, mean: float = 0.0) -> float:
        """``log P(T ≤ x) − log P(T > x)``."""
        if not (np.isfinite(x) and np.isfinite(mean)):
            return super().log_odds(x, mean)
        at, spline = (x - self._estimate) / self.sd, self._log_chance
        pull, stiffness = self._softening.pull + (mean - self._estimate) / self.sd, 1 + self._softening.stiffness

        def log_density(t: Array) -> Array:
            inside = t.clip(spline.x[0], spline.x[-1])
            return t * (pull - 0.5 * stiffness * t) + spline(inside) + (t - inside) * spline(inside, 1)

        far = abs(at) + abs(pull) + np.abs(spline(spline.x[[0, -1]], 1)).max() + _REACH
        return log_integral(log_density, -far, at) - log_integral(log_density, at, far)

    def sample(self, mean: float, *, draws: int = 1000, sweeps: int = 100, seed: int | None = None) -> Array:
        """Estimates under this mean, from the draft's (6): the joint law with the query's variables.

        Each is the end of its own chain of Gibbs ``sweeps`` from the observed data. It does not use ``f``.
        """
        check_count("draws", draws)
        check_count("sweeps", sweeps)
        if not np.isfinite(mean):
            raise InputError(f"mean must be finite; got {mean!r}.")
        pull, stiffness, _, rates, orthant, start = self._softening
        spread, rng = (1 + stiffness) ** -0.5, stream(resolve_seed(seed), "soft truncation")
        middle = spread**2 * (pull + (mean - self._estimate) / self.sd)
        normals = np.repeat(np.append(-middle / spread, start)[:, None], draws, axis=1)
        slack = np.repeat(orthant.observed[:, None], draws, axis=1)
        axes = np.column_stack([spread * rates, orthant.factor]).T
        for _ in range(sweeps):
            for place, axis in zip(normals, axes, strict=True):
                up, down = axis > 1e-12, axis < -1e-12
                low = place - np.min(slack[up] / axis[up, None], axis=0, initial=np.inf)
                high = place - np.max(slack[down] / axis[down, None], axis=0, initial=-np.inf)
                move = _between(low, high, rng) - place
                place += move
                slack = np.maximum(slack + np.outer(axis, move), 0.0)
        return self._estimate + self.sd * (middle + spread * normals[0])

    @cached_property
    def _log_chance(self) -> interpolate.CubicSpline:
        _, _, centre, rates, orthant, _ = self._softening

        def log_chance(knots: Array) -> Array:
            means = centre + np.outer(knots, rates)
            return log_probabilities(orthant, means, np.ones(len(knots)), fixed_stream("soft truncation"), _POINTS)

        knots = np.sinh(np.linspace(-1, 1, 23) * np.arcsinh(_REACH))
        values, rough = log_chance(knots), np.ones(len(knots), dtype=bool)
        for _ in range(_HALVINGS):
            middles = (knots[1:] + knots[:-1])[rough[1:] | rough[:-1]] / 2
            found = log_chance(middles)
            missed = np.abs(found - interpolate.CubicSpline(knots, values)(middles)) > _MISS * (1 + middles**2 / 25)
            order = np.argsort(np.append(knots, middles))
            rough = np.append(np.zeros(len(knots), dtype=bool), missed)[order]
            knots, values = np.append(knots, middles)[order], np.append(values, found)[order]
            if not missed.any():
                break
        return interpolate.CubicSpline(knots, values)

    def __repr__(self) -> str:
        return f"SoftTruncatedNormal(sd={self.sd:g})"


def _between(low: Array, high: Array, rng: np.random.Generator) -> Array:
    """Standard normals within limits, by inversion in whichever tail keeps its precision."""
    side = np.where(low > -high, -1.0, 1.0)
    bottom, top = special.log_ndtr(np.sort([side * low, side * high], axis=0))
    return side * special.ndtri_exp(top + np.log1p(rng.random(len(low)) * np.expm1(bottom - top)))
