"""The laws of objective noise, each with mean 0 and variance 1.

A function that enters an objective returns its value and its first two derivatives.
"""

import math

from bayesel.compiler import lean_jit
from bayesel.normalizers.tails import log_cdf, truncated_moments

GAUSSIAN, LAPLACE, LOGISTIC = 0, 1, 2
LAWS = {"gaussian": GAUSSIAN, "laplace": LAPLACE, "logistic": LOGISTIC}

Derivatives = tuple[float, float, float]

_ROOT_3 = math.sqrt(3.0)
# The inverse scales: the slope of minus the log density in the tail, and where the log-MGF becomes infinite.
_LAPLACE_RATE = math.sqrt(2.0)
_LOGISTIC_RATE = math.pi / _ROOT_3
# The Laplace density's kink is rounded off over this width, so that the likelihood has a curvature.
_ROUNDING = 0.2


@lean_jit
def log_mgf(law: int, u: float) -> Derivatives:
    """``Λ(u) = log E exp(uω)``."""
    if law == GAUSSIAN:
        return 0.5 * u * u, u, 1.0
    if abs(u) >= (_LAPLACE_RATE if law == LAPLACE else _LOGISTIC_RATE):
        return math.inf, math.copysign(math.inf, u), math.inf
    if law == LAPLACE:
        gap = 1.0 - 0.5 * u * u
        return -math.log(gap), u / gap, (2.0 - gap) / (gap * gap)
    angle = _ROOT_3 * u
    if abs(u) < 0.01:  # The closed forms cancel.
        v = u * u
        return v * (0.5 + v * (0.05 + v / 105.0)), u * (1.0 + v * (0.2 + v * 2.0 / 35.0)), 1.0 + 0.6 * v
    sine = math.sin(angle)
    return math.log(angle / sine), 1.0 / u - _ROOT_3 * math.cos(angle) / sine, 3.0 / sine**2 - 1.0 / (u * u)


@lean_jit
def log_mgf_conjugate(law: int, w: float) -> Derivatives:
    """``Λ*(w)``, the supremum of ``uw − Λ(u)``."""
    if law == GAUSSIAN:
        return 0.5 * w * w, w, 1.0
    # This is the maximizer under the Laplace law. Rescaled to the logistic's range, it starts Newton's method.
    rate = _LAPLACE_RATE if law == LAPLACE else _LOGISTIC_RATE
    u = 2.0 * w / (1.0 + math.hypot(1.0, 2.0 * w / rate))
    for _ in range(30):
        value, slope, curvature = log_mgf(law, u)
        if abs(slope - w) <= 1e-12 * curvature:
            break
        u -= (slope - w) / curvature
    return u * w - value, u, 1.0 / curvature


@lean_jit
def surprise(law: int, w: float) -> Derivatives:
    """Minus the log density, up to a constant."""
    if law == GAUSSIAN:
        return 0.5 * w * w, w, 1.0
    # Both are rate · width · log cosh(w / width): the logistic exactly, the Laplace as the width shrinks.
    rate, width = (_LAPLACE_RATE, _ROUNDING) if law == LAPLACE else (_LOGISTIC_RATE, 2.0 / _LOGISTIC_RATE)
    decay = math.exp(-2.0 * abs(w) / width)
    slope = math.copysign(rate * (1.0 - decay) / (1.0 + decay), w)
    return rate * (abs(w) + width * math.log1p(decay)), slope, 4.0 * rate * decay / (width * (1.0 + decay) ** 2)


@lean_jit
def upper_tail(law: int, w: float) -> tuple[float, float, float]:
    """``log P(ω > w)``, the hazard, and the slope of minus the log density."""
    if law == GAUSSIAN:
        return log_cdf(-w), truncated_moments(-w)[0], w
    rate = _LAPLACE_RATE if law == LAPLACE else _LOGISTIC_RATE
    decay = math.exp(-rate * abs(w))
    if law == LOGISTIC:
        below = (1.0 if w > 0.0 else decay) / (1.0 + decay)
        return -rate * max(w, 0.0) - math.log1p(decay), rate * below, rate * (2.0 * below - 1.0)
    if w > 0.0:
        return -rate * w - math.log(2.0), rate, rate
    return math.log1p(-0.5 * decay), rate * decay / (2.0 - decay), -rate
