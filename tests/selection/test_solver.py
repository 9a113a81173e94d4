import numpy as np
import pytest
from sklearn.linear_model import ElasticNet, LassoCV

import bayesel as bs
from bayesel.data.design import Design
from bayesel.selection.solvers.working_set import solve_lasso
from tests.support import simulate


@pytest.mark.parametrize(
    ("n", "p", "correlation", "penalty", "ridge"),
    [(60, 12, 0.0, 1.0, 0.0), (40, 200, 0.5, 0.5, 0.0), (40, 200, 0.95, 0.3, 0.2), (30, 100, 0.0, 0.02, 0.0)],
)
def test_lasso_matches_scikit_learn(n, p, correlation, penalty, ridge):
    X, y, _ = simulate(0, n, p, correlation=correlation)
    ours = solve_lasso(Design.from_matrix(X), y, np.full(p, penalty), ridge=ridge)
    settings = {"fit_intercept": False, "tol": 1e-13, "max_iter": 10**6}
    theirs = ElasticNet((penalty + ridge) / n, l1_ratio=penalty / (penalty + ridge), **settings).fit(X, y).coef_
    assert ours == pytest.approx(theirs, abs=1e-6)
    assert np.array_equal(ours != 0, theirs != 0)


def test_weights_are_a_rescaling_of_the_columns():
    X, y, _ = simulate(1, 50, 80)
    weights = np.random.default_rng(1).uniform(0.3, 3, 80)
    selection = bs.select(X, y, bs.Lasso(1.0, weights=weights), randomizer=bs.NoNoise())
    theirs = ElasticNet(1 / 50, l1_ratio=1, tol=1e-12, max_iter=10**5).fit(X / weights, y).coef_
    assert np.array_equal(selection.indices, np.flatnonzero(theirs))
    assert np.array_equal(selection.signs, np.sign(theirs[theirs != 0]))


def test_perturbed_solution_meets_the_optimality_conditions():
    X, y, _ = simulate(2, 40, 120, correlation=0.7)
    omega = np.random.default_rng(2).standard_normal(120)
    b = solve_lasso(Design.from_matrix(X), y, np.full(120, 2.0), ridge=0.2, perturbation=omega)
    score = X.T @ (y - X @ b) + omega - 0.2 * b
    assert score[b != 0] == pytest.approx(2 * np.sign(b[b != 0]), abs=1e-8)
    assert np.abs(score[b == 0]).max() < 2


@pytest.mark.parametrize(("rule", "sd"), [("theory", 1.0), ("auto", 1.5**0.5)])
def test_penalty_rules_are_the_expected_largest_null_score(rule, sd):
    X, y, _ = simulate(3, 50, 100, correlation=0.5)
    largest = np.abs(X.T @ np.random.default_rng(3).normal(0, sd, (50, 5000))).max(axis=0)
    penalty = bs.select(X, y, bs.Lasso(rule), sigma=1, seed=1).penalty
    assert penalty == pytest.approx(largest.mean(), abs=4 * largest.std() / 200**0.5)


def test_cross_validated_penalty_predicts_as_well_as_scikit_learns():
    X, y, _ = simulate(4, 100, 60, effects=[6, -5, 4, 5, -6])
    best, cautious = (bs.select(X, y, bs.Lasso(rule), randomizer=bs.NoNoise(), seed=1) for rule in ("cv_min", "cv_1se"))
    theirs = LassoCV(cv=10).fit(X, y)
    errors = theirs.mse_path_.mean(axis=1)
    at_ours = np.interp(best.penalty / 100, theirs.alphas_[::-1], errors[::-1])
    assert at_ours < errors.min() + theirs.mse_path_[errors.argmin()].std() / 10**0.5
    assert cautious.penalty > best.penalty


@pytest.mark.parametrize("p", [20, 400])
def test_pilot_noise_level_is_near_the_truth(p):
    X, y, mean = simulate(5, 150, p, effects=[12, -10, 15])
    assert bs.select(X, 3 * y, seed=1).sigma == pytest.approx(3 * np.std(y - mean), rel=0.07)
