import _thread
import pickle
import threading

import numpy as np
import pytest
from scipy import stats

import bayesel as bs
from bayesel.normalizers.importance import log_probabilities
from bayesel.posterior.diagnostics import diagnose
from tests.support import mcse, simulate

GRID = np.linspace(-25, 15, 8001)


def one_variable(sigma):
    X, y, _ = simulate(2, n=25, p=1, effects=[2.5])
    selection = bs.select(X, y, bs.Lasso(2), randomizer=bs.ResponseNoise(sd=1, draw=2 * X[:, 0]), sigma=sigma, seed=1)
    t = X[:, 0] @ y
    return bs.Likelihood(selection), t, np.sum((y - y.mean()) ** 2) - t**2


def assert_follows(draws, log_density):
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    assert abs(draws.mean() - weights @ GRID) < 4 * mcse(draws)
    for share in (0.05, 0.5, 0.95):
        below = (draws < np.interp(share, np.cumsum(weights) - weights / 2, GRID)).astype(float)
        assert abs(below.mean() - share) < 4 * mcse(below)


@pytest.mark.parametrize("method", ["hmc", "mala"])
@pytest.mark.parametrize("prior_sd", [None, 1.5])
def test_one_variable_matches_quadrature(method, prior_sd):
    likelihood, t, _ = one_variable(sigma=1)
    posterior = bs.Posterior(likelihood, prior=prior_sd and bs.priors.Normal(0, prior_sd))
    log_density = -((t - GRID) ** 2) / 2 - stats.norm.logcdf((GRID - 2) / 2**0.5)
    log_density -= (GRID / (prior_sd or np.inf)) ** 2 / 2
    assert_follows(posterior.sample(draws=10000, method=method).posterior["beta"].to_numpy()[..., 0], log_density)
    assert posterior.map() == pytest.approx(GRID[log_density.argmax()], abs=0.005)


def test_unknown_sigma_matches_quadrature():
    likelihood, t, rss = one_variable(sigma=None)
    squares = rss + (t - GRID) ** 2
    log_density = -12 * np.log(squares) - stats.norm.logcdf((GRID - 2) / np.sqrt(squares / 24 + 1))
    draws = bs.Posterior(likelihood).sample(draws=10000).posterior
    assert_follows(draws["beta"].to_numpy()[..., 0], log_density)
    precision = draws["sigma"].to_numpy() ** -2
    assert abs(precision.mean() - np.average(24 / squares, weights=np.exp(log_density))) < 4 * mcse(precision)


def test_unadjusted_walk_is_off_by_no_more_than_its_step_implies():
    likelihood, t, _ = one_variable(sigma=1)
    weights = np.exp(-((t - GRID) ** 2) / 2 - stats.norm.logcdf((GRID - 2) / 2**0.5))
    mean = np.average(GRID, weights=weights)
    variance = np.average((GRID - mean) ** 2, weights=weights)
    idata = bs.Posterior(likelihood).sample(draws=10000, method="ula")
    draws = idata.posterior["beta"].to_numpy()[..., 0]
    inflation = 1 / (1 - float(idata.sample_stats["step_size"].max()) ** 2 / 4)
    assert abs(draws.mean() - mean) < 4 * mcse(draws)
    assert abs(draws.var() - inflation * variance) < 4 * mcse((draws - mean) ** 2)


@pytest.mark.parametrize(("correlation", "penalty"), [(0.5, 2.2), (0.97, 1.0)])
def test_ten_correlated_variables_are_within_a_fiftieth_of_an_sd_of_exact(correlation, penalty):
    X, y, _ = simulate(0, 100, 150, effects=[5, -5, 4, -4, 5], correlation=correlation)
    likelihood = bs.Likelihood(bs.select(X, y, bs.Lasso(penalty), sigma=1, seed=1))
    assert len(likelihood.names) >= 8
    posterior = bs.Posterior(likelihood)
    beta = posterior.sample().posterior["beta"].to_numpy()[:, ::4].reshape(1000, -1)
    form, phi = likelihood.reduced.form, (beta - likelihood.target.estimate) / likelihood.reduced.units
    exact = -log_probabilities(
        likelihood.reduced.orthant, phi @ form.A.T + form.b, np.ones(1000), np.random.default_rng(0)
    )
    exact -= np.sum(phi @ form.K * phi, axis=1) / 2
    log_weights = exact - [posterior.log_density(draw)[0] for draw in beta]
    reweighted = np.average(beta, axis=0, weights=np.exp(log_weights - log_weights.max()))
    assert np.abs((reweighted - beta.mean(axis=0)) / beta.std(axis=0)).max() < 0.02


@pytest.fixture(scope="module")
def posterior():
    X, y, _ = simulate(3, 100, 40, correlation=0.9)
    return bs.Posterior(bs.Likelihood(bs.select(X, y, bs.Lasso(1.0), seed=1)))


def test_steered_trajectories_sample_the_true_density(posterior):
    """Stein's identities: the true gradient has mean 0, and its product with β has mean −1."""
    beta = posterior.sample(draws=1500).posterior["beta"].to_numpy()
    gradients = np.apply_along_axis(lambda draw: posterior.log_density(draw)[1], 2, beta)
    products = gradients * (beta - beta.mean(axis=(0, 1))) + 1
    for values in np.moveaxis(np.concatenate([gradients, products], axis=2), 2, 0):
        assert abs(values.mean()) < 4 * mcse(values)


def test_default_draws_have_mixed(posterior):
    ess, r_hat = diagnose(posterior.sample().posterior["beta"].to_numpy())
    assert ess.min() > 400
    assert r_hat.max() < 1.01


def test_too_few_draws_warn(posterior):
    with pytest.warns(bs.BayeselWarning, match="Take more draws"):
        posterior.sample(draws=20)


def test_a_seed_gives_the_same_draws_on_any_number_of_threads_and_after_pickling(posterior):
    copy = pickle.loads(pickle.dumps(posterior))
    runs = [posterior.sample(seed=5, threads=1), copy.sample(seed=5, threads=4), posterior.sample(seed=6)]
    first, second, other = (run.posterior["beta"].to_numpy() for run in runs)
    assert np.array_equal(first, second)
    assert not np.array_equal(first, other)
    assert not np.array_equal(first[0], first[1])


def test_ctrl_c_stops_the_chains(posterior):
    posterior.sample()
    before, interrupt = threading.active_count(), threading.Timer(0.2, _thread.interrupt_main)
    interrupt.start()
    with pytest.raises(KeyboardInterrupt):
        posterior.sample(draws=100_000, method="ula", step_size=0.01)  # Minutes of work, if it went on.
    interrupt.join()
    assert threading.active_count() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "draws must be"),
        ({"chains": 1.5}, "chains must be"),
        ({"method": "nuts"}, "'mala'"),
        ({"step_size": 0.1}, "for method='ula'"),
        ({"draws": 10**9}, "GB; the limit is"),
    ],
)
def test_bad_options_are_refused(posterior, options, message):
    with pytest.raises(bs.InputError, match=message):
        posterior.sample(**options)
