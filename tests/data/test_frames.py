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


def test_what_is_masked_is_refused_as_nan_is():
    masked = np.ma.array([0.3, 0.5, 0.4], mask=[False, True, False])
    calls = [
        lambda values: bs.FileDrawer(values, se=0.05, alpha=1e-4),
        lambda values: bs.SummaryStatistics(np.ones(3), values, np.eye(3), 500),
        lambda values: encode(values, "X", "x"),
        lambda values: encode([values, values], "X", "x"),
        lambda values: encode({"a": values}, "X", "x"),
    ]
    for call in calls:
        with pytest.raises(bs.InputError) as expected:
            call(masked.filled(np.nan))
        with pytest.raises(bs.InputError) as found:
            call(masked)
        assert str(found.value) == str(expected.value)
