import datetime
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from bayesel import limits
from bayesel.data.tables import Observed, read_table
from bayesel.errors import BayeselWarning, InputError

TABLE = pd.DataFrame(
    {"ID": [11.0, 12, 13, 14], "ARM": [2.0, 1, 3, 1], "DOSE": [0, 1.5, np.nan, -2.25], "SITE": ["a", "b", "", "a"]}
)
ARMS = {"ARM": {1: "placebo", 2: "low", 3: "high", 4: "unused"}}
WRITERS = {
    "stata": pyreadstat.write_dta,
    "old stata": lambda table, path: table.to_stata(path, version=114, write_index=False),
    "spss": pyreadstat.write_sav,
    "compressed spss": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "portable spss": pyreadstat.write_por,
    "transport 5": lambda table, path: pyreadstat.write_xport(table, path, file_format_version=5),
    "transport 8": pyreadstat.write_xport,
}
if hasattr(pyreadstat, "write_sas7bdat"):
    WRITERS["sas"] = pyreadstat.write_sas7bdat


@pytest.fixture
def path(tmp_path):
    return str(tmp_path / "study")


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_is_told_by_content_and_reads_as_the_csv_does(kind, path):
    TABLE.astype({"ID": int}).to_csv(path, index=False)
    expected = read_table(path, text=["id"]).reset_index(drop=True)
    WRITERS[kind](TABLE, path)
    pd.testing.assert_frame_equal(read_table(path, text=["id"]).reset_index(drop=True), expected, check_dtype=False)


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if kind != "portable spss"])
def test_a_file_cut_short_is_refused(kind, tmp_path, path):
    WRITERS[kind](pd.concat([TABLE] * 300), path)
    content = (tmp_path / "study").read_bytes()
    (tmp_path / "study").write_bytes(content[: len(content) * 3 // 4 + 1])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_table(path)


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_labels_are_levels_in_the_order_of_their_codes(write, path):
    write(TABLE, path, variable_value_labels=ARMS)
    observed = Observed.read(path)
    assert list(observed.table["ARM"]) == ["low", "placebo", "high", "placebo"]
    assert list(observed.table["ARM"].cat.categories) == ["placebo", "low", "high"]
    with pytest.warns(BayeselWarning, match="read as its codes.*1 is 'placebo', 2 is 'low', 3 is 'high'"):
        assert list(observed.numbers("ARM")) == [2, 1, 3, 1]


def test_codes_that_share_a_label_stay_apart_and_text_takes_its_labels(path):
    labels = {"ARM": {1: "none", 2: "some", 3: "some"}, "SITE": {"a": "Aarhus"}, "ID": {j: str(j) for j in range(20)}}
    pyreadstat.write_sav(TABLE, path, variable_value_labels=labels)
    table = read_table(path)
    assert list(table["ARM"].cat.categories) == ["none", "some (2)", "some (3)"]
    assert list(table["SITE"].dropna()) == ["Aarhus", "b", "Aarhus"] and list(table["ID"]) == [11, 12, 13, 14]


def test_missing_codes_are_missing(path):
    pyreadstat.write_sav(
        TABLE, path, variable_value_labels=ARMS, missing_ranges={"ARM": [3], "ID": [{"lo": 13, "hi": 99}]}
    )
    table = read_table(path)
    assert list(table["ARM"].cat.categories) == ["placebo", "low"] and list(table["ID"].dropna()) == [11, 12]
    tagged = pd.DataFrame({"x": [1.5, "a", 2.5], "y": [1, 2, 3]})
    pyreadstat.write_dta(tagged, path, missing_user_values={"x": ["a"]}, variable_value_labels={"x": {"a": "refused"}})
    np.testing.assert_array_equal(read_table(path)["x"], [1.5, np.nan, 2.5])


def test_a_label_among_measurements_is_pointed_out(path):
    pyreadstat.write_dta(pd.DataFrame({"age": [31, 45, -9, 52]}), path, variable_value_labels={"age": {-9: "refused"}})
    with pytest.warns(BayeselWarning, match=r"'age' \(-9 is 'refused'\)"):
        assert list(read_table(path)["age"]) == [31, 45, -9, 52]


def test_dates_can_be_counted_in_days(path):
    pyreadstat.write_dta(pd.DataFrame({"seen": [datetime.date(2020, month, 1) for month in (3, 1, 2)]}), path)
    with pytest.warns(BayeselWarning, match="days since 2020-01-01"):
        assert list(Observed.read(path).numbers("seen")) == [60, 0, 31]


@pytest.mark.skipif("sas" not in WRITERS, reason="this pyreadstat writes no sas7bdat")
def test_sas_labels_come_from_the_catalog_beside_the_file(tmp_path, path, monkeypatch):
    pyreadstat.write_sas7bdat(TABLE, path, variable_format={"ARM": "ARMF"})
    (tmp_path / "formats.sas7bcat").write_bytes(b"no catalog")
    with pytest.raises(InputError, match=r"labels in .*formats\.sas7bcat"):
        read_table(path)
    # No library writes catalogs.
    catalog = SimpleNamespace(value_labels={"ARMF": ARMS["ARM"]})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda path: (None, catalog))
    assert list(read_table(path)["ARM"]) == ["low", "placebo", "high", "placebo"]


def test_memory_and_the_extra_are_checked_first(path, monkeypatch):
    pyreadstat.write_sav(TABLE, path)
    monkeypatch.setattr(limits, "_memory_limits", lambda: [(100, "this machine has {}")])
    with pytest.raises(InputError, match="has 16 cells, which would take"):
        read_table(path)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match="'tables' extra"):
        read_table(path)


@pytest.mark.filterwarnings("ignore:Column .race. is read as its codes")
def test_files_that_haven_wrote(shared):
    expected = pd.read_csv(shared / "data/classic/birthwt.csv")
    for ending in ("dta", "sav", "xpt"):
        observed = Observed.read(shared / f"data/formats_stats/birthwt.{ending}")
        numbers = np.column_stack([observed.numbers(name) for name in expected])
        assert np.isnan(numbers).sum() == 3 * (ending == "sav")
        assert ((numbers == expected.to_numpy()) | np.isnan(numbers)).all()
        assert ending == "xpt" or list(observed.table["race"].cat.categories) == ["white", "black", "other"]
    with pytest.raises(InputError, match="is an R data file"):
        read_table(shared / "data/formats_stats/birthwt.rds")
