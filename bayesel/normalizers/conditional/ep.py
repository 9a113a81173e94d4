"""Expectation propagation for the probability of an orthant.

Each constraint on the slack ``s ~ N(m, C)`` is replaced by a site ``exp(νs − ½τs²)``, giving a normal with
covariance ``V = (C⁻¹ + diag τ)⁻¹`` and mean ``μ = m + V(ν − τm)``. A site is refitted so that its slack has
the mean and variance it would have under the true constraint. At the fixed point ``∇ log Z = ν − τμ``.

V does not depend on m, so it is carried from call to call by rank-one updates. Nothing is factored and C
is never inverted. With more constraints than dimensions, ``polyhedral_ep`` takes over.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import multiply
from bayesel.normalizers.orthant import Orthant
from bayesel.normalizers.tails import log_cdf, truncated_moments

_SWEEPS = 200
# A site may shrink its variance by this much, which it reaches 300 sd outside the constraint.
_SMALLEST_VARIANCE_RATIO = 1e-5
# V is rebuilt when its updates may have magnified rounding error this many times.
_ERROR_BUDGET = 1e5
_LOG_DETERMINANT, _ERROR = 0, 1


class EP(NamedTuple):
    covariance: Array
    tau: Array
    nu: Array
    V: Array
    mu: Array
    #: ``log det(I + C diag τ)``, and the error budget spent.
    totals: Array
    column: Array

    @classmethod
    def of(cls, orthant: Orthant) -> "EP":
        rows = len(orthant.factor)
        covariance = orthant.factor @ orthant.factor.T
        return cls(
            covariance,
            np.zeros(rows),
            np.zeros(rows),
            covariance.copy(),
            np.zeros(rows),
            np.zeros(2),
            np.zeros(rows),
        )


@lean_jit
def ep(state: EP, mean: Array, scale: float, tolerance: float, gradient: Array) -> tuple[float, float]:
    """The value's error is second order in ``tolerance``, and the gradient's is first order."""
    _, tau, nu, V, mu, totals, column = state
    for done in range(_SWEEPS):
        stale = totals[_ERROR] > _ERROR_BUDGET
        if stale:
            _rebuild(state)
        if stale or done == 0:
            for i in range(mu.size):
                column[i] = nu[i] - tau[i] * mean[i] / scale
            multiply(V, column, mu)
            for i in range(mu.size):
                mu[i] += mean[i] / scale
        change = sweep(state, tolerance)
        if change <= 1.0:
            value, by_scale = -0.5 * totals[_LOG_DETERMINANT], 0.0
            for i in range(mu.size):
                gradient[i] = (nu[i] - tau[i] * mu[i]) / scale
                by_scale -= gradient[i] * mean[i] / scale
                value += 0.5 * (gradient[i] * mean[i] + nu[i] * mu[i]) + site_term(mu[i], V[i, i], tau[i], nu[i])
            return value, by_scale
        if not change < math.inf:
            break
    for i in range(mu.size):
        tau[i] = nu[i] = 0.0
    _rebuild(state)
    return math.nan, math.nan


@lean_jit
def site_term(x: float, v: float, tau: float, nu: float) -> float:
    """The log expectation of the constraint over its site, when the slack is ``N(x, v)``."""
    kappa = 1.0 - tau * v
    z = (x - nu * v) / math.sqrt(v * kappa)
    return log_cdf(z) + 0.5 * ((tau * x * x - 2.0 * x * nu + nu * nu * v) / kappa - math.log(kappa))


@lean_jit
def match_site(x: float, v: float, tau: float, nu: float) -> tuple[float, float, float, float]:
    """The change of τ that matches the variance; the cavity's sd; and in that unit its mean's shift and new place.

    The cavity is the slack's normal ``N(x, v)`` without its own site.
    """
    kappa = 1.0 - tau * v
    sd = math.sqrt(v / kappa)
    shift, moment, ratio = truncated_moments((x - nu * v) / (kappa * sd))
    return (1.0 / max(ratio, _SMALLEST_VARIANCE_RATIO) - 1.0) * kappa / v - tau, sd, shift, moment


@lean_jit
def sweep(state: EP, tolerance: float) -> float:
    """Refit each site in turn. Returns the largest mismatch found, in units of what is tolerated."""
    _, tau, nu, V, mu, _, _ = state
    worst = 0.0
    for j in range(mu.size):
        x, v = mu[j], V[j, j]
        kappa = 1.0 - tau[j] * v
        if not (kappa > 0.0 and v > 0.0 and abs(x) < math.inf):
            return math.inf
        extra, sd, shift, moment = match_site(x, v, tau[j], nu[j])
        # Far outside a constraint the cavity is known only to this rounding error.
        allowed = tolerance + 1e-13 * (1.0 + abs(x) + abs(shift)) / (kappa * kappa)
        worst = max(worst, abs(extra) * v / allowed, abs(sd * moment - x) / (math.sqrt(v) * allowed))
        # Refitting τ costs O(k²) and refitting ν costs O(k), so τ is left alone while it is close enough.
        if abs(extra) * v <= 0.5 * allowed:
            extra = 0.0
        new_nu = (tau[j] + extra) * sd * moment + shift / sd
        pull = (new_nu - nu[j] - extra * x) / (1.0 + extra * v)
        nu[j] = new_nu
        for i in range(mu.size):
            mu[i] += pull * V[j, i]
        if extra != 0.0:
            tau[j] += extra
            _add_precision(state, j, extra)
    return worst


@lean_jit
def _add_precision(state: EP, j: int, extra: float) -> None:
    _, _, _, V, _, totals, column = state
    growth = 1.0 + extra * V[j, j]
    totals[_LOG_DETERMINANT] += math.log(growth)
    totals[_ERROR] += 1.0 / (growth * growth)
    for i in range(column.size):
        column[i] = V[j, i]
    share = extra / growth
    for a in range(column.size):
        weight = share * column[a]
        for b in range(column.size):
            V[a, b] -= weight * column[b]


@lean_jit
def _rebuild(state: EP) -> None:
    covariance, tau, _, V, _, totals, _ = state
    for a in range(tau.size):
        for b in range(tau.size):
            V[a, b] = covariance[a, b]
    totals[_LOG_DETERMINANT] = 0.0
    for j in range(tau.size):
        _add_precision(state, j, tau[j])
    totals[_ERROR] = 0.0
