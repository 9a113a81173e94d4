"""The normalizers of the conditional likelihood, against closed forms and each other."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, special

from bayesel.normalizers.choice import NORMALIZERS, guide_for, log_probability
from bayesel.normalizers.importance import log_probabilities
from bayesel.normalizers.orthant import Orthant
from bayesel.normalizers.tails import log_cdf, truncated_moments
from tests.support import finite_gradient


def orthant_of(covariance):
    return Orthant(np.linalg.cholesky(covariance), np.ones(len(covariance)), np.full(len(covariance), 0.7))


def random_problem(seed, size=5):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((size, size + 2))
    return orthant_of(root @ root.T / size), 2 * rng.standard_normal(size) - 1


def evaluate(state, mean, scale=1.0):
    gradient = np.empty(len(mean))
    return *log_probability(state, np.array(mean, dtype=float), scale, 1e-10, gradient), gradient


def equicorrelated_log_probability(mean, correlation):
    """Given a common factor the slacks are independent, which leaves one integral."""
    factor = np.linspace(-15, 40, 20001)
    logs = special.log_ndtr((mean[:, None] + correlation**0.5 * factor) / (1 - correlation) ** 0.5).sum(axis=0)
    logs -= factor**2 / 2 + np.log(2 * np.pi) / 2
    return logs.max() + np.log(integrate.trapezoid(np.exp(logs - logs.max()), factor))


@pytest.mark.parametrize("z", [-400, -40, -8.1, -7.9, -3.3, -0.2, 0.0, 1.7, 6.0, 30.0])
def test_normal_tails_match_high_precision(z):
    with mpmath.workdps(250):
        shift = mpmath.npdf(z) / mpmath.ncdf(z)
        expected = [shift, z + shift, 1 - shift * (z + shift), mpmath.log(mpmath.ncdf(z))]
    found = [*truncated_moments(float(z)), log_cdf(float(z))]
    assert found == pytest.approx([float(value) for value in expected], rel=1e-10, abs=1e-300)


@pytest.mark.parametrize("name", ["ep", "primal", "dual", "frozen"])
@pytest.mark.parametrize("seed", range(3))
def test_gradients_match_finite_differences(name, seed):
    orthant, mean = random_problem(seed)
    state = NORMALIZERS["ep" if name == "frozen" else name](orthant)
    if name == "frozen":
        evaluate(state, mean + 0.5)
        state = guide_for(state)
    _, by_scale, gradient = evaluate(state, mean, 1.3)
    expected = finite_gradient(lambda point: evaluate(state, point[1:], point[0])[0], np.r_[1.3, mean])
    assert np.r_[by_scale, gradient] == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("distance", [1, 30])
def test_dual_equals_primal(seed, distance):
    orthant, mean = random_problem(seed)
    primal, dual = (evaluate(NORMALIZERS[name](orthant), distance * mean, 0.8) for name in ("primal", "dual"))
    assert np.hstack(dual) == pytest.approx(np.hstack(primal), rel=1e-7, abs=1e-9)


def test_primal_is_the_minimum_that_scipy_finds():
    orthant, mean = random_problem(7)
    precision = np.linalg.inv(orthant.factor @ orthant.factor.T)

    def objective(logs):
        slack = np.exp(logs)
        return (slack - mean) @ precision @ (slack - mean) / 2 + np.log1p(0.7 / slack).sum()

    expected = -optimize.minimize(objective, np.zeros(5)).fun
    assert evaluate(NORMALIZERS["primal"](orthant), mean)[0] == pytest.approx(expected, abs=1e-7)


def test_ep_is_exact_for_independent_constraints():
    sds, mean = np.array([1.0, 2.0, 0.5, 1.0]), np.array([-40.0, 1.0, 200.0, -2.0])
    value = evaluate(NORMALIZERS["ep"](orthant_of(np.diag(sds**2))), mean)[0]
    assert value == pytest.approx(special.log_ndtr(mean / sds).sum(), rel=1e-9)


@pytest.mark.parametrize("name", ["ep", "primal", "dual"])
def test_a_warm_start_changes_nothing(name):
    orthant, mean = random_problem(8)
    used = NORMALIZERS[name](orthant)
    for other in 10 * np.random.default_rng(8).standard_normal((200, 5)):
        assert np.isfinite(evaluate(used, other)[0])
    fresh = evaluate(NORMALIZERS[name](orthant), mean)
    assert np.hstack(evaluate(used, mean)) == pytest.approx(np.hstack(fresh), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("correlation", [0.3, 0.9])
@pytest.mark.parametrize("centre", [0.0, -6.0])
def test_importance_sampling_is_unbiased_far_in_the_tail(correlation, centre):
    rng = np.random.default_rng(9)
    orthant, mean = orthant_of(correlation + (1 - correlation) * np.eye(8)), centre + rng.standard_normal(8)
    estimates = [log_probabilities(orthant, mean[None], np.ones(1), rng)[0] for _ in range(20)]
    ratios = np.exp(estimates - equicorrelated_log_probability(mean, correlation))
    assert abs(ratios.mean() - 1) < 4 * ratios.std(ddof=1) / 20**0.5
    assert ratios.std() < 0.1
