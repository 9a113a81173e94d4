"""Simulated data and independent checks that several tests share."""

import numpy as np


def simulate(seed, n=60, p=12, effects=(6, -5, 4), correlation=0.0):
    """Centred unit-norm columns with AR(1) correlation, a response with σ = 1, and its mean."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    X -= X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    mean = X[:, np.linspace(0, p - 1, len(effects)).astype(int)] @ np.array(effects, dtype=float)
    return X, mean + rng.standard_normal(n), mean


def finite_gradient(function, point, step=1e-5):
    return np.array([function(point + move) - function(point - move) for move in step * np.eye(len(point))]) / (
        2 * step
    )


def mcse(draws):
    """The Monte Carlo error of the mean of draws with the axes chain and draw."""
    from bayesel.posterior.diagnostics import diagnose

    return draws.std() / np.sqrt(diagnose(draws[..., None])[0][0])


def unpenalized(selection, target, **options):
    """The estimate that ignores selection, and its covariance."""
    import bayesel as bs
    from bayesel.likelihood.targets import Frame

    found = bs.Likelihood(selection, target=target, **options).target
    frame = Frame.of(found)
    scales = frame.units * found.naive_sigma / selection.sigma
    return found.estimate, np.linalg.inv(frame.precision) * np.outer(scales, scales)
