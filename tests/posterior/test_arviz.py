from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from bayesel import priors
from bayesel.posterior.inference_data import import_arviz
from tests.priors.problems import selected
from tests.support import mcse

az = import_arviz()
OLD_LINE = az.__version__.startswith("0.")
COVARIANCE = pd.DataFrame([[9.0, -2.0], [-2.0, 4.0]], index=["b", "a"], columns=["b", "a"])
SPIKE_AND_SLAB = priors.NormalMixture([0.7, 0.3], [0, 2], [0.2, 4])


@pytest.fixture(scope="module")
def likelihood():
    return selected([4.0, 3.0], units=[1, 2], correlation=0.4)


@pytest.fixture(scope="module")
def result():
    X, y = bs.datasets.diabetes()
    return bs.fit(X[["bmi", "bp", "s5"]], y, prior=priors.Normal(0, 10), seed=1)


def sampled(likelihood, prior, **options):
    return bs.to_arviz(bs.Posterior(likelihood, prior=prior).sample(**{"draws": 2000} | options))


def log_prior(converted):
    terms = converted.log_prior
    return sum(terms[name].to_numpy().reshape(4, terms.sizes["draw"], -1).sum(axis=2) for name in terms.data_vars)


def sensitivity(converted, part):
    found = az.psens(converted, component=part) if OLD_LINE else az.psense(converted, group=part)
    return found["beta"].to_numpy()


def test_a_result_its_file_and_its_sample_convert_alike(result, tmp_path):
    result.save(tmp_path / "run.nc")
    expected, draws = result.to_arviz(), result.posterior.sample()
    for source in (result, tmp_path / "run.nc", str(tmp_path / "run.nc"), draws):
        for group in ("posterior", "sample_stats", "log_prior", "log_likelihood", "prior"):
            assert bs.to_arviz(source)[group].equals(expected[group])
    assert expected.posterior["beta"].dims == ("chain", "draw", "coefficient")
    assert result.idata.posterior["beta"].dims == draws.posterior["beta"].dims == ("chain", "draw", "variable")


def test_the_statistics_agree_with_the_table(result):
    converted, table = result.to_arviz(), result.summary()
    summary = az.summary(converted, var_names="beta", round_to="none")
    np.testing.assert_allclose(summary[["mean", "sd"]].astype(float), table[["mean", "sd"]], rtol=1e-3)
    np.testing.assert_allclose(az.rhat(converted)["beta"], table["r_hat"], rtol=1e-4)
    np.testing.assert_allclose(az.ess(converted)["beta"], table["ess_bulk"], rtol=1e-6)
    np.testing.assert_allclose(az.mcse(converted)["beta"], table["sd"] / table["ess_bulk"] ** 0.5, rtol=0.05)
    ends = az.hdi(converted, 0.9)["beta"].to_numpy()
    assert (np.abs(ends - table[["lower", "upper"]].to_numpy()).max(axis=1) < 0.25 * table["sd"]).all()
    energy = converted.sample_stats["energy"].to_numpy()
    bfmi = az.bfmi(converted) if OLD_LINE else az.bfmi(converted)["energy"]
    np.testing.assert_allclose(bfmi, np.mean(np.diff(energy) ** 2, axis=1) / energy.var(axis=1), rtol=0.01)


@pytest.mark.parametrize(
    "plot",
    ["trace", "rank", "forest", "pair", "parallel", "energy", "dist_comparison" if OLD_LINE else "prior_posterior"],
)
def test_the_plots_draw(result, plot):
    getattr(az, f"plot_{plot}")(result.to_arviz().sel(draw=slice(0, 99)))
    drawn = any(axes.has_data() for axes in plt.gcf().axes)
    plt.close("all")
    assert drawn


@pytest.mark.parametrize("method", ["hmc", "mala"])
@pytest.mark.parametrize("prior", [priors.Flat(), SPIKE_AND_SLAB])
def test_the_kinetic_energy_is_half_a_chi_square_unrelated_to_the_draw(likelihood, method, prior):
    statistics = sampled(likelihood, prior, method=method, draws=5000).sample_stats
    lp = statistics["lp"].to_numpy()
    shares = stats.chi2(2).cdf(2 * (statistics["energy"].to_numpy() + lp))
    for centred in (shares - 0.5, (shares < 0.1) - 0.1, (shares > 0.9) - 0.1, (shares - 0.5) * (lp - lp.mean())):
        assert abs(centred.mean()) < 4 * mcse(centred)


def test_the_unadjusted_walk_has_an_energy_too(likelihood):
    statistics = sampled(likelihood, None, method="ula").sample_stats
    kinetic = (statistics["energy"] + statistics["lp"]).to_numpy()
    assert abs(kinetic.mean() - 1) < 4 * mcse(kinetic)


def mixture_cdf(x):
    return 0.7 * stats.norm.cdf(x, 0, 0.2) + 0.3 * stats.norm.cdf(x, 2, 4)


def mixture_log_density(x):
    return np.log(0.7 * stats.norm.pdf(x, 0, 0.2) + 0.3 * stats.norm.pdf(x, 2, 4))


@pytest.mark.parametrize(
    ("prior", "log_density", "cdf"),
    [
        (priors.Normal(1, 3), stats.norm(1, 3).logpdf, stats.norm(1, 3).cdf),
        (priors.Laplace(1, 3), stats.laplace(1, 3).logpdf, stats.laplace(1, 3).cdf),
        (priors.StudentT(3, 1, 2), stats.t(3, 1, 2).logpdf, stats.t(3, 1, 2).cdf),
        (SPIKE_AND_SLAB, mixture_log_density, mixture_cdf),
    ],
)
def test_independent_priors_follow_their_laws(likelihood, prior, log_density, cdf):
    converted = sampled(likelihood, prior)
    np.testing.assert_allclose(converted.log_prior["beta"], log_density(converted.posterior["beta"]))
    assert stats.kstest(converted.prior["beta"].to_numpy().ravel(), cdf).pvalue > 1e-3


def test_a_multivariate_normal_follows_its_law(likelihood):
    converted = sampled(likelihood, priors.MultivariateNormal({"a": 1, "b": 2}, COVARIANCE))
    law = stats.multivariate_normal([1, 2], [[4, -2], [-2, 9]])
    np.testing.assert_allclose(log_prior(converted), law.logpdf(converted.posterior["beta"]))
    white = (converted.prior["beta"].to_numpy().reshape(-1, 2) - law.mean) @ np.linalg.cholesky(np.linalg.inv(law.cov))
    assert stats.kstest(np.sum(white**2, axis=1), stats.chi2(2).cdf).pvalue > 1e-3


def test_a_marginal_estimate_gives_a_normal_given_the_other_effect(likelihood):
    study = pd.DataFrame({"effect": [5.0], "se": [0.8]}, index=["a"])
    prior = priors.EarlierStudy(study, heterogeneity=0, marginal=True, default=priors.Laplace(1, 3))
    converted, weights = sampled(likelihood, prior), [1, 0.4 / 2]
    estimated, other = stats.norm(5, 0.8), stats.laplace(1, 3)
    beta, drawn = converted.posterior["beta"].to_numpy(), converted.prior["beta"].to_numpy().reshape(-1, 2)
    np.testing.assert_allclose(log_prior(converted), estimated.logpdf(beta @ weights) + other.logpdf(beta[..., 1]))
    assert stats.kstest(drawn @ weights, estimated.cdf).pvalue > 1e-3
    assert stats.kstest(drawn[:, 1], other.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("prior", "log_density"),
    [
        (priors.Flat(), lambda beta: 0 * beta[..., 0]),
        (priors.Normal({"b": 1}, 3, default=priors.Flat()), lambda beta: stats.norm(1, 3).logpdf(beta[..., 1])),
        (priors.Custom(lambda beta: (-beta @ beta / 18, -beta / 9)), lambda beta: -np.sum(beta**2, axis=-1) / 18),
    ],
)
def test_a_prior_that_cannot_be_drawn_from_has_its_density_alone(likelihood, prior, log_density):
    converted = sampled(likelihood, prior, draws=1000)
    np.testing.assert_allclose(log_prior(converted), log_density(converted.posterior["beta"].to_numpy()))
    assert not hasattr(converted, "prior")


def test_the_log_likelihood_is_the_flat_posterior_up_to_a_constant(likelihood):
    converted, flat = sampled(likelihood, SPIKE_AND_SLAB), bs.Posterior(likelihood)
    expected = [flat.log_density(beta)[0] for beta in converted.posterior["beta"].to_numpy()[0, :100]]
    assert np.ptp(converted.log_likelihood["joint"].sel(part="all rows").to_numpy()[0, :100] - expected) < 1e-3


def test_power_scaling_predicts_a_refit(likelihood):
    """A normal density to the power α is the normal with sd/√α."""
    converted, power = sampled(likelihood, priors.Normal(0, 3), draws=10000), 1.25
    beta, weights = converted.posterior["beta"].to_numpy(), np.exp((power - 1) * log_prior(converted))
    refit = sampled(likelihood, priors.Normal(0, 3 / power**0.5), draws=10000, seed=2).posterior["beta"].to_numpy()
    for j in range(2):
        errors = weights / weights.mean() * (beta[..., j] - refit[..., j].mean())
        allowed = 4 * np.hypot(mcse(errors), mcse(refit[..., j]))
        assert abs(errors.mean()) < allowed < abs(beta[..., j].mean() - refit[..., j].mean())


def test_sensitivity_tells_a_strong_prior_from_a_weak_one(likelihood):
    strong, weak = (sampled(likelihood, priors.Normal(0, sd)) for sd in (1, 100))
    assert sensitivity(weak, "prior").max() < 0.05 < sensitivity(strong, "prior").min()
    assert sensitivity(weak, "likelihood").min() > 0.05


@pytest.mark.filterwarnings("ignore")
def test_loo_gives_no_number(result):
    with pytest.raises(TypeError, match="does_not_factor_over_rows"):
        az.loo(result.to_arviz())
    forced = az.loo(result.to_arviz(), var_name="joint")
    assert np.isnan(forced.elpd_loo if OLD_LINE else forced.elpd)


def test_a_file_of_format_version_1_converts_with_what_it_has(tmp_path):
    path = Path(__file__).parents[1] / "report" / "format-1.nc"
    bs.load(path).save(tmp_path / "again.nc")
    for converted in map(bs.to_arviz, (path, tmp_path / "again.nc")):
        assert list(az.summary(converted).index) == ["beta[dose]", "beta[größe]", "sigma"]
        assert "energy" not in converted.sample_stats and not hasattr(converted, "log_prior")


def test_an_empty_selection_converts():
    nothing = bs.fit(*bs.datasets.diabetes(), bs.Lasso(1e6), prior=priors.Normal(0, 1), seed=1)
    assert nothing.to_arviz().posterior["beta"].shape == (4, 1000, 0)


def test_what_cannot_be_converted(result):
    for source in (None, result.posterior, result.summary(), result.to_arviz()):
        with pytest.raises(bs.InputError, match="needs a Result"):
            bs.to_arviz(source)
    with pytest.raises(bs.InputError, match="'s5' are missing"):
        bs.to_arviz(result.idata.sel(variable=["bmi", "bp"]))
