"""Each kind of container, as a sample of its first rows and a way to go through them all."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from bayesel.data.associations.text_blocks import NO_NUMBER, Block, TextTable
from bayesel.data.tables import read_table
from bayesel.errors import InputError, listing

#: A file up to this size goes to the reader of all tables, which is slower and takes more dialects.
SMALL_BYTES = 2**19
_SAMPLE_BYTES, _BATCH_ROWS = 2**19, 2**17
_VCF_SITE, _VCF_FIELDS = ["#CHROM", "POS", "ID", "REF", "ALT"], ["ES", "SE", "LP", "AF", "SS", "EZ"]
_DECIMAL_COMMA = r"^\s*-?\d+,\d+([eE][-+]?\d+)?$"

Types = Mapping[str, pa.DataType]


class RawTable(NamedTuple):
    sample: pd.DataFrame
    blocks: Callable[[Types], Iterator[Block]]


def open_raw(given: Any, text: Collection[str], trait: str | None) -> RawTable:
    """``text`` names the columns to keep as they are written."""
    if isinstance(given, pd.DataFrame):
        return _from_frame(given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"Association results must be a DataFrame or a file's path; got {type(given).__name__}.")
    path = Path(given)
    plain = TextTable.sniff(path) if path.is_file() else None
    if plain and plain.names[:5] == _VCF_SITE and "FORMAT" in plain.names:
        return _from_blocks(_VcfTrait(plain, trait).blocks, [*_VCF_SITE, "FORMAT", *_VCF_FIELDS])
    if path.is_file() and path.stat().st_size > SMALL_BYTES:
        with path.open("rb") as file:
            if file.read(4) == b"PAR1" and not plain:
                return _from_parquet(path)
        raw = _from_blocks(plain.blocks, plain.names) if plain else None
        if raw and not _has_decimal_commas(raw.sample[:200]):
            return raw
    try:
        return _from_frame(read_table(given, text=text))
    except InputError:
        if plain is None:
            raise
        return _from_blocks(plain.blocks, plain.names)  # It passes over a ragged line, and unpacks zstd.


def _has_decimal_commas(rows: pd.DataFrame) -> bool:
    return any(2 * cells.str.match(_DECIMAL_COMMA).sum() > len(cells) for _, cells in rows.items())


def _from_frame(frame: pd.DataFrame) -> RawTable:
    frame = frame.rename(columns=str)
    if not frame.columns.is_unique:
        raise InputError(f"The table repeats the columns {listing(frame.columns[frame.columns.duplicated()])}.")

    def arrow(column: pd.Series) -> pa.Array:
        return pa.array(column if column.dtype.kind in "iuf" else column.astype("string"), from_pandas=True)

    def blocks(types: Types) -> Iterator[Block]:
        yield Block(pa.table({name: arrow(frame[name]) for name in types}), frame.index, 1.0)

    return RawTable(_with_gaps(frame.iloc[:: 1 + len(frame) // _BATCH_ROWS]), blocks)


def _from_blocks(blocks: Callable[[Types, int | None], Iterator[Block]], names: list[str]) -> RawTable:
    first = next(blocks(dict.fromkeys(names, pa.large_string()), _SAMPLE_BYTES))
    return RawTable(_with_gaps(first.table.to_pandas().astype("string")), lambda types: blocks(types, None))


def _from_parquet(path: Path) -> RawTable:
    def blocks(types: Types | None) -> Iterator[Block]:
        try:
            with pyarrow.parquet.ParquetFile(path) as file:
                done, total = 0, file.metadata.num_rows
                for batch in file.iter_batches(_BATCH_ROWS, columns=types and list(types)):
                    rows = pd.RangeIndex(done + 1, (done := done + len(batch)) + 1, name="row")
                    yield Block(pa.Table.from_batches([batch]), rows, done / total)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"'{path}' is a Parquet file, but damaged or cut short. Copy it again.") from error

    return RawTable(_with_gaps(next(blocks(None)).table.to_pandas(ignore_metadata=True)), blocks)


def _with_gaps(sample: pd.DataFrame) -> pd.DataFrame:
    return sample.mask(sample.isin(NO_NUMBER))


class _VcfTrait:
    """One trait of a GWAS-VCF (Lyon et al. 2021)."""

    def __init__(self, table: TextTable, trait: str | None) -> None:
        traits = table.names[table.names.index("FORMAT") + 1 :]
        self._table, self._trait = table, traits[0] if trait is None and len(traits) == 1 else str(trait)
        first = next(table.blocks({"FORMAT": pa.large_string()}, _SAMPLE_BYTES)).table["FORMAT"].unique().to_pylist()
        if not any("ES" in fields.split(":") for fields in first):
            raise InputError(f"'{table.path}' is a VCF with no field ES, so it holds no association results.")
        if self._trait not in traits:
            raise InputError(f"'{table.path}' has the traits {listing(traits)}. Choose with --columns trait=NAME.")

    def blocks(self, types: Types, size: int | None) -> Iterator[Block]:
        site = {name: kind for name, kind in types.items() if name not in _VCF_FIELDS}
        for block in self._table.blocks(site | dict.fromkeys(["FORMAT", self._trait], pa.large_string()), size):
            table, cells = block.table, pc.split_pattern(block.table[self._trait].combine_chunks(), ":")
            formats, offsets = table["FORMAT"].combine_chunks().dictionary_encode(), cells.offsets.to_numpy()
            orders = [fields.split(":") for fields in formats.dictionary.to_pylist()]
            for name in types.keys() - site.keys():
                # FORMAT may differ from row to row, and a row may leave out its last fields.
                place = np.array([order.index(name) if name in order else -1 for order in orders], dtype=np.int64)
                place = place[formats.indices.to_numpy()]
                absent = (place < 0) | (place >= np.diff(offsets))
                table = table.append_column(name, cells.values.take(pa.array(offsets[:-1] + place, mask=absent)))
            yield block._replace(table=table.select(list(types)))
