import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel import graphical
from tests.graphical.tables import mixed_table

FRAME = mixed_table()


def strengths(frame, **options):
    edges = graphical.fit(frame, penalty=0.1, tolerance=1e-9, **options).edges
    return {frozenset([source, target]): strength for source, target, strength, _ in edges.itertuples(index=False)}


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (FRAME.assign(height=FRAME["height"] * 1e6, dose=FRAME["dose"] * -1e-6, age=FRAME["age"] + 1e6), {}),
        (FRAME.iloc[::-1, ::-1], {}),
        (FRAME.assign(grade=FRAME["grade"].astype(str), smoker=1 + 2 * FRAME["smoker"]), {}),
        (FRAME.assign(grade=FRAME["grade"].cat.codes), {"categorical": "grade"}),
        (FRAME.assign(grade=FRAME["grade"].cat.add_categories("unused")), {}),
        (FRAME.convert_dtypes(), {}),
        (FRAME.to_dict("list"), {}),
    ],
    ids=["units", "order", "labels", "codes", "unused level", "nullable", "dict"],
)
def test_the_form_of_a_table_changes_nothing(frame, options):
    assert strengths(frame, **options) == pytest.approx(strengths(FRAME), abs=1e-7)


def test_useless_columns_are_set_aside_by_name():
    frame = FRAME.assign(
        zero=0.0,
        site="north",
        who=[f"person {i}" for i in range(300)],
        inches=FRAME["height"] / 2.54 + 1,
        shade=FRAME["colour"].map({"red": "c", "green": "b", "blue": "z"}),
    )
    with pytest.warns(bs.BayeselWarning, match="Set aside 5 columns: 'zero' is constant"):
        model = graphical.fit(frame)
    assert model.set_aside == {
        "zero": "constant",
        "site": "constant",
        "who": "an identifier",
        "inches": "a duplicate of 'height'",
        "shade": "a duplicate of 'colour'",
    }
    pd.testing.assert_frame_equal(model.edges, graphical.fit(FRAME).edges)


def test_more_columns_than_rows():
    values = np.random.default_rng(1).standard_normal((30, 80))
    values[:, 1] += 5 * values[:, 0]
    before = values.copy()
    assert graphical.fit(values, penalty=1.7).edges[["source", "target"]].to_numpy().tolist() == [["x0", "x1"]]
    np.testing.assert_array_equal(values, before)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME.assign(age=FRAME["age"].mask(FRAME.index == 17)), {}, "'age' has 1 missing value .first in row 17"),
        (FRAME.assign(colour=FRAME["colour"].mask(FRAME.index == 4)), {}, "'colour' has 1 missing value"),
        (FRAME.assign(age=FRAME["age"].astype(object).mask(FRAME.index == 3, "old")), {}, "numeric but for 1 cell"),
        (FRAME.assign(age=FRAME["age"] * 1e200), {}, "Rescale it"),
        (FRAME[:3], {}, "3 rows"),
        (FRAME[["age"]], {}, "two usable columns"),
        (FRAME[["age", "age"]], {}, "more than one column named 'age'"),
        (FRAME, {"features": "weight"}, "features names 'weight'"),
        (FRAME, {"covariates": FRAME[["age"]]}, "takes the names of columns"),
        (FRAME, {"features": "age", "covariates": "age"}, "cannot be both"),
        (FRAME, {"penalty": -1}, "zero or a positive number"),
        (FRAME, {"penalty": "cv"}, "'theory', 'held_out'"),
        (FRAME, {"held_out": 0.3}, "penalty='held_out' too"),
        (FRAME, {"penalty": "held_out", "held_out": 30}, "between 0 and 1"),
        (FRAME, {"penalty": "held_out", "held_out": 0.001}, "can be held out"),
        (FRAME, {"weights": "none"}, "only for calibrated weights"),
        (FRAME, {"method": "likelihood", "solver": "newton"}, "use 'gradient'"),
        (FRAME.assign(total=FRAME["age"] + FRAME["dose"]), {"penalty": 0}, "'total' is a linear function"),
        (FRAME.assign(rank=FRAME["grade"].cat.codes ** 2), {"covariates": "grade"}, "'rank' is a linear function"),
        (np.random.default_rng(1).standard_normal((6, 9)), {"penalty": 0}, "no fit without a penalty"),
        (np.random.default_rng(1).random((50, 20)) > 0.5, {"method": "likelihood"}, "1,048,576 combinations"),
    ],
)
def test_bad_input_is_explained(frame, options, message):
    with pytest.raises(bs.InputError, match=message):
        graphical.fit(frame, **options)


def test_wage_survey(shared):
    with pytest.warns(
        bs.BayeselWarning, match="'region' is constant|'logwage' and 'wage' put the rows in one order"
    ) as said:
        model = graphical.fit(pd.read_csv(shared / "data/classic/Wage.csv"), categorical="year")
    assert all(any(words in str(one.message) for one in said) for words in ("'region' is constant", "in one order"))
    assert model.set_aside == {"region": "constant"}
    assert model.edges[["source", "target"]][:2].to_numpy().tolist() == [["logwage", "wage"], ["age", "maritl"]]


@pytest.mark.parametrize("transform", [np.exp, lambda x: -(x**3)])
def test_a_column_beside_its_transform_is_pointed_out(transform):
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((1200, 3)), columns=list("abc"))
    with pytest.warns(bs.BayeselWarning, match="'b' and 'again' put the rows in one order"):
        assert not graphical.fit(frame.assign(again=transform(frame["b"]))).set_aside
    graphical.fit(frame.assign(again=transform(frame["b"])), covariates=["b", "again"])
