import numpy as np
import pytest

import bayesel as bs
from tests.exact.support import is_uniform, select
from tests.support import simulate


def scad(size, gamma=3.7):
    return np.minimum(size, 1) + (np.clip(size, 1, gamma) - 1) * (2 * gamma - 1 - np.clip(size, 1, gamma)) / (
        2 * gamma - 2
    )


def mcp(size, gamma=3.0):
    return np.minimum(size, gamma) - np.minimum(size, gamma) ** 2 / (2 * gamma)


@pytest.mark.parametrize(("query", "penalty"), [(bs.Scad, scad), (bs.Mcp, mcp)])
def test_many_steps_find_the_minimum_of_a_convex_case(query, penalty):
    """With λ = 1, against cyclic minimization of the printed penalty on a grid."""
    grid, differs = np.arange(-10_000, 10_001) / 1000, 0
    for seed in range(8):
        X, y, _ = simulate(seed, n=200, p=6, effects=(5, 3, -2), correlation=0.3)
        b = np.zeros(6)
        for j in np.tile(np.arange(6), 25):
            b[j] = grid[np.argmin((grid - b[j] - X[:, j] @ (y - X @ b)) ** 2 / 2 + penalty(np.abs(grid)))]
        assert list(select(X, y, query(1.0, steps=30)).indices) == list(np.flatnonzero(b))
        differs += list(select(X, y, bs.Lasso(1.0)).indices) != list(np.flatnonzero(b))
    assert differs


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("query", [bs.Scad(1.2), bs.Mcp(1.2, steps=1)], ids=repr)
def test_the_event_moves_as_the_algorithm_does(query, standardize):
    X, y, _ = simulate(2, n=20, p=30, correlation=0.6)
    X = X * np.linspace(0.7, 1.4, 30)
    event = select(X, y, query, standardize=standardize).maps[0].event
    direction = np.random.default_rng(0).standard_normal(20)
    rates = (event.rates @ (direction - direction.mean())[:, None])[:, 0]
    reach = np.min(event.slack[rates < 0] / -rates[rates < 0])
    inside = select(X, y + 0.99 * reach * direction, query, standardize=standardize)
    assert inside.maps[0].event.slack == pytest.approx(event.slack + 0.99 * reach * rates, abs=1e-6)


def test_pivots_are_uniform_with_more_columns_than_rows():
    pivots = []
    for seed in range(150):
        X, y, mean = simulate(seed, n=20, p=30, effects=(4, -2), correlation=0.5)
        selection = select(X, y, bs.Scad(1.5))
        if selection.names:
            pivots.append(bs.exact.infer(selection).pivot(np.linalg.lstsq(X[:, selection.indices], mean)[0])[-1])
    assert is_uniform(pivots)


def test_what_cannot_work_is_refused():
    with pytest.raises(bs.InputError, match="ResponseNoise"):
        select(*simulate(0)[:2], bs.Mcp(), bs.ObjectiveNoise())
    with pytest.raises(bs.InputError, match="gamma must be above 1"):
        bs.Scad(gamma=1)
