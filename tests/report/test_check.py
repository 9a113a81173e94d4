import numpy as np
import pytest
from scipy import stats

import bayesel as bs
from bayesel.report.pareto import smoothed_weights
from tests.support import simulate


def test_the_barrier_is_flagged_and_ep_is_not():
    X, y, _ = simulate(3, n=100, p=30, effects=(4, -3, 3), correlation=0.8)
    checks = {name: bs.fit(X, y, bs.Lasso(1.5), normalizer=name, seed=1).check(draws=400) for name in ("ep", "primal")}
    assert checks["ep"].distance < 0.02 and checks["primal"].distance > 0.1
    assert checks["ep"].reliable and "is close to" in repr(checks["ep"])
    assert "Use the normalizer 'ep'" in " ".join(repr(checks["primal"]).split())


def test_the_shift_is_the_one_that_quadrature_finds():
    """With one variable, known σ and a flat prior, the exact posterior is φ(t − β) / Φ((β − λ) / √(1 + γ²))."""
    X, y, _ = simulate(0, p=1, effects=(2.5,))
    result = bs.fit(X, y, bs.Lasso(1.0), sigma=1, randomizer=bs.ResponseNoise(sd=1), normalizer="primal", seed=1)
    sign, grid = result.selection.signs[0], np.linspace(-15, 15, 1501)
    exact = stats.norm.logpdf(grid, X[:, 0] @ y) - stats.norm.logcdf(sign * grid, 1, np.sqrt(2))
    barrier = np.array([result.posterior.log_density([beta])[0] for beta in grid])
    means = [np.average(grid, weights=np.exp(density - density.max())) for density in (exact, barrier)]
    expected = (means[0] - means[1]) / result.summary()["sd"].iloc[0]
    assert abs(expected) > 0.05
    assert result.check(draws=2000).shifts["mean"].iloc[0] == pytest.approx(expected, rel=0.15)


def test_overwhelming_effects_give_equal_weights():
    X, y, _ = simulate(0, p=2, effects=(400, -400))
    check = bs.fit(X, y, seed=1).check(draws=100)
    assert check.reliable and check.distance < 1e-6 and "weights are equal" in " ".join(repr(check).split())


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_pareto_k_of_known_tails(shape):
    ratios = stats.genpareto.ppf((np.arange(4000) + 0.5) / 4000, shape)
    weights, k = smoothed_weights(np.log(ratios))
    assert k == pytest.approx(shape, abs=0.05)
    np.testing.assert_allclose(weights, ratios / ratios.sum(), rtol=0.2)


def test_it_names_what_it_leaves_unchecked(diabetes):
    known = bs.fit(*diabetes, sigma=54, seed=1).check(draws=100)
    assert known.unchecked == ["the model and the prior"]
    carved = bs.fit(*diabetes, bs.Lasso("cv_1se"), randomizer=bs.Carving(), covariance="sandwich", seed=1)
    said = "; ".join(carved.check(draws=100).unchecked)
    assert all(words in said for words in ("normal approximation", "carving", "cross-validation"))


def test_where_it_does_not_apply_it_says_why(result, nothing, diabetes, tmp_path):
    result.save(tmp_path / "run.nc")
    cases = {
        "does not hold X and y": bs.load(tmp_path / "run.nc"),
        "Nothing was selected": nothing,
        "needs Gaussian noise": bs.fit(*diabetes, randomizer=bs.ObjectiveNoise(law="laplace"), chains=2, seed=1),
        "inactive='condition'": bs.fit(*diabetes, randomizer=bs.ObjectiveNoise(), inactive="marginalize", seed=1),
    }
    for reason, case in cases.items():
        with pytest.raises(bs.InputError, match=reason):
            case.check()
