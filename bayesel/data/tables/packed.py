"""Parquet files and xlsx workbooks, of which the latter need the ``tables`` extra."""

import io
import itertools
import re
import warnings
import zipfile
from typing import Any, NamedTuple

import pandas as pd

from bayesel.data.tables.cells import Notation
from bayesel.data.tables.decoding import TOO_LARGE, parsing_bytes
from bayesel.data.tables.splitting import BETWEEN, Record
from bayesel.errors import InputError, listing, warn
from bayesel.extras import require
from bayesel.limits import check_memory

# Arrow's copy of a number, and pandas's.
_PARQUET_BYTES_PER_CELL = 16
# The markup around one cell's value in a worksheet.
_XML_BYTES_PER_CELL = 30
# Wider runs of blank columns are cut to this, or a stray cell far to the right would pad every row.
_WIDEST_GAP = 16
_LIKE_THOUSANDS, _WITH_COMMA = re.compile(r"-?[1-9]\d{0,2}\.\d{3}"), re.compile(r",\d")
# No cell can hold this, so it can stand for a last zero that may have to be written.
_SPARE_ZERO = "\0"
_NOTATION_CELLS = 5000


class Sheet(NamedTuple):
    #: The rows that are not blank, with formulas as their stored values.
    records: list[Record]
    #: The place in the sheet of each of a record's cells.
    columns: list[int]
    #: Of the numbers that are stored as text. A number cell has none.
    notation: Notation


def read_parquet(file: io.BufferedReader, source: str) -> pd.DataFrame:
    """The stored table, with its index as columns if that holds anything."""
    parquet, arrow = require("pyarrow.parquet", f"Reading {source}"), require("pyarrow", f"Reading {source}")
    try:
        stored = parquet.ParquetFile(file)
        cells = stored.metadata.num_rows * stored.metadata.num_columns
        check_memory(f"{source} has {cells:,} cells", _PARQUET_BYTES_PER_CELL * cells, TOO_LARGE)
        table = stored.read().to_pandas()
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"{source} is a Parquet file, but damaged or cut short. Copy it again.") from error
    if table.index.names == [None] and isinstance(table.index, pd.RangeIndex):
        return table
    return table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)


def read_sheet(file: io.BufferedReader, sheet: str | None, source: str) -> Sheet:
    try:
        with zipfile.ZipFile(file) as archive:
            parts = {part.filename: part.file_size for part in archive.infolist()}
    except zipfile.BadZipFile:
        raise InputError(f"{source} is a workbook or zip file, but damaged or cut short. Copy it again.") from None
    if "xl/workbook.xml" not in parts:
        raise InputError(f"{source} is a zip file, but not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
    size = max(parts.values())
    check_memory(f"{source} unpacks to {size:,} bytes", parsing_bytes(size, size / _XML_BYTES_PER_CELL), TOO_LARGE)
    openpyxl = require("openpyxl", f"Reading {source}")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and extensions that it does not keep.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return _records(_choose(book.worksheets, sheet, source))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise.
        raise InputError(f"{source} is a damaged workbook. Open it and save it again.") from error


def _records(sheet: Any) -> Sheet:
    records = []
    filled: set[int] = set()
    typed: list[str] = []
    has_commas = False
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(value is not None for value in row):
            cells = ["" if value is None else _as_cell(value) for value in row]
            filled.update(j for j, cell in enumerate(cells) if cell)
            records.append(Record.of(number, cells))
            texts = [value.strip() for value in row if isinstance(value, str)]
            has_commas = has_commas or any(map(_WITH_COMMA.search, texts))
            typed += texts if len(typed) < _NOTATION_CELLS else []
    kept = sorted({j for column in filled for j in range(max(column - _WIDEST_GAP, 0), column + 1)})
    # Beside text with decimal commas, the number 2.134 is written 2.1340, which cannot be taken for thousands.
    zero = "0" if has_commas else ""
    return Sheet([_cut(record, kept, zero) for record in records if not record.blank], kept, Notation.of(typed, "."))


def _as_cell(value: Any) -> str:
    cell = str(value).replace("\r", "")
    return cell + _SPARE_ZERO if isinstance(value, float) and _LIKE_THOUSANDS.fullmatch(cell) else cell


def _cut(record: Record, columns: list[int], zero: str) -> Record:
    cells = record.text.replace(_SPARE_ZERO, zero).split(BETWEEN)
    return Record(record.line, BETWEEN.join(cells[j] if j < len(cells) else "" for j in columns))


def _choose(sheets: list[Any], wanted: str | None, source: str) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.casefold() == wanted.casefold():
                return sheet
        raise InputError(f"{source} has no sheet '{wanted}'. It has {listing(sheet.title for sheet in sheets)}.")
    filled = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_table(sheet)]
    if len(filled) > 1:
        warn(f"Read the sheet '{filled[0].title}' of {source}, and not {listing(other.title for other in filled[1:])}.")
    return (filled or sheets)[0]


def _has_table(sheet: Any) -> bool:
    """Whether a sheet could hold a table: a cover sheet has notes in one column, or in one row."""
    rows = (row for row in sheet.iter_rows(values_only=True) if sum(value is not None for value in row) > 1)
    return len(list(itertools.islice(rows, 2))) == 2
