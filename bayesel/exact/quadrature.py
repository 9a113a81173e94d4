"""The two tails of a normal estimate, given that a noisy copy of it fell in a union of intervals.

Everything is measured from the observed value, in standard deviations. Each interval contributes

    ∫ exp(m x − x²/2) Φ(α + β x) dx,

where Φ is 1 if there is no noise. Leaving out the factor exp(−m²/2) that all intervals share, and integrating
where the closed form would subtract two nearly equal tails, keeps full precision however far away the mean m is.
"""

import math

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.normalizers.tails import log_cdf, truncated_moments

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Above this z, Φ(z) is 1 to rounding.
_FLAT = 8.5
# The integrand is log-concave, so nothing is left once it has fallen this far below its peak.
_DEPTH = 36.0
_MOST_PANELS = 100


@lean_jit
def log_odds(limits: Array, observed: float, mean: float, sd: float, noise: float) -> float:
    """``log P(T ≤ observed) − log P(T > observed)`` for ``T ~ N(mean, sd²)``, given ``T + W`` within the limits.

    W is normal, with ``noise`` times the standard deviation of T.
    """
    unit = sd * math.sqrt(1.0 + noise * noise)
    m = (mean - observed) / unit
    below, above = -math.inf, -math.inf
    for piece in range(limits.shape[0]):
        low, high = (limits[piece, 0] - observed) / unit, (limits[piece, 1] - observed) / unit
        if noise > 0.0:
            below = np.logaddexp(below, _log_integral(low, high, m, -m * noise, -1.0 / noise))
            above = np.logaddexp(above, _log_integral(low, high, m, m * noise, 1.0 / noise))
        else:
            below = np.logaddexp(below, _log_integral(low, min(high, 0.0), m, math.inf, 0.0))
            above = np.logaddexp(above, _log_integral(max(low, 0.0), high, m, math.inf, 0.0))
    return below - above


@lean_jit
def _log_integral(low: float, high: float, m: float, alpha: float, beta: float) -> float:
    if not low < high:
        return -math.inf
    peak = min(max(_mode(m, alpha, beta), low), high)
    pull, z = m - peak, alpha + beta * peak
    area = _descend(high - peak, pull, z, beta) + _descend(peak - low, -pull, z, -beta)
    return peak * (m - 0.5 * peak) + log_cdf(z) + math.log(area)


@lean_jit
def _hazard(z: float) -> float:
    return truncated_moments(z)[0] if z < _FLAT else 0.0


@lean_jit
def _mode(m: float, alpha: float, beta: float) -> float:
    """Newton's method on the log integrand. Its derivative is convex or concave, so no step overshoots."""
    x = m
    for _ in range(100):
        z = alpha + beta * x
        if z >= _FLAT:
            break
        hazard, _, variance = truncated_moments(z)
        curvature = 1.0 + beta * beta * (1.0 - variance)
        step = (m - x + beta * hazard) / curvature
        x += step
        if step * step * curvature < 1e-16:
            break
    return x


@lean_jit
def _descend(length: float, pull: float, z: float, beta: float) -> float:
    """``∫ exp(pull x − x²/2) Φ(z + β x) / Φ(z) dx`` from the peak at 0 to ``length``, by Gauss–Legendre panels."""
    start, area, top = 0.0, 0.0, log_cdf(z)
    narrow = 2.0 / math.sqrt(1.0 + beta * beta)
    for _ in range(_MOST_PANELS):
        if start >= length:
            break
        here = z + beta * start
        # Panels are narrow only where Φ is changing.
        width = narrow if here < _FLAT else 2.0
        if here >= _FLAT and beta < 0.0:
            width = min(width, max(narrow, (_FLAT - here) / beta))
        width = min(width, 6.0 / abs(pull - start + beta * _hazard(here)), length - start)
        height = 0.0
        for node in range(_NODES.size):
            x = start + 0.5 * width * (1.0 + _NODES[node])
            height = min(x * (pull - 0.5 * x) + (log_cdf(z + beta * x) - top), 0.0)
            area += 0.5 * width * _WEIGHTS[node] * math.exp(height)
        start += width
        if height < -_DEPTH:
            break
    return area
