import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesel as bs

CASES = [(2.5, 2, 0, "greater"), (1, 2, 1, "greater"), (-2.5, 2, 0.5, "less"), (5.6, 5.45, 0, "two-sided")]
PRIORS = [
    (None, np.zeros_like),
    (bs.priors.Normal(0.1, 0.4), stats.norm(0.1, 0.4).logpdf),
    (bs.priors.Laplace(0, 0.3), stats.laplace(0, 0.3).logpdf),
    (bs.priors.StudentT(3, 0, 0.2), stats.t(3, 0, 0.2).logpdf),
    (
        bs.priors.NormalMixture([0.9, 0.1], [0, 0], [0.005, 1]),
        lambda b: np.logaddexp(np.log(0.9) + stats.norm.logpdf(b, 0, 0.005), np.log(0.1) + stats.norm.logpdf(b)),
    ),
    (bs.priors.Custom(lambda b: -b[0] if b[0] > 0 else -np.inf), lambda b: np.where(b > 0, -b, -np.inf)),
]


def reference(b, z, threshold, noise_sd, alternative):
    upper, lower = (special.log_ndtr((side * b - threshold) / np.hypot(1, noise_sd)) for side in (1, -1))
    return -((z - b) ** 2) / 2 - {"greater": upper, "less": lower, "two-sided": np.logaddexp(upper, lower)}[alternative]


def drawer(z, threshold, noise_sd, alternative, se=0.2):
    return bs.FileDrawer(z * se, se, threshold=threshold, noise_sd=noise_sd, alternative=alternative)


@pytest.mark.parametrize("case", CASES)
def test_mle_and_information_match_the_selected_moments(case):
    """At the MLE the mean of Z given its selection is z, and the information is its variance."""
    z, threshold, noise_sd, alternative = case
    corrected = drawer(*case)
    b, grid = corrected.mle()[0] / 0.2, np.arange(-20, 20, 1e-4) + 5e-5
    sides = {"greater": [1], "less": [-1], "two-sided": [1, -1]}[alternative]
    weights = stats.norm.pdf(grid, b) * sum(
        special.ndtr((side * grid - threshold) / (noise_sd + 1e-12)) for side in sides
    )
    assert np.average(grid, weights=weights) == pytest.approx(z, abs=1e-6)
    variance = np.average((grid - z) ** 2, weights=weights)
    assert corrected.information(corrected.mle()) == pytest.approx(variance / 0.2**2, rel=1e-6)
    row = corrected.summary().iloc[0]
    drops = reference(b, *case) - reference(row[["mle_lower", "mle_upper"]].to_numpy() / 0.2, *case)
    assert 2 * drops == pytest.approx(stats.chi2.ppf(0.9, 1))
    p_value = stats.chi2.sf(2 * (reference(b, *case) - reference(0, *case)), 1)
    one_sided = p_value / 2 if b * sides[0] > 0 else 1 - p_value / 2
    assert row["p_value"] == pytest.approx(p_value if alternative == "two-sided" else one_sided)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("prior", "log_prior"), PRIORS)
def test_posterior_matches_a_fine_grid(case, prior, log_prior):
    grid = np.arange(-9, 4, 1e-4) + 5e-5
    heights = reference(grid / 0.2, *case) + log_prior(grid)
    weights = np.exp(heights - heights.max())
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    lower, upper = np.interp([0.05, 0.95], np.cumsum(weights) / weights.sum(), grid + 5e-5)
    row = drawer(*case).summary(prior=prior).iloc[0]
    assert row[["mean", "sd", "lower", "upper"]].tolist() == pytest.approx([mean, sd, lower, upper], abs=1e-3 * sd)
    assert row["map"] == pytest.approx(grid[heights.argmax()], abs=1e-4)
    assert row["prob_positive"] == pytest.approx(weights[grid > 0].sum() / weights.sum(), abs=1e-5)


@pytest.mark.parametrize("b", [-1e6, -300, -9, 0.0, 50])
@pytest.mark.parametrize("noise_sd", [0, 0.7])
def test_far_tails_match_high_precision(b, noise_sd):
    with mpmath.workdps(60):
        passing = mpmath.ncdf((mpmath.mpf(b) - 30) / mpmath.sqrt(1 + mpmath.mpf(noise_sd) ** 2))
        expected = float(-((mpmath.mpf(30.001) - b) ** 2) / 2 - mpmath.log(passing))
    assert drawer(30.001, 30, noise_sd, "greater", se=1).log_likelihood(b) == pytest.approx(expected, rel=1e-7)


def test_an_estimate_that_barely_passed_has_the_limiting_gamma_posterior():
    row = drawer(2 + 1e-5, 2, 0, "greater", se=1).summary().iloc[0]
    expected = -1e5 * np.array([1, 2, *stats.gamma(2).ppf([0.95, 0.05])])
    assert row[["mle", "mean", "lower", "upper"]].tolist() == pytest.approx(expected, rel=1e-3)


def test_strong_effects_are_left_alone_or_shrunk_by_the_prior_alone():
    corrected = bs.FileDrawer([40, -400], alpha=5e-8)
    table = corrected.summary()
    for column in ("lower", "mle_lower"):
        assert table[column].to_numpy() == pytest.approx(table["naive_lower"].to_numpy(), abs=1e-3)
    shrunk = corrected.summary(prior=bs.priors.Normal(0, 1))
    assert shrunk[["mean", "sd"]].to_numpy() == pytest.approx(np.array([[20, 0.5**0.5], [-200, 0.5**0.5]]), abs=1e-4)


def test_the_engine_agrees_on_one_screened_column():
    x = np.linspace(-1, 1, 30) / np.linalg.norm(np.linspace(-1, 1, 30))
    y = 2.4 * x + np.cos(np.linspace(-9, 9, 30))
    noise = bs.ResponseNoise(sd=0.7, draw=0.3 * x)
    mle = bs.Likelihood(bs.select(x, y, bs.Lasso(2), randomizer=noise, sigma=1)).mle()
    corrected = bs.FileDrawer(2.4, threshold=2, noise_sd=0.7, alternative="greater")
    assert corrected.mle() == pytest.approx(mle.estimate, abs=1e-5)
    assert 1 / corrected.information(corrected.mle()) == pytest.approx(mle.covariance[0], rel=1e-4)


def test_alpha_is_the_chance_that_noise_passes():
    for alternative in ("two-sided", "greater"):
        corrected = bs.FileDrawer(3.0, alpha=0.01, noise_sd=0.8, alternative=alternative)
        assert np.exp(-4.5 - corrected.log_likelihood(0)) == pytest.approx(0.01)


def test_labels_align_inputs_and_priors():
    estimates, errors = pd.Series({"a": 0.3, "b": -0.5}), pd.Series({"b": 0.1, "a": 0.05})
    prior = bs.priors.Normal({"b": -0.2, "a": 0.1}, 0.1)
    table = bs.FileDrawer(estimates, errors, alpha={"b": 1e-4, "a": 1e-6}).summary(prior=prior)
    alone = bs.FileDrawer(-0.5, 0.1, alpha=1e-4).summary(prior=bs.priors.Normal(-0.2, 0.1))
    assert table.loc["b"].tolist() == pytest.approx(alone.iloc[0].tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either alpha"),
        ({"alpha": 0.05, "threshold": 2}, "either alpha"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"alpha": 1e-4}, "not passed by 'x0'"),
        ({"alpha": 0.05, "alternative": "greater"}, "not passed by 'x1'"),
        ({"threshold": -2, "alternative": "less"}, "cannot be negative"),
        ({"alpha": 0.05, "se": [1, 0]}, "is not for 'x1'"),
        ({"alpha": 0.05, "se": [1, 1, 1]}, "one number for each estimate"),
        ({"alpha": 0.05, "noise_sd": -1}, "noise_sd must be"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.FileDrawer([3, -5], **options)
