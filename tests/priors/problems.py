"""Selections of one and two variables whose selective likelihood is known without the package."""

import numpy as np
import pandas as pd
from scipy import special, stats

import bayesel as bs
from tests.support import mcse

PENALTY = 2.0


def selected(estimates, *, units=None, correlation=0.0, sigma=1.0, **options):
    """A likelihood whose least-squares estimates are ``estimates * units``, with σ = γ = 1 and column norms 1/units."""
    estimates, names = np.array(estimates, dtype=float), list("abcd"[: len(estimates)])
    noise = np.random.default_rng(0).standard_normal((40, len(names) + 2))
    basis = np.linalg.qr(noise - noise.mean(axis=0))[0]
    X = basis[:, 2:] @ np.linalg.cholesky(correlation + (1 - correlation) * np.eye(len(names))).T
    frame = pd.DataFrame(X / (1.0 if units is None else np.array(units)), columns=names).assign(unused=basis[:, 1])
    randomizer = bs.ResponseNoise(sd=1, draw=X @ (10 * np.sign(estimates)))
    y = X @ estimates + 6 * basis[:, 0]
    selection = bs.select(frame, y, bs.Lasso(PENALTY), randomizer=randomizer, sigma=sigma, seed=1)
    assert selection.names == names
    return bs.Likelihood(selection, **options)


def log_likelihood(theta, estimate):
    """Of one effect among orthogonal columns of unit norm."""
    return -((theta - estimate) ** 2) / 2 - special.log_ndtr((np.sign(estimate) * theta - PENALTY) / 2**0.5)


def correlated_likelihood(grid, estimates, correlation):
    """On ``grid × grid``, for positive estimates. The orthant's probability is a one-dimensional integral."""
    gram = np.array([[1, correlation], [correlation, 1]])
    sd, shift, r = (2 / (1 - correlation**2)) ** 0.5, PENALTY / (1 + correlation), -correlation
    z, (nodes, weights) = (grid - shift) / sd, special.roots_legendre(60)
    # The first slack, in standard deviations, runs from 0 to well past its mean.
    lengths = (np.maximum(z, 0) + 8)[:, None]
    x = lengths * (nodes + 1) / 2 - z[:, None]
    second = special.ndtr((z[None, :, None] + r * x[:, None, :]) / (1 - r**2) ** 0.5)
    chance = np.einsum("ik,ijk->ij", lengths / 2 * weights * stats.norm.pdf(x), second)
    offsets = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1) - estimates
    return -0.5 * np.sum(offsets @ gram * offsets, axis=-1) - np.log(chance)


def assert_follows(draws, grid, weights, cuts=()):
    """The mean, three quantiles and the mass below each cut agree to four Monte Carlo errors."""
    weights = weights / weights.sum()
    cumulative = np.cumsum(weights) - weights / 2
    assert abs(draws.mean() - weights @ grid) < 4 * mcse(draws)
    for cut in (*np.interp([0.1, 0.5, 0.9], cumulative, grid), *cuts):
        below = (draws < cut).astype(float)
        assert abs(below.mean() - np.interp(cut, grid, cumulative)) < 4 * mcse(below)


def prior_part(likelihood, prior, points):
    """The log prior's changes from the first point to each, and its gradients."""
    posterior, flat = bs.Posterior(likelihood, prior=prior), bs.Posterior(likelihood)
    both = [np.hstack(posterior.log_density(point)) - np.hstack(flat.log_density(point)) for point in points]
    return np.array(both)[:, 0] - both[0][0], np.array(both)[:, 1:]


def assert_density(likelihood, prior, log_density, points):
    values, _ = prior_part(likelihood, prior, points)
    expected = np.array([log_density(point) for point in points])
    np.testing.assert_allclose(values, expected - expected[0], atol=1e-6)
