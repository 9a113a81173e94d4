import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel import graphical
from tests.graphical.tables import mixed_table

FRAME = mixed_table(n=900).drop(columns="grade")


def test_without_a_penalty_each_level_has_the_fit_of_its_own_rows():
    model = graphical.varying(FRAME, by="colour", penalty=0)
    for level, rows in FRAME.groupby("colour"):
        ours, own = model.at({"colour": level}), graphical.fit(rows.drop(columns="colour"), penalty=0)
        pd.testing.assert_frame_equal(ours.parameters.pairs, own.parameters.pairs, rtol=5e-3, atol=1e-5)
        assert ours.score(rows) == pytest.approx(own.score(rows), abs=1e-7)


def test_an_edge_that_grows_with_a_number_is_found_and_measured():
    rng, n = np.random.default_rng(0), 4000
    age, site = rng.uniform(20, 80, n), rng.choice(list("pqr"), n)
    precisions = np.tile(np.eye(4), (n, 1, 1))
    precisions[:, 0, 1] = precisions[:, 1, 0] = -0.015 * (age - 50)
    precisions[:, 2, 3] = precisions[:, 3, 2] = 0.4
    precisions[:, 2, 2] += site == "p"  # A change of variance is no change of an edge.
    numbers = np.linalg.solve(np.linalg.cholesky(precisions).mT, rng.standard_normal((n, 4, 1)))[..., 0]
    frame = pd.DataFrame(numbers, columns=list("abcd")).assign(age=age, site=site)
    model = graphical.varying(frame, by=["site", "age"], penalty=0.12)
    assert model.changes.drop(columns="strength").to_numpy().tolist() == [["a", "b", "age", 1]]
    assert model.edges[["source", "target", "sign"]].to_numpy().tolist() == [["c", "d", -1]]
    free = graphical.varying(frame, by=["site", "age"], penalty=0)
    assert free.at({"age": 70, "site": "q"}).precision.loc["a", "b"] == pytest.approx(-0.3, abs=0.1)
    assert free.changes.loc[0, "strength"] == pytest.approx(0.015 * age.std(), abs=0.05)


def test_mistakes_are_named():
    model = graphical.varying(FRAME, by="age", covariates="smoker")
    with pytest.raises(bs.InputError, match="Give a value for 'age'"):
        model.at({"height": 170})
    with pytest.raises(bs.InputError, match="variance is negative"):
        [model.at({"age": age}) for age in (-1e6, 1e6)]
    with pytest.raises(bs.InputError, match="which is constant"), pytest.warns(bs.BayeselWarning):
        graphical.varying(FRAME.assign(one=1), by="one")
