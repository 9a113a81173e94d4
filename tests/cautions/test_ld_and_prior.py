import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.cautions.fit_view import FitView
from bayesel.cautions.review import review
from bayesel.priors import EarlierStudy, Laplace, Normal, NormalMixture, StudentT

NAMES = list("abcdefgh")
SIGNS = np.array([1, -1, 1, 1, -1, 1, -1, 1])
LD = pd.DataFrame(0.75 ** np.abs(np.subtract.outer(range(8), range(8))) * np.outer(SIGNS, SIGNS), NAMES, NAMES)
Z = 11 * LD["c"] + 7 * LD["h"]


def cautions(z=Z, ld=LD, prior=None, seed=1, **options):
    likelihood = bs.Likelihood(bs.select(bs.SummaryStatistics(z, 1, ld, 5000, **options), seed=seed))
    posterior = bs.Posterior(likelihood, prior=prior)
    return review(FitView(likelihood.selection, likelihood.target, likelihood.approach.target, posterior))


def earlier(effects, **options):
    return EarlierStudy(pd.DataFrame({"effect": effects, "se": 1.0}), **{"heterogeneity": 0.5} | options)


def test_r_squared():
    [caution] = bs.fit(bs.SummaryStatistics(Z, 1, LD**2, 5000), seed=1, draws=500).cautions
    assert (caution.kind, "r squared" in caution.message) == ("ld_mismatch", True)
    assert cautions() == []


def test_a_flipped_allele_is_named():
    with pytest.warns(bs.BayeselWarning):
        [caution] = cautions(Z * np.where(Z.index == "d", -1, 1))
    assert caution.message.startswith("The statistics of 'd'")


def test_an_outside_panel_draws_it_until_its_size_is_given():
    people = np.random.default_rng(0).multivariate_normal(np.zeros(8), LD, 200)
    people[:, 5] = people[:, 4] - people[:, 6]  # The panel lacks a haplotype that the study has.
    panel = np.corrcoef(people.T)
    with pytest.warns(bs.BayeselWarning):
        [caution] = cautions(Z, panel)
    assert "panel_size" in caution.message
    assert cautions(Z, panel, panel_size=200) == []


@pytest.mark.parametrize(
    ("prior", "variables", "words"),
    [
        (earlier({"c": -11, "h": -7}), ["c", "h"], "other allele"),
        (earlier({"c": -3, "h": -4}, heterogeneity=3), ["c", "h"], "other allele"),
        (earlier(-Z[["c", "h"]], marginal=True), ["c", "h"], "other allele"),
        (earlier({"c": 11, "h": 70}), ["h"], "units"),
        (NormalMixture([0.5, 0.5], 0, [0.01, 0.1]), ["c", "h"], "widen"),
        (Laplace(0, 0.1), ["c"], "widen"),
    ],
)
def test_a_prior_that_the_data_contradict(prior, variables, words):
    [caution] = cautions(prior=prior)
    assert (caution.kind, caution.variables) == ("prior_conflict", variables)
    assert words in caution.message


def test_priors_that_are_right_or_give_way_draw_none():
    rng = np.random.default_rng(2)
    for seed in range(25):
        effects = rng.normal(0, 3, 8)
        z = pd.Series(rng.multivariate_normal(LD @ effects, LD), NAMES)
        assert cautions(z, prior=earlier(pd.Series(effects + rng.normal(size=8), NAMES)), seed=seed) == []
    assert cautions(prior=StudentT(3, 0, 0.1)) == cautions(prior=Normal(0, 10)) == []
