import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from bayesel.priors.selected import MEANS, SDS, WEIGHTS
from tests.support import mcse, simulate

X = np.linalg.qr(simulate(0, n=30, p=3)[0])[0]


@pytest.mark.parametrize("z", [2.05, -3.5, 5.0])
def test_the_posterior_matches_quadrature(z):
    result = bs.adjust(bs.Lasso(2 * 3), 10 * X, 3 * z * X[:, 0], sigma=3, draws=4000)
    grid = np.linspace(-150, 30, 20_001)
    log_likelihood = stats.norm.logpdf(abs(z), grid) - stats.norm.logcdf(grid - 2)
    density = stats.norm.pdf(grid[:, None], MEANS, SDS) @ WEIGHTS * np.exp(log_likelihood)
    draws = result.idata.posterior["beta"].to_numpy()[..., 0] / (0.3 * np.sign(z))
    for statistic in (lambda x: x, lambda x: 1.0 * (x < abs(z) - 2)):
        assert abs(statistic(draws).mean() - statistic(grid) @ density / density.sum()) < 4 * mcse(statistic(draws))
    assert result.summary()["map"].iloc[0] / (0.3 * np.sign(z)) == pytest.approx(grid[density.argmax()], abs=0.01)


@pytest.mark.parametrize("z", [40, 400, -4e3, 1e6])
def test_an_effect_of_any_size_is_left_alone(z):
    row = bs.adjust(bs.Lasso(2), X, z * X[:, 0], sigma=1).summary().iloc[0]
    assert abs(row["map"] - z) < 0.1 and row["sd"] == pytest.approx(1, abs=0.06)


def test_a_column_that_was_forced_in_or_not_selected_is_not_shrunk():
    y, prior = X @ [6, 1.0, -1.0], bs.priors.SelectedEffects()
    options = {"randomizer": bs.ResponseNoise(sd=1, draw=np.zeros(30)), "sigma": 1, "seed": 1}
    selection = bs.select(X, y, bs.Lasso(3, weights=[1, 0, 1]), **options)
    likelihood = bs.Likelihood(selection, target=[0, 1, 2])
    assert selection.names == ["x0", "x1"]
    assert bs.Posterior(likelihood, prior=prior).map()[1:] == pytest.approx(likelihood.mle().estimate[1:], abs=1e-3)


def test_a_treatments_controls_are_left_alone_and_a_factors_levels_have_no_direction():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"control": rng.normal(size=200), "level": rng.choice(list("abc"), 200)})
    frame["dose"] = frame["control"] + rng.normal(size=200)
    frame["y"] = 2 * (frame["level"] == "b") + rng.normal(size=200)
    likelihood = bs.Likelihood(bs.select("y ~ dose + control + level", data=frame, treatment="dose", seed=1))
    marginals = bs.Posterior(likelihood, prior=bs.priors.SelectedEffects()).resolved.marginals
    assert [len(marginals.pop(name).weights) for name in ("dose", "control")] == [1, 1]
    assert [np.dot(one.weights, one.locations) for one in marginals.values()] == pytest.approx([0, 0], abs=1e-9)
