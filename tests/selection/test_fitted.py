import numpy as np
import pandas as pd
import pytest
from sklearn import linear_model as sk
from sklearn.pipeline import make_pipeline

import bayesel as bs
from tests.support import simulate


@pytest.fixture(scope="module")
def data():
    return bs.datasets.diabetes()


@pytest.mark.parametrize(
    "model",
    [
        sk.Lasso(20),
        sk.Lasso(20, fit_intercept=False, max_iter=10**5),
        sk.ElasticNet(30, l1_ratio=0.7),
        sk.Lasso(20, positive=True),
        sk.LassoCV(cv=3),
        sk.ElasticNetCV(l1_ratio=[0.5, 0.9], cv=3),
        sk.LassoLars(20),
        sk.LassoLarsIC(),
    ],
    ids=repr,
)
def test_the_selection_is_the_models_own(data, model):
    selection = bs.select(*data, model.fit(*data))
    assert selection.indices.tolist() == np.flatnonzero(model.coef_).tolist() != []
    assert selection.signs.tolist() == np.sign(model.coef_[selection.indices]).tolist()
    assert selection.noise_sd == 0


@pytest.mark.parametrize("condition", ["signs", "model"])
def test_inference_is_that_of_the_converted_penalty_even_if_the_model_is_refitted(data, condition):
    model = sk.ElasticNet(30, l1_ratio=0.7).fit(*data)
    selection = bs.select(*data, model)
    model.set_params(alpha=1).fit(*data)
    ours = bs.select(*data, bs.Lasso(442 * 21, ridge=442 * 9), randomizer=bs.NoNoise(), standardize=False)
    pd.testing.assert_frame_equal(*(bs.exact.infer(one, condition=condition).summary() for one in (selection, ours)))


def test_single_precision_and_a_constant_column_are_accepted(data):
    X, y = data[0].astype(np.float32), data[1].astype(np.float32)
    X.insert(0, "one", np.float32(1))
    model = sk.Lasso(20).fit(X, y)
    with pytest.warns(bs.BayeselWarning, match="'one' is constant"):
        assert bs.select(X, y, model).names == list(X.columns[model.coef_ != 0])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda X, y: sk.Lasso(20), "not been fitted"),
        (lambda X, y: sk.Ridge().fit(X, y), "Ridge cannot be used"),
        (lambda X, y: make_pipeline(sk.Lasso(20)).fit(X, y), "last step"),
        (lambda X, y: sk.Lasso(20).fit(X, np.column_stack([y, y])), "several responses"),
        (lambda X, y: sk.Lasso(20).fit(X, y).set_params(alpha=0), "alpha=0"),
        (lambda X, y: sk.Lasso(20).fit(X.iloc[:, 1:], y), "fitted to 9 columns"),
        (lambda X, y: sk.Lasso(20).fit(X.iloc[:, ::-1], y), "another order"),
        (lambda X, y: sk.Lasso(20).fit(X / X.std(), y), "do not solve"),
        (lambda X, y: sk.Lasso(20).fit(X[:400], y[:400]), "just the rows"),
        (lambda X, y: sk.Lasso(20).fit(X, y, sample_weight=X["age"]), "sample weights"),
        (lambda X, y: sk.Lasso(20, tol=0.5).fit(X, y), "tol=1e-10"),
    ],
)
def test_a_model_that_is_not_this_lasso_is_refused(data, make, message):
    with pytest.raises(bs.InputError, match=message):
        bs.select(*data, make(*data))


def test_a_lars_fit_without_its_path_is_one_response(data):
    models = [sk.LassoLars(20, fit_path=kept).fit(*data) for kept in (True, False)]
    assert bs.select(*data, models[1]).indices.tolist() == np.flatnonzero(models[0].coef_).tolist()


def test_under_carving_the_model_lends_its_penalty(data):
    carved = bs.select(*data, sk.Lasso(20).fit(*data), randomizer=bs.Carving(rows=range(200)))
    refitted = sk.Lasso(20, tol=1e-10, max_iter=10**5).fit(data[0][:200], data[1][:200])
    assert carved.indices.tolist() == np.flatnonzero(refitted.coef_).tolist()


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_a_criterions_model_is_taken_inside_its_stretch_of_the_path(criterion):
    """The samples include empty and full models, and knots where a column leaves."""
    for seed in range(60):
        X, y, _ = simulate(seed, n=40, p=5, effects=(seed % 6, -(seed % 3)), correlation=0.8)
        model = sk.LassoLarsIC(criterion).fit(X, y)
        selection = bs.select(X, y, model)
        assert selection.indices.tolist() == np.flatnonzero(np.abs(model.coef_) > 1e-10).tolist()
        assert np.abs(selection.penalty / (40 * model.alphas_[model.alphas_ > 0]) - 1).min() > 1e-9


@pytest.mark.parametrize(
    ("model", "chosen"), [(sk.LassoCV(cv=3), True), (sk.LassoLarsIC(), True), (sk.Lasso(20), False)], ids=repr
)
def test_a_penalty_that_the_data_chose_is_among_the_things_not_checked(data, model, chosen):
    result = bs.fit(*data, model.fit(*data), randomizer=bs.ResponseNoise(), seed=1)
    assert any("choice of the penalty" in words for words in result.check(draws=100).unchecked) == chosen
