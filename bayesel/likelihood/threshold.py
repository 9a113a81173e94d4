"""The exact likelihood of ``Z ~ N(b, 1)``, given that ``Z + W`` or its size exceeded τ, with ``W ~ N(0, η²)``.

With ``s² = 1 + η²``, one tail passes with probability ``Φ(a)``, ``a = (b − τ)/s``, so
``log L(b) = −½ (z − b)² − log Φ(a)``. This is an exponential family: the score is ``z − E[Z]`` and the information
is ``Var Z``, both given the selection.
"""

import math

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import jit, lean_jit
from bayesel.normalizers.tails import log_cdf, truncated_moments

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@jit
def evaluate(b: Array, z: Array, tau: Array, eta: float, two_sided: bool) -> Array:
    """The rows are the log likelihood, the score and the information."""
    found = np.empty((3, b.size))
    for i in range(b.size):
        cost, mean, variance = _tail(b[i], z[i], tau[i], eta)
        if two_sided:
            other_cost, other_mean, other_variance = _tail(-b[i], -z[i], tau[i], eta)
            total = max(cost, other_cost) + math.log1p(math.exp(-abs(cost - other_cost)))
            share, other_share = math.exp(cost - total), math.exp(other_cost - total)
            between = share * other_share * (mean + other_mean) ** 2
            variance = share * variance + other_share * other_variance + between
            cost, mean = total, share * mean - other_share * other_mean
        found[0, i], found[1, i], found[2, i] = -cost, z[i] - mean, variance
    return found


@lean_jit
def _tail(b: float, z: float, tau: float, eta: float) -> tuple[float, float, float]:
    """``½ (z − b)² + log Φ(a)``, and the mean and variance of Z, for the upper tail."""
    s = math.sqrt(1.0 + eta * eta)
    a, ignored = (b - tau) / s, eta * eta / (s * s)
    shift, excess, spread = truncated_moments(a)
    if a > 0.0:
        cost = 0.5 * (z - b) ** 2 + log_cdf(a)
    else:
        # Far below the threshold the two squares all but cancel, so their difference is factored.
        gap = b * (1.0 - 1.0 / s) - (z - tau / s)
        cost = 0.5 * gap * (b - z + a) - _LOG_ROOT_2PI - math.log(shift)
    return cost, ignored * b + tau / (s * s) + excess / s, ignored + spread / (s * s)
