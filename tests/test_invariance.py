"""A change of units, order or sign changes the results in the same way, and in no other."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesel as bs
from tests.support import simulate

EFFECTS = ["mean", "sd", "lower", "upper", "map", "mle", "mle_se", "mle_lower", "naive", "naive_upper"]
seeds = st.integers(0, 1000)
factors = st.sampled_from([1e-6, 1e-2, 1.0, 7.0, 1e6])
randomizers = st.sampled_from([bs.ResponseNoise, bs.ObjectiveNoise])


@given(seeds, factors, st.lists(factors, min_size=12, max_size=12), randomizers, st.sampled_from(["ep", "primal"]))
def test_results_rescale_with_the_data(seed, factor, scales, randomizer, normalizer):
    X, y, _ = simulate(seed, correlation=0.5)
    options = {"randomizer": randomizer(), "normalizer": normalizer, "seed": seed, "draws": 1000}
    plain, scaled = bs.fit(X, y, **options), bs.fit((X + 3) * scales, factor * (y + 100), **options)
    assert scaled.selection.names == plain.selection.names
    back = scaled.summary()[EFFECTS].mul(np.array(scales)[plain.selection.indices] / factor, axis="index")
    assert back.to_numpy() == pytest.approx(plain.summary()[EFFECTS].to_numpy(), abs=1e-5)


@given(seeds, randomizers)
def test_results_mirror(seed, randomizer):
    X, y, _ = simulate(seed, correlation=0.5)
    noise = np.random.default_rng([seed, 1]).standard_normal(60 if randomizer is bs.ResponseNoise else 12)
    plain, mirrored = (
        bs.fit(X, sign * y, randomizer=randomizer(sd=1, draw=sign * noise), seed=seed).summary() for sign in (1, -1)
    )
    expected = -plain[["mean", "upper", "lower", "map", "mle", "naive"]].to_numpy()
    assert mirrored[["mean", "lower", "upper", "map", "mle", "naive"]].to_numpy() == pytest.approx(expected, abs=1e-6)


@given(seeds, st.permutations(range(12)))
def test_column_order_does_not_matter(seed, order):
    X, y, _ = simulate(seed, correlation=0.5)
    frame = pd.DataFrame(X).add_prefix("v")
    plain, shuffled = (bs.Likelihood(bs.select(table, y, seed=seed)).mle() for table in (frame, frame.iloc[:, order]))
    pd.testing.assert_frame_equal(plain.summary().sort_index(), shuffled.summary().sort_index(), atol=1e-5)


def test_the_noise_is_not_the_users_own_stream():
    X, _, _ = simulate(1)
    errors = np.random.default_rng(0).standard_normal(60)
    noise = bs.select(X, errors, sigma=1, seed=0).maps[0].noise
    assert abs(np.corrcoef(noise, errors)[0, 1]) < 4 / 60**0.5
