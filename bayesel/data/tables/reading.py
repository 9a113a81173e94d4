"""A user's file as a frame of numbers and text."""

import csv
import io
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from bayesel.data.encoding import check_distinct
from bayesel.data.tables.cells import MISSING, Notation, as_text, interpret, tidy
from bayesel.data.tables.columns import ROW_NAMES, folded
from bayesel.data.tables.decoding import read_lines
from bayesel.data.tables.layout import find_layout
from bayesel.data.tables.packed import read_parquet, read_sheet
from bayesel.data.tables.splitting import BETWEEN, Record, split_lines
from bayesel.data.tables.statistical import read_statistical, statistical_format
from bayesel.errors import InputError

Text = Collection[str | int] | Literal["all"]
#: The key, in a table's ``attrs``, of the numbers that its value labels stand for.
VALUE_CODES = "value codes"

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
}
_NOTATION_CELLS = 5000
_PADDED_CELL = re.compile(rf"{BETWEEN} *0[0-9]")
# Before version 3.1, pandas misses the last bit of a number unless it is asked not to.
_EXACT_FLOATS = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def read_table(
    path: str | os.PathLike[str],
    *,
    text: Text = (),
    header: bool | None = True,
    sheet: str | None = None,
    padded: bool = False,
) -> pd.DataFrame:
    """Read a table in any supported format, which is recognised by content.

    Each column holds numbers or text, with NaN where a value is missing. The index holds each row's line in the
    file, for messages. A first column without a name is called ``ROW_NAMES``, and is text.

    Parameters
    ----------
    text
        Columns to keep as they are written, such as IDs with leading zeros: positions, or names in any letter
        case. Those that the table lacks are ignored. ``"all"`` keeps every column so.
    header
        With None, a table may lack a header; its columns are then the integers 0, 1, 2 and so on. With False
        they always are, and a header of a text file or workbook is returned as the first row.
    sheet
        The name of a workbook's sheet, by default the first that holds a table.
    padded
        Keep as text a column of digits that has codes such as 007.
    """
    source = f"'{path}'"
    if not Path(path).exists() or Path(path).is_dir():
        raise InputError(f"There is no file {source}.")
    with Path(path).open("rb") as file:
        start = file.peek(64)[:64]
        magic = start[:8]
        if magic[:4] in _FOREIGN:
            raise InputError(f"{source} is {_FOREIGN[magic[:4]]}.")
        if magic.startswith(b"PK\x03\x04"):
            records, columns, notation = read_sheet(file, sheet, source)
            return _parse(records, notation, text, header, source, padded, columns)
        if sheet is not None:
            raise InputError(f"{source} is not an xlsx workbook, so it has no sheet '{sheet}'.")
        if magic.startswith(b"PAR1") and not magic.decode("latin-1").replace("\t", "").isprintable():
            return _from_stored(read_parquet(file, source), text, source, padded)
        if kind := statistical_format(start):
            stored, codes = read_statistical(Path(path), kind, source)
            table = _from_stored(stored, text, source, padded)
            table.attrs[VALUE_CODES] = codes
            return table
        records, separator = split_lines(read_lines(file, source), source)
    return _parse(records, Notation("," if separator == ";" else ".", certain=False), text, header, source, padded)


def _parse(
    records: list[Record],
    usual: Notation,
    text: Text,
    header: bool | None,
    source: str,
    padded: bool,
    columns: Sequence[int] = (),
) -> pd.DataFrame:
    """``columns`` has the place in the file of each of a record's cells, if the file is a workbook."""
    given, body = find_layout(records, source, needs_header=bool(header))
    if given is None and header:
        raise InputError(f"{source} has no header: line {body[0].line} is a row of data. Add a line of column names.")
    if given is not None and header is False:
        body, given = [Record.of(body[0].line - 1, given), *body], None
    places = _places(given, body, columns or range(body[0].width), source)
    names: list[Any] = list(range(len(places))) if given is None else _distinct([given[j] for j in places], source)
    verbatim = _verbatim(names, text)
    rows = body[:: 1 + len(body) * len(places) // _NOTATION_CELLS]
    sample = (cell for row in rows for cell in row.cells[:_NOTATION_CELLS])
    notation = usual if usual.certain else Notation.of(sample, usual.mark)
    labels = {places[j] for j in verbatim}
    unparsed = labels | (_padded_places(body) if padded else set())
    table = pd.read_csv(
        io.BytesIO("\n".join(record.text for record in body).encode()),
        sep=BETWEEN,
        header=None,
        quoting=csv.QUOTE_NONE,
        dtype=dict.fromkeys(unparsed, object),
        na_values={j: MISSING for j in places if j not in labels} if labels else MISSING,
        keep_default_na=False,
        skip_blank_lines=False,
        decimal=notation.mark,
        low_memory=False,
        **_EXACT_FLOATS,
    )
    table = table if len(places) == table.shape[1] else table[places]
    lines = pd.Index([record.line for record in body], name="row" if columns else "line")
    table = table.set_axis(names, axis="columns").set_axis(lines)
    return _typed(table, verbatim, notation, source, padded)


def _from_stored(table: pd.DataFrame, text: Text, source: str, padded: bool) -> pd.DataFrame:
    if table.empty:
        raise InputError(f"{source} has no rows of data.")
    names = _distinct([tidy(str(name)) for name in table.columns], source)
    table = table.set_axis(names, axis="columns").set_axis(pd.RangeIndex(1, len(table) + 1, name="row"))
    for name, dtype in table.dtypes.items():
        if pd.api.types.is_object_dtype(dtype):  # Decimals, dates and lists are read as a text file would hold them.
            table[name] = table[name].map(str, na_action="ignore")
    return _typed(table, _verbatim(names, text), Notation(".", certain=False), source, padded)


def _places(names: list[str] | None, body: list[Record], columns: Sequence[int], source: str) -> list[int]:
    """The positions of all columns but those with neither a name nor a value."""
    width = body[0].width
    unnamed = {width - 1} if names is None else {j for j, name in enumerate(names) if not name}
    empty = set(unnamed)
    for record in body:
        if not empty:
            break
        cells = record.text.split(BETWEEN)
        empty = {j for j in empty if not cells[j].strip()}
    places = [j for j in range(width) if j not in empty]
    if names is not None and (nameless := sorted(unnamed - empty - {places[0]})):
        raise InputError(
            f"Column {columns[nameless[0]] + 1} of {source} has values but no name. Name it in the header."
        )
    return places


def _padded_places(body: list[Record]) -> set[int]:
    """The columns with a cell such as 007, which the parser would take for 7."""
    places = set()
    for record in body:
        text, place, start = BETWEEN + record.text, 0, 1
        for cell in _PADDED_CELL.finditer(text):
            place += text.count(BETWEEN, start, cell.start() + 1)
            start = cell.start() + 1
            places.add(place)
    return places


def _distinct(names: list[str], source: str) -> list[str]:
    names = [name or ROW_NAMES for name in names]
    check_distinct(names, source)
    return names


def _verbatim(names: list[Any], text: Text) -> set[int]:
    wanted = {ROW_NAMES, *(folded(item) if isinstance(item, str) else item for item in text)}
    return {j for j, name in enumerate(names) if text == "all" or j in wanted or folded(name) in wanted}


def _typed(table: pd.DataFrame, verbatim: set[int], notation: Notation, source: str, padded: bool) -> pd.DataFrame:
    changed = {}
    for j, (name, dtype) in enumerate(table.dtypes.items()):
        if j in verbatim:
            changed[name] = as_text(table[name])
        elif dtype.kind not in "iuf" and not isinstance(dtype, pd.CategoricalDtype):
            changed[name] = interpret(table[name], notation, source, padded)
    # The parser keeps each column apart, which slows every step on a wide table. A copy gathers them.
    numbers = table.copy().drop(columns=list(changed))
    return pd.concat([numbers, *changed.values()], axis="columns")[table.columns]
