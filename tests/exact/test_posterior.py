"""The posterior after a selection without noise, against quadrature of the exact selective likelihood."""

import numpy as np
import pytest
from scipy import special

import bayesel as bs
from tests.exact.support import select
from tests.support import mcse

PENALTY, PRIOR_SD = 2.0, 2.5


def posterior_by_quadrature(gram, estimate, signs):
    """Two columns are selected with these signs when ``signs ∘ (estimate − λ G⁻¹ signs) > 0``."""
    covariance = np.linalg.inv(gram)
    sds = np.sqrt(np.diag(covariance))
    correlation = signs.prod() * covariance[0, 1] / sds.prod()
    grid = np.stack(np.meshgrid(*[np.linspace(-12, 12, 61)] * 2), axis=-1).reshape(-1, 2)
    first, second = (signs * (grid - PENALTY * covariance @ signs) / sds).T[:, :, None]
    steps = (np.arange(300) + 0.5) / 300
    excess = 25 * steps**2
    conditional = special.log_ndtr((second + correlation * (excess - first)) / np.sqrt(1 - correlation**2))
    log_chance = special.logsumexp(np.log(steps) - (excess - first) ** 2 / 2 + conditional, axis=1)
    errors = grid - estimate
    weights = special.softmax(-((errors @ gram * errors).sum(1) + (grid**2).sum(1) / PRIOR_SD**2) / 2 - log_chance)
    mean = weights @ grid
    return mean, np.sqrt(weights @ (grid - mean) ** 2)


@pytest.mark.parametrize(("correlation", "estimate"), [(0.0, [2.3, -3.0]), (0.6, [1.6, 2.4])])
def test_a_proper_prior_gives_the_exact_posterior(correlation, estimate):
    gram = np.array([[1, correlation], [correlation, 1]])
    X = np.eye(10)[:, :2] @ np.linalg.cholesky(gram).T
    selection = select(X, X @ estimate + np.eye(10)[5], bs.Lasso(PENALTY), intercept=False)
    posterior = bs.Posterior(bs.Likelihood(selection), prior=bs.priors.Normal(0, PRIOR_SD))
    draws = posterior.sample(draws=3000, chains=2, seed=1).posterior["beta"].to_numpy()
    mean, sd = posterior_by_quadrature(gram, estimate, np.sign(estimate))
    unadjusted = np.linalg.solve(gram + np.eye(2) / PRIOR_SD**2, gram @ estimate)
    for j in range(2):
        assert abs(draws[..., j].mean() - mean[j]) < 4 * mcse(draws[..., j])
        assert draws[..., j].std() == pytest.approx(sd[j], rel=0.08)
    assert abs(unadjusted - mean)[0] > 10 * mcse(draws[..., 0])


def test_a_flat_prior_is_refused():
    selection = select(np.eye(10)[:, :2], np.arange(10.0)[::-1], bs.Lasso(PENALTY), intercept=False)
    with pytest.raises(bs.InputError, match="prior"):
        bs.Posterior(bs.Likelihood(selection)).sample(seed=1)
