import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesel as bs
from bayesel import graphical
from bayesel.graphical.model import marginal_law
from tests.graphical.tables import enumerated, mixed_table

FRAME = mixed_table()
MODEL = graphical.fit(FRAME, penalty=0.05)


def test_margins_have_the_moments_of_the_enumerated_model():
    mean, covariance, _ = enumerated(MODEL)
    law, names = MODEL.distribution(["age", "grade", "dose"]), ["age", "dose"]
    np.testing.assert_allclose(law.mean, mean[names])
    np.testing.assert_allclose(law.covariance, covariance.loc[names, names])
    np.testing.assert_allclose(law.probabilities, mean.filter(like="grade"))
    drawn = law.sample(20_000, seed=1)
    assert (abs(drawn[names].mean() - law.mean) < 4 * drawn[names].sem()).all()
    np.testing.assert_allclose(drawn[names].cov(), law.covariance, rtol=0.1)


def test_given_all_the_rest_is_the_variables_regression():
    row = FRAME.iloc[[5]]
    assert MODEL.distribution("age", given=row.drop(columns="age")).mean["age"] == pytest.approx(
        MODEL.predict(row, "age").item()
    )
    law = MODEL.distribution("colour", given=row.iloc[0].drop("colour"))
    np.testing.assert_allclose(law.probabilities, MODEL.probabilities(row, "colour").iloc[0])


def test_densities_obey_the_rules_of_probability():
    row, asked, given = FRAME.iloc[[9]], ["height", "smoker"], ["grade", "age"]
    assert MODEL.distribution(FRAME.columns).log_density(FRAME).mean() == pytest.approx(MODEL.score(FRAME, exact=True))
    joint, margin = (MODEL.distribution(names).log_density(row).item() for names in (asked + given, given))
    assert MODEL.distribution(asked, given=row[given]).log_density(row).item() == pytest.approx(joint - margin)
    grid = pd.DataFrame({"height": np.arange(80, 260, 0.5), "smoker": True})
    integral = np.exp(special.logsumexp(MODEL.distribution(asked).log_density(grid))) / 2
    assert integral == pytest.approx(np.exp(MODEL.distribution("smoker").log_density(grid[:1]).item()))


def test_chains_stand_in_for_too_many_levels(monkeypatch):
    exact = MODEL.distribution(["colour", "smoker"], given={"age": 60})
    monkeypatch.setattr(marginal_law, "MOST_STATES", 1)
    monkeypatch.setattr(marginal_law, "_SWEEPS", 10)
    drawn = MODEL.distribution(["colour", "smoker"], given={"age": 60}, seed=1)
    assert (exact.is_exact, drawn.is_exact) == (True, False)
    assert (abs(drawn.probabilities - exact.probabilities) < 4 * np.sqrt(exact.probabilities / 20_000)).all()


@pytest.mark.parametrize(
    ("variables", "given", "message"),
    [
        ("dose", None, "needs a value for 'age'"),
        ("dose", {"age": 50, "dose": 0}, "both asked for and given"),
        ("dose", {"age": 50, "hieght": 0}, "given names 'hieght'"),
        ("dose", {"age": [50, 60]}, "one value for each name"),
        ("dose", {"age": 50, "colour": "pink"}, "has not seen"),
        ("age", {"age": 50}, "not among the modelled"),
        ([], {"age": 50}, "at least one"),
    ],
)
def test_mistakes_are_named(variables, given, message):
    with pytest.raises(bs.InputError, match=message):
        graphical.fit(FRAME, features="age").distribution(variables, given=given)
