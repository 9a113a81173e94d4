import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.data.formula import Formula
from bayesel.data.imputation import impute

rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "y": rng.normal(size=90),
        "age": rng.uniform(20, 80, 90),
        "body mass": rng.uniform(50, 90, 90),
        "alk.phos": rng.uniform(1, 9, 90),
        "class": rng.integers(1, 4, 90),
        "sex": rng.choice(["f", "m"], 90),
        "exp": rng.uniform(0, 1, 90),
    }
)


def expand(text):
    return Formula.parse(text, list(FRAME)).expand(FRAME)


def test_terms_become_named_columns():
    columns = expand("y ~ log(alk.phos) + np.sqrt(`body mass`) + C(class) + sex * age + I(age ** 2) + exp")
    found = dict(zip(columns.names, columns.values.T, strict=True))
    expected = {
        "log(alk.phos)": np.log(FRAME["alk.phos"]),
        "sqrt(body mass)": np.sqrt(FRAME["body mass"]),
        "class[2]": FRAME["class"] == 2,
        "class[3]": FRAME["class"] == 3,
        "sex[m]": FRAME["sex"] == "m",
        "age": FRAME["age"],
        "I(age ** 2)": FRAME["age"] ** 2,
        "exp": FRAME["exp"],
        "sex[m]:age": (FRAME["sex"] == "m") * FRAME["age"],
    }
    pd.testing.assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected).astype(float))
    terms = {term.name: term for term in columns.terms}
    assert (terms["class"].reference, terms["sex:age"].margins) == ("1", ("sex", "age"))


def test_a_spline_is_one_term_and_a_reference_can_be_chosen():
    spline, factor = expand("y ~ bs(age, df=4) + C(class, Treatment(3))").terms
    assert (len(spline.columns), factor.columns, factor.reference) == (4, ("class[1]", "class[2]"), "3")


def test_a_dot_is_every_column_without_another_role():
    selection = bs.select("log(age) ~ . - y + offset(exp)", data=FRAME, covariates="sex", seed=1)
    assert selection.columns == ["body mass", "alk.phos", "class"]


def test_a_formula_of_plain_columns_is_the_table():
    X, y = bs.datasets.diabetes()
    results = bs.fit("y ~ .", data=X.assign(y=y), seed=1), bs.fit(X, y, seed=1)
    # R-hat ranks distances from the median, and rounding breaks the tie of the two draws beside it.
    pd.testing.assert_frame_equal(*(result.summary().drop(columns="r_hat") for result in results), atol=1e-6)
    np.testing.assert_allclose(*(result.summary()["r_hat"] for result in results), atol=1e-4)


@pytest.mark.parametrize(
    "term",
    [
        "I(open('made', 'w'))",
        "{__import__('os').mkdir('made')}",
        "I(age.to_csv('made'))",
        "I([age.to_csv][0]('made'))",
        "np.savetxt('made', age)",
        "I((lambda: 1)())",
        "I(age + 9 ** 9 ** 9)",
        "offset(age.to_csv('made'))",
    ],
)
def test_only_the_listed_functions_can_be_called(term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in (f"y ~ age + {term}", f"{term} ~ age"):
        with pytest.raises(bs.InputError):
            bs.select(text, data=FRAME)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age + sex", "needs a response"),
        ("y ~ agee", "no column 'agee'"),
        ("y ~ 1", "no predictor"),
        ("y ~ age + y", "on both sides"),
        ("y ~ age +* sex", "cannot be read"),
        ("y ~ age | sex", "add cluster"),
        ("y ~ age + (1 | sex)", "cluster"),
        ("y ~ log(age - 50)", "infinite|undefined"),
        ("y ~ log(sex)", "cannot be computed"),
    ],
)
def test_a_bad_formula_is_explained(text, message):
    with pytest.raises(bs.InputError, match=message):
        bs.select(text, data=FRAME)


def test_a_gap_is_filled_by_its_regression_on_the_other_predictors():
    rng = np.random.default_rng(1)
    a = rng.normal(size=4000)
    table = pd.DataFrame({"a": a, "b": np.where(a > 0.5, np.nan, 0.8 * a + 0.6 * rng.normal(size=4000))})
    gaps = table["b"].isna() & (a < 1.5)
    np.testing.assert_allclose(impute(table)["b"][gaps], 0.8 * a[gaps], atol=0.08)


def test_imputation_is_counted_blind_to_the_response_and_makes_a_level():
    table = FRAME.assign(age=FRAME["age"].mask(FRAME.index < 5), **{"class": FRAME["class"].mask(FRAME.index > 79)})
    designs = []
    for y in (FRAME["y"], FRAME["exp"]):
        with pytest.warns(bs.BayeselWarning, match="Imputed 15 missing values in 2 columns: 'class' 10, 'age' 5"):
            selection = bs.select("y ~ log(age) + C(class) + sex", data=table.assign(y=y), missing="impute", seed=1)
        designs.append(selection.trace.data.design.columns())
    assert "class[missing]" in selection.columns
    np.testing.assert_array_equal(*designs)
    with pytest.raises(bs.InputError, match=r"5 missing values.*missing='drop'"):
        bs.select("age ~ y", data=table, missing="impute")
    with pytest.warns(bs.BayeselWarning, match="Dropped 5 rows that have a missing value, of 90"):
        assert bs.select("y ~ age", data=table, missing="drop").n_observations == 85
