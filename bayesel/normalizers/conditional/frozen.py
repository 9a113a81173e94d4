"""EP with its sites held fixed: a cheap stand-in that steers trajectories.

EP's value is stationary in its sites, so holding them fixed costs only second-order error, and none when the
constraints are independent. A call takes two products with V, where refitting the sites takes one for each.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import multiply
from bayesel.normalizers.conditional.ep import EP, site_term
from bayesel.normalizers.conditional.polyhedral_ep import PolyhedralEP
from bayesel.normalizers.tails import truncated_moments


class Frozen(NamedTuple):
    tau: Array
    nu: Array
    V: Array
    mu: Array
    pull: Array

    @classmethod
    def at(cls, state: EP | PolyhedralEP) -> "Frozen":
        """The sites of this normalizer's last call."""
        return cls(
            state.tau.copy(), state.nu.copy(), state.V.copy(), np.empty_like(state.tau), np.empty_like(state.tau)
        )


@lean_jit
def frozen(state: Frozen, mean: Array, scale: float, tolerance: float, gradient: Array) -> tuple[float, float]:
    """``log Z`` up to a constant."""
    tau, nu, V, mu, pull = state
    for i in range(mu.size):
        pull[i] = nu[i] - tau[i] * mean[i] / scale
    multiply(V, pull, mu)
    value = 0.0
    for i in range(mu.size):
        mu[i] += mean[i] / scale
        x, v = mu[i], V[i, i]
        kappa = 1.0 - tau[i] * v
        sd = math.sqrt(v * kappa)
        value += 0.5 * ((nu[i] - tau[i] * x) * mean[i] / scale + nu[i] * x) + site_term(x, v, tau[i], nu[i])
        pull[i] = truncated_moments((x - nu[i] * v) / sd)[0] / sd + (tau[i] * x - nu[i]) / kappa
    multiply(V, pull, gradient)
    by_scale = 0.0
    for i in range(mu.size):
        gradient[i] = (nu[i] + pull[i] - tau[i] * (mu[i] + gradient[i])) / scale
        by_scale -= gradient[i] * mean[i] / scale
    return value, by_scale
