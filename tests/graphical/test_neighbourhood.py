import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel import graphical
from tests.graphical.tables import mixed_table

FRAME = mixed_table(n=500)
OPTIONS = {"seed": 3, "draws": 500, "progress": False}


def test_continuous_node_gets_the_intervals_of_its_own_regression():
    codes = FRAME.assign(grade=FRAME["grade"].cat.codes)
    found = graphical.neighbours(codes, "height", categorical="grade", covariates=["age"], **OPTIONS)
    others = codes.drop(columns="height").astype({"grade": "category"})
    expected = bs.fit(others, FRAME["height"], covariates=["age"], **OPTIONS)
    assert len(found.summary()) > 0
    pd.testing.assert_frame_equal(found.summary(), expected.summary())


def test_binary_node_gets_log_odds_of_its_second_level():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.standard_normal((2000, 5))).add_prefix("x")
    frame["ill"] = np.where(rng.logistic(size=2000) < 0.8 * frame["x1"], "yes", "no")
    effect = graphical.neighbours(frame, "ill", **OPTIONS).summary().loc["x1"]
    assert abs(effect["mean"] - 0.8) < 4 * effect["sd"] < 0.4


@pytest.mark.parametrize(
    ("variable", "options", "message"),
    [("grade", {}, "4 levels"), ("weight", {}, "names 'weight'"), ("age", {"family": "binomial"}, "sets the family")],
)
def test_other_nodes_are_refused(variable, options, message):
    with pytest.raises(bs.InputError, match=message):
        graphical.neighbours(FRAME, variable, **options)
