"""The unsmoothed bound, against (11) and (17) of the Bayes paper as printed, solved by SciPy."""

import numpy as np
import pytest
from scipy import optimize

import bayesel as bs
from tests.likelihood.test_programs import SIGMA, TAU, Stacked, assert_same_normalizer, select
from tests.support import finite_gradient

pytestmark = pytest.mark.filterwarnings("ignore:After a stepwise query")


def primal(stacked, mean):
    """(11) is least squares within bounds."""
    n, count, P, q = len(mean), len(stacked.scales), stacked.P, stacked.q
    low, high = np.append(np.zeros(count), -stacked.limits), np.append(np.full(count, np.inf), stacked.limits)
    matrix = np.vstack([np.eye(n, n + P.shape[1]) / SIGMA, np.hstack([stacked.D, P]) / TAU])
    bounds = np.append(np.full(n, -np.inf), low), np.append(np.full(n, np.inf), high)
    return -optimize.lsq_linear(matrix, np.append(mean / SIGMA, -q / TAU), bounds, method="bvls", tol=1e-13).cost


def dual(stacked, mean):
    """(17) in ``v = Pᵀu``, as the positive and negative parts of its entries."""
    count, inverse = len(stacked.scales), np.linalg.inv(stacked.P.T)
    split = np.hstack([-inverse, inverse[:, count:]])
    curvature = split.T @ (SIGMA**2 * stacked.D @ stacked.D.T + TAU**2 * np.eye(len(split))) @ split
    slope = (stacked.D @ mean + stacked.q) @ split + np.concatenate([np.zeros(count), stacked.limits, stacked.limits])
    return optimize.minimize(
        lambda v: (v @ (slope + curvature @ v / 2), slope + curvature @ v),
        np.zeros(len(slope)),
        jac=True,
        bounds=optimize.Bounds(0),
        options={"ftol": 1e-15, "gtol": 1e-10},
    ).fun


@pytest.mark.parametrize("bound", [primal, dual])
@pytest.mark.parametrize("query", [bs.Lasso(2.5), bs.Sequence(bs.MarginalScreen(level=0.4), bs.Lasso(2.5))], ids=repr)
def test_marginalizing_gives_the_printed_bounds(query, bound):
    X, selection = select(query)
    likelihood = bs.Likelihood(selection, inactive="marginalize", normalizer="unsmoothed")
    assert_same_normalizer(likelihood, X, lambda mean: bound(Stacked(selection, False), mean))


def test_with_one_column_the_bound_is_half_a_squared_distance():
    x = np.repeat([[0.25], [-0.25]], 8, axis=0)
    selection = bs.select(x, 4 * x[:, 0], bs.Lasso(2), randomizer=bs.ResponseNoise(sd=1), sigma=1, seed=1)
    posterior = bs.Posterior(bs.Likelihood(selection, normalizer="unsmoothed"))
    beta = np.array([-3.0, 1.0, 2.5, 5.0])
    gaps = [posterior.log_density([b])[0] + (4 - b) ** 2 / 2 - max(2 - b, 0) ** 2 / 4 for b in beta]
    assert np.ptp(gaps) < 1e-9


def test_a_cone_has_the_printed_bound():
    X, selection = select(bs.ForwardStepwise(1))
    inversion, n = selection.maps[0], len(X)
    D, sign = inversion.data_term @ np.eye(n), inversion.variable_term[0, 0]

    def bound(mean):
        def loss(point):
            scores, size = D @ point[:n], point[n]
            excess = np.append(scores[0] + sign * size, np.maximum(np.abs(scores[1:]) - size, 0))
            return np.sum((point[:n] - mean) ** 2) / (2 * SIGMA**2) + excess @ excess / (2 * TAU**2)

        limits = [(None, None)] * n + [(0, None)]
        return -optimize.minimize(loss, np.append(mean, 1), bounds=limits, jac="3-point", tol=1e-13).fun

    assert_same_normalizer(bs.Likelihood(selection, inactive="marginalize", normalizer="unsmoothed"), X, bound, 1e-5)


def test_the_gradient_holds_with_sigma_integrated_out():
    X, y = bs.datasets.diabetes()
    posterior = bs.Posterior(bs.Likelihood(bs.select(X, y, seed=1), normalizer="unsmoothed"))
    beta = -0.3 * posterior.likelihood.target.estimate
    expected = finite_gradient(lambda point: posterior.log_density(point)[0], beta)
    assert posterior.log_density(beta)[1] == pytest.approx(expected, abs=1e-5)


def test_other_noise_is_refused():
    with pytest.raises(bs.InputError, match="needs Gaussian noise"):
        bs.Likelihood(select(bs.Lasso(3), "laplace")[1], normalizer="unsmoothed")
