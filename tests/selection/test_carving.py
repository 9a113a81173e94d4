import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from tests.support import simulate

QUERIES = [
    bs.Lasso(),
    bs.Lasso("cv_1se"),
    bs.MarginalScreen(top=3),
    bs.ForwardStepwise(3),
    bs.Slope(),
    bs.Sequence(bs.MarginalScreen(top=6), bs.Lasso(1.5)),
]
PILOT = np.arange(10, 50)


def log_likelihood(selection, target="selected"):
    density = bs.Posterior(bs.Likelihood(selection, target=target)).log_density
    return lambda beta: density(beta)[0]


@pytest.mark.parametrize("query", QUERIES, ids=repr)
def test_selection_is_that_of_the_pilot_study_alone(query):
    X, y, _ = simulate(1, n=90, effects=[9, -8, 7], correlation=0.4)
    age = np.random.default_rng(0).normal(size=90) + 5 * X[:, 0]
    alone = bs.select(X[PILOT], y[PILOT], query, covariates=age[PILOT], randomizer=bs.NoNoise(), seed=1)
    carved = bs.select(X, y, query, covariates=age, randomizer=bs.Carving(rows=PILOT), seed=1)
    assert carved.names == alone.names != []
    assert carved.penalty == pytest.approx(alone.penalty)
    assert carved.maps[0].noise_at(carved.response) == pytest.approx(0, abs=1e-9)
    posterior = bs.Posterior(bs.Likelihood(carved))
    assert posterior.map() == pytest.approx(posterior.likelihood.mle().estimate, abs=1e-3)


@pytest.mark.parametrize("columns", [[0], [0, 1, 2]])
def test_likelihood_matches_its_closed_form(columns):
    """Given the pilot's other scores, the first column's score had to exceed the penalty."""
    X, y, _ = simulate(2, n=80, p=3, effects=[5], correlation=0.5)
    selection = bs.select(X, y, bs.Lasso(2.5), randomizer=bs.Carving(rows=PILOT), sigma=1)
    assert selection.names == ["x0"]
    model, pilot = X[:, columns], X[PILOT][:, columns] - X[PILOT][:, columns].mean(axis=0)
    basis = np.linalg.qr(pilot)[0]
    basis *= np.sign(basis[:, 0] @ pilot[:, 0])

    def expected(beta):
        scores = basis.T @ pilot @ beta
        fixed = stats.norm.logpdf(basis.T @ y[PILOT], scores)[1:].sum()
        return stats.norm.logpdf(y, model @ beta).sum() - fixed - stats.norm.logsf(2.5, scores[0])

    found = log_likelihood(selection, columns)
    start, end = np.array([[4.0, 1, -1], [-2, 0.5, 2]])[:, columns]
    assert found(end) - found(start) == pytest.approx(expected(end) - expected(start), abs=1e-6)


def test_a_target_matrix_equals_the_model_that_it_spells_out():
    X, y, _ = simulate(3, n=80, correlation=0.5)
    selection = bs.select(X, y, randomizer=bs.Carving(), sigma=1, seed=1)
    by_columns = bs.Likelihood(selection, target=[0, 1]).mle()
    by_matrix = bs.Likelihood(selection, target=np.linalg.pinv(X[:, :2])).mle()
    assert by_matrix.estimate == pytest.approx(by_columns.estimate, abs=1e-5)
    assert by_matrix.covariance == pytest.approx(by_columns.covariance, rel=1e-4)


def test_intervals_cover_where_naive_ones_do_not():
    covered, naive = [], []
    for seed in range(150):
        X, y, _ = simulate(seed, n=60, p=30, effects=[0])
        selection = bs.select(X, y, bs.MarginalScreen(top=1), randomizer=bs.Carving(), sigma=1, seed=seed)
        covered.append(abs(bs.Likelihood(selection).mle().pivot(0)[0] - 0.5) < 0.45)
        naive.append(abs(X[:, selection.indices[0]] @ y) < 1.645)
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 150))
    assert np.mean(naive) < 0.6


def test_results_rescale_with_the_data():
    X, y, _ = simulate(4, n=90, effects=[7, -5, 4])
    plain, scaled = (
        bs.Likelihood(bs.select(X / unit, unit * y + 3 * unit, randomizer=bs.Carving(), seed=1)).mle()
        for unit in (1, 1e6)
    )
    assert scaled.estimate == pytest.approx(1e12 * plain.estimate, rel=1e-5)


def test_every_way_of_naming_rows_agrees():
    X, y, _ = simulate(1, n=90)
    frame = pd.DataFrame(X, index=1000 - np.arange(90))
    mask = np.isin(np.arange(90), PILOT)
    forms = [mask, slice(10, 50), range(10, 50), set(PILOT), frame.index[PILOT], pd.Series(mask, frame.index)[::-1]]
    responses = [bs.select(frame, y, randomizer=bs.Carving(rows=rows)).response for rows in forms]
    named = frame.rename(index="s{}".format)
    responses.append(bs.select(named, y, randomizer=bs.Carving(rows=list(named.index[PILOT]))).response)
    for response in responses:
        assert response == pytest.approx(y[PILOT] - y[PILOT].mean())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([0, 1, 1, 0] * 15, "more than once"),
        ([True] * 59, "59 entries"),
        (range(60), "NoNoise"),
        ([5, 60], "between 0 and 59"),
        ([0.5, 1.5], "whole numbers"),
        ([], "none missing"),
        ([False] * 60, "In the 0 rows for selection"),
        (range(3), "In the 3 rows for selection"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(bs.InputError, match=message):
        bs.select(*simulate(1)[:2], randomizer=bs.Carving(rows=rows))


def test_a_column_that_is_constant_in_the_pilot_is_named_and_can_still_be_a_target():
    X, y, _ = simulate(1, n=90)
    X[PILOT, 1] = 0
    X[:, 2] = np.isin(np.arange(90), PILOT[:5])
    with pytest.warns(bs.BayeselWarning, match="'x1' is constant in the selection rows"):
        selection = bs.select(X, y + 9 * X[:, 2], bs.MarginalScreen(top=1), randomizer=bs.Carving(rows=PILOT))
    assert selection.names == ["x2"]
    assert bs.Likelihood(selection, target=["x1", "x2"]).names == ["x1", "x2"]


def test_too_few_new_rows_are_reported():
    X, y, _ = simulate(1)
    selection = bs.select(X, y, bs.MarginalScreen(top=4), randomizer=bs.Carving(rows=range(58)))
    with pytest.warns(bs.BayeselWarning, match="say nothing of some selected effect"):
        bs.Likelihood(selection)
    with pytest.raises(bs.InputError, match="cannot support this target"):
        bs.Likelihood(selection, target="full")
