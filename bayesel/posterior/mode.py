"""The posterior's mode."""

import numpy as np
from scipy import optimize

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError
from bayesel.likelihood.optimize import Density, inverse_root, maximize
from bayesel.likelihood.reduced import Reduced
from bayesel.posterior.curvature import is_flat, prior_density, prior_precision
from bayesel.priors.prior_terms import FLAT, LAPLACE, Terms
from bayesel.streams import fixed_stream

_SEARCHES = 20


def posterior_density(reduced: Reduced, terms: Terms) -> Density:
    """The log posterior and its gradient in φ, with a warm start of its own."""
    parts = reduced.density(), prior_density(terms)

    def density(phi: Array) -> tuple[float, Array]:
        (first, slope), (second, pull) = parts[0](phi), parts[1](phi)
        return first + second, slope + pull

    return density


def find_mode(reduced: Reduced, terms: Terms, *, smooth: bool = False) -> tuple[Array, bool]:
    """The mode in φ, and whether the search converged."""
    if is_flat(terms):
        return reduced.peak
    precision = reduced.unadjusted_information + prior_precision(terms)
    point = _feasible_start(reduced, terms) if terms.callback else np.zeros(len(precision))
    if (terms.counts > 1).any():
        point, labels = _choose_components(reduced, terms, precision, smooth)
        precision = _with_components(precision, terms, labels)
    point, converged = _climb(reduced, terms, point, precision)
    if terms.callback and not converged:
        # A mode on the edge of the support, or at a kink, has no zero gradient.
        density = posterior_density(reduced, terms)
        options = {"xatol": 1e-6, "fatol": 1e-9, "adaptive": True, "maxfev": 2000 * len(point)}
        options["initial_simplex"] = point + np.vstack([np.zeros(len(point)), 0.3 * np.eye(len(point))])
        found = optimize.minimize(lambda phi: -density(phi)[0], point, method="Nelder-Mead", options=options)
        return found.x, bool(found.success)
    return point, converged


def _climb(reduced: Reduced, terms: Terms, start: Array, precision: Array) -> tuple[Array, bool]:
    kinked = terms.kinds == LAPLACE
    if not kinked.any():
        return maximize(posterior_density(reduced, terms), start, inverse_root(precision))
    # With φ = kink + above − below, both parts at least zero, a Laplace prior is linear.
    smooth = posterior_density(reduced, terms._replace(kinds=np.where(kinked, FLAT, terms.kinds)))
    units, kinks = np.diag(precision) ** -0.5, np.where(kinked, terms.locations[:, 0], 0.0)
    rates = np.tile(kinked * units / terms.scales[:, 0], 2)

    def join(parts: Array) -> Array:
        return kinks + units * np.subtract(*parts.reshape(2, -1))

    def loss(parts: Array) -> tuple[float, Array]:
        value, gradient = smooth(join(parts))
        return rates @ parts - value, rates - np.concatenate([units * gradient, -units * gradient])

    parts = np.maximum(np.concatenate([(start - kinks) / units, (kinks - start) / units]), 0.0)
    options = {"ftol": 1e-15, "gtol": 1e-8, "maxcor": 30}
    found = optimize.minimize(loss, parts, jac=True, bounds=optimize.Bounds(0), method="L-BFGS-B", options=options)
    return join(found.x), bool(np.abs(np.minimum(found.jac, found.x)).max() < 1e-3)


def _choose_components(reduced: Reduced, terms: Terms, precision: Array, smooth: bool) -> tuple[Array, Indices]:
    """Move one coordinate at a time to the component with the highest peak, and climb, until none moves."""
    mixed, rows = terms.counts > 1, np.arange(len(precision))
    own, used = terms.scales**-2.0, np.arange(terms.scales.shape[1]) < terms.counts[:, None]
    # The widest component lets the data speak first. That of a smooth mixture is only its tail, and can be endless.
    merits = terms.log_heights - 0.5 * own * terms.locations**2 if smooth else terms.scales
    labels = np.where(used, merits, -np.inf).argmax(axis=1)
    point, density, curvature = np.zeros(len(rows)), reduced.density(), reduced.unadjusted_information
    for _ in range(_SEARCHES):
        held = terms._replace(labels=np.where(mixed, labels, -1))
        point, _ = _climb(reduced, held, point, _with_components(precision, terms, labels))
        slope, before = density(point)[1], labels.copy()
        for j in rows[mixed]:
            moves = (slope[j] + own[j] * (terms.locations[j] - point[j])) / (own[j] + curvature[j, j])
            trials = [density(point + move * (rows == j)) for move in moves[used[j]]]
            heights = terms.log_heights[j] - 0.5 * own[j] * (point[j] + moves - terms.locations[j]) ** 2
            labels[j] = np.argmax(heights[used[j]] + [value for value, _ in trials])
            point[j] += moves[labels[j]]
            slope = trials[labels[j]][1]
        if np.array_equal(labels, before):
            break
    return point, labels


def _with_components(precision: Array, terms: Terms, labels: Indices) -> Array:
    return precision + np.diag((terms.counts > 1) / terms.scales[np.arange(len(labels)), labels] ** 2)


def _feasible_start(reduced: Reduced, terms: Terms) -> Array:
    """The first point inside a custom prior's support, looking around the estimate and around zero."""
    density, zero = prior_density(terms), -reduced.origin / reduced.units
    rng, outward = fixed_stream("start"), np.sign(reduced.units)
    for spread in (0.0, *np.geomspace(1e-3, 100, 60)):
        offset = spread * rng.standard_normal(len(zero))
        for point in (offset, zero + outward * np.abs(offset), zero - outward * np.abs(offset)):
            if density(point)[0] != -np.inf:
                return point
    raise InputError("The Custom prior is -inf at the estimates, at zero and everywhere tried around them.")
