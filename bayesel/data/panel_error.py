"""Summary statistics with the LD of other people than the study's.

With joint effects λ in standard errors, z-scores are ``N(Rλ, R)``. A panel of m people gives R̂ in place of the R of
the study's n, and a strong effect multiplies its error: ``(R̂ − R)λ`` has a covariance of about ``(1/m + 1/n) λᵀRλ R``.
That is too much only along the signal itself. So

    z ~ N(R̂λ, κR̂ + εI),    κ = 1 + (1/m + 1/n) λᵀRλ

where ε stands for the haplotypes that the panel lacks. Whitened, this is a regression with independent errors.
"""

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.data.ld import PseudoRows

# An effect of fewer standard errors adds too little to κ to matter.
_STRONG_Z, _MOST_STRONG = 4.5, 100
# A variant is not told apart from stronger ones that explain more of it than this.
_MOST_SHARED = 0.9
_LEAST_UNEXPLAINED = 0.05
# A variant that is a combination of others in the panel need not be one in the study, so none is set aside for it.
_LEAST_EIGENVALUE = 1e-3


def rows_with_panel_error(ld: Array, correlations: Array, dof: int, panel_size: int) -> PseudoRows:
    """λ comes from forward selection, and ε by maximum likelihood from what that leaves."""
    share = 1 / panel_size + 1 / dof
    effects = _strong_effects(ld, correlations * np.sqrt(dof), share) / np.sqrt(dof)
    explained = effects @ correlations
    unexplained = max(1 - explained, _LEAST_UNEXPLAINED)
    noise = unexplained / dof
    inflation = 1 + share * explained / noise
    values, vectors = linalg.eigh(ld, driver="evd", check_finite=False)
    values = np.maximum(values, _LEAST_EIGENVALUE)
    variances = inflation * values + np.geomspace(1e-6, 100, 81)[:, None]
    squares = ((correlations - ld @ effects) @ vectors) ** 2 / noise
    variances = variances[np.sum(np.log(variances) + squares / variances, axis=1).argmin()]
    whitening = (vectors / np.sqrt(variances)).T
    # Each row has had one degree of freedom's share of the noise, and the last row gets the rest.
    rest = noise * max(dof - len(ld), 0)
    return PseudoRows(values[:, None] * whitening, whitening @ correlations, rest, inflation=float(inflation))


def _strong_effects(ld: Array, z: Array, share: float) -> Array:
    """Each step is judged against the noise that the steps before it imply."""
    chosen: list[int] = []
    effects = np.zeros(len(z))
    while len(chosen) < _MOST_STRONG:
        own = 1 - np.sum(ld[chosen] * np.linalg.solve(ld[np.ix_(chosen, chosen)], ld[chosen]), axis=0)
        variances = np.where(own > 1 - _MOST_SHARED, own, np.inf) * (1 + share * effects @ z)
        given = np.abs(z - ld[:, chosen] @ effects[chosen]) / np.sqrt(variances)
        if given.max() < _STRONG_Z:
            break
        chosen.append(int(given.argmax()))
        effects[chosen] = np.linalg.solve(ld[np.ix_(chosen, chosen)], z[chosen])
    return effects
