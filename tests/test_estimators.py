import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import bayesel as bs
from bayesel.estimators import SelectiveLasso
from tests.support import simulate


# The checks' toy data are degenerate on purpose, and so few draws are too few to report.
@pytest.mark.filterwarnings("ignore::bayesel.errors.BayeselWarning")
@parametrize_with_checks([SelectiveLasso(draws=50, chains=1)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_it_gives_the_answer_of_fit():
    X, y = bs.datasets.diabetes()
    prior = bs.priors.Normal({"bmi": 5.0}, 1.0, default=bs.priors.Flat())
    model = SelectiveLasso(200, fraction=0.5, prior=prior, random_state=3).fit(X, y)
    table = bs.fit(X, y, bs.Lasso(200), randomizer=bs.ResponseNoise(fraction=0.5), prior=prior, seed=3).summary(0.8)
    pd.testing.assert_frame_equal(model.summary(0.8), table)
    assert list(X.columns[model.support_]) == list(table.index)
    assert model.coef_ == pytest.approx(table["mean"].reindex(X.columns, fill_value=0).to_numpy())
    assert model.predict(X).mean() == pytest.approx(y.mean())


@pytest.mark.parametrize("intercept", [True, False])
def test_strong_effects_get_least_squares_and_a_constant_column_shifts_nothing(intercept):
    X, y, _ = simulate(1, effects=(60, -50, 40))
    X, y = np.column_stack([np.zeros(len(X)), X + intercept]), y + 7 * intercept
    with pytest.warns(bs.BayeselWarning, match="constant"):
        model = SelectiveLasso(20, fit_intercept=intercept, random_state=1).fit(X, y)
    classical = LinearRegression(fit_intercept=intercept).fit(X[:, [1, 6, 12]], y)
    assert np.flatnonzero(model.support_).tolist() == [1, 6, 12]
    assert model.predict(X) == pytest.approx(classical.predict(X[:, [1, 6, 12]]), abs=0.05)


def test_it_cross_validates_in_a_pipeline():
    X, y = bs.datasets.diabetes()
    scores = cross_val_score(make_pipeline(StandardScaler(), SelectiveLasso(random_state=1)), X, y, cv=3)
    assert scores.mean() > cross_val_score(LinearRegression(), X, y, cv=3).mean() - 0.06


def test_selecting_nothing_predicts_the_mean():
    X, y, _ = simulate(1)
    model = SelectiveLasso(1e3, random_state=1).fit(X, y + 2)
    assert model.summary().empty
    assert model.predict(X) == pytest.approx(np.full(len(y), y.mean() + 2))


def test_a_response_without_noise_is_predicted_with_a_warning():
    X, _, mean = simulate(1)
    with pytest.warns(bs.BayeselWarning, match="explains y exactly"):
        model = SelectiveLasso(random_state=1).fit(X, mean)
    assert model.predict(X) == pytest.approx(mean, abs=1e-4)


def test_a_bad_parameter_is_refused_when_fitting():
    with pytest.raises(bs.InputError, match="fraction must be"):
        SelectiveLasso(fraction=2).fit(*simulate(1)[:2])


def test_the_sampler_is_a_choice():
    model = SelectiveLasso(method="ula", step_size=0.4, draws=2000, random_state=1).fit(*bs.datasets.diabetes())
    assert model.result_.settings["method"] == "ula"
    assert (model.result_.idata.sample_stats["step_size"] == 0.4).all()


@pytest.mark.parametrize("X", [sparse.coo_array((10**6, 10**6)), np.broadcast_to(np.int8(1), (10**6, 10**6))])
def test_a_table_over_the_limit_is_refused_before_it_is_expanded(X):
    with pytest.raises(bs.InputError, match="the limit is 2,000,000,000 cells"):
        SelectiveLasso().fit(X, np.arange(10**6))
