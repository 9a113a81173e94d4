import numpy as np
import pandas as pd
import pytest

from bayesel.data.tables import Observed, total_rows
from bayesel.errors import BayeselWarning


def farms(rows=24, seed=0):
    rng = np.random.default_rng(seed)
    numbers = {"area": rng.gamma(2, 30, rows).round(1), "cows": rng.poisson(40, rows), "gain": rng.normal(3, 5, rows)}
    return pd.DataFrame({"farm": [f"farm {j}" for j in range(rows)], **numbers})


def summed(table, label, how="sum"):
    return table.drop(columns="farm").agg([how]).round(1).assign(farm=label)


@pytest.mark.parametrize("label", ["Total", "GRAND TOTAL", "Gesamt", "", "Denmark"])
def test_a_first_or_last_row_of_sums(label):
    table = farms()
    assert total_rows(pd.concat([table, summed(table, label)])) == [24]
    assert total_rows(pd.concat([summed(table, label), table])) == [0]


def test_subtotals_means_and_a_label_in_the_index():
    table = farms()
    north, south = table[:10], table[10:]
    parts = [north, summed(north, "North total"), south, summed(south, "South total"), summed(table, "Total")]
    assert total_rows(pd.concat([*parts, summed(table, "Mean", "mean")])) == [10, 25, 26, 27]
    assert total_rows(pd.concat([table[5:], summed(table, "Total")]).set_index("farm")) == [19]


def test_ordinary_rows_are_not_totals():
    rng = np.random.default_rng(1)
    for seed in range(100):
        table = farms(int(rng.integers(6, 40)), seed)
        table.loc[len(table) - 1, "farm"] = "Total Dairy Ltd"
        assert total_rows(table) == []
        assert total_rows(pd.DataFrame(rng.poisson(0.3, (12, 5)))) == []


def test_real_tables_have_none(shared):
    for path in (shared / "data/classic").glob("*.csv"):
        assert total_rows(pd.read_csv(path)) == [], path


def test_a_file_loses_its_total_with_a_count(tmp_path):
    table = farms().assign(farm=range(1990, 2014))
    pd.concat([table, summed(table, "Total")]).to_csv(tmp_path / "farms.csv", index=False)
    with pytest.warns(BayeselWarning, match="Dropped 1 row of 25 .* line 26"):
        read = Observed.read(tmp_path / "farms.csv").table
    pd.testing.assert_frame_equal(read.reset_index(drop=True), table, check_dtype=False, check_column_type=False)
