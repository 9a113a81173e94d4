import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from sklearn.linear_model import LogisticRegression, PoissonRegressor

import bayesel as bs
from bayesel.likelihood.targets import resolve_target

MEANS = {"binomial": special.expit, "poisson": np.exp}


def sample(family, seed=1, n=400, p=8, effects=(0.8, -0.6)):
    rng = np.random.default_rng(seed)
    X, age = rng.standard_normal((n, p)), rng.standard_normal(n)
    X[:, 0] += 0.5 * age
    mean = MEANS[family](X[:, : len(effects)] @ effects + 0.4 * age - 0.5)
    return X, (rng.random(n) < mean if family == "binomial" else rng.poisson(mean)).astype(float), age


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("family", MEANS)
def test_naive_columns_are_the_ordinary_fit(family, intercept):
    X, y, age = sample(family)
    result = bs.fit(X, y, family=family, covariates=age, intercept=intercept, seed=1)
    columns = np.column_stack([X[:, result.selection.indices], age])
    options = {"fit_intercept": intercept, "solver": "newton-cholesky", "tol": 1e-12}
    model = LogisticRegression(C=1e12, **options) if family == "binomial" else PoissonRegressor(alpha=0, **options)
    coefficients = model.fit(columns, y).coef_.ravel()
    mean = MEANS[family](columns @ coefficients + model.intercept_)
    columns = np.column_stack([columns, np.ones((len(y), int(intercept)))])
    errors = np.sqrt(
        np.diag(np.linalg.inv(columns.T * (mean * (1 - mean) if family == "binomial" else mean) @ columns))
    )
    table = result.summary()
    assert table["naive"].to_numpy() == pytest.approx(coefficients[:-1], abs=1e-7)
    assert table["naive_se"].to_numpy() == pytest.approx(errors[: len(table)], rel=1e-6)


@pytest.mark.parametrize("family", MEANS)
def test_lasso_selects_what_the_penalized_likelihood_does(family):
    X, y, age = sample(family, p=20)
    X = (X - X.mean(axis=0)) / np.sqrt(len(y))
    terms, costs = np.column_stack([X, -X, age, np.ones(len(y))]), np.r_[np.full(40, 0.5), 0, 0]

    def objective(b):
        eta = terms @ b
        cumulant = np.logaddexp(0, eta) if family == "binomial" else np.exp(eta)
        return np.sum(cumulant - y * eta) + costs @ b, terms.T @ (MEANS[family](eta) - y) + costs

    bounds = [(0, None)] * 40 + [(None, None)] * 2
    b = optimize.minimize(objective, np.zeros(42), jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-9}).x
    signs = np.sign(b[:20] - b[20:40])
    selection = bs.select(
        X, y, bs.Lasso(0.5), family=family, covariates=age, standardize=False, randomizer=bs.NoNoise()
    )
    assert 3 < len(selection.indices) < 20
    assert list(selection.indices) == list(np.flatnonzero(signs))
    assert list(selection.signs) == list(signs[selection.indices])


def test_screening_adjustment_matches_the_score_statistic():
    """With an intercept alone, the pilot's score is linear in y, with a mean and variance known from the fit."""
    X, y, _ = sample("binomial", n=2000, p=1, effects=[0.15])
    x = X[:1000, 0] - X[:1000, 0].mean()
    selection = bs.select(
        X, y, bs.MarginalScreen(level=0.05), family="binomial", randomizer=bs.Carving(rows=range(1000))
    )
    model = LogisticRegression(C=1e12, solver="newton-cholesky", tol=1e-12).fit(X, y)
    estimate, fitted = model.coef_[0, 0], model.predict_proba(X)[:, 1]
    weights, limit = fitted * (1 - fitted), 1.959964 * np.linalg.norm(x) * y[:1000].std()
    # Both the estimate and the score are taken given the number of cases.
    centred, score = (v - np.average(v, weights=weights) for v in (X[:, 0], np.pad(x, (0, 1000))))

    def expected(beta):
        mean = x @ fitted[:1000] + (beta - estimate) * weights @ (score * centred)
        passing = stats.norm.logsf(limit, mean, np.sqrt(weights @ score**2))
        return stats.norm.logpdf(estimate, beta, (weights @ centred**2) ** -0.5) - passing

    density = bs.Posterior(bs.Likelihood(selection)).log_density
    assert density([0])[0] - density([0.2])[0] == pytest.approx(expected(0) - expected(0.2), abs=1e-4)


def test_logistic_intervals_cover_where_naive_ones_do_not():
    covered, naive = [], []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        X, y = rng.standard_normal((200, 20)), rng.random(200) < 0.4
        likelihood = bs.Likelihood(bs.select(X, y, bs.MarginalScreen(top=2), family="binomial", seed=seed))
        covered += list(np.abs(likelihood.mle().pivot(0) - 0.5) < 0.45)
        naive += list(np.abs(likelihood.target.estimate) < 1.645 * likelihood.target.unit_errors)
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 200))
    assert np.mean(naive) < 0.7


def test_two_levels_of_any_type_give_one_answer_and_say_which_is_coded():
    X, y, _ = sample("binomial")
    forms = {
        "'1' against '0'": y,
        "'2' against '1'": y + 1,
        "'True' against 'False'": pd.Series(y > 0),
        "'yes' against 'no'": np.where(y > 0, "yes", "no"),
        "'case' against 'control'": pd.Series(pd.Categorical.from_codes(y.astype(int), ["control", "case"])),
    }
    expected = bs.Likelihood(bs.select(X, y, family="binomial", seed=1)).mle().estimate
    for coding, response in forms.items():
        selection = bs.select(X, response, family="binomial", seed=1)
        assert selection.settings["response"] == coding
        assert bs.Likelihood(selection).mle().estimate == pytest.approx(expected)


def test_separation_is_named():
    X, y, _ = sample("binomial")
    X[:, 3] = (y > 0) & (np.arange(400) % 4 == 0)
    with pytest.raises(bs.InputError, match=r"Separation: 'x3' predicts the response"):
        bs.fit(X, y, family="binomial", seed=1)
    assert bs.fit(X, y, family="binomial", target=["x0", "x1"], seed=1).summary()["mean"].notna().all()
    with pytest.raises(bs.InputError, match=r"together, 'x4', 'x5'"):
        bs.fit(X, X[:, 4] > X[:, 5], family="binomial", seed=1)
    with pytest.raises(bs.InputError, match="Separation: the covariates"):
        bs.fit(X[:, 1:], X[:, 0] > 0, family="binomial", covariates=X[:, 0], seed=1)
    X, counts, _ = sample("poisson")
    X[:, 3] = (counts == 0) & (np.arange(400) % 2 == 0)
    with pytest.raises(bs.InputError, match=r"'x3' predicts a count of zero"):
        bs.fit(X, counts, family="poisson", target=["x0", "x3"], seed=1)


def test_a_covariate_level_without_events_only_removes_its_rows():
    X, y, _ = sample("binomial")
    site = np.arange(400) < 30
    y[site] = 0
    options = {"family": "binomial", "target": [0, 1], "seed": 1}
    with_site, without = bs.fit(X, y, covariates=site, **options), bs.fit(X[30:], y[30:], **options)
    columns = ["naive", "naive_se"]
    assert with_site.summary()[columns].to_numpy() == pytest.approx(without.summary()[columns].to_numpy(), abs=1e-6)


def test_large_counts_converge():
    X, _, _ = sample("poisson")
    y = np.random.default_rng(1).poisson(np.exp(15 + X[:, 0]))
    assert bs.Likelihood(bs.select(X, y, family="poisson", seed=1), target=[0]).mle().estimate == pytest.approx(1, 1e-3)


def test_overdispersion_draws_a_warning_unless_it_is_allowed_for():
    X, y, age = sample("poisson")
    selection = bs.select(X, 3 * y, family="poisson", covariates=age, seed=1)
    with pytest.warns(bs.BayeselWarning, match="covariance='sandwich'"):
        bs.Likelihood(selection)
    columns = np.column_stack([X[:, :2], age, np.ones(400)])
    mean = (
        PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12)
        .fit(columns[:, :3], 3 * y)
        .predict(columns[:, :3])
    )
    influence = np.linalg.solve(columns.T * mean @ columns, columns.T)
    hc3 = np.linalg.norm(influence * (3 * y - mean) / (1 - mean * np.sum(columns.T * influence, axis=0)), axis=1)
    assert resolve_target(selection, [0, 1], "sandwich").unit_errors == pytest.approx(hc3[:2])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda y: y + (np.arange(400) == 7) * 5, {"family": "binomial"}, "has 3 levels"),
        (lambda y: np.where(np.arange(400) == 7, np.nan, y), {"family": "binomial"}, "first in row 7"),
        (lambda y: y - (np.arange(400) == 7) * 5, {"family": "poisson"}, "counts .* in row 7"),
        (lambda y: np.where(y > 0, "a", "b"), {}, "use family='binomial'"),
        (np.copy, {"family": "binomial", "sigma": 1}, "has no sigma"),
        (np.copy, {"family": "poisson", "randomizer": bs.ResponseNoise()}, "Use Carving"),
        (np.copy, {"family": "binomial", "target": np.ones((1, 400))}, "list of columns"),
        (np.sort, {"family": "binomial", "randomizer": bs.Carving(rows=range(50))}, "50 rows .* constant"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    X, y, _ = sample("binomial")
    with pytest.raises(bs.InputError, match=message):
        bs.fit(X, change(y), seed=1, **options)


def test_heart_disease(shared):
    """Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, Table 4.3."""
    table = pd.read_csv(shared / "data/classic/SAheart.csv")
    X, y = table.drop(columns="chd"), table["chd"]
    assert bs.fit(X, y, family="binomial", seed=1).summary().loc["age", "lower"] > 0
    summary = bs.fit(X, y, family="binomial", target=["tobacco", "ldl", "famhist[Present]", "age"], seed=1).summary()
    assert summary["naive"].to_numpy() == pytest.approx([0.081, 0.168, 0.924, 0.044], abs=6e-4)
