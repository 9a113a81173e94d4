"""Carving with the unselected scores integrated out."""

import numpy as np
import pytest

import bayesel as bs
from bayesel.normalizers.importance import log_probabilities
from tests.support import simulate

ROWS = np.arange(30)


def test_the_probability_is_that_of_repeating_the_selection():
    """Screening correlated columns ties the losers' scores to the effect, so holding them fixed is another answer."""
    X, y, _ = simulate(4, n=45, p=4, effects=(3.5,), correlation=0.7)
    selection = bs.select(X, y, bs.MarginalScreen(top=1), randomizer=bs.Carving(rows=ROWS), sigma=1)
    (winner,), (sign,) = selection.indices, selection.signs
    part = X[ROWS] - X[ROWS].mean(axis=0)
    part /= np.linalg.norm(part, axis=0)
    noise = np.random.default_rng(0).standard_normal((200_000, 30)) @ part

    def log_chance(beta):
        scores = noise + beta * X[ROWS, winner] @ part
        return np.log(np.mean(sign * scores[:, winner] >= np.abs(scores).max(axis=1)))

    betas = sign * np.array([1.0, 4.0])
    expected = [log_chance(beta) for beta in betas]
    reduced = bs.Likelihood(selection, inactive="marginalize").reduced
    means = reduced.from_user(betas[:, None]) @ reduced.form.A.T + reduced.form.b
    unbiased = log_probabilities(reduced.orthant, means, np.ones(2), np.random.default_rng(0), 2**14)
    assert unbiased == pytest.approx(expected, abs=0.02)

    def error(inactive):
        posterior = bs.Posterior(bs.Likelihood(selection, inactive=inactive))
        found = [-posterior.log_density([beta])[0] - (X[:, winner] @ y - beta) ** 2 / 2 for beta in betas]
        return np.ptp(np.subtract(found, expected))

    assert error("marginalize") < error("condition")


@pytest.mark.parametrize("p", [8, 40])
def test_a_lasso_s_unselected_scores_say_nothing_of_the_selected_model(p):
    X, y, _ = simulate(1, n=45, p=p, correlation=0.4)
    selection = bs.select(X, y, bs.Lasso(1.5), randomizer=bs.Carving(rows=ROWS), sigma=1)
    held, integrated = (bs.Likelihood(selection, inactive=how).mle() for how in ("condition", "marginalize"))
    assert integrated.estimate == pytest.approx(held.estimate, abs=1e-4)
    assert integrated.covariance == pytest.approx(held.covariance, abs=1e-3)


@pytest.mark.parametrize(("family", "covariance"), [("gaussian", "bootstrap"), ("binomial", "model")])
def test_the_primal_and_the_dual_agree_and_are_near_the_conditional(family, covariance):
    X, y, _ = simulate(1, n=300, p=6, effects=(5, -4))
    selection = bs.select(X, y if family == "gaussian" else y > 0, randomizer=bs.Carving(), family=family, seed=1)
    primal, dual, held = (
        bs.Likelihood(selection, inactive=inactive, normalizer=name, covariance=covariance).mle()
        for inactive, name in [("marginalize", "primal"), ("marginalize", "dual"), ("condition", "primal")]
    )
    assert primal.estimate == pytest.approx(dual.estimate, abs=1e-4)
    assert (np.abs(primal.estimate - held.estimate) < 0.2 * np.diag(held.covariance) ** 0.5).all()
