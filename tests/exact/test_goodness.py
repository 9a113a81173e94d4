import numpy as np
import pytest
from scipy import optimize, stats

import bayesel as bs
from bayesel.exact import estimate_sigma, goodness_of_fit, stop_path
from tests.exact.support import is_uniform, select
from tests.support import simulate


@pytest.mark.parametrize("randomizer", [bs.NoNoise(), bs.ResponseNoise()])
def test_the_p_value_is_uniform_when_the_model_is_right_and_the_naive_one_is_not(randomizer):
    X, _, mean = simulate(0, n=30, p=15, effects=(12, -12), correlation=0.3)
    rng, exact, naive = np.random.default_rng(0), [], []
    for seed in range(150):
        selection = bs.select(X, mean + rng.standard_normal(30), bs.Lasso(2), randomizer=randomizer, sigma=1, seed=seed)
        test = goodness_of_fit(selection)
        exact.append(test.p_value)
        naive.append(2 * stats.norm.sf(abs(test.statistic)))
    assert is_uniform(exact)
    assert not is_uniform(naive)


@pytest.mark.parametrize("tolerance", [0, 1.5])
def test_with_orthogonal_columns_the_score_lies_between_the_runner_up_and_the_penalty(tolerance):
    selection = select(np.eye(8)[:, :4], [9, -4, 1.2, 0.3, 1, 0, -1, 2], bs.Lasso(5), intercept=False)
    expected = stats.truncnorm.sf(4, 1.2 - tolerance, 5 - tolerance, loc=tolerance)
    assert goodness_of_fit(selection, tolerance=tolerance) == ("x1", pytest.approx(4), pytest.approx(expected))


def test_a_model_of_all_columns_leaves_nothing_to_test():
    X, y, _ = simulate(0, p=3)
    assert goodness_of_fit(select(X, y, bs.Lasso(0.1))) == (None, 0, 1)


def test_the_stopping_rule_holds_its_family_wise_error():
    X, _, mean = simulate(0, n=30, p=10, effects=(14, -7))
    rng, errors, complete = np.random.default_rng(1), [], []
    for _ in range(120):
        stopped = stop_path(X, mean + rng.standard_normal(30), alpha=0.2, penalties=[20, 10, 4, 2, 1, 0.5], sigma=1)
        complete.append({"x0", "x9"} <= set(stopped.names))
        # The third model is the first to hold both effects.
        errors.append(complete[-1] and stopped.penalty < 4 and stopped.tests["size"].iloc[-2] >= 2)
    assert abs(np.mean(errors) - 0.2) < 3 * np.sqrt(0.2 * 0.8 / 120)
    assert np.mean(complete) > 0.9


def test_the_default_path_starts_with_the_spacing_test_and_ends_on_its_lasso():
    X, y, _ = simulate(1, effects=(20, -12, 6))
    stopped = stop_path(X, y, sigma=1)
    first = bs.exact.infer(select(X, y, bs.ForwardStepwise(1))).p_values(alternative="greater")
    assert stopped.tests["p_value"][0] == pytest.approx(first[0], abs=0)
    assert stopped.names == select(X, y, bs.Lasso(stopped.penalty)).names
    assert (stopped.tests["p_value"] > 0.05).tolist() == [False] * (len(stopped.tests) - 1) + [True]


def test_selective_sigma_solves_the_score_equation_of_a_truncated_cube():
    y = np.random.default_rng(2).standard_normal(60)
    selection = select(np.eye(60)[:, :50], y, bs.Lasso(1.2), intercept=False)
    inside, residual = 50 - len(selection.indices), np.delete(y, selection.indices)

    def excess(sd):
        return inside * stats.truncnorm.var(-1.2 / sd, 1.2 / sd, scale=sd) + 10 * sd**2 - residual @ residual

    expected = optimize.brentq(excess, 0.1, 10)
    assert estimate_sigma(selection) == pytest.approx(expected, rel=0.03)
    assert np.sqrt(np.mean(residual**2)) < 0.85 * expected


def test_a_residual_that_fills_its_polyhedron_does_not_bound_sigma():
    with pytest.raises(bs.InputError, match="does not bound"):
        estimate_sigma(select(np.eye(12), np.linspace(0.9, 0.99, 12), bs.Lasso(1), intercept=False))


def test_senseless_requests_are_refused():
    X, y, _ = simulate(0)
    with pytest.raises(bs.InputError, match="NoNoise"):
        estimate_sigma(bs.select(X, y))
    with pytest.raises(bs.InputError, match="polyhedron"):
        goodness_of_fit(select(X, y, bs.exact.Rule(lambda X, y: [0])))
    with pytest.raises(bs.InputError, match="gaussian"):
        goodness_of_fit(bs.select(X, y > 0, family="binomial", randomizer=bs.NoNoise()))
    with pytest.raises(bs.InputError, match="positive"):
        stop_path(X, y, penalties=[1, 0])
