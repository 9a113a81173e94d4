import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import lars_path

import bayesel as bs
from bayesel.errors import BayeselWarning
from bayesel.exact import Knockoffs
from bayesel.exact.knockoffs import _statistics, with_knockoffs
from tests.exact.support import select
from tests.support import simulate


def test_knockoffs_are_exchangeable_with_their_columns_and_enter_as_in_lars():
    X, y, _ = simulate(0, n=40, p=12, correlation=0.8)
    covariates = np.random.default_rng(0).standard_normal((40, 3))
    design = select(X, y, bs.Lasso(2), covariates=covariates).trace.data.design
    columns = with_knockoffs(design, np.random.default_rng(1))
    gram, swapped = columns.T @ columns, np.arange(24)
    swapped[[2, 14, 7, 19]] = 14, 2, 19, 7
    assert gram == pytest.approx(gram[np.ix_(swapped, swapped)])
    assert np.column_stack([covariates, np.ones(40)]).T @ columns == pytest.approx(0, abs=1e-10)
    penalties, _, path = lars_path(columns, y, method="lasso")
    own, copy = 40 * penalties[(path != 0).argmax(axis=1) - 1].reshape(2, 12)
    assert _statistics(gram, y @ columns) == pytest.approx(np.where(own > copy, own, -copy))


@pytest.mark.parametrize(("plus", "expected"), [(True, [0, 1, 2, 3]), (False, [0, 1, 2, 3, 5])])
def test_knockoff_plus_counts_one_more_knockoff(plus, expected):
    assert Knockoffs(0.25, plus=plus)._filter(np.array([9, 8, 7, 6, -5, 4, -3, 0.0])).tolist() == expected


def test_knockoff_plus_holds_its_false_discovery_rate():
    X, _, mean = simulate(0, n=70, p=22, effects=[5] * 8, correlation=0.3)
    rng, real, shares, power = np.random.default_rng(0), set(range(0, 22, 3)), [], []
    for _ in range(120):
        chosen = set(select(X, mean + rng.standard_normal(70), Knockoffs(0.2)).indices)
        shares.append(len(chosen - real) / max(len(chosen), 1))
        power.append(len(chosen & real) / 8)
    assert np.mean(shares) < 0.2 + 2 * stats.sem(shares)
    assert np.mean(power) > 0.6


def test_the_limits_are_where_the_filter_drops_the_column():
    X, y, _ = simulate(1, n=40, p=8, effects=[4] * 4)
    query = Knockoffs(0.3, resolution=0.5)
    selection = select(X, y, query)
    found = bs.exact.infer(selection, target="full", condition="variable")
    name, contrast = found.names[0], np.linalg.pinv(X)[selection.indices[0]]
    for low, high in found.laws[name].limits:
        for value, kept in [(low - 1e-4, False), (low + 1e-4, True), (high - 1e-4, True), (high + 1e-4, False)]:
            if np.isfinite(value):
                moved = y + (value - found.estimate[0]) * contrast / (contrast @ contrast)
                assert (name in select(X, moved, query).names) == kept
    assert np.isfinite(found.laws[name].limits).any()


def test_too_few_rows_are_refused():
    with pytest.raises(bs.InputError, match="need 25 rows"):
        select(*simulate(0, n=24, p=12)[:2], Knockoffs())


def test_too_few_columns_for_the_rate_are_pointed_out():
    X, y = simulate(0, n=60, p=3, effects=(30, -30, 30))[:2]
    with pytest.warns(BayeselWarning, match=r"at least 4 columns or none, and X has 3\. Raise fdr to 0\.334"):
        assert select(X, y, Knockoffs(0.3)).names == []
    assert len(select(X, y, Knockoffs(0.334)).names) == len(select(X, y, Knockoffs(0.1, plus=False)).names) == 3
