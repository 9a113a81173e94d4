"""A user's prior on σ, against quadrature and the two cases that have another way in."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import bayesel as bs
from tests.support import finite_gradient, mcse, simulate

X, Y, _ = simulate(3, n=14, p=3, effects=(4, 3))
SELECT = {"query": bs.Lasso(1.5), "randomizer": bs.ResponseNoise(sd=0.7), "seed": 1}
LIKELIHOOD = bs.Likelihood(bs.select(X, Y, **SELECT))
POINTS = LIKELIHOOD.target.estimate + np.outer([-3, -1, 0, 2], np.ones(len(LIKELIHOOD.names)))


def shape(posterior):
    values = np.array([posterior.log_density(point)[0] for point in POINTS])
    return values - values[0]


def test_the_default_is_one_over_sigma():
    given = bs.Posterior(LIKELIHOOD, sigma_prior=bs.priors.Custom(lambda sigma: (-np.log(sigma[0]), -1 / sigma)))
    assert shape(given) == pytest.approx(shape(bs.Posterior(LIKELIHOOD)), abs=1e-6)


@pytest.mark.parametrize("sigma", [0.6, 2.5])
def test_a_sharp_prior_is_a_known_sigma(sigma):
    sharp = bs.Posterior(LIKELIHOOD, sigma_prior=bs.priors.Normal(sigma, 1e-5))
    known = bs.Posterior(bs.Likelihood(bs.select(X, Y, sigma=sigma, **SELECT)))
    assert shape(pickle.loads(pickle.dumps(sharp))) == pytest.approx(shape(known), abs=1e-4)


def test_the_gradient_is_that_of_the_density():
    posterior = bs.Posterior(LIKELIHOOD, sigma_prior=bs.priors.StudentT(3, 0, 0.5))
    expected = finite_gradient(lambda beta: posterior.log_density(beta)[0], POINTS[0])
    assert posterior.log_density(POINTS[0])[1] == pytest.approx(expected, abs=1e-5)


def test_after_a_certain_selection_the_draws_match_quadrature():
    y = Y + 60 * X[:, 0]
    result = bs.fit(X[:, :1], y, sigma_prior=bs.priors.Laplace(3, 0.4), seed=1)
    rss, grid = np.linalg.lstsq(X[:, :1], y - y.mean())[1], np.linspace(0.1, 12, 4000)
    density = stats.laplace.pdf(grid, 3, 0.4) * grid**-12.0 * np.exp(-rss / (2 * grid**2))
    mean, square = (integrate.trapezoid(density * grid**k) / integrate.trapezoid(density) for k in (1, 2))
    sigma, beta = (result.idata.posterior[name].to_numpy().reshape(4, -1) for name in ("sigma", "beta"))
    assert abs(sigma.mean() - mean) < 4 * mcse(sigma)
    spread = (beta - X[:, 0] @ y) ** 2
    assert abs(spread.mean() - square) < 4 * mcse(spread)
    assert "Laplace" in result.settings["sigma_prior"]
    assert result.check(draws=100).distance < 0.01


@pytest.mark.parametrize(
    ("options", "prior", "message"),
    [
        ({"sigma": 1}, bs.priors.Flat(), "known or plugged in"),
        ({}, bs.priors.SelectedEffects(), "in the units of y"),
        ({}, 2.0, "in the units of y"),
        ({}, bs.priors.Custom(lambda sigma: -np.inf), "Widen it"),
    ],
)
def test_a_prior_that_cannot_serve_is_refused(options, prior, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Posterior(bs.Likelihood(bs.select(X, Y, **SELECT, **options)), sigma_prior=prior)
