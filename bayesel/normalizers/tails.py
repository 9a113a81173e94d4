"""The standard normal distribution far into its tails."""

import math

from bayesel.compiler import lean_jit

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_ROOT_HALF = math.sqrt(0.5)
# Below this z the direct formulas cancel, and Laplace's continued fraction is exact to rounding.
_FAR = -8.0


@lean_jit
def truncated_moments(z: float) -> tuple[float, float, float]:
    """For N(z, 1) kept above zero: the shift ``φ(z)/Φ(z)`` of its mean, that mean, and its variance."""
    if z > _FAR:
        shift = math.exp(-0.5 * z * z - _LOG_ROOT_2PI) / (0.5 * math.erfc(-z * _ROOT_HALF))
        return shift, z + shift, 1.0 - shift * (z + shift)
    tail = 0.0
    for term in range(24, 1, -1):
        tail = term / (tail - z)
    mean = 1.0 / (tail - z)
    return mean - z, mean, mean * (tail - mean)


@lean_jit
def log_cdf(z: float) -> float:
    """``log Φ(z)``."""
    if z > 0.0:
        return math.log1p(-0.5 * math.erfc(z * _ROOT_HALF))
    if z > _FAR:
        return math.log(0.5 * math.erfc(-z * _ROOT_HALF))
    return -0.5 * z * z - _LOG_ROOT_2PI - math.log(truncated_moments(z)[0])
