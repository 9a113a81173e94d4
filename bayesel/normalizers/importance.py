"""An unbiased estimate of the orthant probability, to check the approximations against.

Slacks are drawn one after another, each from its normal given the earlier ones, truncated at zero, with
the later constraints stood in for by their EP sites. Without that steering (plain GHK) the weights
degenerate in the tail as soon as columns are correlated.
"""

from typing import Any

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from bayesel.arrays import Array
from bayesel.normalizers.choice import NORMALIZERS, log_probability
from bayesel.normalizers.orthant import Orthant


def log_probabilities(
    orthant: Orthant, means: Array, scales: Array, rng: np.random.Generator, points: int = 256
) -> Array:
    """``log Ẑ`` for each row of ``means``, all from one set of scrambled Sobol points."""
    rows, size = orthant.factor.shape
    if rows == 0:
        return np.zeros(len(means))
    log_uniforms = np.log(qmc.Sobol(size, seed=rng).random(points).T)
    sites = NORMALIZERS["ep"](orthant)
    estimates = np.empty(len(means))
    for index, mean in enumerate(means / scales[:, None]):
        log_probability(sites, mean, 1.0, 1e-3, np.empty(rows))
        estimates[index] = _estimate(orthant.factor, mean, sites, log_uniforms)
    return estimates


def _estimate(factor: Array, mean: Array, sites: Any, log_uniforms: Array) -> float:
    size, points = log_uniforms.shape
    # Pivoting puts the most binding constraints first. Those beyond the dimension are only checked.
    _, triangle, order = linalg.qr(factor.T * np.sqrt(sites.tau + 1e-6), mode="economic", pivoting=True)
    lower = (triangle / np.sqrt(sites.tau + 1e-6)[order]).T
    mean, tau, nu = mean[order], sites.tau[order], sites.nu[order]
    # With slack = mean + lower @ ξ, the sites make ξ normal with this precision and linear term.
    precision = np.eye(size) + (lower.T * tau) @ lower
    linear = lower.T @ (nu - tau * mean)
    # Factored from the last coordinate back, row j gives ξⱼ's law given the earlier ones.
    root = np.linalg.cholesky(precision[::-1, ::-1])[::-1, ::-1].T
    offsets = linalg.solve_triangular(root.T, linear, check_finite=False)
    xi = np.zeros((size, points))
    log_weights = np.zeros(points)
    for j in range(size):
        base, slope = mean[j] + lower[j, :j] @ xi[:j], lower[j, j]
        own_precision = root[j, j] ** 2 - tau[j] * slope**2
        own_linear = root[j, j] * (offsets[j] - root[j, :j] @ xi[:j]) - slope * (nu[j] - tau[j] * base)
        centre, sd = own_linear / own_precision, own_precision**-0.5
        log_mass = special.log_ndtr((base + slope * centre) / (abs(slope) * sd + 1e-300))
        deviate = -special.ndtri_exp(log_uniforms[j] + log_mass)
        xi[j] = centre + np.copysign(sd, slope) * deviate
        log_weights += log_mass + np.log(sd) + 0.5 * (deviate**2 - xi[j] ** 2)
    inside = (mean[size:, None] + lower[size:] @ xi >= 0).all(axis=0)
    return float(np.logaddexp.reduce(log_weights[inside], initial=-np.inf) - np.log(points))
