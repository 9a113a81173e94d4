"""EP's sweeps for hundreds of constraints, at the speed of matrix products.

A block's sites see only their own corner of V. So they are refitted there, in turn as ever, and the rest of V follows
in one product.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg import blas

from bayesel.arrays import Array
from bayesel.normalizers.conditional.ep import EP, sweep

# With fewer constraints V fits in a core's own cache, and one site at a time is as fast.
_FEWEST_ROWS = 200
_BLOCK = 48
_SWEEPS = 50


def is_blocked(state: Any) -> bool:
    return isinstance(state, EP) and len(state.tau) >= _FEWEST_ROWS


def refit(state: EP, u: Array, tolerance: float) -> None:
    """Fit the sites to the scaled mean u, which leaves the kernel only to confirm them, or to deal with a failure."""
    _, tau, nu, V, mu, totals, column = state
    mu[:] = u + V @ (nu - tau * u)
    for _ in range(_SWEEPS):
        worst = 0.0
        for start in range(0, len(u), _BLOCK):
            block = slice(start, start + _BLOCK)
            corner, old_tau, old_nu = V[block, block].copy(), tau[block].copy(), nu[block].copy()
            own = EP(corner, tau[block], nu[block], corner, mu[block].copy(), totals, column[block])
            worst = max(worst, sweep(own, tolerance))
            extra, rows = tau[block] - old_tau, V[block].copy()
            # (I + diag(extra) V)⁻¹ on the block, from the corner's new value.
            damping = np.eye(len(extra)) - extra[:, None] * corner
            mu += damping @ (nu[block] - old_nu - extra * mu[block]) @ rows
            if extra.any():
                blas.dgemm(-1.0, rows.T, ((damping * extra) @ rows).T, 1.0, V.T, trans_b=True, overwrite_c=True)
        if not 1.0 < worst < math.inf:
            return
