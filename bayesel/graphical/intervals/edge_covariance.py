"""The sandwich covariance of the refitted edges, for graphs that may have as many edges as rows.

The rows' own covariance would be noisy there, or singular. In coordinates where the Hessian predicts the identity,
its entries between different edges are therefore shrunk by the share of them that is noise, as in Ledoit and Wolf,
*A well-conditioned estimator for large-dimensional covariance matrices*. Ample rows need no shrinking.
"""

import numpy as np
from scipy import sparse

from bayesel.arrays import Array
from bayesel.graphical.intervals.refit import Refit
from bayesel.graphical.model.support import Support

# No variance is taken to be less than this share of the predicted one. Rows cannot show that of an empty cell.
_LEAST_VARIANCE = 0.5


def sandwich(support: Support, fit: Refit) -> Array:
    count = fit.influences.shape[1]
    # An edge that is in two regressions has twice the curvature of one, and four times the variance of its score.
    twice = np.sqrt(1.0 + support.entries.mirrored[support.in_edges])
    variances, axes = np.linalg.eigh(fit.inverse_hessian)
    root = twice[:, None] * (axes * np.sqrt(variances)) @ axes.T
    whitened = np.linalg.solve(root, fit.influences)
    products = whitened @ whitened.T / count
    noise = (whitened**2 @ whitened.T**2 / count - products**2) / count
    shared = _shared_nodes(support)
    for kind in (shared == 0, shared == 1):
        if total := np.sum(products[kind] ** 2):
            products[kind] *= max(1 - noise[kind].sum() / total, 0)
    variances, axes = np.linalg.eigh(products)
    root = root @ (axes * np.sqrt(np.maximum(variances, _LEAST_VARIANCE) / count))
    return np.asarray(root @ root.T)


def _shared_nodes(support: Support) -> Array:
    """For each two coefficients, how many ends their edges have in common."""
    ends = np.repeat(np.column_stack(support.pairs)[support.is_edge], support.edge_sizes, axis=0)
    incidence = sparse.csr_array((np.ones(ends.size), (np.arange(ends.size) // 2, ends.ravel())))
    return np.asarray((incidence @ incidence.T).toarray())
