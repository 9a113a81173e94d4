"""Stata, SPSS and SAS files, with their value labels and missing codes. They need the ``tables`` extra."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.data.tables.cells import is_number, tidy
from bayesel.data.tables.decoding import TOO_LARGE
from bayesel.errors import InputError, counted, warn
from bayesel.extras import require
from bayesel.limits import check_memory

# The reader holds a cell as a Python object before pandas takes it.
_BYTES_PER_CELL = 56
_TRANSPORT_RECORD = 80


class Format(NamedTuple):
    program: str
    #: The function of pyreadstat that reads it.
    reader: str
    start: bytes


_FORMATS = (
    # Before Stata 13: the release, the byte order, and a 1.
    Format("Stata", "read_dta", rb"<stata_dta>|[h-s][\x01\x02]\x01"),
    Format("SPSS", "read_sav", rb"\$FL[23]@\(#\)"),
    Format("SPSS", "read_por", rb".{40}ASCII SPSS PORT FILE"),
    Format("SAS", "read_sas7bdat", rb"\x00{12}\xc2\xea\x81\x60"),
    Format("SAS", "read_xport", rb"HEADER RECORD\*{7}LIB"),
)


class Labelled(NamedTuple):
    #: Missing codes are NaN, and a column whose every value has a label is a factor in the order of its codes.
    table: pd.DataFrame
    #: Of each such factor, the number that each label stands for.
    codes: dict[str, dict[str, float]]


def statistical_format(start: bytes) -> Format | None:
    return next((known for known in _FORMATS if re.match(known.start, start, re.DOTALL)), None)


def read_statistical(path: Path, kind: Format, source: str) -> Labelled:
    library = require("pyreadstat", f"Reading {source}")
    read, size = getattr(library, kind.reader), path.stat().st_size
    damaged = f"{source} is a {kind.program} file, but damaged or cut short"
    if kind.reader == "read_xport" and size % _TRANSPORT_RECORD:  # It does not record how many rows it has.
        raise InputError(f"{damaged}. Copy it again.")
    try:
        _, about = read(str(path), metadataonly=True)
        cells = about.number_rows * about.number_columns if about.number_rows else size // 8
        check_memory(f"{source} has {cells:,} cells", _BYTES_PER_CELL * cells, TOO_LARGE)
        table, about = read(str(path))
        labels = _catalog_labels(library, path, about) if kind.program == "SAS" else about.variable_value_labels
    except (library.ReadstatError, library.PyreadstatError, UnicodeError, OverflowError) as error:
        raise InputError(f"{damaged} ({str(error).rstrip('.')}). Copy it again, or export it as CSV.") from error
    return _labelled(table, labels, source)


def _catalog_labels(library: Any, path: Path, about: Any) -> dict[str, dict[Any, str]]:
    """SAS keeps value labels in a file of their own."""
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    catalog = next(filter(Path.is_file, beside), None)
    if catalog is None:
        return {}
    try:
        formats = library.read_sas7bcat(str(catalog))[1].value_labels
    except library.ReadstatError as error:
        raise InputError(f"The labels in '{catalog}' cannot be read ({error}). Move it, to read codes.") from error
    # A column's format may end in a width and a point, and a format's name never does.
    used = {name: label.rstrip("0123456789.") for name, label in about.variable_to_label.items()}
    return {name: formats[label] for name, label in used.items() if label in formats}


def _labelled(table: pd.DataFrame, labels: dict[str, dict[Any, str]], source: str) -> Labelled:
    columns, codes, partly = {}, {}, []
    for name, column in table.items():
        values = column.dropna().unique() if name in labels else []
        named = {value: tidy(labels[name].get(value, "")) for value in sorted(values)}
        words = {value: label for value, label in named.items() if label and not is_number(label)}
        is_text = not any(isinstance(value, int | float | np.number) for value in values)
        if is_text and named:
            column = column.map({value: label or value for value, label in named.items()})
        elif named and all(named.values()) and 2 * len(words) >= len(named):
            repeats = Counter(named.values())
            levels = {value: f"{label} ({value:g})" if repeats[label] > 1 else label for value, label in named.items()}
            column = pd.Series(pd.Categorical(column.map(levels), list(levels.values())), column.index)
            codes[name] = {label: float(value) for value, label in levels.items()}
        elif words:
            value = max(words, key=lambda value: abs(value - column.median()))
            partly.append(f"'{name}' ({value:g} is '{words[value]}')")
        columns[name] = _as_numbers(column)
    if partly:
        warn(
            f"{counted(len(partly), 'column')} of {source} had words for only some values, and stayed numbers: "
            f"{', '.join(partly[:4])}{' and more' if len(partly) > 4 else ''}. If such a value is no measurement, "
            "declare it missing; if the values are groups, label them all."
        )
    return Labelled(pd.DataFrame(columns), codes)


def _as_numbers(column: pd.Series) -> pd.Series:
    """Whole numbers as integers, so that an ID reads as it does in other files. SPSS and SAS have only floats."""
    if column.dtype == object and pd.api.types.infer_dtype(column) in ("integer", "integer-na", "mixed-integer-float"):
        return column.astype(float)
    is_whole = column.dtype.kind == "f" and ((column.round() == column) & (column.abs() < 2**53)).all()
    return column.astype(np.int64) if is_whole else column
