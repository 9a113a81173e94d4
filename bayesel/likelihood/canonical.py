"""The selective log likelihood in canonical form.

With σ known, ``log L(φ) = hᵀφ − ½ φᵀKφ − log Z(Aφ + b)``.

With σ integrated out, ``log L(φ) = −(N/2) log S − log Z(Aφ + b; scale)``, where ``S = rss + φᵀKφ`` and the
selection's variance is taken at the noise level that φ implies: ``scale² = share · S/N + 1 − share``.
"""

import math
from typing import Any, NamedTuple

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


@lean_jit
def log_likelihood(form: Canonical, normalizer: Any, phi: Array, tolerance: float, gradient: Array) -> float:
    K, h, A, b, N, rss, share, mean, slope, product = form
    multiply(A, phi, mean)
    for i in range(mean.size):
        mean[i] += b[i]
    multiply(K, phi, product)
    quadratic = dot(phi, product)
    S = rss + quadratic
    scale = math.sqrt(share * S / N + 1.0 - share) if N > 0.0 else 1.0
    log_z, by_scale = log_probability(normalizer, mean, scale, tolerance, slope)
    multiply_transposed(A, slope, gradient)
    weight = N / S + by_scale * share / (N * scale) if N > 0.0 else 1.0
    for j in range(phi.size):
        gradient[j] = h[j] - weight * product[j] - gradient[j]
    return (-0.5 * N * math.log1p(quadratic / rss) if N > 0.0 else dot(h, phi) - 0.5 * quadratic) - log_z
