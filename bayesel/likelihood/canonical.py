"""The selective log likelihood in canonical form.

With σ known, ``log L(φ) = hᵀφ − ½ φᵀKφ − log Z(Aφ + b)``.

With σ integrated out, ``log L(φ) = −(N/2) log S − log Z(Aφ + b; scale)``, where ``S = rss + φᵀKφ`` and the
selection's variance is taken at the noise level that φ implies: ``scale² = share · S/N + 1 − share``.
That is under the prior 1/σ. Any other is summed over a grid, and ``1/E[σ⁻²]`` then stands for S/N.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import dot, multiply, multiply_transposed
from bayesel.normalizers.choice import log_probability


class Canonical(NamedTuple):
    K: Array
    h: Array
    A: Array
    b: Array
    #: Zero when σ is known or plugged in.
    N: float
    #: In units of the pilot σ².
    rss: float
    #: The error's share of the variance that the query saw.
    share: float
    mean: Array
    slope: Array
    product: Array
    #: Under a user's prior on σ: a grid of σ⁻², and the log posterior weight of each at φ = 0. Else empty.
    precisions: Array = np.empty(0)
    log_weights: Array = np.empty(0)


@lean_jit
def log_likelihood(form: Canonical, normalizer: Any, phi: Array, tolerance: float, gradient: Array) -> float:
    K, h, A, b, _, _, _, mean, slope, product, _, _ = form
    multiply(A, phi, mean)
    for i in range(mean.size):
        mean[i] += b[i]
    multiply(K, phi, product)
    height, precision, scale, growth = implied_noise(form, dot(phi, product))
    log_z, by_scale = log_probability(normalizer, mean, scale, tolerance, slope)
    multiply_transposed(A, slope, gradient)
    weight = precision + by_scale * growth
    for j in range(phi.size):
        gradient[j] = h[j] - weight * product[j] - gradient[j]
    return dot(h, phi) + height - log_z


@lean_jit
def implied_noise(form: Canonical, quadratic: float) -> tuple[float, float, float, float]:
    """Given ``φᵀKφ``: its term in log L, ``E[σ⁻²]``, the scale, and twice the scale's derivative."""
    N, rss, share, precisions, log_weights = form.N, form.rss, form.share, form.precisions, form.log_weights
    if N == 0.0:
        return -0.5 * quadratic, 1.0, 1.0, 0.0
    height, precision, rate = -0.5 * N * math.log1p(quadratic / rss), N / (rss + quadratic), 1.0 / N
    if precisions.size:
        top, total, first, second = -math.inf, 0.0, 0.0, 0.0
        for k in range(precisions.size):
            top = max(top, log_weights[k] - 0.5 * quadratic * precisions[k])
        for k in range(precisions.size):
            weight = math.exp(log_weights[k] - 0.5 * quadratic * precisions[k] - top)
            total, first, second = total + weight, first + weight * precisions[k], second + weight * precisions[k] ** 2
        height, precision, rate = top + math.log(total), first / total, 0.5 * (second * total / first**2 - 1.0)
    scale = math.sqrt(share / precision + 1.0 - share)
    return height, precision, scale, share * rate / scale
