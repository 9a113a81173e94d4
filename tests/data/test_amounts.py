import numpy as np
import openpyxl
import pandas as pd
import pytest

from bayesel.data.encoding import encode
from bayesel.data.tables import read_table
from bayesel.errors import BayeselWarning, InputError


@pytest.fixture
def column(tmp_path):
    def read(cells, separator=","):
        pd.DataFrame({"x": cells, "y": range(len(cells))}).to_csv(tmp_path / "table", sep=separator, index=False)
        return read_table(tmp_path / "table")["x"]

    return read


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["$1,200.50", "0", "$3.00", "17"], [1200.5, 0, 3, 17]),
        (["($777.90)", "$(1,000.25)", " $ -   ", "$2.00", "-"], [-777.9, -1000.25, 0, 2, np.nan]),
        (["1.200,50 €", "0", "(3,10 €)", "-4,00 €"], [1200.5, 0, -3.1, -4]),
        (["R$ 5,50", "-R$ 2,25", "0,00"], [5.5, -2.25, 0]),
        (["₹12", "₹7", "0"], [12, 7, 0]),
        (["12.5%", "0", "(3.0%)", "0.0", "7 %"], [12.5, 0, -3, 0, 7]),
    ],
)
def test_amounts(column, cells, numbers):
    for separator in ",;":
        np.testing.assert_array_equal(column(cells, separator), numbers)


@pytest.mark.parametrize("cells", [["$", "$$", "$$$"], ["0", "<$10", "$10-20", ">$20"], ["(0.1)", "(0.2)", "0.3"]])
def test_labels_that_look_like_amounts(column, cells):
    assert list(column(cells)) == cells


@pytest.mark.parametrize(("stray", "quoted"), [("0.125", "0.125 without %"), ("about 5%", "about 5%")])
def test_a_doubtful_percentage_is_refused_by_its_cell(column, stray, quoted):
    with pytest.raises(InputError, match=f"line 22: '{quoted}'"):
        encode(column([f"{j}.5%" for j in range(20)] + [stray]), "X", "x")


def test_a_number_cell_has_no_notation_to_guess(tmp_path):
    def read(*rows):
        book = openpyxl.Workbook()
        for row in [["mass", "ph"], *rows]:
            book.active.append(row)
        book.save(tmp_path / "table.xlsx")
        return read_table(tmp_path / "table.xlsx").to_numpy().tolist()

    assert read([1.005, "6,5"], [-12.125, "7,25"], ["3,5", "7"]) == [[1.005, 6.5], [-12.125, 7.25], [3.5, 7]]
    with pytest.warns(BayeselWarning, match=r"'1.005' is read as 1005 \(row 3\).* decimal 1.005.* as numbers"):
        assert read(["12", "6,5"], ["1.005", "7,25"]) == [[12, 6.5], [1005, 7.25]]
