import json

import numpy as np
import pytest
from scipy import optimize, stats

import bayesel as bs
from tests.support import finite_gradient, simulate

RANDOMIZERS = [bs.ResponseNoise(), bs.ObjectiveNoise()]
TARGETS = ["selected", "full", [0, 1, 5], np.random.default_rng(0).standard_normal((2, 60))]


@pytest.mark.parametrize("normalizer", ["primal", "dual"])
def test_mle_matches_the_reference(shared, normalizer):
    given = json.loads((shared / "reference" / "randomized_lasso_mle.json").read_text())
    selection = bs.select(
        np.array(given["X"]),
        np.array(given["y"]),
        bs.Lasso(given["lam"], ridge=given["ridge"]),
        randomizer=bs.ObjectiveNoise(sd=given["tau"], draw=given["omega"]),
        sigma=given["sigma"],
        intercept=False,
        standardize=False,
    )
    table = bs.Likelihood(selection, normalizer=normalizer).mle().summary()
    expected = given["independent"]["equivariant_scaling"]
    assert table["estimate"].to_numpy() == pytest.approx(expected["mle"], abs=1e-4)
    assert table["se"].to_numpy() == pytest.approx(expected["se"], abs=1e-4)


@pytest.mark.parametrize("randomizer", RANDOMIZERS)
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("sigma", [1.0, None])
@pytest.mark.parametrize("normalizer", ["ep", "primal"])
def test_gradient_matches_finite_differences(randomizer, target, sigma, normalizer):
    X, y, _ = simulate(0, correlation=0.6)
    selection = bs.select(X * np.arange(1, 13), y, bs.Lasso(1.5), randomizer=randomizer, sigma=sigma, seed=1)
    posterior = bs.Posterior(bs.Likelihood(selection, target=target, normalizer=normalizer))
    point = 0.7 * posterior.map()
    expected = finite_gradient(lambda beta: posterior.log_density(beta)[0], point)
    assert posterior.log_density(point)[1] == pytest.approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("randomizer", RANDOMIZERS)
@pytest.mark.parametrize("target", TARGETS)
def test_likelihood_matches_the_map_integrated_on_a_grid(randomizer, target):
    """With one variable selected EP is exact, and the normalizer is an integral over o of a normal density."""
    X, y, _ = simulate(1, effects=[6], correlation=0.6)
    selection = bs.select(X, y, bs.Lasso(4.5), randomizer=randomizer, sigma=1, seed=1)
    (inversion,), (chosen,) = selection.maps, selection.indices
    if isinstance(target, np.ndarray):
        contrasts = target
    else:
        contrasts = (
            np.linalg.pinv(X)[[chosen]]
            if target == "full"
            else np.linalg.pinv(X[:, [chosen] if target == "selected" else target])
        )
    estimate, covariance = contrasts @ y, contrasts @ contrasts.T
    directions = np.linalg.pinv(contrasts)
    rates = inversion.data_term @ (directions - directions.mean(axis=0))
    noise_covariance = inversion.noise_sd**2 * np.eye(len(rates)) + rates @ covariance @ rates.T
    grid = inversion.bounds / inversion.constraints[0] + np.arange(0.001, 20, 0.002)
    at_zero = inversion.noise_at(selection.response, np.zeros(1))

    def expected(theta):
        noises = at_zero + rates @ (theta - estimate) + grid[:, None] * inversion.variable_term.T
        mass = np.logaddexp.reduce(stats.multivariate_normal(cov=noise_covariance).logpdf(noises))
        return stats.multivariate_normal(theta, covariance).logpdf(estimate) - mass

    density = bs.Posterior(bs.Likelihood(selection, target=target)).log_density
    other = estimate - 2 * np.sqrt(np.diag(covariance))
    assert density(other)[0] - density(estimate)[0] == pytest.approx(expected(other) - expected(estimate), abs=1e-5)


def test_mle_of_one_variable_matches_the_closed_form():
    X, y, _ = simulate(2, p=1, effects=[2.5])
    selection = bs.select(X, y, bs.Lasso(2), randomizer=bs.ResponseNoise(sd=1, draw=X[:, 0]), sigma=1)
    t = X[:, 0] @ y

    def loss(theta):
        return (t - theta) ** 2 / 2 + stats.norm.logcdf((theta - 2) / 2**0.5)

    best = optimize.minimize_scalar(loss, tol=1e-12).x
    se = ((loss(best + 1e-3) - 2 * loss(best) + loss(best - 1e-3)) / 1e-6) ** -0.5
    mle = bs.Likelihood(selection).mle()
    margin = stats.norm.ppf(0.9) * se
    expected = [best, se, best - margin, best + margin, 2 * stats.norm.sf(abs(best) / se)]
    assert mle.summary(0.8).iloc[0].to_numpy() == pytest.approx(expected, abs=1e-5)
    assert mle.pivot({"x0": 1.0}) == pytest.approx(stats.norm.cdf((best - 1) / se), abs=1e-5)
    assert best < t - 0.1


def test_the_joint_test_of_very_strong_effects_is_the_classical_one_beside_many_covariates():
    rng = np.random.default_rng(5)
    X, Z, truth = rng.standard_normal((50, 2)), rng.standard_normal((50, 35)), np.array([40.0, -30.0])
    y = X @ truth + rng.standard_normal(50)
    controls = np.column_stack([np.ones(50), Z])
    null, full = np.linalg.lstsq(controls, y - X @ truth)[1][0], np.linalg.lstsq(np.hstack([controls, X]), y)[1][0]
    statistic = (null - full) / 2 / (full / 12)
    mle = bs.Likelihood(bs.select(X, y, covariates=Z, seed=1)).mle()
    assert mle.joint_test(truth) == pytest.approx((statistic, stats.f.sf(statistic, 2, 12)), rel=1e-4)
    assert mle.ellipsoid(0.9).radius == pytest.approx(np.sqrt(2 * stats.f.ppf(0.9, 2, 12)))


def test_joint_test_and_ellipsoid_agree_with_hotelling():
    X, y, _ = simulate(3)
    mle = bs.Likelihood(bs.select(X, y, bs.Lasso(2), sigma=1, seed=1)).mle()
    k, step = len(mle.names), np.linalg.cholesky(mle.covariance)[:, 0]
    statistic = 9 * (60 - k) / (k * 59)
    assert mle.joint_test(mle.estimate + 3 * step) == pytest.approx((statistic, stats.f.sf(statistic, k, 60 - k)))
    region = mle.ellipsoid(stats.f.cdf(statistic, k, 60 - k))
    assert mle.estimate + 2.99 * step in region
    assert mle.estimate + 3.01 * step not in region


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "all"}, "must be one of"),
        ({"target": ["x0", "height"]}, "'height', which X does not have"),
        ({"target": [0, 0]}, "once"),
        ({"target": np.ones((2, 60))}, "linearly dependent"),
        ({"target": np.ones((1, 5))}, "a column for each observation"),
        ({"normalizer": "laplace"}, "must be one of"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Likelihood(bs.select(*simulate(4)[:2], seed=1), **options)


def test_full_target_is_refused_with_more_columns_than_rows():
    with pytest.raises(bs.InputError, match="target='selected'"):
        bs.Likelihood(bs.select(*simulate(4, 30, 50)[:2], seed=1), target="full")
