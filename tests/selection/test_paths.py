"""Least angle regression, stepwise regression by a criterion, and the positive lasso, against other programs."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import linear_model as sk

import bayesel as bs
from tests.support import simulate

KINDS = [("both", "empty"), ("both", "full"), ("forward", "empty"), ("backward", "full")]


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference" / "lar.json").read_text())


def finished(X, y, query, **options):
    return bs.select(X, y, query, randomizer=bs.NoNoise(), **options)


def search(X, y, direction, start, penalty):
    """Refit every neighbouring model, and move to the best."""

    def criterion(model):
        columns = np.column_stack([np.ones(len(y)), X[:, sorted(model)]])
        return len(y) * np.log(np.sum((y - columns @ np.linalg.lstsq(columns, y)[0]) ** 2)) + penalty * len(model)

    path = [frozenset(range(X.shape[1]) if start == "full" else ())]
    while True:
        model = path[-1]
        moves = [j for j in range(X.shape[1]) if direction != ("forward" if j in model else "backward")]
        if (best := min([model, *(model ^ {j} for j in moves)], key=criterion)) == model:
            return path
        path.append(best)


@pytest.mark.parametrize(("direction", "start"), KINDS)
def test_stepwise_is_the_search_by_refitting_on_the_response_that_it_sees(direction, start):
    for seed in range(12):
        X, y, _ = simulate(seed, n=40, p=7, effects=(7, 5, -6), correlation=0.9)
        criterion, penalty = [("aic", 2), ("bic", np.log(40))][seed % 2]
        selection = bs.select(X * np.arange(1, 8) + 3, y, bs.Stepwise(direction, criterion, start=start), seed=seed)
        assert set(selection.indices) == search(X, y + selection.maps[0].noise, direction, start, penalty)[-1]


@pytest.mark.parametrize(("direction", "start"), KINDS)
def test_the_stepwise_event_ends_where_the_moves_change(direction, start):
    """Its thresholds are tangents, whose error is of second order: 3% for a face within one standard error."""
    query = bs.Stepwise(direction, start=start)
    for seed in range(25):
        X, y, _ = simulate(seed, n=60, p=7, effects=(7, 5, -6), correlation=0.9)
        (inversion,), move = finished(X, y, query).maps, X @ np.random.default_rng(seed).normal(size=7) / 3
        rates = (inversion.event.rates @ move[:, None])[:, 0]
        reach = (inversion.event.slack[rates < 0] / -rates[rates < 0]).min()
        before, inside, beyond = (search(X, y + t * reach * move, direction, start, 2) for t in (0, 0.97, 1.03))
        assert inside == before
        assert beyond != before or reach * np.linalg.norm(move) > 1


def test_exact_pivots_after_stepwise_are_uniform_where_naive_ones_are_not():
    pivots, naive = [], []
    for seed in range(250):
        X, y, mean = simulate(seed, n=40, p=8, effects=(2, 1), correlation=0.7)
        selection = finished(X, y, bs.Stepwise(), sigma=1)
        if selection.names:
            exact, truth = bs.exact.infer(selection), np.linalg.lstsq(X[:, selection.indices], mean)[0]
            pivots.append(exact.pivot(truth)[-1])
            naive.append(stats.norm.cdf(exact.estimate[-1], truth[-1], exact.laws[selection.names[-1]].sd))
    assert stats.kstest(pivots, "uniform").pvalue > 0.01 > 1e-4 > stats.kstest(naive, "uniform").pvalue


def test_without_noise_the_likelihood_of_orthogonal_columns_is_that_of_each_passing_the_threshold():
    X = np.linalg.qr(simulate(1, n=50, p=6)[0])[0]
    y = X @ [4, -3, 3.1, 0, 0, 0] + (noise := simulate(2, n=50, effects=())[1]) - X @ (X.T @ noise)
    reduced = bs.Likelihood(finished(X, y, bs.Stepwise(), sigma=1)).reduced
    threshold = np.sqrt(np.expm1(2 / 50) * np.sum((y - y.mean() - X @ (X.T @ y)) ** 2))
    shift, z = np.array([-2.0, 0.5, -1.0]), np.array([4, 3, 3.1])
    expected = -shift @ shift / 2 - np.sum(stats.norm.logcdf(z + shift - threshold) - stats.norm.logcdf(z - threshold))
    assert reduced.density()(shift)[0] - reduced.density()(0 * shift)[0] == pytest.approx(expected, abs=1e-6)


def test_stepwise_says_what_to_do_when_it_saturates():
    X, y, _ = simulate(0, n=20, p=60)
    for query in (bs.Stepwise(), bs.Stepwise("backward")):
        with pytest.raises(bs.InputError, match="screen first"):
            finished(X, y, query)
    assert len(finished(X, y, replace(bs.Stepwise(), steps=3)).names) == 3


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_stepwise_matches_r(shared, reference, direction):
    for name, response in (("diabetes", "y"), ("prostate", "lpsa")):
        table = pd.read_csv(shared / "data" / "classic" / f"{name}.csv").drop(columns="train", errors="ignore")
        selection = finished(table.drop(columns=response), table[response], bs.Stepwise(direction))
        assert set(selection.names) == set(reference["step"][name][direction]["selected"])


def test_least_angle_regression_matches_r(reference):
    X, y = bs.datasets.diabetes()
    X = (X - X.mean()) / np.linalg.norm(X - X.mean(), axis=0)
    for steps in range(1, 11):
        selection = finished(X, y, bs.LeastAngle(steps))
        expected = dict(zip(reference["order"][:steps], reference["signs"], strict=False))
        assert dict(zip(selection.indices, selection.signs, strict=True)) == expected
    theirs = reference["larInf_all"]
    for signs in (True, False):
        exact = bs.exact.infer(finished(X, y, bs.LeastAngle(5, partial_signs=signs), sigma=reference["sigma"]))
        ends = [
            sign * exact.laws[X.columns[j]].limits[0] for j, sign in zip(theirs["active"], theirs["signs"], strict=True)
        ]
        low, high = np.sort(ends).T
        assert (low <= np.add(theirs["vlo"], 1e-6)).all() and (high >= np.subtract(theirs["vup"], 1e-6)).all()
        assert np.allclose([low, high], [theirs["vlo"], theirs["vup"]], rtol=1e-8) == signs


def test_least_angle_regression_follows_scikit_learn_on_the_noisy_response():
    for seed in range(10):
        X, y, _ = simulate(seed, n=40, p=60, correlation=0.3)
        selection = bs.select(X, y, bs.LeastAngle(6), seed=seed)
        assert set(selection.indices) == set(sk.lars_path(X, y + selection.maps[0].noise, max_iter=6)[1])


def test_the_positive_lasso_follows_scikit_learn_even_when_it_cross_validates():
    X, y, _ = simulate(3, effects=(6, -5, 4), correlation=0.6)
    for query in (bs.Lasso(1.0, ridge=0.5, positive=True), bs.Lasso("cv_min", positive=True)):
        selection = bs.select(X, y, query, seed=1)
        total = selection.penalty + (query.ridge or 0)
        model = sk.ElasticNet(total / 60, l1_ratio=selection.penalty / total, positive=True, tol=1e-12)
        assert selection.indices.tolist() == np.flatnonzero(model.fit(X, y + selection.maps[0].noise).coef_).tolist()
        assert (selection.signs == 1).all()
