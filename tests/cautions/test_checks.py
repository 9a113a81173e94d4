"""Each kind of caution appears on data that break its assumption, and goes when its remedy is followed."""

import numpy as np
import pandas as pd
import pytest

import bayesel as bs

pytestmark = pytest.mark.filterwarnings("ignore::bayesel.BayeselWarning")
N = 240


def table(seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(N, 5)), columns=list("abcde"))
    return rng, X, X["a"] + rng.normal(size=N)


def found(kind, X, y, **options):
    result = bs.fit(X, y, seed=1, chains=1, draws=200, **options)
    return next((caution for caution in result.cautions if caution.kind == kind), None)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_clean_data_rarely_draw_one(family):
    count = 0
    for seed in range(20):
        rng, X, y = table(seed)
        y = {"gaussian": y, "binomial": X["a"] > rng.logistic(size=N), "poisson": rng.poisson(np.exp(X["a"] / 2))}[
            family
        ]
        count += bool(bs.fit(X, y, family=family, seed=seed, chains=1, draws=50).cautions)
    assert count <= 3  # At a rate of 5%, more has a chance of 1.6%.


def test_an_outlier_among_three_carriers():
    rng, X, _ = table()
    y = rng.lognormal(size=N) + X["a"]
    y[0], X["rare"] = 30, np.arange(N) < 3
    caution = found("few_rows", X, y)
    assert "rare" in caution.variables
    assert found("few_rows", X, rng.normal(size=N) + 5 * X["rare"]) is None


def test_few_events_and_few_clusters():
    rng, X, y = table()
    X["rare"] = np.arange(N) % 40 == 0
    options = {"family": "binomial", "target": ["a", "rare"]}
    assert found("few_rows", X, np.arange(N) % 3 == 0, **options).variables == ["rare"]
    assert "8 clusters" in found("few_rows", X, y, clusters=rng.integers(8, size=N)).message


@pytest.mark.parametrize("sign", ["identifier", "column", "order"])
def test_dependent_rows(sign):
    rng, X, y = table()
    codes = np.arange(N) // 6 if sign == "order" else rng.permutation(N) // 6
    X["b"] = rng.normal(size=40)[codes] + (sign == "order") * 0.3 * X["b"]
    y = y + X["b"] + (sign != "identifier") * rng.normal(size=40)[codes]
    X = X.assign(PatientID=[f"p{code}" for code in codes]) if sign == "identifier" else X
    caution = found("dependent_rows", X, y)
    assert "b" in caution.variables
    assert {"identifier": "clusters='PatientID'", "column": "same 'b'", "order": "Neighbouring"}[
        sign
    ] in caution.message
    assert found("dependent_rows", X, y, clusters="PatientID" if sign == "identifier" else codes) is None


def test_clusters_that_no_column_names_show_through_rows_that_are_alike():
    rng = np.random.default_rng(0)
    codes = rng.permutation(N) // 4
    X = pd.DataFrame(2 * rng.normal(size=(N, 25))[codes] + rng.normal(size=(N, 25))).add_prefix("x")
    y = X["x0"] + rng.normal(size=N)
    shared = 1.5 * rng.normal(size=N)[codes]
    assert "alike in 25 columns" in found("dependent_rows", X, y + shared).message
    with pytest.warns(bs.BayeselWarning):
        assert found("dependent_rows", X.mask(rng.random(X.shape) < 0.02), y + shared, missing="impute")
    assert found("dependent_rows", X, y + shared, clusters=codes) is None
    assert found("dependent_rows", X, y) is None


def test_a_file_sorted_by_its_response_is_not_dependent():
    _, X, y = table()
    assert found("dependent_rows", X.loc[y.sort_values().index], y) is None


def test_overdispersion_whatever_the_tail_and_a_forgotten_exposure():
    rng, X, _ = table()
    counts = rng.poisson(np.exp(X["a"] / 2 + 1.5 * rng.normal(size=N)))
    assert "family='quasipoisson'" in found("overdispersion", X, counts, family="poisson").message
    assert found("overdispersion", X, counts, family="quasipoisson") is None
    X["size"] = np.exp(rng.uniform(1, 6, N))
    counts = rng.poisson(X["size"])
    assert "offset='log(size)'" in found("overdispersion", X, counts, family="poisson").message
    assert found("overdispersion", X, counts, family="poisson", offset="log(size)") is None
    assert (
        "offset='log(years)'"
        in found(
            "suspect_values", X.assign(years=rng.uniform(1, 3, N)), counts, family="poisson", offset="years"
        ).message
    )


def test_unequal_variance():
    rng, X, _ = table()
    y = 2 * X["a"] + X["b"] + X["a"] * rng.normal(size=N)
    assert found("unequal_variance", X, y).variables == ["a"]
    assert found("unequal_variance", X, y, covariance="sandwich") is None
    survey = {"family": "binomial", "sample_weight": rng.uniform(1, 3, N)}
    assert "sampling weights" in found("unequal_variance", X, y > 0, **survey).message
    assert found("unequal_variance", X, y > 0, covariance="sandwich", **survey) is None


def test_censoring():
    rng, X, _ = table()
    times, limits = rng.exponential(np.exp(X["a"])), rng.exponential(size=N)
    y, flag = pd.Series(np.minimum(times, limits), name="OS_months"), 1 * (times < limits)
    assert "family='cox', event='vital.status'" in found("censoring", X.assign(**{"vital.status": flag}), y).message
    assert found("censoring", X.assign(marital_status=flag), y) is None
    assert found("censoring", X.assign(died=flag), y, family="cox", event="died") is None


@pytest.mark.parametrize(
    ("values", "code", "flagged"),
    [
        (range(18, 91), -9, True),
        (range(18, 91), 999, True),
        (range(18, 96), 99, False),
        (range(1, 6), 9, True),
        (range(1, 9), 9, False),
        (range(-20, 20), -9, False),
        (range(1, 6), -1, True),
        (range(6), -1, False),
    ],
)
def test_codes_for_missing(values, code, flagged):
    rng, X, y = table()
    X["b"] = np.where(np.arange(N) < 4, code, rng.choice(values, N))
    caution = found("suspect_values", X, y)
    assert (caution is not None) == flagged
    assert not flagged or f"'b' is {code} in 4 rows" in caution.message


def test_other_values_that_measure_nothing():
    _, X, y = table()
    assert "'y' is 9999 in 1 row" in found("suspect_values", X, np.append(y[1:], 9999)).message
    assert "'high' sorts the rows" in found("suspect_values", X.assign(high=y > 1), y).message
    assert "categorical" in found("suspect_values", X.assign(region=np.arange(N) % 4), y).message
    X, y = X + 5, y + 9
    X.loc[N], y[N] = X.sum(), y.sum()
    assert "Row 240 holds the totals" in found("suspect_values", X, y).message


@pytest.mark.parametrize(("levels", "shift"), [("abcd", 2.0), ("dabcefgh", 0.9)])
def test_reference_level(levels, shift):
    _, X, y = table()
    X["arm"] = pd.Categorical(np.array(sorted(levels))[np.arange(N) % len(levels)], list(levels))
    y = y + shift * (X["arm"] == "d")
    assert "'arm'" in found("reference_level", X, y, query=bs.Lasso(4)).message
    assert found("reference_level", X, y, factors="whole") is None


@pytest.mark.parametrize("options", [{"target": ["dose"]}, {"query": bs.Lasso(weights={"dose": 0, "b": 9})}])
def test_unadjusted(options):
    _, X, y = table()
    X["dose"] = X["b"] + X.pop("c")
    caution = found("unadjusted", X, y, **options)
    assert caution.variables == ["dose"]
    assert "leaves out 'b'" in caution.message
    assert "treatment='dose'" in caution.message
    assert found("unadjusted", X, y, treatment="dose") is None


def test_a_caution_shows_everywhere_and_as_text(tmp_path):
    _, X, y = table()
    X["<b>"] = X.pop("b").mask(X.index < 3, -999)
    result = bs.fit(X, y, seed=1)
    result.save(tmp_path / "run.nc")
    loaded = bs.load(tmp_path / "run.nc")
    loaded.report(tmp_path / "page.html")
    assert loaded.cautions == result.cautions
    assert loaded.summary().loc["a", "caution"] == "suspect_values"
    assert "Caution 1 (suspect_values): '<b>' is -999" in repr(loaded)
    for page in ((tmp_path / "page.html").read_text(encoding="utf-8"), loaded._repr_html_()):
        assert "&lt;b&gt;&#x27; is -999" in page


@pytest.mark.parametrize(("treated", "touched"), [(1, ["x", "treated"]), (3, ["treated"]), (20, None)])
def test_an_effect_that_few_clusters_carry_is_cautioned_however_many_events_they_have(treated, touched):
    rng, codes = np.random.default_rng(0), np.arange(400) // 10
    X = pd.DataFrame({"x": rng.normal(size=400), "treated": 1.0 * (codes < treated)})
    y = rng.poisson(20 * np.exp(0.2 * X["x"]) * rng.gamma(50, 1 / 50, 40)[codes])
    result = bs.fit(X, y, family="quasipoisson", clusters=codes, treatment="treated", seed=1, draws=200)
    found = [sorted(caution.variables) for caution in result.cautions if caution.kind == "few_rows"]
    assert found == ([sorted(touched)] if touched else [])
