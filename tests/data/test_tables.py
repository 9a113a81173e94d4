import bz2
import csv
import gzip
import io
import lzma
import os
import sys
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesel.data.encoding import encode
from bayesel.data.tables import (
    decoding,
    drop_incomplete,
    find_column,
    find_columns,
    first_column,
    read_table,
    unusable_columns,
    write_table,
)
from bayesel.data.tables.columns import ROW_NAMES
from bayesel.errors import BayeselWarning, InputError

CLEAN = "dose,group,y\n1.5,a,10\n2.25,b,12\n0.5,a,9\n4.0,b,11\n"
EXPECTED = {"dose": [1.5, 2.25, 0.5, 4.0], "group": ["a", "b", "a", "b"], "y": [10, 12, 9, 11]}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table"

    def run(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return run


def plain(table):
    return {name: [None if pd.isna(cell) else cell for cell in table[name]] for name in table}


letters = st.sampled_from(["éa", "Üb", "€z", *"abz ,;'\"$<="])
words = st.lists(letters, min_size=1, max_size=5).map(lambda word: f"w{''.join(word)}w")
numbers = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-999, 10**9)


@st.composite
def tables(draw):
    rows = draw(st.integers(3, 6))
    names = draw(st.lists(words, min_size=2, max_size=5, unique=True))
    kinds = [draw(st.sampled_from([numbers, words])) for _ in names[1:]]
    cells = [draw(st.lists(kind | st.none(), min_size=rows, max_size=rows)) for kind in kinds]
    # One column of decimals shows the table's notation.
    cells.insert(draw(st.integers(0, len(cells))), [i + 0.25 for i in range(rows)])
    return dict(zip(names, cells, strict=True))


@settings(max_examples=100)
@given(
    table=tables(),
    notation=st.sampled_from([",.", "\t.", "\t,", ";,", ";.", "|.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    missing=st.sampled_from(["NA", "", "NaN", "#N/A", "null"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], ["A title", ""], ["## written today"]]),
    gap=st.integers(2, 9),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_any_spelling_of_a_table_reads_the_same(
    read, table, notation, encoding, ending, missing, quoting, title, gap, pack
):
    separator, mark = notation

    def spelt(cell):
        if cell is None:
            return missing or ("NA" if separator == " " else "")
        return cell if isinstance(cell, str) else repr(cell).replace(".", mark)

    text = io.StringIO()
    rows = [list(table), *zip(*table.values(), strict=True)]
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([map(spelt, row) for row in rows])
    lines = text.getvalue().splitlines()
    lines.insert(gap, "")
    assert plain(read(pack(ending.join(title + lines).encode(encoding)))) == table


@settings(max_examples=100)
@given(st.binary(max_size=40) | st.text('12.,;\t "\n\rax#-', max_size=40), st.sampled_from([True, None]))
@pytest.mark.filterwarnings("ignore::bayesel.errors.BayeselWarning")
def test_anything_is_read_or_refused_in_words(read, content, header):
    try:
        table = read(content, header=header, text=[0])
    except InputError:
        return
    assert len(table) and table.columns.is_unique and table.index.is_unique


@pytest.mark.parametrize(
    "content",
    [
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode()),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Trial 7,,\n,,\n" + CLEAN + ",,\n,,\n",
        "Exported,2024-01-05\nRows,4\n" + CLEAN,
        "Trial of doses\n\n" + CLEAN.replace(",", "   "),
        "# made by hand\n" + CLEAN.replace(",", " ") + "# end\n",
        "Inputs,,Outcome\n" + CLEAN,
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", ",\n").replace("y,", "y"),
        CLEAN.replace("y\n", "y,\n"),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        CLEAN.replace("10", "１０").replace("2.25", "2.25e0"),
        CLEAN.replace("2.25", '"2,25"'),
    ],
)
def test_untidy_files(read, content):
    assert plain(read(content)) == EXPECTED


def test_rows_keep_their_line_numbers(read):
    table = read('Title\n\nx,note\n1,"two\nlines"\n\n2,5" pipe\n3,b\n')
    assert list(table.index) == [4, 7, 8]
    assert list(table["note"]) == ["two lines", '5" pipe', "b"]


@pytest.mark.parametrize("content", ['"","x","y"\n"1",5,6\n"2",7,8\n"3",1,1\n', '"x" "y"\n"1" 5 6\n"2" 7 8\n"3" 1 1\n'])
def test_row_names_as_r_writes_them(read, content):
    table = read(content)
    assert plain(table) == {ROW_NAMES: ["1", "2", "3"], "x": [5, 7, 1], "y": [6, 8, 1]}
    assert unusable_columns(table) == {ROW_NAMES: "an identifier"}


def test_ids_stay_text_on_request(read):
    content = "#ID,x,code\n007,1.5,1e5\nNA,2.5,010\n,3.5,2\n"
    assert plain(read(content, text=["id", 2, "absent"])) == {
        "#ID": ["007", "NA", None],
        "x": [1.5, 2.5, 3.5],
        "code": ["1e5", "010", "2"],
    }


def test_a_header_of_numeric_ids_and_no_header(read):
    assert list(read("id 001 002 003\npc1 0.1 0.2 0.3\nsex 1 2 1\npc2 0.4 0.1 0.2\n")) == ["id", "001", "002", "003"]
    assert plain(read("a,,0.5\nb,1,0.7\nc,2,0.1\n", header=None)) == {
        0: ["a", "b", "c"],
        1: [None, 1, 2],
        2: [0.5, 0.7, 0.1],
    }


def test_every_cell_as_text(read):
    assert plain(read("01\t02\npc\t0,5\t1\nsex\tM\tF\nage\t3\t4\n", header=False, text="all")) == {
        0: [None, "pc", "sex", "age"],
        1: ["01", "0,5", "M", "3"],
        2: ["02", "1", "F", "4"],
    }


def test_some_words_are_missing_only_among_numbers(read):
    table = read("x,drug,strand,ok\n1,None,-,TRUE\n.,A,+,NA\nnone,NA,-,false\n-,A,+,TRUE\n−2,A,+,TRUE\n")
    assert plain(table) == {
        "x": [1, None, None, None, -2],
        "drug": ["None", "A", None, "A", "A"],
        "strand": ["-", "+", "-", "+", "+"],
        "ok": [1, None, 0, 1, 1],
    }


def test_amounts_lose_a_sign_that_they_all_have(read):
    table = read('share,price,mixed,y\n12.5%,"$1,200.50",$1,1\nNA,-$3,€2,2\n7 %,$4,$3,3\n')
    assert plain(table.drop(columns="y")) == {
        "share": [12.5, None, 7],
        "price": [1200.5, -3, 4],
        "mixed": ["$1", "€2", "$3"],
    }


def test_thousands(read):
    assert list(read('x,y\n"1,234,567",1\n"2,000",2\n15,3\n')["x"]) == [1234567, 2000, 15]
    assert list(read("x;y\n1.234,5;1\n2.000;2\n3 000;3\n")["x"]) == [1234.5, 2000, 3000]
    assert list(read("x;y\n1,234;1\n2,000;2\n")["x"]) == [1.234, 2]
    with pytest.warns(BayeselWarning, match=r"'1\.234' is read as 1234"):
        assert list(read("x;y\n1.234;1,5\n987;2,5\n")["x"]) == [1234, 987]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows of data"),
        ("1.5,2\n2.5,3\n4.5,1\n", "no header: line 1"),
        (CLEAN + "3.5,a\n", "Line 6 .* 2 cells, but the table has 3 columns"),
        (CLEAN + "3,5,a,4\n", "Line 6 .* Put quotes"),
        (CLEAN.replace(",y", ""), "Line 2 .* 3 cells, but the table has 2"),
        (CLEAN.replace("group", ""), "Column 2 .* no name"),
        (CLEAN.replace("group", "y"), "more than one column named 'y'"),
        (CLEAN.replace("b,12", '"b,12'), "quote that opens in line 3"),
        ("x\ty\n1,234\t1\n987\t2\n", "'1,234', which may be 1234 or a decimal"),
        (CLEAN.replace("group", "группа").encode("cp1251"), "neither UTF-8 nor Windows-1252"),
        (CLEAN.replace("group", "グループ").encode("cp932"), "neither UTF-8 nor Windows-1252"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (CLEAN.encode("utf-16")[:-1], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or encrypted Excel"),
        (b"PK\x03\x04 cut", "damaged or cut short"),
        (b"PAR1\x15\x04 cut", "damaged or cut short"),
        (bytes(range(256)), "not a table"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,  # gzip's bytes hold the time
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_stray_word_is_an_error_that_names_its_cell(read):
    table = read("x;y\n" + "".join(f"{i},5;{i % 3}\n" for i in range(40)).replace("\n17,5", "\nabout 17"))
    assert unusable_columns(table) == {}
    with pytest.raises(InputError, match=r"'x' is numeric but for 1 cell \(first in line 19: 'about 17'\)"):
        encode(table, "X", "x")


def test_a_misspelt_level_is_pointed_out_but_genotypes_are_not(read):
    with pytest.warns(BayeselWarning, match=r"'yes' \(first in line 22\) beside 'Yes'"):
        encode(read("x,y\n" + "Yes,1\nNo,2\n" * 10 + "yes,3\n"), "X", "x")
    assert encode(read("x,y\n" + "AA,1\nAa,2\naa,2\n" * 10), "X", "x").names == ["x[Aa]", "x[aa]", "y"]


def test_parquet(read):
    frame = pd.DataFrame(EXPECTED, index=pd.Index(["01", "02", "03", "04"], name="id"))
    assert plain(read(frame.to_parquet(), text=["id"])) == {"id": list(frame.index), **EXPECTED}
    assert plain(read(frame.reset_index(drop=True).to_parquet())) == EXPECTED
    assert list(read(frame.rename_axis(None).to_parquet())) == [ROW_NAMES, *EXPECTED]


def workbook():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        pd.DataFrame(EXPECTED).to_excel(writer, sheet_name="Data", index=False, startrow=2, startcol=1)
        writer.sheets["Data"]["A1"] = "A title"
        pd.DataFrame({"a": [1, 2], "b": [0.1, None]}).to_excel(writer, sheet_name="More", index=False)
    return content.getvalue()


def test_workbook(read):
    with pytest.warns(BayeselWarning, match="Read the sheet 'Data' .* not 'More'"):
        table = read(workbook())
    assert plain(table) == EXPECTED and list(table.index) == [4, 5, 6, 7]
    assert plain(read(workbook(), sheet="more")) == {"a": [1, 2], "b": [0.1, None]}
    with pytest.raises(InputError, match=r"no sheet 'x'\. It has 'Data', 'More'"):
        read(workbook(), sheet="x")


def test_a_zip_file_is_no_workbook(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("data.csv", CLEAN)
    with pytest.raises(InputError, match="Unpack it"):
        read(content.getvalue())


def test_the_missing_extra_is_named(read, monkeypatch):
    files = {"openpyxl": workbook(), "pyarrow.parquet": pd.DataFrame(EXPECTED).to_parquet()}
    for module, content in files.items():
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(InputError, match="'tables' extra"):
            read(content)


def test_a_file_beyond_memory_is_refused_after_one_block(tmp_path):
    path = tmp_path / "huge.csv"
    path.write_text("x,y\n" + "1.5,2.5\n" * 1000)
    os.truncate(path, 2**42)  # Sparse, so it takes no room.
    with pytest.raises(InputError, match=r"would take [\d,.]+ GB; this (machine has|process may use)"):
        read_table(path)


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [
        (b"", b"xy", "after 0 lines, it runs for over 4 MB with no line end or separator"),
        (CLEAN.encode(), b"xy", "after 5 lines, it runs for over 4 MB with no line end or separator"),
        (b"", b"1,", r"over 8 MB with no line end\."),
    ],
)
def test_an_endless_line_is_refused_early(read, monkeypatch, start, filler, message):
    monkeypatch.setattr(decoding, "_MOST_BLOCKS_IN_LINE", 1)
    content = gzip.compress(start) + gzip.compress(filler * 500_000) * 100

    def refused():
        with pytest.raises(InputError, match=message):
            read(content)

    assert peak_bytes(refused) < 40e6


def test_a_line_may_be_longer_than_a_block(read, monkeypatch):
    monkeypatch.setattr(decoding, "_BLOCK_BYTES", 200)
    frame = pd.DataFrame(np.arange(900).reshape(3, 300) / 4).add_prefix("x")
    assert plain(read(frame.to_csv(index=False))) == plain(frame)


def test_a_stray_cell_far_to_the_right_pads_no_row(read):
    def sheet(**strays):
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in [["x", "y"], *([i / 2, i % 7] for i in range(300))]:
            book.active.append(row)
        for place, value in strays.items():
            book.active[place] = value
        book.save(content)
        return content.getvalue()

    clean, stray = sheet(), sheet(XFD1="note")
    assert plain(read(stray)) == plain(read(clean)) | {"note": [None] * 300}
    assert peak_bytes(lambda: read(stray)) < peak_bytes(lambda: read(clean)) + 2e6
    with pytest.raises(InputError, match=r"Column 702 .* no name"):
        read(sheet(ZZ9="note"))


def test_finding_columns():
    table = pd.DataFrame(columns=["BMI", "x", "X", "weight, kg", "#chr", "aB", "Ab"])
    assert [find_column(table, name) for name in ("bmi", "X", "CHR")] == ["BMI", "X", "#chr"]
    assert find_columns(table, ["bmi, x,", "Weight, kg", "BMI"]) == ["BMI", "x", "weight, kg"]
    assert first_column(table, ["beta", "bmi"]) == "BMI" and first_column(table, ["beta"]) is None
    for name, message in {"bmj": "Did you mean 'BMI'", "height in cm": "It has 'BMI'", "ab": "'aB', 'Ab'"}.items():
        with pytest.raises(InputError, match=message):
            find_column(table, name)


def test_identifiers_are_told_from_predictors():
    rng, rows = np.random.default_rng(0), np.arange(30)
    labels = {
        "X": rows + 1,
        "patient_id": rng.integers(1000, 1010, 30),
        "MedlineID": rng.integers(10**7, size=30),
        "name": [f"person {i}" for i in rows],
    }
    predictors = {"year": rows + 1990, "lipid": rng.integers(50, size=30), "COVID": rows % 2, "site": ["a", "b"] * 15}
    table = pd.DataFrame(labels | predictors | {"blank": np.nan})
    assert unusable_columns(table) == dict.fromkeys(labels, "an identifier") | {"blank": "empty"}


def test_incomplete_rows_are_counted(read):
    with pytest.warns(BayeselWarning, match=r"Dropped 2 of 4 rows .*\(2 in 'y', 1 in 'x'; first in line 3\)"):
        assert list(drop_incomplete(read("x,y\n1,2\nNA,\n3,NA\n4,5\n")).index) == [2, 5]
    with pytest.raises(InputError, match="Every row has a missing value"):
        drop_incomplete(read("x,y\n1,NA\nNA,2\n"))


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.tsv.gz"])
def test_written_text_is_no_formula_and_reads_back(tmp_path, name):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=quoted", "-", "a,b\tc", "é"]
    table = pd.DataFrame({"=mean": np.linspace(-1, 1, 8) / 3}, index=pd.Index(names, name="variable"))
    write_table(table, tmp_path / name, index=True)
    seen = pd.read_csv(tmp_path / name, sep="," if "csv" in name else "\t")
    assert [cell for cell in [*seen.columns, *seen["variable"]] if cell[0] in "=+-@"] == ["-"]
    assert plain(read_table(tmp_path / name)) == plain(table.reset_index())
