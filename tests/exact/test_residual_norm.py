import numpy as np
import pytest
from scipy import stats

import bayesel as bs
from bayesel.exact import goodness_of_fit
from tests.exact.support import is_uniform, select
from tests.support import simulate


@pytest.mark.parametrize("randomizer", [bs.NoNoise(), bs.ResponseNoise()])
def test_without_selection_it_is_the_classical_test(randomizer):
    X, y, _ = simulate(0, n=30, p=6, effects=(3, 2))
    explained, total = np.sum((X @ np.linalg.lstsq(X, y)[0]) ** 2), np.sum((y - y.mean()) ** 2)
    known, unknown = (
        goodness_of_fit(bs.select(X, y, bs.Lasso(1e4), randomizer=randomizer, sigma=sigma, seed=1), norm=2)
        for sigma in (1, None)
    )
    assert known.statistic == pytest.approx(np.linalg.norm(X.T @ y))
    assert known.p_value == pytest.approx(stats.chi2.sf(explained, 6), rel=1e-4)
    assert unknown.p_value == pytest.approx(stats.f.sf(explained / 6 / ((total - explained) / 23), 6, 23), rel=1e-4)


@pytest.mark.parametrize(("noise", "p", "sigma"), [(None, 30, 1), (0.5, 30, 1), (0.5, 10, None)])
def test_the_p_value_is_uniform_and_the_classical_one_is_not(noise, p, sigma):
    randomizer, adjusted, classical = bs.ResponseNoise(sd=noise) if noise else bs.NoNoise(), [], []
    for seed in range(120):
        X, y, _ = simulate(seed, n=24, p=p, effects=(0,), correlation=0.3)
        selection = bs.select(X, y, bs.Lasso(1.2), randomizer=randomizer, sigma=sigma, seed=seed)
        adjusted.append(goodness_of_fit(selection, norm=2).p_value)
        fits = [columns @ np.linalg.lstsq(columns, y)[0] for columns in (X, X[:, selection.indices])]
        classical.append(stats.chi2.sf(np.sum((fits[0] - fits[1]) ** 2), min(p, 23) - len(selection.names)))
    assert is_uniform(adjusted)
    assert not is_uniform(classical)


def test_what_cannot_be_tested():
    X, y, _ = simulate(0, n=20, p=40)
    with pytest.raises(bs.InputError, match="Give sigma="):
        goodness_of_fit(bs.select(X, y, seed=1), norm=2)
    for options in ({"norm": 1}, {"norm": 2, "tolerance": 1}):
        with pytest.raises(bs.InputError, match="norm must be"):
            goodness_of_fit(select(X, y, bs.Lasso(2)), **options)
    assert goodness_of_fit(select(X[:, :1], y, bs.Lasso(0.1)), norm=2) == (None, 0, 1)
