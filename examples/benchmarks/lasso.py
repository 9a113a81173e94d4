"""The lasso beside scikit-learn's and SLOPE beside sortedl1's, at equal accuracy; and the MLE beside lassoinf."""

from timing import QUICK, cpu_seconds, regression  # isort: skip

import importlib.util

import numpy as np
from scipy import stats
from sklearn.linear_model import Lasso

import bayesel as bs
from bayesel.data.design import Design
from bayesel.selection.solvers.sorted_penalty import solve_slope
from bayesel.selection.solvers.working_set import solve_lasso

ACCURACY = 1e-6


def violation(X, y, b, penalty):
    """How far the optimality conditions are from holding, as a share of the penalty."""
    score = X.T @ (y - X @ b) / penalty
    return np.where(b != 0, np.abs(score - np.sign(b)), np.abs(score) - 1).max()


def scikit_learn(X, y, penalty, tolerance):
    model = Lasso(penalty / len(y), fit_intercept=False, tol=tolerance, max_iter=10**6, copy_X=False)
    return model.fit(X, y).coef_


def compare_solvers(n, p, correlation, penalty):
    X, y = regression(n, p, 20, correlation)
    ours, b = cpu_seconds(lambda: solve_lasso(Design.from_matrix(X), y, np.full(p, penalty)))
    assert violation(X, y, b, penalty) < ACCURACY
    tolerances = 10.0 ** -np.arange(3, 15)
    loosest = next(t for t in tolerances if violation(X, y, scikit_learn(X, y, penalty, t), penalty) < ACCURACY)
    theirs, _ = cpu_seconds(lambda: scikit_learn(X, y, penalty, loosest))
    report(f"lasso, {n} x {p}, correlation {correlation}, {np.count_nonzero(b)} selected", ours, theirs)


def compare_slope(n, p, correlation, scale):
    import sortedl1

    X, y = regression(n, p, 20, correlation)
    penalties = scale * stats.norm.isf(0.05 * np.arange(1, p + 1) / p)

    def rival(tolerance):
        return sortedl1.Slope(penalties, 1 / n, fit_intercept=False, tol=tolerance).fit(X, y).coef_.ravel()

    ours, b = cpu_seconds(lambda: solve_slope(Design.from_matrix(X), y, penalties, 0.0, 0.0))
    loosest = next(t for t in 10.0 ** -np.arange(3, 15) if np.abs(rival(t) - b).max() < 100 * ACCURACY)
    theirs, _ = cpu_seconds(lambda: rival(loosest))
    report(f"SLOPE, {n} x {p}, correlation {correlation}, {np.count_nonzero(b)} selected", ours, theirs)


def compare_inference(n, p):
    import lassoinf

    X, y = regression(n, p, 10)
    noise, penalty = np.random.default_rng(1).normal(0, 0.7, n), 3.5

    def with_bayesel():
        randomizer = bs.ResponseNoise(sd=0.7, draw=noise)
        return bs.Likelihood(bs.select(X, y, bs.Lasso(penalty), randomizer=randomizer, sigma=1)).mle().summary()

    def with_lassoinf():
        b, gram, bound = scikit_learn(X, y + noise, penalty, 1e-8), X.T @ X, np.full(p, np.inf)
        problem = {"G_hat": gram @ b - X.T @ (y + noise), "Q_hat": gram, "D": np.full(p, penalty), "L": -bound}
        data = {"Z_full": X.T @ y, "Sigma": gram, "Sigma_noise": 0.7**2 * gram}
        return lassoinf.LassoInference(beta_hat=b, U=bound, level=0.9, **problem, **data).summary_

    (ours, table), (theirs, other) = cpu_seconds(with_bayesel), cpu_seconds(with_lassoinf, repeats=2)
    assert len(table) == len(other)
    report(f"intervals, {n} x {p}, {len(table)} selected", ours, theirs)


def report(case, ours, theirs):
    print(f"{case}: {1e3 * ours:.1f} ms against {1e3 * theirs:.1f} ms, {theirs / ours:.1f} times faster")


CASES = [(500, 100, 0.0, 2.0), (200, 1000, 0.0, 3.5), (200, 1000, 0.9, 2.0), (1000, 10_000, 0.5, 3.0)]
for case in CASES[:1] if QUICK else CASES:
    compare_solvers(*case)
if not importlib.util.find_spec("sortedl1"):
    print("sortedl1 is not installed, so it is not compared.")
else:
    for *shape, _ in CASES[:1] if QUICK else CASES:
        for scale in (1.0, 0.5):
            compare_slope(*shape, scale)
if not importlib.util.find_spec("lassoinf"):
    print("lassoinf is not installed, so it is not compared.")
else:
    for shape in [(100, 50)] if QUICK else [(100, 50), (500, 100), (200, 1000)]:
        compare_inference(*shape)
