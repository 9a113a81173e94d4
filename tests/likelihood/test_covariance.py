import pickle

import numpy as np
import pytest
from scipy import stats

import bayesel as bs
from bayesel.likelihood.targets import resolve_target


def heteroscedastic(seed, n=300, p=5, effect=0.5):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, effect * X[:, 0] + X[:, 0] * rng.standard_normal(n)


def hc3(columns, y):
    columns = np.column_stack([columns, np.ones(len(y))])
    inverse = np.linalg.pinv(columns)
    scaled = (y - columns @ inverse @ y) / (1 - np.diag(columns @ inverse))
    return (inverse * scaled**2 @ inverse.T)[:-1, :-1]


@pytest.mark.parametrize("randomizer", [bs.ResponseNoise(), bs.ObjectiveNoise(), bs.Carving()], ids=repr)
def test_a_strong_effect_gets_the_classical_sandwich(randomizer):
    X, y = heteroscedastic(1, effect=5)
    result = bs.fit(X, y, bs.MarginalScreen(top=1), randomizer=randomizer, covariance="sandwich", seed=1)
    expected = np.sqrt(hc3(X[:, :1], y)[0, 0])
    assert result.summary().loc["x0", "naive_se"] == pytest.approx(expected)
    if isinstance(randomizer, bs.ResponseNoise):
        assert result.summary().loc["x0", "mle_se"] == pytest.approx(expected, rel=1e-4)
    else:
        assert result.summary().loc["x0", "mle_se"] == pytest.approx(expected, rel=0.05)


def test_likelihood_matches_its_closed_form():
    X, y = heteroscedastic(2, effect=0.3)
    selection = bs.select(X, y, bs.Lasso(2), randomizer=bs.ResponseNoise(sd=0.8), seed=1)
    assert selection.names == ["x0"]
    x = X[:, 0] - X[:, 0].mean()
    norm, variance = np.linalg.norm(x), hc3(x, y)[0, 0]

    def expected(beta):
        passing = stats.norm.logsf(2, norm * beta, np.sqrt(norm**2 * variance + 0.8**2))
        return stats.norm.logpdf(x @ y / norm**2, beta, np.sqrt(variance)) - passing

    density = bs.Posterior(pickle.loads(pickle.dumps(bs.Likelihood(selection, covariance="sandwich")))).log_density
    assert density([0])[0] - density([0.3])[0] == pytest.approx(expected(0) - expected(0.3), abs=1e-6)


@pytest.mark.parametrize("target", ["full", [1, 2]])
def test_bootstrap_matches_resampling_and_refitting(target):
    X, y = heteroscedastic(3, n=150, effect=2)
    selection = bs.select(X, y, bs.MarginalScreen(top=2), seed=1)
    columns = np.column_stack([X if target == "full" else X[:, target], np.ones(150)])
    picks = np.random.default_rng(0).integers(150, size=(2000, 150))
    refits = np.array([np.linalg.lstsq(columns[pick], y[pick])[0] for pick in picks]).std(axis=0)
    found = resolve_target(selection, target, "bootstrap")
    expected = refits[selection.indices] if target == "full" else refits[:2]
    # Each side has a relative error of 1/√4000.
    assert found.naive_sigma * found.unit_errors == pytest.approx(expected, rel=4 / np.sqrt(2000))


def test_sandwich_covers_where_the_model_does_not():
    covered = {"model": [], "sandwich": []}
    for seed in range(150):
        X, y = heteroscedastic(seed, p=1, effect=0.2)
        selection = bs.select(X, y, bs.MarginalScreen(top=1), randomizer=bs.Carving(), seed=seed)
        for covariance, hits in covered.items():
            hits.append(abs(bs.Likelihood(selection, covariance=covariance).mle().pivot(0.2)[0] - 0.5) < 0.45)
    assert np.mean(covered["sandwich"]) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 150))
    assert np.mean(covered["model"]) < 0.78


def test_what_a_sandwich_cannot_do_is_refused():
    X, y = heteroscedastic(1)
    X[:, 1] = np.arange(300) == 17
    selection = bs.select(X, y, seed=1)
    with pytest.raises(bs.InputError, match="row at position 17 exactly"):
        bs.Likelihood(selection, target=[0, 1], covariance="sandwich")
    with pytest.raises(bs.InputError, match="list of columns"):
        bs.Likelihood(selection, target=np.ones((1, 300)), covariance="bootstrap")
    with pytest.raises(bs.InputError, match="covariance must be one of"):
        bs.Likelihood(selection, covariance="robust")


@pytest.mark.parametrize("covariance", ["sandwich", "bootstrap"])
def test_a_covariate_level_of_one_row_and_an_empty_selection_are_harmless(covariance):
    X, y = heteroscedastic(1)
    selection = bs.select(X, y, covariates=np.arange(300) == 17, seed=1)
    assert np.isfinite(bs.Likelihood(selection, covariance=covariance).mle().covariance).all()
    assert bs.fit(X, y, bs.Lasso(1e3), covariance=covariance, randomizer=bs.Carving(), seed=1).summary().empty
