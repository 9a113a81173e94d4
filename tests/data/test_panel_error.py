import numpy as np
import pytest

import bayesel as bs
from bayesel.data.ld import looks_squared

P, N, PANEL = 15, 400_000, 300
SIGNS = np.where(np.arange(P) % 3, 1, -1)
CHAIN = 0.8 ** np.abs(np.subtract.outer(np.arange(P), np.arange(P)))
LD = CHAIN * np.outer(SIGNS, SIGNS)


def sample_ld(rng, size, ld=LD):
    return np.corrcoef(rng.multivariate_normal(np.zeros(len(ld)), ld, size).T)


def test_a_panel_s_error_is_in_the_intervals():
    rng, covered, naive = np.random.default_rng(0), [], []
    effects = np.zeros(P)
    effects[[3, 10]] = 30, -20
    for seed in range(40):
        z, panel = rng.multivariate_normal(LD @ effects, LD), sample_ld(rng, PANEL)
        for found, size in ((covered, PANEL), (naive, None)):
            selection = bs.select(bs.SummaryStatistics(z, 1, panel, N, panel_size=size), seed=seed)
            chosen, table = selection.indices, bs.Likelihood(selection).mle().summary()
            truth = np.linalg.solve(LD[np.ix_(chosen, chosen)], LD[chosen] @ effects)
            found += list((table["lower"] < truth) & (truth < table["upper"]))
    assert np.mean(covered) > 0.9 - 3 * np.sqrt(0.09 / len(covered))
    assert np.mean(naive) < 0.78


def test_a_huge_panel_changes_nothing_and_a_small_one_scales_the_errors():
    z = LD @ np.eye(P)[4] * 20

    def table(size):
        return bs.fit(bs.SummaryStatistics(z, 1, LD, N, panel_size=size), bs.ForwardStepwise(1), seed=1)

    own, huge, small = (table(size).summary().loc["x4"] for size in (None, 10**9, 100))
    assert [huge["naive"], small["naive"]] == pytest.approx([20, 20])
    assert [huge["naive_se"], small["naive_se"]] == pytest.approx(own["naive_se"] * np.sqrt([1, 5]), rel=0.01)


def test_r_squared_is_told_from_positive_correlations():
    rng = np.random.default_rng(1)
    for _ in range(30):
        ld = sample_ld(rng, 2000)
        z = rng.multivariate_normal(10 * ld[7], ld)
        assert looks_squared(ld**2, z, 2000)
        assert not looks_squared(ld, z, 2000)
        assert not looks_squared(CHAIN, rng.multivariate_normal(10 * CHAIN[7] - 6 * CHAIN[9], CHAIN), 2000)
