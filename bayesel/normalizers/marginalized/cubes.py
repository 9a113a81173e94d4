"""What it costs for one unselected score ``z = ω − α`` to stay within ``|z| ≤ λ``.

The formulas are those of Panigrahi and Taylor, *Scalable methods for Bayesian selective inference*: Theorem 2
for the exact probability, and Theorem 3 with Appendix B for the dual. The unit is the noise's sd.
"""

import math

from bayesel.compiler import lean_jit
from bayesel.normalizers.barriers import barrier, barrier_curvature, barrier_force
from bayesel.normalizers.marginalized.laws import GAUSSIAN, log_mgf, upper_tail

_ROOT_HALF = math.sqrt(0.5)
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
# Up to here a normal tail is far from underflow, and needs no logarithms.
_NEAR = 5.0


@lean_jit
def exact_cube(law: int, alpha: float, limit: float) -> tuple[float, float, float, float, float, float]:
    """``−log P(|ω − α| ≤ λ)``, and its derivatives in α, λ, αα, αλ and λλ."""
    if not limit > 0.0:
        return math.inf, 0.0, 0.0, 0.0, 0.0, 0.0
    low, high = abs(alpha) - limit, abs(alpha) + limit
    # ``near`` and ``far`` are the densities at the two ends, over the probability.
    if law == GAUSSIAN and low < _NEAR:
        mass = 0.5 * (math.erfc(low * _ROOT_HALF) - math.erfc(high * _ROOT_HALF))
        log_mass, low_slope, high_slope = math.log(mass), low, high
        near = _DENSITY_AT_ZERO * math.exp(-0.5 * low * low) / mass
        far = _DENSITY_AT_ZERO * math.exp(-0.5 * high * high) / mass
    else:
        log_low, low_hazard, low_slope = upper_tail(law, low)
        log_high, high_hazard, high_slope = upper_tail(law, high)
        share = -math.expm1(log_high - log_low)
        log_mass, near, far = log_low + math.log(share), low_hazard / share, high_hazard * (1.0 - share) / share
    by_low, by_high, both = near * (near - low_slope), far * (far + high_slope), 2.0 * near * far
    sign = math.copysign(1.0, alpha)
    return (
        -log_mass,
        sign * (near - far),
        -(near + far),
        max(by_low + by_high - both, 0.0),
        sign * (by_high - by_low),
        by_low + by_high + both,
    )


@lean_jit
def dual_cube(law: int, logarithmic: bool, alpha: float, limit: float, z: float) -> tuple[float, float, float, float]:
    """``max uα − Λ(u) − b*(u)`` over u for a cube barrier b, its two derivatives in α, and the z to start from next.

    With ``u = b′(z)`` the conjugate is ``uz − b(z)``, and the maximum is where ``Λ′(u) + z = |α|``. That is solved
    by Newton's method, kept inside a bracket.
    """
    distance = abs(alpha)
    low, high = 0.0, min(distance, limit)
    if not low < z < high:
        z = 0.5 * high
    for _ in range(100):
        u, stiffness = _wall(logarithmic, z, limit)
        cumulant, mean, variance = log_mgf(law, u)
        excess = mean + z - distance
        step = excess / (1.0 + variance * stiffness)
        if abs(step) * stiffness < 1e-11 * (1.0 + u) or high - low < 1e-15 * limit:
            break
        low, high = (low, z) if excess > 0.0 else (z, high)
        z = z - step if low < z - step < high else 0.5 * (low + high)
    height = -math.log(limit * limit - z * z) if logarithmic else barrier(limit - z, 1.0) + barrier(limit + z, 1.0)
    return u * (distance - z) - cumulant + height, math.copysign(u, alpha), 1.0 / (variance + 1.0 / stiffness), z


@lean_jit
def _wall(logarithmic: bool, z: float, limit: float) -> tuple[float, float]:
    """``b′`` and ``b″`` of ``−log(λ − z) − log(λ + z)``, or of ``log(1 + 1/(λ − z)) + log(1 + 1/(λ + z))``."""
    above, below = limit - z, limit + z
    if logarithmic:
        return 1.0 / above - 1.0 / below, 1.0 / (above * above) + 1.0 / (below * below)
    return (
        barrier_force(above, 1.0) - barrier_force(below, 1.0),
        barrier_curvature(above, 1.0) + barrier_curvature(below, 1.0),
    )
