import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesel as bs
from bayesel.posterior.normal_mixtures import summarize_mixtures
from bayesel.priors.from_hits import Mixtures, Sample, learn_from_hits


def hits(rng, count, effects, threshold, errors=np.ones):
    """The true effects, estimates, standard errors and thresholds of the first ``count`` to pass."""
    beta, se, cuts = effects(60 * count), errors(60 * count), np.resize(threshold, 60 * count)
    estimates = rng.normal(beta, se)
    passed = np.flatnonzero(np.abs(estimates) > cuts * se)[:count]
    return beta[passed], estimates[passed], se[passed], cuts[passed]


def test_many_hits_with_their_own_thresholds_recover_the_true_posterior():
    rng = np.random.default_rng(1)
    _, estimates, _, cuts = hits(rng, 1500, lambda n: rng.normal(0, 2, n), [3, 4, 5.45])
    table = bs.FileDrawer(estimates, threshold=cuts).summary(prior="learn")
    assert np.abs(table["mean"] - 0.8 * estimates).mean() < 0.1
    assert table["sd"].mean() == pytest.approx(0.8**0.5, rel=0.1)


def test_a_handful_of_hits_have_intervals_that_cover():
    rng, shares = np.random.default_rng(2), []
    for _ in range(60):
        scale = rng.uniform(1.5, 4)
        beta, estimates, _, _ = hits(rng, 5, lambda n, scale=scale: rng.laplace(0, scale, n), 5.45)
        ones = np.ones(len(beta))
        prior = learn_from_hits(Sample(estimates, ones, 5.45 * ones, ones))
        table = summarize_mixtures(prior.posterior(estimates, ones), ones, 0.9)
        shares.append(np.mean((table["lower"] <= beta) & (beta <= table["upper"])))
    assert abs(np.mean(shares) - 0.9) < 3 * stats.sem(shares)


@pytest.mark.parametrize("power", [0, 1])
def test_it_is_learned_whether_effects_or_z_scores_are_alike(power):
    rng = np.random.default_rng(3)
    se = np.exp(rng.uniform(-1, 1, 600))
    z = rng.normal(0, np.hypot(1, 3 / se**power))
    assert learn_from_hits(Sample(z, se, 0 * z, 1 + 0 * z)).power == pytest.approx(power, abs=0.15)


@pytest.mark.parametrize("threshold", [0, 3])
def test_the_integral_over_priors_rests_on_many_draws(threshold):
    rng = np.random.default_rng(5)
    _, z, se, cuts = hits(rng, 500, lambda n: rng.laplace(0, 2, n), threshold)
    assert 1 / np.sum(learn_from_hits(Sample(z, se, cuts, np.ones(500))).shares ** 2) > 100


def test_noise_that_passed_is_not_taken_for_effects():
    z = stats.truncnorm(3, np.inf).ppf(np.linspace(0.002, 0.998, 250))
    table = bs.FileDrawer(z, threshold=3).summary(prior="learn")
    assert table["mean"].mean() < 0.5
    assert table["lfsr"].median() > 0.4


def test_results_rescale_and_mirror():
    estimates, se = np.array([0.3, 0.62, 0.5, 4.0]), np.array([0.05, 0.11, 0.06, 0.1])
    upper = bs.FileDrawer(estimates, se, alpha=1e-7, alternative="greater").summary(prior="learn")
    lower = bs.FileDrawer(-1e6 * estimates, 1e6 * se, alpha=1e-7, alternative="less").summary(prior="learn")
    mirrored = -1e-6 * lower[["mean", "upper", "lower", "map"]].to_numpy()
    assert mirrored == pytest.approx(upper[["mean", "lower", "upper", "map"]].to_numpy(), rel=1e-5)
    assert lower["lfsr"].to_numpy() == pytest.approx(upper["lfsr"].to_numpy(), abs=1e-6)
    assert lower["prob_positive"].max() < 0.05 < 0.9 < upper["prob_positive"].min()
    assert upper["mean"].iloc[-1] == pytest.approx(4.0, abs=0.02)


def test_a_mixture_is_summarized_as_its_draws_are():
    weights, means, sds = np.array([[0.03, 0.37, 0.6], [0, 1, 3], [0, 0.8, 1]])
    rng = np.random.default_rng(4)
    parts = rng.choice(3, 400_000, p=weights)
    draws = -2 * rng.normal(means[parts], sds[parts])
    row = summarize_mixtures(Mixtures(weights[None], means[None], sds[None]), np.array([-2.0]), 0.8).iloc[0]
    expected = [draws.mean(), draws.std(), *np.quantile(draws, [0.1, 0.9])]
    assert row[["mean", "sd", "lower", "upper"]].tolist() == pytest.approx(expected, abs=0.025)
    assert row[["prob_positive", "lfsr"]].tolist() == pytest.approx([np.mean(draws > 0), np.mean(draws >= 0)], abs=2e-3)


@pytest.mark.parametrize("alpha", [5e-8, 5e-4])
def test_corrected_hits_are_nearer_to_the_other_half_of_a_biobank(shared, alpha):
    study = pd.read_table(shared / "data/gwas_pairs/bmi_ukb_halves.tsv", index_col="snp")
    study = study[2 * special.ndtr(-np.abs(study["beta"] / study["se"])) < alpha]
    table = bs.FileDrawer(study["beta"], study["se"], alpha=alpha).summary(prior="learn")
    learned, naive = (
        (((table[name] - study["beta_rep"]) ** 2 - study["se_rep"] ** 2) / study["se"] ** 2).mean()
        for name in ("mean", "naive")
    )
    assert learned < 0.9 * naive
