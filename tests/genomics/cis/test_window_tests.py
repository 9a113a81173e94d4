import numpy as np
import pytest
from scipy import stats

from bayesel.data.covariates import Covariates
from bayesel.genomics.cis.marginals import Panel
from bayesel.genomics.cis.window_tests import WindowTests, q_values

ROWS = slice(0, 40)


def window(rng, carriers):
    """Linked variants, and covariates."""
    latent = rng.normal(size=(40, 90)).cumsum(axis=0) / np.sqrt(np.arange(1, 41))[:, None]
    dosages = (stats.rankdata(latent + 0.5 * rng.normal(size=latent.shape), axis=1) <= carriers).astype(np.float32)
    projection = Covariates.spanning(rng.normal(size=(90, 8)), intercept=True)
    return dosages, projection, WindowTests(Panel(dosages, projection), np.array([0, 15, 40]))


@pytest.mark.parametrize(("carriers", "law", "effect"), [(30, "normal", 0.7), (3, "lognormal", 0)])
def test_a_p_value_agrees_with_plain_permutations(carriers, law, effect):
    rng = np.random.default_rng(0)
    dosages, projection, tests = window(rng, carriers)
    residual = projection.remove(getattr(rng, law)(size=90) + effect * dosages[20])
    variants = projection.remove(dosages.T.astype(float))
    shuffled = projection.remove(np.column_stack([residual, rng.permuted(np.tile(residual, (20_000, 1)), axis=1).T]))
    largest = np.abs((variants / np.linalg.norm(variants, axis=0)).T @ shuffled).max(axis=0)
    largest /= np.linalg.norm(shuffled, axis=0)
    expected = np.mean(largest >= largest[0])
    draws = np.clip(150 / expected, 512, 4096)
    assert abs(tests.p_value(ROWS, residual, 1, "gene") - expected) < 4 * np.sqrt(expected / draws + expected / 20_000)


@pytest.mark.parametrize(("carriers", "law"), [(30, "normal"), (3, "lognormal")])
def test_null_phenotypes_get_small_p_values_at_their_rate(carriers, law):
    rng = np.random.default_rng(1)
    _, projection, tests = window(rng, carriers)
    found = np.array([tests.p_value(ROWS, projection.remove(getattr(rng, law)(size=90)), i, "") for i in range(150)])
    assert stats.kstest(found, "uniform").pvalue > 0.001


def test_q_values_are_benjamini_and_hochbergs_times_the_share_of_nulls():
    p = np.random.default_rng(0).random(200) ** 3
    np.testing.assert_allclose(q_values(p), stats.false_discovery_control(p) * 2 * (np.sum(p > 0.5) + 1) / 200)
