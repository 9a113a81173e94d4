"""A job's results so far, in one SQLite file. A task's rows are saved whole or not at all, whenever it is killed."""

import contextlib
import csv
import errno
import os
import sqlite3
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from bayesel.data.tables.writing import guarded
from bayesel.errors import InputError
from bayesel.files import atomic_path
from bayesel.progress import progress_bar

#: Rows by the name of their table.
Rows = dict[str, list[tuple[Any, ...]]]


class Skipped(NamedTuple):
    """A row of the table ``skipped``, which every store has. An item is not tried again if ``kind`` is the key."""

    kind: str
    name: str
    group: str
    pos: int | str
    #: The item for which it was left out, or "" for all.
    item: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Schema:
    """The tables of a job that works through named items, which come in groups."""

    #: What the columns that name an item, and its group, are called. Every table has the first.
    key: str
    group: str
    tables: Mapping[str, tuple[str, ...]]
    #: For each pass over the items, the table in which it gives every item one row.
    stages: tuple[str, ...]

    def columns(self, table: str) -> tuple[str, ...]:
        return ("kind", "name", self.group, "pos", self.key, "reason") if table == "skipped" else self.tables[table]


class Store:
    """The tables, read back in the order of the items whatever order they were written in."""

    def __init__(self, connection: sqlite3.Connection, schema: Schema) -> None:
        self._connection, self._schema = connection, schema
        self._key, self._group = _quoted([schema.key]), _quoted([schema.group])

    def lock(self) -> None:
        """Keep everyone else out, until this process closes the file or dies."""
        self._connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")

    def create(self, items: Iterable[tuple[str, str]]) -> None:
        """Start afresh, for items with these names and groups."""
        run, key, group = self._connection.execute, self._key, self._group
        with self._connection:
            run("BEGIN")
            for table in (*self._schema.tables, "skipped"):
                run(f"DROP TABLE IF EXISTS {table}")
                run(f"CREATE TABLE {table} ({_quoted(self._schema.columns(table))})")
                run(f"CREATE INDEX {table}_index ON {table} ({key})")
            # Two tasks that share some data both report what they left out of it.
            run(f"CREATE UNIQUE INDEX once ON skipped (kind, name, {group}, pos, {key})")
            run("DROP TABLE IF EXISTS sequence")
            run(f"CREATE TABLE sequence (place INTEGER PRIMARY KEY, {key} UNIQUE, {group})")
            self._connection.executemany(f"INSERT INTO sequence ({key}, {group}) VALUES (?, ?)", items)

    def add(self, rows: Rows) -> None:
        with self._connection:
            for table, part in rows.items():
                slots = ", ".join("?" * len(self._schema.columns(table)))
                self._connection.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({slots})", part)

    def fill(self, table: str, columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
        """Set cells that depend on all the items. Each row has their values, and then the item."""
        cells = ", ".join(f"{_quoted([column])} = ?" for column in columns)
        with self._connection:
            self._connection.executemany(f"UPDATE {table} SET {cells} WHERE {self._key} = ?", rows)

    def collect(self, stage: str, results: Iterable[Rows], *, title: str, progress: bool) -> None:
        """Save each task's rows as they arrive, and show how many items this stage has finished."""
        count, (total,) = len(self.done(stage)), self._connection.execute("SELECT count(*) FROM sequence").fetchone()
        with progress_bar(title, total, show=progress) as report:
            report(count)
            for rows in results:
                self.add(rows)
                count += len(rows.get(stage, ())) + sum(row[0] == self._schema.key for row in rows.get("skipped", ()))
                report(count)

    def begun(self) -> bool:
        """Whether any work would be lost by starting afresh."""
        created = self._connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'sequence'").fetchone()
        return bool(created) and any(map(self.done, self._schema.stages))

    def done(self, stage: str) -> set[str]:
        """The items that have a row in this stage's table, or were skipped."""
        query = f"SELECT {self._key} FROM {stage} UNION SELECT name FROM skipped WHERE kind = ?"
        return {name for (name,) in self._connection.execute(query, [self._schema.key])}

    def rows(self, table: str, columns: Iterable[str], item: str | None = None) -> Iterator[tuple[Any, ...]]:
        run, key, group, chosen = self._connection.execute, self._key, self._group, _quoted(columns, "t.")
        where, given = ("", []) if item is None else (f"WHERE t.{key} = ?", [item])
        if table == "skipped":
            firsts = f"SELECT {group}, min(place) AS place FROM sequence GROUP BY {group}"
            source, order = f"skipped t LEFT JOIN ({firsts}) USING ({group})", f"t.kind, place, t.pos, t.name, t.{key}"
        else:
            source, order = f"sequence CROSS JOIN {table} t USING ({key})", "place, t.rowid"
        return run(f"SELECT {chosen} FROM {source} {where} ORDER BY {order}", given)

    def export(self, table: str, columns: Sequence[str], path: Path) -> None:
        """Write tab-separated text a row at a time, with six digits."""
        with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t", lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(map(_cells, self.rows(table, columns)))


@contextlib.contextmanager
def open_store(path: Path, schema: Schema, access: str) -> Iterator[Store]:
    """``access`` is the query of SQLite's URI."""
    try:
        address = f"{path.absolute().as_uri()}?{access}"
        with contextlib.closing(sqlite3.connect(address, uri=True, timeout=1.0)) as connection:
            yield Store(connection, schema)
    except sqlite3.DatabaseError as error:
        code = error.sqlite_errorcode & 0xFF
        if code == sqlite3.SQLITE_FULL:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path)) from None
        remedies = {
            sqlite3.SQLITE_BUSY: f"Another {path.stem} is running in that folder: wait for it, or stop it.",
            sqlite3.SQLITE_IOERR: f"Check that the disk has room, then run the {path.stem} again.",
        }
        remedy = remedies.get(code, f"If it is lost or damaged, run the {path.stem} again in a new folder.")
        raise InputError(f"'{path}' cannot be used: {error}. {remedy}") from None


def can_lock(probe: IO[bytes]) -> bool:
    """Whether this file's file system has locks. SQLite reports their absence as a lock that someone else holds."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return True


def _cells(row: Iterable[Any]) -> list[Any]:
    return ["NA" if cell in (None, "") else f"{cell:.6g}" if isinstance(cell, float) else guarded(cell) for cell in row]


def _quoted(columns: Iterable[str], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{column}"' for column in columns)
