"""A large model's posterior, with its normalizer expanded (``normalizers/conditional/expansion.py``).

The coordinates w, with ``φ = centre + root @ w``, make the posterior nearly standard normal and K diagonal. Every
product of matrices is taken beforehand. Reading them is what takes the time, so they are in single precision: the
log density is then off by about 1e-4, and is still a function of w alone.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.likelihood.canonical import Canonical
from bayesel.linalg import dot
from bayesel.normalizers.conditional.expansion import Expansion, log_cdf_derivatives
from bayesel.posterior.curvature import is_flat
from bayesel.priors.prior_terms import Terms, log_prior

Singles = NDArray[np.float32]

# log Φ is tabulated. Between two nodes its quadratic is right to 2e-7, and beyond the ends it is nearly quadratic.
_LOWEST, _HIGHEST, _NODES_IN_A_UNIT = -40.0, 9.0, 32.0
# Rows are padded to whole vector registers, and counted in fours.
_PADDING = 16


class Effort(NamedTuple):
    """How often ν is refitted for a force and for a value, and what share of each change is taken."""

    steering: int
    judging: int
    share: float


class _Sites(NamedTuple):
    effort: Effort
    table: Array
    #: Rows: z times the scale at w = 0, and the expansion's offsets, κ and n.
    constants: Array
    #: The rates of z in w, transposed and not; G; and G∘G.
    forward: Singles
    backward: Singles
    G: Singles
    H: Singles


class Expanded(NamedTuple):
    sites: _Sites
    #: In w, ``φᵀKφ = k₀ + 2 k₁ᵀw + Σ k₂w²``, ``mᵀ precision m = q₀ + 2 q₁ᵀw + wᵀQw`` and ``linearᵀm = l₀ + l₁ᵀw``.
    #: The numbers are k₀, q₀, l₀, hᵀcentre, N, rss and share; the vectors k₁, k₂, q₁, l₁, h and the centre.
    numbers: tuple[float, ...]
    vectors: Array
    Q: Singles
    #: The root, transposed and not; empty if the prior is flat.
    roots: Singles

    @classmethod
    def of(
        cls, form: Canonical, expansion: Expansion, terms: Terms, centre: Array, root: Array, effort: Effort
    ) -> "Expanded":
        """``root.T @ K @ root`` must be diagonal."""
        m, A, K = form.A @ centre + form.b, form.A @ root, form.K
        linear, precision, rates, offsets, kappa, n, G = expansion
        B, constants = rates @ A, np.array([rates @ m, offsets, kappa, n])
        numbers = centre @ K @ centre, m @ precision @ m, linear @ m, form.h @ centre, form.N, form.rss, form.share
        vectors = centre @ K @ root, np.sum(root * (K @ root), axis=0), m @ precision @ A, linear @ A, form.h @ root
        roots = np.zeros((2, 0, 0), np.float32) if is_flat(terms) else np.array([_padded(root.T), _padded(root)])
        sites = _Sites(effort, _table(), constants, *map(_padded, (B.T, B, G, G**2)))
        return cls(
            sites, tuple(np.array(numbers).tolist()), np.array([*vectors, centre]), _padded(A.T @ precision @ A), roots
        )

    def workspace(self) -> tuple[Singles, Array]:
        return np.zeros((7, max(self.sites.forward.shape)), np.float32), np.zeros((2, self.vectors.shape[1]))


def _padded(matrix: Array) -> Singles:
    padded = np.zeros([-(-size // _PADDING) * _PADDING for size in matrix.shape], np.float32)
    # Subnormal numbers are a hundred times slower.
    padded[: len(matrix), : matrix.shape[1]] = np.where(np.abs(matrix) > 1e-15, matrix, 0.0)
    return padded


@functools.cache
def _table() -> Array:
    return np.column_stack(log_cdf_derivatives(np.arange(_LOWEST, _HIGHEST + 0.01, 1 / _NODES_IN_A_UNIT)))


@lean_jit
def expanded_density(
    model: Expanded, terms: Terms, w: Array, force: Array, judged: bool | np.bool_, work: tuple[Singles, Array]
) -> float:
    """Fill in a force, which is nearly the log posterior's gradient. The value is right only if ``judged``."""
    sites, (k0, q0, l0, h0, N, rss, share), vectors, Q, roots = model
    singles, doubles = work
    point, product, pulls = singles[0], singles[1], singles[2]
    for j in range(w.size):
        point[j] = w[j]
    _combine(Q, point, product)
    quadratic, bend, line = k0, q0, l0 + dot(vectors[3], w)
    for j in range(w.size):
        quadratic += (2.0 * vectors[0, j] + vectors[1, j] * w[j]) * w[j]
        bend += (2.0 * vectors[2, j] + product[j]) * w[j]
    S = rss + quadratic
    shrink = 1.0 / math.sqrt(share * S / N + 1.0 - share) if N > 0.0 else 1.0
    log_z, moment = _site_terms(sites, shrink, judged, singles)
    log_z += (line - 0.5 * bend * shrink) * shrink
    weight = N / S + (bend * shrink - line - moment) * shrink**3 * share / N if N > 0.0 else 1.0
    for j in range(w.size):
        force[j] = vectors[4, j] - weight * (vectors[0, j] + vectors[1, j] * w[j])
        force[j] += ((vectors[2, j] + product[j]) * shrink - vectors[3, j] - pulls[j]) * shrink
    value = -0.5 * N * math.log1p(quadratic / rss) if N > 0.0 else h0 + dot(vectors[4], w) - 0.5 * quadratic
    if roots.size:
        _combine(roots[0], point, product)
        for j in range(w.size):
            doubles[0, j], doubles[1, j] = vectors[5, j] + product[j], 0.0
        value += log_prior(terms, doubles[0], doubles[1])
        for j in range(w.size):
            point[j] = doubles[1, j]
        _combine(roots[1], point, product)
        for j in range(w.size):
            force[j] += product[j]
    return value - log_z


@lean_jit
def _site_terms(sites: _Sites, shrink: float, judged: bool | np.bool_, singles: Singles) -> tuple[float, float]:
    """The sites' part of ``log Z``, and its derivative in ``shrink``. Its slope in ``shrink · w`` goes to row 2."""
    (steering, judging, share), table, constants, forward, backward, G, H = sites
    moved, a, b, shift = singles[3], singles[4], singles[5], singles[6]
    _combine(forward, singles[0], moved)
    value = moment = 0.0
    for i in range(shift.size):
        a[i] = shift[i] = 0.0
    for done in range((judging if judged else steering) + 1):
        if done:
            _combine(G, a, shift)
        value = 0.0
        for i in range(constants.shape[1]):
            z = (constants[0, i] + moved[i]) * shrink + constants[1, i] + shift[i]
            place = (z - _LOWEST) * _NODES_IN_A_UNIT + 0.5
            node = np.uint64(min(place, table.shape[0] - 1.0) if place > 0.0 else 0.0)
            gap = z - _LOWEST - node / _NODES_IN_A_UNIT
            slope, site, n = table[node, 1] + gap * table[node, 2], 1.0 - constants[2, i], constants[3, i]
            value += table[node, 0] + 0.5 * (gap * (table[node, 1] + slope) + site * z * z - a[i] * shift[i]) - n * z
            a[i] += share * (slope + site * z - n - a[i])
            b[i] = table[node, 2] + site
        if done == steering:
            _combine(backward, a, singles[2])
            for i in range(constants.shape[1]):
                moment += a[i] * (constants[0, i] + moved[i])
    if judged:
        _combine(H, b, shift)
        for i in range(constants.shape[1]):
            value += 0.25 * b[i] * shift[i]
    return value, moment


@lean_jit
def _combine(matrix: Singles, weights: Singles, out: Singles) -> None:
    """``out = weights @ matrix``, four rows at a time."""
    for j in range(matrix.shape[1]):
        out[j] = 0.0
    for i in range(0, matrix.shape[0], 4):
        p, q, r, s = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for j in range(matrix.shape[1]):
            out[j] += p * matrix[i, j] + q * matrix[i + 1, j] + r * matrix[i + 2, j] + s * matrix[i + 3, j]
