"""A scan's results so far, in one SQLite file. A batch is saved whole or not at all, whenever the scan is killed."""

import contextlib
import errno
import io
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayesel.errors import InputError

NAME = "scan.sqlite"
_VARIANT = ("variant", "chrom", "pos", "effect_allele", "other_allele")
_POSTERIOR = ("mean", "sd", "lower", "upper", "map", "prob_positive")
_FREQUENTIST = ("mle", "mle_se", "mle_lower", "mle_upper", "p_value", "naive", "naive_se", "naive_lower", "naive_upper")
_ANNOTATIONS = ("frequency", "missing", "distance")
_COUNTS = ("variants", "imputed_calls", "prototypes", "selected")
TABLES = {
    "effects": (
        *("phenotype", *_VARIANT, *_POSTERIOR, *_FREQUENTIST, "ess_bulk", "r_hat"),
        *(*_ANNOTATIONS, "earlier_study", "stands_for"),
    ),
    "proxies": ("phenotype", "prototype", *_VARIANT, "r", *_ANNOTATIONS),
    "phenotypes": ("phenotype", "chrom", "start", "end", "strand", *_COUNTS, "sigma", "penalty", "warning"),
    "skipped": ("kind", "name", "chrom", "pos", "phenotype", "reason"),
    "marginals": ("phenotype", "packed"),
    "evidence": ("phenotype", "packed"),
}
#: How a phenotype's marginal statistics are packed.
MARGINAL = np.dtype([("pos", "<i4"), ("t", "<f4")])

#: Rows by the name of their table.
Rows = dict[str, list[tuple[Any, ...]]]


class Store:
    """The tables, read back in the order of the genome whatever order they were written in."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def create(self, phenotypes: Iterable[tuple[str, str]]) -> None:
        """Start afresh, for phenotypes with these names and chromosomes."""
        run = self._connection.execute
        with self._connection:
            run("BEGIN")
            for table in (*TABLES, "sequence"):
                run(f"DROP TABLE IF EXISTS {table}")
            for table, columns in TABLES.items():
                run(f"CREATE TABLE {table} ({_quoted(columns)})")
                run(f"CREATE INDEX {table}_index ON {table} (phenotype)")
            # The flanks of a region are read by two batches, and both report its unusable variants.
            run("CREATE UNIQUE INDEX once ON skipped (kind, name, chrom, pos, phenotype)")
            run("CREATE TABLE sequence (place INTEGER PRIMARY KEY, phenotype UNIQUE, chrom)")
            self._connection.executemany("INSERT INTO sequence (phenotype, chrom) VALUES (?, ?)", phenotypes)

    def add(self, rows: Rows) -> None:
        with self._connection:
            for table, part in rows.items():
                slots = ", ".join("?" * len(TABLES[table]))
                self._connection.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({slots})", part)

    def begun(self) -> bool:
        """Whether any work would be lost by starting afresh."""
        created = self._connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'sequence'").fetchone()
        return bool(created and (self.done("phenotypes") or self.done("evidence")))

    def done(self, table: str) -> set[str]:
        """The phenotypes that have a row in this table, or were skipped."""
        query = f"SELECT phenotype FROM {table} UNION SELECT name FROM skipped WHERE kind = 'phenotype'"
        return {name for (name,) in self._connection.execute(query)}

    def rows(self, table: str, columns: Iterable[str], phenotype: str | None = None) -> Iterator[tuple[Any, ...]]:
        chosen = _quoted(columns, "t.")
        if table == "skipped":
            firsts = "SELECT chrom, min(place) AS place FROM sequence GROUP BY chrom"
            order = "t.kind, place, t.pos, t.name, t.phenotype"
            return self._connection.execute(
                f"SELECT {chosen} FROM skipped t LEFT JOIN ({firsts}) USING (chrom) ORDER BY {order}"
            )
        where, given = ("", []) if phenotype is None else ("WHERE sequence.phenotype = ?", [phenotype])
        return self._connection.execute(
            f"SELECT {chosen} FROM sequence CROSS JOIN {table} t USING (phenotype) {where} ORDER BY place, t.rowid",
            given,
        )

    def evidence(self) -> Iterator[Mapping[str, Any]]:
        for (packed,) in self.rows("evidence", ["packed"]):
            if packed is not None:
                with np.load(io.BytesIO(packed)) as arrays:
                    yield dict(arrays)


def pack_arrays(arrays: Mapping[str, Any]) -> bytes:
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    return packed.getvalue()


@contextlib.contextmanager
def open_store(folder: Path, *, write: bool = False) -> Iterator[Store]:
    """A writer locks everyone else out, until it closes the file or dies."""
    path = folder / NAME
    try:
        address = f"{path.absolute().as_uri()}?mode={'rwc' if write else 'ro'}"
        with contextlib.closing(sqlite3.connect(address, uri=True, timeout=1.0)) as connection:
            if write:
                connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            yield Store(connection)
    except sqlite3.DatabaseError as error:
        code = error.sqlite_errorcode & 0xFF
        if code == sqlite3.SQLITE_FULL:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path)) from None
        remedies = {
            sqlite3.SQLITE_BUSY: "Another scan is running in that folder: wait for it, or stop it.",
            sqlite3.SQLITE_IOERR: "Check that the disk has room and allows file locks, then run the scan again.",
        }
        remedy = remedies.get(code, "If it is lost or damaged, run the scan again in a new folder.")
        raise InputError(f"'{path}' cannot be used: {error}. {remedy}") from None


def _quoted(columns: Iterable[str], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{column}"' for column in columns)
