"""How sharply the posterior bends, which is the first metric of the optimizer and of the sampler."""

from typing import Any

import numpy as np

from bayesel.arrays import Array
from bayesel.likelihood.optimize import Density, information, inverse_root
from bayesel.likelihood.reduced import Reduced
from bayesel.likelihood.site_information import chained_information, scaled_means
from bayesel.normalizers.choice import guide_for
from bayesel.normalizers.conditional.expansion import Expansion
from bayesel.priors.prior_terms import FLAT, LAPLACE, STUDENT, Terms, log_prior

# No direction is taken to keep less than this share of its information through selection.
_SMALLEST_SHARE = 0.01
# Until warm-up has measured it, a smooth mixture is taken to add this share of an estimate's precision.
_SMOOTH_PRECISION = 0.5


def is_flat(terms: Terms) -> bool:
    return bool((terms.kinds == FLAT).all() and not (terms.centre.size or terms.callback))


def prior_density(terms: Terms) -> Density:
    flat = is_flat(terms)  # Then there is nothing to compile.

    def density(phi: Array) -> tuple[float, Array]:
        gradient = np.zeros(len(phi))
        return 0.0 if flat else log_prior(terms, phi, gradient), gradient

    return density


def prior_precision(terms: Terms) -> Array:
    """The Fisher information of each term that has one shape everywhere: all but mixtures and a callback."""
    shapes = [terms.kinds == FLAT, terms.counts > 1, terms.kinds == LAPLACE, terms.kinds == STUDENT]
    strengths = np.select(shapes, [0.0, 0.0, 0.5, (terms.dofs + 1) / (terms.dofs + 3)], default=1.0)
    return np.diag(strengths / terms.scales[:, 0] ** 2) + (terms.precision if terms.precision.size else 0.0)


def precision_at(reduced: Reduced, terms: Terms, point: Array, state: Any, *, smooth: bool) -> Array:
    """A positive definite curvature at a point, without the part of mixtures that are not ``smooth``.

    ``state`` is the normalizer, warmed up there.
    """
    root = inverse_root(reduced.unadjusted_information)
    if reduced.has_sites:
        expansion, u = Expansion.at(state), scaled_means(reduced.form, point)[0]
        curvature = chained_information(reduced.form, point, expansion.slope(u), -expansion.precision)
    else:
        curvature = information(reduced.density(guide_for(state)), point, root)
    if terms.callback:
        curvature = curvature + np.nan_to_num(information(prior_density(terms), point, root))
    shares, axes = np.linalg.eigh(np.nan_to_num(root.T @ curvature @ root))
    factor = np.linalg.solve(root.T, axes * np.sqrt(np.maximum(shares, _SMALLEST_SHARE)))
    return factor @ factor.T + prior_precision(terms) + np.diag(smooth * _SMOOTH_PRECISION * (terms.counts > 1))
