import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayesel as bs
from bayesel.priors.agreement import UNRELATED_SDS, Agreement, Hints, Role, TwoStudies
from bayesel.priors.evidence import MEANS, SDS, Evidence
from bayesel.priors.learning import learn_from

PINNED = Path(__file__).with_name("prior-format-2.json")


def two_studies(rng, count, slope, related):
    """Effects, the evidence of an estimate with sd 1.5, and hints of which a share is related to the effects."""
    effects = (rng.random(count) < 0.4) * rng.normal(4, 1.5, count) + rng.normal(0, 0.5, count)
    estimates = (effects + rng.normal(0, 1.5, count))[:, None]
    z = np.where(rng.random(count) < related, slope * effects, 0) + rng.standard_normal(count)
    gains = SDS**2 / (SDS**2 + 2.25)
    moments = np.array(np.broadcast_arrays(MEANS + gains * (estimates - MEANS), 2.25 * gains))
    ones = np.ones(count)
    facts = {"number_selected": ones, "variance_inflation": ones, "earlier_z": z, "earlier_reach": ones}
    likelihoods = stats.norm.pdf(estimates, MEANS, np.hypot(SDS, 1.5))
    return Evidence(likelihoods, facts | {"earlier_role": Role.MEASURED * ones}, 100, {}, moments)


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    found = two_studies(rng, 30, 1.5, 0.7)
    hints = Hints.of(found.facts | {"earlier_role": rng.integers(3, size=30), "earlier_reach": rng.random(30)})
    studies = TwoStudies(hints, found.likelihoods, *found.moments, MEANS, SDS)

    def score(flat):
        return studies.score(special.softmax(np.tile(flat[9:], (30, 1)), axis=1), flat[:9])

    point = rng.normal(0, 0.5, 9 + len(MEANS))
    _, by_weight, by_point = score(point)
    expected = optimize.approx_fprime(point, lambda flat: score(flat)[0], 1e-6)
    np.testing.assert_allclose(np.append(by_point, by_weight.sum(axis=0)), expected, atol=1e-3)


def test_the_updated_mixture_is_bayes_rule():
    agreement, grid = (
        Agreement(1.3, 0.4, 0.8, 0.2, (0.6, 0.2, 0.1, 0.05, 0.04, 0.01)),
        np.linspace(-15, 20, 3501)[:, None],
    )
    means, sds, weights = np.array([0.0, 4.0]), np.array([0.5, 2.0]), np.array([[0.7, 0.3]])
    spread = np.sqrt(1 + 0.4**2 + 0.8**2 * 0.75 + (0.2 * 1.3 * means) ** 2)
    likelihood = (
        0.6 * stats.norm.pdf(3, 1.3 * grid, spread) + stats.norm.pdf(3, 0, UNRELATED_SDS) @ agreement.shares[1:]
    )
    for role, factor in ((Role.CHOSEN, likelihood), (Role.SILENT, 1)):
        expected = (stats.norm.pdf(grid, means, sds) * factor) @ weights[0]
        *parts, shares = agreement.updated(Hints(*np.reshape([3, 0.5, role], (3, 1, 1))), means, sds, weights)
        np.testing.assert_allclose(stats.norm.pdf(grid, *parts) @ shares[0], 100 * expected / expected.sum(), atol=1e-8)


@pytest.mark.parametrize(("slope", "related"), [(1.0, 1.0), (-4.0, 0.6)])
def test_the_slope_and_the_trust_are_learned(slope, related):
    agreement = learn_from([two_studies(np.random.default_rng(1), 600, slope, related)]).agreement
    assert agreement.slope == pytest.approx(slope, rel=0.12)
    assert agreement.shares[0] == pytest.approx(related, abs=0.12)


def test_a_prior_of_version_2_opens_whole(tmp_path):
    """Never write the pinned file again."""
    bs.priors.load(PINNED).save(tmp_path / "again.json")
    stored, again = (
        json.loads(path.read_text()) | {"bayesel_version": ""} for path in (PINNED, tmp_path / "again.json")
    )
    assert again == stored
    assert stored["format_version"] == 2


def test_a_prior_that_was_learned_under_another_rule_draws_a_caution(tmp_path):
    X, Y = np.random.default_rng(0).normal(size=(2, 80, 10))
    screen = bs.MarginalScreen(top=5)
    bs.priors.learn(bs.Likelihood(bs.select(X, y, screen, seed=1)) for y in Y.T).save(tmp_path / "prior.json")
    options = {"prior": bs.priors.load(tmp_path / "prior.json"), "seed": 1}
    assert not bs.fit(X, Y[:, 0], screen, **options).cautions
    (caution,) = bs.fit(X, Y[:, 0], screen, randomizer=bs.ResponseNoise(fraction=0.5), **options).cautions
    assert caution.kind == "prior_mismatch"
    assert "fraction '0.667' (now '0.5')" in caution.message
