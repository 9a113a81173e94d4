import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesel as bs
from bayesel import graphical
from bayesel.graphical.model import drawn_rows
from tests.graphical.tables import enumerated, mixed_table, terms

FRAME, NEW = mixed_table(), mixed_table(seed=1, n=40)


@pytest.fixture(scope="module")
def model():
    return graphical.fit(FRAME, penalty=0.05)


@pytest.fixture(scope="module")
def conditional():
    return graphical.fit(FRAME, penalty=0.05, features="colour", covariates="age")


def assert_moments(drawn, mean, covariance):
    centred = (terms(drawn, mean.index) - mean).to_numpy()
    products = centred[:, :, None] * centred[:, None, :]
    for values, expected in [(centred, 0), (products, covariance.to_numpy())]:
        assert (np.abs(values.mean(axis=0) - expected) < 4 * stats.sem(values)).all()


@pytest.mark.parametrize("states", [2**16, 1], ids=["exact", "gibbs"])
def test_samples_match_the_enumerated_moments(model, conditional, states, monkeypatch):
    monkeypatch.setattr(drawn_rows, "MOST_STATES", states)
    assert_moments(model.sample(20_000, sweeps=20, seed=1), *enumerated(model)[:2])
    drawn = conditional.sample(given=NEW.iloc[[0, 1] * 10_000], sweeps=20, seed=2)
    for row in (0, 1):
        given = terms(NEW, conditional.parameters.pairs.columns.drop(conditional.parameters.nodes.index)).loc[row]
        assert_moments(drawn.loc[row], *enumerated(conditional, given)[:2])


@pytest.mark.parametrize("columns", [["height", "age"], ["grade", "smoker"]])
def test_one_kind_of_variable_is_enough(columns):
    model = graphical.fit(FRAME[columns], penalty=0, method="likelihood")
    observed = terms(FRAME, model.parameters.nodes.index)
    assert_moments(model.sample(5000, seed=3), observed.mean(), observed.cov(ddof=0))
    assert np.isfinite(model.score(NEW, exact=True))


def test_samples_are_seeded_and_shaped_like_the_data(model):
    drawn = model.sample(50, seed=1)
    pd.testing.assert_frame_equal(drawn, pickle.loads(pickle.dumps(model)).sample(50, seed=1))
    assert list(drawn) == list(FRAME)
    assert list(drawn["grade"].cat.categories) == ["low", "mid", "high", "top"]
    assert np.isfinite(model.score(drawn))


def test_scores_are_log_densities_in_the_users_units(model):
    nodes, pairs = model.parameters
    observed = terms(NEW, nodes.index)
    density = observed @ nodes + (observed @ pairs * observed).sum(axis=1) / 2 - enumerated(model)[2]
    assert model.score(NEW, exact=True) == pytest.approx(density.mean())
    natural = nodes + observed @ pairs.T
    precision = model.precision.loc["height", "height"]
    mean = natural["height"] / precision + NEW["height"]
    np.testing.assert_allclose(model.predict(NEW, "height"), mean)
    height = stats.norm.logpdf(NEW["height"], mean, precision**-0.5).mean()
    assert model.score(NEW, variables="height") == pytest.approx(height)
    odds = np.exp(natural.filter(like="grade"))
    probabilities = odds.div(odds.sum(axis=1), axis=0).to_numpy()
    np.testing.assert_allclose(model.probabilities(NEW, "grade"), probabilities)
    assert (model.predict(NEW, "grade").cat.codes == probabilities.argmax(axis=1)).all()
    grade = np.log(probabilities[range(40), NEW["grade"].cat.codes]).mean()
    assert model.score(NEW, variables=["height", "grade"]) == pytest.approx(height + grade)
    assert model.score(NEW) == pytest.approx(sum(model.score(NEW, variables=name) for name in NEW))


def test_prediction_needs_only_the_neighbours_in_any_order_and_type():
    model = graphical.fit(FRAME[["height", "smoker"]].assign(noise=np.random.default_rng(9).random(300)))
    assert model.variables["edges"].tolist() == [1, 1, 0]
    expected = model.predict(NEW.assign(noise=0.5), "height")
    for smoker in (NEW["smoker"], NEW["smoker"].astype(float), NEW["smoker"].astype(str)):
        pd.testing.assert_series_equal(model.predict(smoker.to_frame(), "height"), expected)


def test_sign_is_that_of_the_second_level():
    frame = FRAME[["height"]].assign(smoker=FRAME["smoker"].map({True: "a", False: "b"}))
    assert graphical.fit(FRAME[["height", "smoker"]]).edges["sign"].tolist() == [1]
    model = graphical.fit(frame)
    assert (model.edges["sign"].tolist(), model.variables.loc["smoker", "signed"]) == ([-1], "smoker[b]")


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda model: model.score(NEW.assign(colour="pink")), "'colour' has the level 'pink' .first in row 0"),
        (lambda model: model.score(NEW.drop(columns="age")), "no column 'age'"),
        (lambda model: model.score(NEW.assign(age=np.inf)), "'age' has 40 infinite values"),
        (lambda model: model.score(NEW.assign(colour=None)), "'colour' has 40 missing values"),
        (lambda model: model.score(NEW.assign(age="old")), "'age' holds categories"),
        (lambda model: model.score(NEW[:0]), "no rows"),
        (lambda model: model.score(NEW, exact=True, variables="age"), "all the variables together"),
        (lambda model: model.predict(NEW, "weight"), "not among the modelled variables"),
        (lambda model: model.probabilities(NEW, "age"), "continuous and has no levels"),
        (lambda model: model.sample(), "n must be a whole number"),
        (lambda model: model.sample(given=NEW), "Drop given and pass n"),
        (lambda model: model.plot(around="weight"), "not among the modelled variables"),
        (lambda _: graphical.fit(FRAME, features="age").sample(3), "Pass given="),
        (lambda _: graphical.fit(FRAME, method="nodewise").sample(3), "no joint distribution"),
    ],
)
def test_misuse_is_explained(model, use, message):
    with pytest.raises(bs.InputError, match=message):
        use(model)


def test_an_improper_model_is_not_sampled():
    model = graphical.fit(FRAME[["height", "age"]], penalty=0)
    support, values = model._estimate
    values[support.diagonal] = -0.01
    with pytest.raises(bs.InputError, match="not positive definite"):
        model.sample(1)
