"""EP's ``log Z`` expanded about one fit of its sites, in the scaled mean ``u = mean / scale``.

Let z be each cavity's mean over its sd, and ``ψ(z) = log Φ(z) + ½ (1 − κ) z² − n z`` the log expectation of a
constraint over its site. While the sites stay as they are, ``z = rates @ u + offsets``. Refitting their ν adds
``G a`` to z, where ``a = ψ′(z)``; and refitting their τ changes the value by about ``¼ bᵀ(G∘G) b``, where
``b = ψ″(z)``. So up to a constant, and to third order in b,

    log Z = linearᵀu − ½ uᵀ precision u + Σ ψ(z) − ½ aᵀG a + ¼ bᵀ(G∘G) b

which takes no factorization. At the fit itself a and b are zero.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesel.arrays import Array, private_copy
from bayesel.normalizers.choice import log_probability
from bayesel.normalizers.conditional.blocked import is_blocked, refit
from bayesel.normalizers.conditional.ep import EP
from bayesel.normalizers.conditional.polyhedral_ep import PolyhedralEP


class Expansion(NamedTuple):
    linear: Array
    precision: Array
    rates: Array
    offsets: Array
    kappa: Array
    n: Array
    G: Array

    @classmethod
    def at(cls, state: EP | PolyhedralEP) -> "Expansion":
        """About this normalizer's last call."""
        tau, nu, V = state.tau, state.nu, state.V
        v, pushed, kept = np.diag(V), V @ nu, np.eye(len(V)) - V * tau
        kappa = 1 - tau * v
        r = np.sqrt(v * kappa)
        G = (V - np.diag(v)) / np.outer(r, r)
        return cls(nu - tau * pushed, tau[:, None] * kept, kept / r[:, None], (pushed - nu * v) / r, kappa, r * nu, G)

    def slope(self, u: Array) -> Array:
        """EP's own, if the sites were fitted at u."""
        return self.linear - self.precision @ u

    def hessian(self, u: Array) -> Array:
        """Likewise. It follows from differentiating the fixed point."""
        z, identity, H = self.rates @ u + self.offsets, np.eye(len(u)), self.G**2
        _, hazard, second = log_cdf_derivatives(z)
        third = -second * (z + 2 * hazard) - hazard
        fourth = -third * (z + 2 * hazard) - 2 * second * (1 + second)
        # A shift dz changes b by ψ‴ dz, so the cavities' variances by H b, and so a by W dz.
        W = 0.5 * third[:, None] * (H @ np.linalg.solve(identity - 0.5 * fourth[:, None] * H, np.diag(third)))
        return self.rates.T @ np.linalg.solve(identity - W @ self.G, W @ self.rates) - self.precision


def refitted(state: Any, u: Array, tolerance: float) -> Any:
    """A copy of an EP normalizer, with its sites fitted at u."""
    state = private_copy(state)
    if is_blocked(state):
        refit(state, u, tolerance)
    log_probability(state, u, 1.0, tolerance, np.empty(len(u)))
    return state


def log_cdf_derivatives(z: Array) -> tuple[Array, Array, Array]:
    """``log Φ(z)`` and its first two derivatives."""
    hazard = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
    return special.log_ndtr(z), hazard, -hazard * (z + hazard)
