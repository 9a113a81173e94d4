"""Expectation propagation when the constraints far outnumber the dimensions.

The sites and their fixed point are those of ``ep``. But the normal is kept for ξ, where the slacks are
``mean + Fξ``, so a site costs the square of the dimension and not of the number of constraints. Its covariance
is kept as a square root ``LLᵀ``, which stays accurate between two faces that are very close together.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import dot, multiply, multiply_transposed
from bayesel.normalizers.conditional.ep import match_site, site_term
from bayesel.normalizers.orthant import Orthant

_SWEEPS = 1000


class PolyhedralEP(NamedTuple):
    factor: Array
    tau: Array
    nu: Array
    #: L, and ``log det(I + Fᵀ diag(τ) F)`` as an array of one.
    root: Array
    log_determinant: Array
    #: The normal's mean.
    xi: Array
    whitened: Array
    column: Array

    @classmethod
    def of(cls, orthant: Orthant) -> "PolyhedralEP":
        rows, size = orthant.factor.shape
        work = np.zeros(size), np.zeros(size), np.zeros(size)
        return cls(orthant.factor, np.zeros(rows), np.zeros(rows), np.eye(size), np.zeros(1), *work)

    @property
    def V(self) -> Array:
        """The covariance of the slacks."""
        loadings = self.factor @ self.root
        return loadings @ loadings.T


@lean_jit
def polyhedral_ep(
    state: PolyhedralEP, mean: Array, scale: float, tolerance: float, gradient: Array
) -> tuple[float, float]:
    factor, tau, nu, root, log_determinant, xi, whitened, column = state
    for i in range(tau.size):
        gradient[i] = nu[i] - tau[i] * mean[i] / scale
    multiply_transposed(factor, gradient, column)
    multiply_transposed(root, column, whitened)
    multiply(root, whitened, xi)
    for _ in range(_SWEEPS):
        change = _sweep(state, mean, scale, tolerance)
        if change <= 1.0:
            value, by_scale = -0.5 * (log_determinant[0] + dot(xi, xi)), dot(xi, xi) / scale
            for i in range(tau.size):
                x = mean[i] / scale + dot(factor[i], xi)
                multiply_transposed(root, factor[i], whitened)
                gradient[i] = (nu[i] - tau[i] * x) / scale
                value += x * (nu[i] - 0.5 * tau[i] * x) + site_term(x, dot(whitened, whitened), tau[i], nu[i])
                by_scale -= gradient[i] * x
            return value, by_scale
        if not change < math.inf:
            break
    _forget(state)
    return math.nan, math.nan


@lean_jit
def _sweep(state: PolyhedralEP, mean: Array, scale: float, tolerance: float) -> float:
    """Refit each site in turn. Returns the largest mismatch found, in units of what is tolerated."""
    factor, tau, nu, root, log_determinant, xi, whitened, column = state
    worst = 0.0
    for j in range(tau.size):
        multiply_transposed(root, factor[j], whitened)
        x, v = mean[j] / scale + dot(factor[j], xi), dot(whitened, whitened)
        kappa = 1.0 - tau[j] * v
        if not (kappa > 0.0 and v > 0.0 and abs(x) < math.inf):
            return math.inf
        extra, sd, shift, moment = match_site(x, v, tau[j], nu[j])
        allowed = tolerance + 1e-13 * ((1.0 + abs(mean[j])) / sd + abs(shift)) / (kappa * kappa)
        worst = max(worst, abs(extra) * v / allowed, abs(sd * moment - x) / (math.sqrt(v) * allowed))
        if abs(extra) * v <= 0.5 * allowed:
            extra = 0.0
        tau[j] += extra
        new_nu, growth = tau[j] * sd * moment + shift / sd, 1.0 + extra * v
        pull = (new_nu - nu[j] - extra * x) / growth
        nu[j] = new_nu
        multiply(root, whitened, column)
        for a in range(xi.size):
            xi[a] += pull * column[a]
        if extra != 0.0:
            log_determinant[0] += math.log(growth)
            share = extra / (growth + math.sqrt(growth))
            for a in range(xi.size):
                weight = share * column[a]
                for b in range(xi.size):
                    root[a, b] -= weight * whitened[b]
    return worst


@lean_jit
def _forget(state: PolyhedralEP) -> None:
    _, tau, nu, root, log_determinant, xi, _, _ = state
    log_determinant[0] = 0.0
    for i in range(tau.size):
        tau[i] = nu[i] = 0.0
    for a in range(xi.size):
        for b in range(xi.size):
            root[a, b] = 1.0 if a == b else 0.0
