import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesel as bs
from bayesel.priors import Flat, learn, load
from bayesel.priors.evidence import MEANS, SDS, Evidence
from bayesel.priors.learning import learn_from
from tests.priors.problems import PENALTY, correlated_likelihood, log_likelihood, prior_part, selected
from tests.support import simulate

GRID = np.linspace(-30, 30, 1201)
LADDER = stats.norm.pdf(GRID[:, None], MEANS, SDS)
NEAR, FAR = (pd.DataFrame({"distance": [distance] * 2}, index=["a", "b"]) for distance in (10.0, 5e5))


@pytest.mark.parametrize("estimates", [[2.2], [-0.5], [-9, 3]])
def test_evidence_is_the_selective_likelihood_integrated_against_each_component(estimates):
    found = Evidence.of(selected(estimates, units=[50, 0.1][: len(estimates)]), None).likelihoods
    for row, estimate in zip(found, estimates, strict=True):
        expected = np.exp(log_likelihood(GRID, abs(estimate))) @ LADDER
        np.testing.assert_allclose(row, expected / expected.max(), atol=1e-4)


def test_evidence_profiles_a_correlated_effect_out():
    grid = np.linspace(-11, 13, 161)
    profile = correlated_likelihood(grid, [4, 2], 0.7).max(axis=1)
    expected = np.exp(profile) @ stats.norm.pdf(grid[:, None] / (1 - 0.7**2) ** -0.5, MEANS, SDS)
    found = Evidence.of(selected([4, 2], correlation=0.7), None).likelihoods[0]
    np.testing.assert_allclose(found, expected / expected.max(), atol=0.01)


@pytest.fixture(scope="module")
def population():
    """Selected effects with their exact evidence. Near variants often have an effect, and far ones seldom."""
    rng = np.random.default_rng(1)
    near = rng.random(12000) < 0.3
    effects = (rng.random(len(near)) < np.where(near, 0.5, 0.01)) * rng.normal(4.4, 1.1, len(near))
    estimates = effects + rng.standard_normal(len(near))
    kept = estimates + rng.standard_normal(len(near)) > PENALTY
    near, effects, estimates = near[kept], effects[kept], estimates[kept]
    curves = np.exp(-((GRID - estimates[:, None]) ** 2) / 2 - special.log_ndtr((GRID - PENALTY) / 2**0.5))
    ones = np.ones(len(near))
    facts = {"number_selected": ones, "variance_inflation": ones, "distance": np.where(near, 10.0, 5e5)}
    return learn_from([Evidence(curves @ LADDER, facts, 40)]), near, effects, estimates, curves


def density(prior, likelihood):
    heights = prior_part(likelihood, prior, GRID[::2, None])[0]
    weights = np.exp(np.interp(GRID, GRID[::2], heights))
    return weights / weights.sum()


def test_the_distribution_of_selected_effects_is_recovered_for_each_annotation(population):
    prior, near, effects, estimates, curves = population
    for group, facts in ((near, NEAR), (~near, FAR)):
        learned = density(prior.given(facts), selected([3]))
        assert learned @ GRID == pytest.approx(effects[group].mean(), abs=0.2)
        assert learned @ (GRID > 2.2) == pytest.approx(np.mean(effects[group] > 2.2), abs=0.05)
        means = curves[group] @ (learned * GRID) / (curves[group] @ learned)
        assert np.mean((means - effects[group]) ** 2) < 0.8 * np.mean((estimates - effects)[group] ** 2)
    row = prior.summary().loc["distance"]
    assert row[["low", "high"]].tolist() == [10, 5e5]
    assert row["mean_at_low"] == pytest.approx(effects[near].mean(), abs=0.2)


def test_it_follows_the_selected_sign_and_the_units_and_never_the_estimate(population):
    prior, points = population[0].given(NEAR), np.array([[0.0], [2.0], [-3.0], [7.0]])
    reference = prior_part(selected([3]), prior, points)[0]
    np.testing.assert_allclose(prior_part(selected([-7], units=[100]), prior, -100 * points)[0], reference, atol=1e-6)
    X = selected([3]).selection.trace.data.design.columns()[:, :1]
    noise = bs.ResponseNoise(sd=1, draw=10 * X[:, 0])
    against = bs.select(pd.DataFrame(X, columns=["a"]), -X[:, 0], bs.Lasso(PENALTY), randomizer=noise, sigma=1)
    np.testing.assert_allclose(prior_part(bs.Likelihood(against), prior, points)[0], reference, atol=1e-6)


@pytest.mark.parametrize("estimate", [40, -400])
def test_an_effect_beyond_all_that_were_learned_from_is_left_alone(population, estimate):
    posterior = bs.Posterior(selected([estimate]), prior=population[0].given(FAR))
    assert float(posterior.sample().posterior["beta"].mean()) == pytest.approx(estimate, abs=0.1)
    assert posterior.map() == pytest.approx(estimate, abs=0.01)


@pytest.fixture(scope="module")
def likelihoods():
    problems = (simulate(seed, effects=(7, -6, 6))[:2] for seed in range(22))
    return [bs.Likelihood(bs.select(X, y, seed=1)) for X, y in problems]


FACTS = pd.DataFrame({"position": np.arange(12.0)}).rename(index="x{}".format)


def test_annotations_may_be_shared_or_listed_in_any_units(likelihoods):
    shared = learn(iter(likelihoods), annotations=FACTS)
    listed = learn(map(bs.Posterior, likelihoods), annotations=[1e6 * FACTS - 3] * len(likelihoods))
    assert (shared.annotations, shared.n_analyses, shared.n_observations) == (["position"], 22, 60)
    assert shared.n_effects == sum(len(likelihood.names) for likelihood in likelihoods)
    np.testing.assert_allclose(shared.summary().iloc[:, 2:], listed.summary().iloc[:, 2:])


def test_results_are_learned_from_and_fit_takes_the_prior(likelihoods, tmp_path):
    X, y, _ = simulate(99)
    flat, nothing = bs.fit(X, y, seed=1), bs.Likelihood(bs.select(X, y, bs.Lasso(99), seed=1))
    prior = learn([*likelihoods, flat, nothing])
    assert prior.n_analyses == len(likelihoods) + 1
    assert (bs.fit(X, y, prior=prior, seed=1).summary()["sd"] < flat.summary()["sd"]).all()
    flat.save(tmp_path / "run.nc")
    with pytest.raises(bs.InputError, match="analysis 0: A stored result"):
        learn([bs.load(tmp_path / "run.nc")])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda given: learn(given[:3]), "at least 50"),
        (lambda given: learn(given[0]), "needs a list"),
        (lambda given: learn([given[0].selection]), "Expected a Likelihood"),
        (lambda given: learn(given, annotations=[FACTS]), "one for each analysis"),
        (lambda given: learn(given, annotations="distance"), "must be a DataFrame"),
        (lambda given: learn(given, annotations=FACTS["position"]), "must be a DataFrame"),
        (lambda given: learn(given, annotations=FACTS[1:]), "no row for 'x0'"),
        (lambda given: learn(given, annotations=FACTS.replace(5, np.nan)), "'position' of 'x5' is 'nan'"),
        (lambda given: learn(given, annotations=FACTS.assign(kind="coding")), "code categories"),
        (lambda given: learn(given, annotations=FACTS.assign(number_selected=1)), "repeat 'number_selected'"),
        (lambda given: learn(given, annotations=[FACTS.assign(extra=1), *[FACTS] * 21]), "Only some .* 'extra'"),
        (lambda _: learn([bs.Likelihood(bs.select(*simulate(1)[:2], randomizer=bs.NoNoise()))]), "without noise"),
    ],
)
def test_learning_refuses(likelihoods, attempt, message):
    with pytest.raises(bs.InputError, match=message):
        attempt(likelihoods)


def test_use_needs_the_annotations_and_a_default_for_unselected_targets(population):
    prior, wider = population[0], selected([3], target=["unused", "a"])
    with pytest.raises(bs.InputError, match=r"'distance'. Supply them with prior.given"):
        bs.Posterior(selected([3]), prior=prior)
    with pytest.raises(bs.InputError, match="leaves out 'unused'"):
        bs.Posterior(wider, prior=prior.given(NEAR))
    both = bs.Posterior(wider, prior=prior.given(NEAR, default=Flat())).map()
    assert both == pytest.approx([0, *bs.Posterior(selected([3]), prior=prior.given(NEAR)).map()], abs=1e-3)


def test_a_cohort_of_a_very_different_size_warns(likelihoods):
    with pytest.warns(bs.BayeselWarning, match="learned on 60 rows and is used on 442"):
        bs.Posterior(bs.Likelihood(bs.select(*bs.datasets.diabetes(), seed=1)), prior=learn(likelihoods))


def test_a_saved_prior_is_the_same_prior(population, tmp_path):
    population[0].save(tmp_path / "prior.json")
    priors = population[0], load(tmp_path / "prior.json")
    assert repr(priors[0]) == repr(priors[1])
    assert len({bs.Posterior(selected([3, -2]), prior=p.given(FAR)).log_density([1, 2])[0] for p in priors}) == 1


VERSION_1 = {
    "format": "bayesel learned prior",
    "format_version": 1,
    "n_analyses": 30,
    "n_effects": 90,
    "n_observations": 40,
    "means": [0, 3],
    "sds": [0.5, 2],
    "intercepts": [1, 0],
    "annotations": [
        {"name": "number_selected", "values": [1, 4], "scores": [-1, 1], "slopes": [0.25, 0]},
        {"name": "variance_inflation", "values": [1], "scores": [0], "slopes": [0, 0]},
        {"name": "distance", "values": [0, 40], "scores": [-1, 1], "slopes": [0, -2]},
    ],
}


def test_a_file_of_version_1_means_what_the_docs_say(tmp_path):
    (tmp_path / "prior.json").write_text(json.dumps(VERSION_1), encoding="utf-16")
    weights = special.softmax([1 - 0.25, -2 * -0.5])
    expected = stats.norm.pdf(GRID[:, None], [0, -3 * 2], [0.5 * 2, 2 * 2]) @ weights
    found = density(load(tmp_path / "prior.json").given(NEAR), selected([-3], units=[2]))
    np.testing.assert_allclose(found, expected / expected.sum(), rtol=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(VERSION_1 | {"format_version": 3}), "format version 3.*Upgrade"),
        (json.dumps(VERSION_1)[:-20], "damaged"),
        ("[]", "not a saved prior"),
        (json.dumps(VERSION_1 | {"sds": [0.5, -1]}), "changed since it was saved: sds"),
        (json.dumps(VERSION_1 | {"means": [0]}), "do not match"),
        (json.dumps(VERSION_1).replace("[0, 40]", "[40, 0]"), "must increase"),
        (json.dumps(VERSION_1).replace("intercepts", "other"), "lacks 'intercepts'"),
    ],
    ids=lambda text: text[-25:],
)
def test_loading_refuses(tmp_path, text, message):
    (tmp_path / "prior.json").write_text(text)
    with pytest.raises(bs.InputError, match=message):
        load(tmp_path / "prior.json")
