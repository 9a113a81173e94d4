import numpy as np
import pandas as pd
import pytest
from sklearn import linear_model as sk
from sklearn.pipeline import make_pipeline

import bayesel as bs


@pytest.fixture(scope="module")
def data():
    return bs.datasets.diabetes()


@pytest.mark.parametrize(
    "model",
    [
        sk.Lasso(20),
        sk.Lasso(20, fit_intercept=False, max_iter=10**5),
        sk.ElasticNet(30, l1_ratio=0.7),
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
        (lambda X, y: sk.Lasso(20, positive=True).fit(X, y), "positive=True"),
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
