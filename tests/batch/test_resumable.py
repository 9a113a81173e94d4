"""A job with nothing of genetics in it: the powers of some numbers."""

import contextlib
import errno
import os
import sqlite3
from dataclasses import dataclass
from functools import partial

import pytest

from bayesel import InputError
from bayesel.batch.manifest import Manifest, digest
from bayesel.batch.resumable import Job
from bayesel.batch.row_store import Schema, Skipped
from bayesel.batch.worker_pool import open_pool


@dataclass(frozen=True)
class Options:
    exponent: int


@dataclass(frozen=True, kw_only=True)
class PowersManifest(Manifest):
    settings: Options


SCHEMA = Schema(key="number", group="group", tables={"powers": ("number", "power")}, stages=("powers",))
JOB = Job(name="tally", format_version=1, manifest_type=PowersManifest, schema=SCHEMA, outputs=("powers.tsv",))
NUMBERS = ("4", "two", "3", "10")
POWERS = "number\tpower\n4\t16\n3\t9\n10\t100\n"


def power(options, number):
    if not number.isdecimal():
        return {"skipped": [Skipped("number", number, "all", "", number, "It is a word.")]}
    return {"powers": [(number, int(number) ** options.exponent)]}


def tally(folder, *, exponent=2, numbers=NUMBERS, version="1", work=power):
    """Returns the numbers that this run had left to do, which it takes in reverse."""
    digests = {"numbers": digest(repr(numbers).encode())}
    manifest = PowersManifest(bayesel_version=version, complete=False, settings=Options(exponent), digests=digests)
    with JOB.start_or_resume(folder, manifest, [(number, "all") for number in numbers]) as store:
        waiting = [number for number in reversed(numbers) if number not in store.done("powers")]
        with open_pool(1, None, items=len(waiting)) as pool:
            store.collect("powers", pool.run(partial(work, manifest.settings), waiting), title="", progress=False)
        store.export("powers", ["number", "power"], folder / "powers.tsv")
    return waiting


def test_a_job_that_was_stopped_does_only_the_rest(tmp_path):
    def interrupted(options, number):
        if number == "4":
            raise KeyboardInterrupt
        return power(options, number)

    with pytest.raises(KeyboardInterrupt):
        tally(tmp_path, work=interrupted)
    assert not JOB.read_manifest(tmp_path).complete
    assert tally(tmp_path) == ["4"]
    assert (tmp_path / "powers.tsv").read_text() == POWERS
    manifest = JOB.read_manifest(tmp_path)
    assert (manifest.complete, manifest.settings) == (True, Options(2))
    with JOB.read_store(tmp_path) as store:
        assert list(store.rows("skipped", ["name", "reason"])) == [("two", "It is a word.")]
        assert list(store.rows("powers", ["power"], "3")) == [(9,)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exponent": 3}, r"exponent 2 \(now 3\)"),
        ({"numbers": ("5",)}, "other numbers"),
        ({"version": "2"}, r"bayesel 1 \(now 2\)"),
    ],
)
def test_a_job_resumes_only_as_it_was_started(tmp_path, change, message):
    tally(tmp_path)
    with pytest.raises(InputError, match=f"The tally in .* was started with {message}"):
        tally(tmp_path, **change)
    assert (tmp_path / "powers.tsv").read_text() == POWERS


def test_two_jobs_cannot_share_a_folder(tmp_path):
    with pytest.raises(InputError, match="Another tally is running"):
        tally(tmp_path, work=lambda *_: tally(tmp_path))


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_without_locks_a_job_is_refused_and_a_finished_one_is_read(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    tally(tmp_path / "finished")
    monkeypatch.setattr(pytest.importorskip("fcntl"), "lockf", refuse)
    with pytest.raises(InputError, match=r"has no locks.*local disk"):
        tally(tmp_path / "new")
    with contextlib.closing(sqlite3.connect(tmp_path / "finished/tally.sqlite")) as holder:
        # SQLite takes a lock that cannot be had for one that is held, so a held one stands in for it.
        holder.execute("BEGIN EXCLUSIVE")
        with JOB.read_store(tmp_path / "finished") as store:
            assert store.done("powers") == set(NUMBERS)
