import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import bayesel as bs
from bayesel.data.encoding import encode

rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "dose": rng.normal(size=60),
        "visits": rng.poisson(3, 60),
        "smokes": rng.random(60) < 0.4,
        "site": rng.choice(["north", "east", "south"], 60),
        "stage": pd.Categorical(rng.choice(["mild", "grave"], 60), ["mild", "grave"]),
    }
)
POLARS = pl.from_pandas(FRAME).cast({"stage": pl.Enum(["mild", "grave"]), "site": pl.Categorical})
ARROW = pa.Table.from_pandas(FRAME)


@pytest.mark.parametrize(
    "table", [POLARS, POLARS.lazy(), ARROW, ARROW.to_batches()[0]], ids=["polars", "lazy", "arrow", "batch"]
)
def test_a_frame_gives_what_the_pandas_one_does(table):
    found, expected = encode(table, "X", "x"), encode(FRAME, "X", "x")
    assert found.names == expected.names == ["dose", "visits", "smokes", "site[north]", "site[south]", "stage[grave]"]
    np.testing.assert_array_equal(found.values, expected.values)


@pytest.mark.parametrize("table", [POLARS, ARROW], ids=["polars", "arrow"])
def test_a_response_keeps_its_declared_order_and_covariates_go_by_name(table):
    def select(X, y):
        return bs.select(X, y, bs.Lasso(0.1), family="binomial", covariates=["site"], seed=1)

    found = select(table.select(["dose", "visits", "site"]), table["stage"])
    expected = select(FRAME[["dose", "visits", "site"]], FRAME["stage"])
    assert found.names == expected.names and list(found.signs) == list(expected.signs) != []


def test_nulls_are_missing():
    for table in (pl.DataFrame({"x": [1, None, 3]}), pa.table({"x": [True, None, False]})):
        with pytest.raises(bs.InputError, match=r"'x' has 1 missing value \(first in row 1\)"):
            encode(table, "X", "x")


X, Y = rng.normal(size=(30, 3)), rng.normal(size=30)
ONES = np.ones(3)
ENTRY_POINTS = {
    "estimates": (ONES, lambda given: bs.FileDrawer(given, se=0.05, alpha=1e-4)),
    "standard errors": (ONES, lambda given: bs.SummaryStatistics(ONES, given, np.eye(3), 500)),
    "ld": (np.eye(3), lambda given: bs.SummaryStatistics(ONES / 9, ONES, given, 500)),
    "X": (X, lambda given: bs.select(given, Y)),
    "rows of X": (X, lambda given: bs.select(list(given), Y)),
    "columns of X": (Y, lambda given: bs.select({"a": given}, Y)),
    "y": (Y, lambda given: bs.select(X, given)),
    "covariates": (Y**2, lambda given: bs.select(X, Y, covariates=given)),
    "penalty weights": (ONES, lambda given: bs.select(X, Y, bs.Lasso(weights=given))),
    "target": (X.T, lambda given: bs.fit(X, Y, target=given)),
    "pilot rows": (np.arange(20), lambda given: bs.select(X, Y, randomizer=bs.Carving(rows=given))),
    "prior": (ONES, lambda given: bs.fit(X, Y, target="full", prior=bs.priors.Normal(given, 1))),
    "estimator": (X, lambda given: bs.estimators.SelectiveLasso().fit(given, Y)),
}


@pytest.mark.parametrize("entry", ENTRY_POINTS)
def test_what_is_masked_is_refused_as_nan_is(entry):
    values, call = ENTRY_POINTS[entry]
    masked = np.ma.array(values, copy=True)
    masked[(1,) * masked.ndim] = np.ma.masked
    with pytest.raises(ValueError) as expected:
        call(masked.astype(float).filled(np.nan))
    with pytest.raises(ValueError) as found:
        call(masked)
    assert str(found.value) == str(expected.value)
