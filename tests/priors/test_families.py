import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesel as bs
from bayesel.posterior.diagnostics import SMALLEST_ESS, diagnose
from bayesel.priors import Custom, Flat, Laplace, MultivariateNormal, Normal, NormalMixture, StudentT
from tests.priors.problems import (
    PENALTY,
    assert_density,
    assert_follows,
    correlated_likelihood,
    log_likelihood,
    prior_part,
    selected,
)
from tests.support import finite_gradient


def mixture(weights, means, sds):
    return lambda x: special.logsumexp(stats.norm.logpdf(np.expand_dims(x, -1), means, sds), b=weights, axis=-1)


def labelled(matrix, names):
    return pd.DataFrame(matrix, index=list(names), columns=list(names))


def beta(posterior, draws=2500):
    return posterior.sample(draws=draws).posterior["beta"].to_numpy()


FAMILIES = {
    "flat": (Flat(), lambda x: 0 * x),
    "normal": (Normal(0.5, 2), stats.norm(0.5, 2).logpdf),
    "laplace": (Laplace(0.5, 2), stats.laplace(0.5, 2).logpdf),
    "laplace with its mode at the kink": (Laplace(-0.5, 0.3), stats.laplace(-0.5, 0.3).logpdf),
    "student": (StudentT(3, -0.5, 0.7), stats.t(3, -0.5, 0.7).logpdf),
    "cauchy": (StudentT(1, 0, 0.3), stats.cauchy(0, 0.3).logpdf),
    "mixture": (NormalMixture([0.3, 0, 0.7], [-4, 9, 1], [0.5, 1, 1]), mixture([0.3, 0.7], [-4, 1], [0.5, 1])),
    "custom": (Custom(lambda b: (-np.sum(b**4) / 50, -2 * b**3 / 25)), lambda x: -(x**4) / 50),
    "custom without a gradient": (Custom(lambda b: -np.sum(b**4) / 50), lambda x: -(x**4) / 50),
}
POINTS = np.random.default_rng(1).normal(0, 3, (6, 2))
DEFAULT_DRAWS = 4000
GRID = np.linspace(-16, 16, 32001)


@pytest.fixture(scope="module")
def pair():
    """Estimates of both signs in different units, so that a prior on the wrong scale or side shows."""
    return selected([3, -2], units=[0.5, 4], correlation=0.4)


@pytest.mark.parametrize("family", FAMILIES)
def test_density_and_gradient_equal_scipy(pair, family):
    prior, log_density = FAMILIES[family]
    assert_density(pair, prior, lambda point: log_density(point).sum(), POINTS)
    expected = [finite_gradient(lambda x: log_density(x).sum(), point) for point in POINTS]
    np.testing.assert_allclose(prior_part(pair, prior, POINTS)[1], expected, atol=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_one_effect_matches_quadrature(family):
    prior, log_density = FAMILIES[family]
    posterior = bs.Posterior(selected([-3], units=[0.7]), prior=prior)
    heights = log_likelihood(GRID / 0.7, -3) + log_density(GRID)
    draws = beta(posterior, 600 if isinstance(prior, Custom) else 2500)
    assert_follows(draws[..., 0], GRID, np.exp(heights - heights.max()))
    assert posterior.map() == pytest.approx(GRID[heights.argmax()], abs=2e-3)


@pytest.mark.parametrize(("estimate", "spike"), [(3.5, 0.01), (-4.5, 1e-5), (5, 0.01)])
def test_spike_and_slab_mixes_and_matches_quadrature(estimate, spike):
    grid = np.unique(np.concatenate([GRID, spike * np.linspace(-8, 8, 2001)]))
    heights = log_likelihood(grid, estimate) + mixture([0.99, 0.01], 0, [spike, 5])(grid)
    posterior = bs.Posterior(selected([estimate]), prior=NormalMixture([0.99, 0.01], 0, [spike, 5]))
    draws = beta(posterior)[..., 0]
    assert_follows(draws, grid, np.exp(heights) * np.gradient(grid), cuts=[np.sign(estimate) * 5 * spike])
    in_spike = (np.abs(draws) < 5 * spike).astype(float)
    assert diagnose(in_spike[..., None])[0][0] > SMALLEST_ESS * draws.size / DEFAULT_DRAWS
    assert posterior.map() == pytest.approx(grid[heights.argmax()], abs=2e-3)


@pytest.fixture(scope="module")
def plane():
    """Two columns at r = 0.7 that could each explain the data, on a grid that resolves a spike."""
    grid = 0.05 * np.sinh(np.linspace(-6, 6, 301))
    return selected([2.6, 2.3], correlation=0.7), grid, correlated_likelihood(grid, [2.6, 2.3], 0.7)


COVARIANCE = [[4.0, -1.5], [-1.5, 1.0]]
SPIKE = NormalMixture([0.8, 0.2], 0, [0.02, 2.5]), mixture([0.8, 0.2], 0, [0.02, 2.5])
JOINT = {
    "spike and slab": (SPIKE[0], lambda a, b: SPIKE[1](a) + SPIKE[1](b)),
    "laplace": (Laplace(0, 1), lambda a, b: -abs(a) - abs(b)),
    "student": (StudentT(8, 0, 1), lambda a, b: stats.t.logpdf(a, 8) + stats.t.logpdf(b, 8)),
    "multivariate": (
        MultivariateNormal([1, 0], COVARIANCE),
        lambda a, b: stats.multivariate_normal([1, 0], COVARIANCE).logpdf(np.stack(np.broadcast_arrays(a, b), -1)),
    ),
    "a block beside a mixture": (
        MultivariateNormal(1, labelled([[2.25]], "a"), default=SPIKE[0]),
        lambda a, b: stats.norm.logpdf(a, 1, 1.5) + SPIKE[1](b),
    ),
}


@pytest.mark.parametrize("case", JOINT)
def test_two_correlated_effects_match_quadrature(plane, case):
    (likelihood, grid, heights), (prior, log_density) = plane, JOINT[case]
    heights = heights + log_density(grid[:, None], grid[None, :])
    weights = np.exp(heights - heights.max()) * np.outer(np.gradient(grid), np.gradient(grid))
    posterior = bs.Posterior(likelihood, prior=prior)
    draws = beta(posterior)
    for axis in (0, 1):
        assert_follows(draws[..., axis], grid, weights.sum(axis=1 - axis))
    peak = posterior.map()
    assert correlated_likelihood(peak, [2.6, 2.3], 0.7)[0, 1] + log_density(*peak) > heights.max() - 1e-3


def test_spike_and_slab_moves_an_effect_between_two_nearly_equal_columns():
    """Either column explains the data, and neither both nor none do. Symmetry gives each half of the mass."""
    posterior = bs.Posterior(selected([6, 6], correlation=0.95), prior=NormalMixture([0.99, 0.01], 0, [0.01, 10]))
    draws = posterior.sample().posterior["beta"].to_numpy()
    first = (draws[..., 0] > draws[..., 1]).astype(float)
    effective = diagnose(first[..., None])[0][0]
    assert effective > SMALLEST_ESS
    assert abs(first.mean() - 0.5) < 4 * 0.5 / effective**0.5


def test_spike_and_slab_with_unknown_sigma_matches_quadrature():
    grid = np.unique(np.concatenate([GRID, np.linspace(-0.1, 0.1, 2001)]))
    squares = 36 + (grid - 4) ** 2
    heights = -19.5 * np.log(squares) - special.log_ndtr((grid - PENALTY) / np.sqrt(squares / 39 + 1))
    heights += SPIKE[1](grid)
    draws = beta(bs.Posterior(selected([4], sigma=None), prior=SPIKE[0]))[..., 0]
    assert_follows(draws, grid, np.exp(heights - heights.max()) * np.gradient(grid), cuts=[0.1])


@pytest.mark.parametrize(
    ("prior", "log_density"),
    [
        (Normal({"b": 1, "a": 2, "unused": 0}, 3), stats.norm([2, 1], 3).logpdf),
        (Laplace(0, pd.Series({"b": 1, "a": 2})), stats.laplace(0, [2, 1]).logpdf),
        (StudentT({"a": 2, "b": 9}, 0, 1), stats.t([2, 9]).logpdf),
        (Normal({"b": 1}, 3, default=Flat()), lambda x: stats.norm.logpdf(x[1], 1, 3)),
        (
            Normal({"a": 1, "b": 5}, {"a": 3}, default=Laplace({"b": 2}, 1, default=Flat())),
            lambda x: stats.norm.logpdf(x[0], 1, 3) - abs(x[1] - 2),
        ),
        (
            NormalMixture({"a": [0.5, 0.5], "b": [1]}, 0, {"a": [1, 2], "b": [3]}),
            lambda x: mixture([0.5, 0.5], 0, [1, 2])(x[0]) + stats.norm.logpdf(x[1], 0, 3),
        ),
        (
            MultivariateNormal([1, 7, 2], labelled([[4, 1, -1], [1, 3, 0], [-1, 0, 2]], ["b", "unused", "a"])),
            stats.multivariate_normal([2, 1], [[2, -1], [-1, 4]]).logpdf,
        ),
        (
            MultivariateNormal({"b": 1, "a": 2}, labelled(COVARIANCE, "ab")[["b", "a"]]),
            stats.multivariate_normal([2, 1], COVARIANCE).logpdf,
        ),
    ],
)
def test_parameters_go_by_name(pair, prior, log_density):
    assert_density(pair, pickle.loads(pickle.dumps(prior)), lambda point: np.sum(log_density(point)), POINTS)


def test_units_far_apart_rescale_the_draws():
    units = np.array([1e-6, 1e6])
    plain = bs.Posterior(selected([3, -2]), prior=MultivariateNormal(0, COVARIANCE))
    prior = MultivariateNormal(0, COVARIANCE * np.outer(units, units))
    assert bs.Posterior(selected([3, -2], units=units), prior=prior).map() / units == pytest.approx(plain.map())


def test_a_custom_prior_with_bounded_support_matches_quadrature():
    posterior = bs.Posterior(selected([3]), prior=Custom(lambda b: (0 if -1 < b[0] < 1.5 else -np.inf, 0 * b)))
    draws = beta(posterior)[..., 0]
    assert -1 < draws.min() < draws.max() < 1.5
    assert_follows(draws, GRID, np.exp(log_likelihood(GRID, 3)) * (np.abs(GRID - 0.25) < 1.25))
    assert posterior.map() == pytest.approx(1.5, abs=1e-3)
    assert posterior.log_density([2.0])[0] == -np.inf


def test_a_custom_priors_own_error_comes_out_of_the_sampler(pair):
    def fails_in_the_tail(b):
        if b[0] > 2.5:
            raise ZeroDivisionError("mine")
        return 0.0, np.zeros(2)

    posterior = bs.Posterior(pair, prior=Custom(fails_in_the_tail))
    with pytest.raises(ZeroDivisionError, match="mine"):
        posterior.sample()
    assert np.isfinite(posterior.log_density([0, 0])[0])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Normal(0, 0), "sd must be a positive number"),
        (lambda: Normal([0, 1], 1), "mean must be a finite number"),
        (lambda: Normal({"a": np.nan}, 1), "for 'a', mean must be"),
        (lambda: Normal({"a": 0}, 1), "says nothing of 'b'"),
        (lambda: Normal({"a": 0, "b": 0, "typo": 0}, 1), "names 'typo', which X does not have"),
        (lambda: Normal(pd.Series([0, 1, 2], index=list("aba")), 1), "'a' more than once"),
        (lambda: Normal({"a": 0}, 1, default="flat"), "default must be a prior"),
        (lambda: Normal({"a": 0}, 1, default=Custom(sum)), "each variable on its own"),
        (lambda: Laplace(0, -1), "scale must be a positive"),
        (lambda: StudentT(0, 0, 1), "dof must be a positive"),
        (lambda: NormalMixture([0.5, 0.6], 0, [1, 2]), "sum to 1"),
        (lambda: NormalMixture([0.5, 0.5], 0, [1]), "an entry for each component"),
        (lambda: NormalMixture([0.5, 0.5], 0, [0, 1]), "sds must be a list of positive"),
        (lambda: MultivariateNormal(0, [[1, 2], [2, 1]]), "positive definite"),
        (lambda: MultivariateNormal(0, [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: MultivariateNormal(0, np.eye(3)), "3 rows"),
        (lambda: MultivariateNormal([0, 0, 0], np.eye(2)), "one number for each row"),
        (lambda: MultivariateNormal(0, pd.DataFrame(np.eye(2), columns=list("ab"))), "same distinct labels"),
        (lambda: Custom(3), "needs a function"),
        (lambda: Custom(lambda b: np.nan), "one log density"),
        (lambda: Custom(lambda b: -(b**2)), "one log density"),
        (lambda: Custom(lambda b: None), "one log density"),
        (lambda: Custom(lambda b: "high"), "one log density"),
        (lambda: Custom(lambda b: (0.0, [0.0])), "gradient must be 2 finite numbers"),
        (lambda: Custom(lambda b: -np.inf), "everywhere tried"),
    ],
)
def test_refusals(pair, make, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Posterior(pair, prior=make()).map()


def test_with_a_default_an_unknown_name_only_warns(pair):
    with pytest.warns(bs.BayeselWarning, match="'typo'"):
        bs.Posterior(pair, prior=Normal({"typo": 0}, 1, default=Flat()))


@pytest.mark.parametrize("prior", [SPIKE[0], Custom(sum), MultivariateNormal(0, labelled([[1]], ["bmi"]))], ids=repr)
def test_selecting_nothing_is_no_error(prior):
    assert bs.fit(*bs.datasets.diabetes(), bs.Lasso(1e6), prior=prior, seed=1).summary().empty


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        (bs.priors.Flat(), "a flat prior"),
        (bs.priors.Normal(0, np.float64(2.5)), "independent normal priors (mean 0, sd 2.5)"),
        (bs.priors.Laplace(0, 2), "independent Laplace priors (location 0, scale 2)"),
        (bs.priors.StudentT(3, -1, 2), "independent Student t priors (dof 3, location -1, scale 2)"),
        (
            bs.priors.NormalMixture((0.5, 0.5), 0, [1, 2]),
            "independent normal-mixture priors (weights [0.5, 0.5], means 0, sds [1, 2])",
        ),
        (bs.priors.Normal({"a": 1}, 2), "the prior Normal(mean={'a': 1}, sd=2)"),
        (bs.priors.Normal(0, 2, default=bs.priors.Flat()), "the prior Normal(mean=0, sd=2, default=Flat())"),
        (bs.priors.Custom(sum), "the prior Custom(sum)"),
    ],
)
def test_a_prior_describes_itself(prior, words):
    assert prior.description == words
