import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn import feature_selection as fs
from sklearn import linear_model as sk
from sklearn import preprocessing as pre
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import bayesel as bs
from bayesel.adjusting.pipelines import read_model
from tests.support import simulate

X, Y = bs.datasets.diabetes()
HIGH = Y > 200
SCALED = (X - X.mean()) / X.std(ddof=0)
NEW_SPELLING = tuple(map(int, sklearn.__version__.split(".")[:2])) >= (1, 8)


def logistic(share=1.0, **options):
    penalty = {"penalty": "l1"} if share == 1 else {"penalty": "elasticnet", "l1_ratio": share}
    return sk.LogisticRegression(random_state=0, **({"l1_ratio": share} if NEW_SPELLING else penalty), **options)


def selection_of(model, X, y):
    reading = read_model(model, X, y)
    return bs.select(X, y, reading.query, randomizer=bs.NoNoise(), **reading.options)


def limits(selection, **options):
    return np.vstack([law.limits for law in bs.exact.infer(selection, **options).laws.values()])


@pytest.fixture(scope="module")
def adjusted():
    return bs.adjust(make_pipeline(pre.StandardScaler(), sk.Lasso(2)).fit(X, Y), X, Y)


def test_a_pipeline_gives_the_converted_lasso_in_the_users_units(adjusted):
    query = bs.Lasso(2 * np.sqrt(len(Y)))
    table, ours = adjusted.summary(), bs.adjust(query, X, Y).summary()
    exact = bs.exact.infer(bs.select(X, Y, query, randomizer=bs.NoNoise())).summary()
    assert table[["exact_lower", "exact_upper"]].to_numpy() == pytest.approx(exact[["lower", "upper"]], rel=1e-6)
    assert (np.abs(table["mean"] - ours["mean"]) < 4 * table["sd"] * np.sqrt(2 / table["ess_bulk"])).all()
    assert table["naive"].to_numpy() == pytest.approx(sk.LinearRegression().fit(X[table.index], Y).coef_)


def test_the_exact_columns_are_shown_and_stored(adjusted, tmp_path):
    adjusted.save(tmp_path / "run.nc")
    pd.testing.assert_frame_equal(bs.load(tmp_path / "run.nc").summary(0.8), adjusted.summary(0.8))
    assert "exact 90% interval" in str(adjusted) and "on average over effects" in str(adjusted)


@pytest.mark.parametrize(
    ("steps", "y"),
    [
        ([pre.MinMaxScaler(), sk.ElasticNet(1, l1_ratio=0.9)], Y),
        ([pre.RobustScaler(), "passthrough", sk.LassoLarsIC("bic")], Y),
        ([pre.StandardScaler(), sk.Lasso(3, fit_intercept=False, positive=True)], Y),
        ([pre.StandardScaler(), sk.OrthogonalMatchingPursuitCV(cv=2)], Y),
        ([sk.OrthogonalMatchingPursuit(n_nonzero_coefs=4)], Y),
        ([pre.StandardScaler(), sk.Lars(n_nonzero_coefs=5)], Y),
        ([fs.SelectKBest(fs.f_regression, k=7), pre.StandardScaler(), sk.Lasso(5)], Y),
        ([pre.StandardScaler(), fs.SelectFromModel(sk.Lasso(5)), sk.Ridge()], Y),
        ([fs.SelectKBest(k=4), sk.LogisticRegression(max_iter=500)], HIGH),
        ([pre.StandardScaler(), logistic(0.5, C=0.03, solver="saga")], HIGH),
        ([pre.MinMaxScaler(), logistic(C=0.3, solver="liblinear")], HIGH),
    ],
    ids=lambda given: "-".join(type(step).__name__ for step in given) if isinstance(given, list) else "",
)
def test_the_query_selects_the_models_own_columns(steps, y):
    model = make_pipeline(*steps).fit(X, y)
    names = model[:-1].get_feature_names_out() if len(steps) > 1 else X.columns
    assert selection_of(model, X, y).names == list(names[np.ravel(model[-1].coef_) != 0])


def test_a_logistic_fit_has_the_limits_of_its_converted_penalty_whichever_class_counts_as_one():
    model = make_pipeline(pre.StandardScaler(), logistic(C=0.05, solver="saga", tol=1e-9, max_iter=10**4))
    ours = bs.select(X, HIGH, bs.Lasso(20 / np.sqrt(len(Y))), family="binomial", randomizer=bs.NoNoise())
    assert limits(selection_of(model.fit(X, HIGH), X, HIGH)) == pytest.approx(limits(ours), rel=1e-4)
    ordered = pd.Series(pd.Categorical(np.where(HIGH, "high", "low"), ["low", "high"], ordered=True))
    assert limits(selection_of(model.fit(X, ordered), X, ordered)) == pytest.approx(limits(ours), rel=1e-4)


def test_a_coarser_condition_reruns_the_pipeline_on_other_responses():
    model = make_pipeline(pre.StandardScaler(), sk.Lasso(9)).fit(X, Y)
    ours = bs.select(X, Y, bs.Lasso(9 * np.sqrt(len(Y))), randomizer=bs.NoNoise())
    errors = np.array([law.sd for law in bs.exact.infer(ours).laws.values()])
    tables = [bs.exact.infer(one, condition="model").summary() for one in (selection_of(model, X, Y), ours)]
    assert (np.abs(tables[0]["lower"] - tables[1]["lower"]) < 1e-4 * errors).all()


def test_a_fit_that_stopped_a_little_early_keeps_just_its_own_variables():
    differed = 0
    for seed in range(25):
        X, y, _ = simulate(seed, n=60, p=40, effects=(30, -20, 4), correlation=0.9)
        model, converged = (sk.Lasso(0.5 / 60, tol=tol, max_iter=10**6).fit(X, y) for tol in (2e-3, 1e-12))
        differed += not np.array_equal(model.coef_ != 0, converged.coef_ != 0)
        assert bs.select(X, y, model).indices.tolist() == np.flatnonzero(model.coef_).tolist()
    assert differed >= 3


def test_a_search_brings_the_caveat_of_cross_validation():
    search = GridSearchCV(sk.Lasso(), {"alpha": [2, 20]}, cv=2).fit(SCALED, Y)
    description = selection_of(search, SCALED, Y).description
    assert description.penalty_rule.is_cross_validated and "not adjusted for" in description.query.words


@pytest.mark.parametrize(
    ("make", "y", "options", "message"),
    [
        (lambda: sk.Lasso(2).fit(SCALED, Y), Y, {}, "They do on a standardized X and y"),
        (lambda: sk.Lasso(0.1).fit(X, Y / Y.std()), Y, {}, "on X and a standardized y"),
        (lambda: make_pipeline(pre.StandardScaler(), sk.Lasso()).fit(X[:300], Y[:300]), Y, {}, "training split"),
        (lambda: make_pipeline(pre.StandardScaler(), sk.Lasso()), Y, {}, "not been fitted"),
        (lambda: make_pipeline(pre.StandardScaler(), sk.Lasso()).fit(X.iloc[:, ::-1], Y), Y, {}, "another order"),
        (
            lambda: make_pipeline(pre.PolynomialFeatures(1), sk.Lasso()).fit(X, Y),
            Y,
            {},
            "PolynomialFeatures is neither",
        ),
        (lambda: sk.Ridge().fit(X, Y), Y, {}, "Ridge is neither"),
        (lambda: fs.SelectKBest(fs.f_regression, k=3).fit(X[:400], Y[:400]), Y, {}, "scores are not those"),
        (lambda: fs.SelectKBest(fs.r_regression, k=3).fit(X, Y), Y, {}, "ranks by r_regression"),
        (lambda: sk.OrthogonalMatchingPursuit(n_nonzero_coefs=3).fit(X[:400], Y[:400]), Y, {}, "not the least-squares"),
        (
            lambda: logistic(solver="liblinear", class_weight="balanced", max_iter=1000).fit(X, HIGH),
            HIGH,
            {},
            "class weights",
        ),
        (lambda: logistic(solver="liblinear").fit(X, HIGH), HIGH, {"covariates": ["age"]}, "'covariates' would change"),
        (lambda: bs.Lasso(190), Y, {"selected": ["bmi", "bp", "s5", "age"]}, "omits 'age' and adds 's3'"),
        (lambda: bs.Lasso(190), Y, {"randomizer": bs.ResponseNoise()}, "adds no noise"),
        (lambda: ["bmi", "bp"], Y, {}, "does not say how"),
    ],
)
def test_a_fit_that_does_not_reproduce_is_refused_with_its_likely_cause(make, y, options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.adjust(make(), X, y, **options)


def test_the_command_line_gives_the_same(command, tmp_path):
    X.assign(y=Y).to_csv(tmp_path / "data.csv", index=False)
    flags = "--response y --randomizer none --prior selected --query step:both,bic --prune 0.8"
    status, printed, _ = command("fit", tmp_path / "data.csv", *flags.split(), "--out", tmp_path)
    assert status == 0 and "after pruning 1 other" in printed
    read = pd.read_csv(tmp_path / "data.csv")
    assert printed.startswith(str(bs.adjust(bs.Stepwise("both", "bic"), read.drop(columns="y"), read["y"], prune=0.8)))
    found = bs.load(tmp_path / "posterior.nc").summary()
    expected = bs.adjust(bs.Stepwise("both", "bic"), X, Y, prune=0.8).summary()
    # The two tables round differently in memory, and that is enough to give other draws.
    undrawn = ["map", "naive", "exact_estimate", "exact_lower", "exact_upper"]
    pd.testing.assert_frame_equal(found[undrawn], expected[undrawn])
    assert ((found["mean"] - expected["mean"]).abs() < 4 * found["sd"] * np.sqrt(2 / found["ess_bulk"])).all()
