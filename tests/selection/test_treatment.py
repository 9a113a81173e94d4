import numpy as np
import pandas as pd
import pytest

import bayesel as bs


def confounded():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(300, 12))).add_prefix("c")
    X["dose"] = 0.9 * X["c0"] + 0.44 * rng.normal(size=300)
    return X, 0.4 * X["c0"] + X["c1"] + rng.normal(size=300)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"query": bs.ForwardStepwise(1)},
        {"query": bs.MarginalScreen(top=1), "randomizer": bs.ObjectiveNoise()},
        {"randomizer": bs.Carving()},
        {"query": bs.GroupLasso(groups={"g": ["c5", "c6"]})},
    ],
)
def test_the_treatment_is_reported_with_its_confounder(options):
    X, y = confounded()
    result = bs.fit(X, y, treatment="dose", seed=1, **options)
    assert {"c0", "c1", "dose"} <= set(result.mle.names)
    assert result.cautions == []
    if "randomizer" not in options:  # The selection says nothing of a kept column's score, which stays zero.
        table, chosen = result.summary(), X[result.mle.names] - X[result.mle.names].mean()
        assert chosen["dose"] @ chosen @ (table["mle"] - table["naive"]) == pytest.approx(0, abs=1e-6)


def test_a_factor_can_be_the_treatment_of_any_family():
    X, y = confounded()
    X["arm"] = np.array(list("abc"))[np.arange(300) % 3]
    assert {"arm[b]", "arm[c]"} <= set(bs.fit(X, y > 0, family="binomial", treatment="arm", seed=1).mle.names)
    assert bs.fit(X[["dose", "c0"]], y, treatment="dose", seed=1).mle.names == ["dose", "c0"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treatment": "drug"}, "names 'drug', which X does not have"),
        ({"treatment": "dose", "covariates": ["dose"]}, "in both the covariates and"),
        ({"target": ["dose"], "covariates": ["dose"]}, "in both the covariates and"),
        ({"treatment": np.arange(300) % 2}, "must name a column"),
    ],
)
def test_a_name_that_cannot_be_reported_is_explained(options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.fit(*confounded(), **options)
