import numpy as np
import pytest
from scipy import integrate, special, stats

import bayesel as bs
from bayesel.exact import soft_truncated
from tests.exact.support import is_uniform, select
from tests.support import simulate

X, Y, _ = simulate(1, n=30, p=6, effects=(3, -2.5), correlation=0.5)


def test_noise_like_the_response_s_gives_the_closed_form():
    """One column's objective noise is response noise, whose law is a one-dimensional integral."""
    for sd in (0.05, 0.8):
        soft = select(X[:, :1], Y, bs.Lasso(1.0, ridge=0), bs.ObjectiveNoise(sd=sd, draw=[0.5 * sd]))
        hard = select(X[:, :1], Y, bs.Lasso(1.0), bs.ResponseNoise(sd=sd, draw=0.5 * sd * X[:, 0]))
        found, expected = soft_truncated(soft).summary(), bs.exact.infer(hard).summary()
        assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=2e-3)


def test_the_unselected_scores_enter_through_their_density():
    selection = select(X[:, :3], Y, bs.MarginalScreen(top=1), bs.ObjectiveNoise(sd=0.8))
    inversion, own = selection.maps[0], X[:, selection.indices[0]]
    winner, steps = np.arange(3) == selection.indices[0], np.linspace(-10, 10, 4001)
    noise = np.array([inversion.noise_at(selection.response + t * own, np.zeros(1)) for t in steps]) / 0.8
    weights = special.ndtr(-selection.signs[0] * noise[:, winner][:, 0]) * stats.norm.pdf(noise[:, ~winner]).prod(
        axis=1
    )
    masses = integrate.cumulative_trapezoid(weights * stats.norm.pdf(own @ Y + steps - 1.5), initial=0)
    assert soft_truncated(selection).pivot(1.5)[0] == pytest.approx(masses[2000] / masses[-1], abs=1e-4)


@pytest.mark.parametrize("query", [bs.Lasso(1.0), bs.ForwardStepwise(2), bs.Slope(fdr=0.5)], ids=repr)
def test_the_sampler_and_the_quadrature_agree(query):
    exact = soft_truncated(select(X, Y, query, bs.ObjectiveNoise()))
    law = exact.laws[exact.names[-1]]
    draws = law.sample(0.0, draws=400, sweeps=40, seed=1)
    assert is_uniform([law.cdf(x) for x in draws])
    assert not is_uniform(stats.norm.cdf(draws / law.sd))


def test_a_huge_effect_gets_the_classical_interval():
    selection = select(X[:, :1], Y + 400 * X[:, 0], bs.Lasso(2), bs.ObjectiveNoise())
    row = soft_truncated(selection).summary().iloc[0]
    assert [row["lower"] - row["estimate"], row["p_value"]] == pytest.approx([stats.norm.ppf(0.05), 0], abs=1e-4)


def test_nothing_selected_and_other_noise():
    assert soft_truncated(select(X, Y, bs.Lasso(50), bs.ObjectiveNoise())).summary().empty
    with pytest.raises(bs.InputError, match=r"use infer\(\)"):
        soft_truncated(select(X, Y, bs.Lasso(1), bs.ResponseNoise()))
    with pytest.raises(bs.InputError, match="needs Gaussian noise"):
        soft_truncated(select(X, Y, bs.Lasso(1), bs.ObjectiveNoise(law="laplace")))
