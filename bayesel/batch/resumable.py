"""A job's folder: its manifest, its store and its outputs, and whether to start afresh there or to resume."""

import contextlib
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from bayesel.batch.manifest import Manifest, from_json
from bayesel.batch.row_store import Schema, Skipped, Store, can_lock, open_store
from bayesel.errors import InputError, warn
from bayesel.files import atomic_path, check_version

# The store is made, with one page, just before the manifest.
_EMPTY_STORE_BYTES = 4096

Record = TypeVar("Record", bound=Manifest)


@dataclass(frozen=True, kw_only=True)
class Job(Generic[Record]):
    """A kind of job. Its folder holds ``NAME.json``, ``NAME.sqlite`` and the files that ``outputs`` names."""

    name: str
    format_version: int
    manifest_type: type[Record]
    schema: Schema
    outputs: tuple[str, ...]

    def read_manifest(self, folder: Path) -> Record:
        path = folder / f"{self.name}.json"
        if not path.is_file():
            raise InputError(f"'{folder}' is not a {self.name}'s folder: it has no {path.name}.")
        try:
            stored = json.loads(path.read_bytes())
        except ValueError:
            stored = None
        if not isinstance(stored, dict) or stored.get("format") != f"bayesel {self.name}":
            raise InputError(f"'{path}' is damaged, or no {self.name} wrote it. Use another folder.")
        check_version(folder, stored.get("format_version"), self.format_version)
        return from_json(self.manifest_type, stored, path)

    def read_store(self, folder: Path) -> contextlib.AbstractContextManager[Store]:
        """Where there are no locks no job can be writing, so a reader needs none."""
        with (folder / f"{self.name}.json").open("rb") as probe:
            access = "mode=ro" if can_lock(probe) else "mode=ro&nolock=1"
        return open_store(folder / f"{self.name}.sqlite", self.schema, access)

    @contextlib.contextmanager
    def start_or_resume(
        self, folder: Path, manifest: Record, items: Iterable[tuple[str, str]], left_out: Iterable[Skipped] = ()
    ) -> Iterator[Store]:
        """The store, for items with these names and groups. The job is complete when the block ends without error.

        The same job in an older format is done again, since its tables lack columns that only the work can fill.
        """
        earlier = folder / f"{self.name}.json"
        self._claim(folder)
        with open_store(folder / f"{self.name}.sqlite", self.schema, "mode=rwc") as store:
            store.lock()
            stored = self.read_manifest(folder) if earlier.exists() else None
            if stored and stored.format_version < self.format_version:
                if stored.complete or store.begun():
                    self._check_same(folder, replace(manifest, bayesel_version=stored.bayesel_version))
                    warn(f"The {self.name} in '{folder}' has an older format, and is done again in the new one.")
                self._write_manifest(folder, replace(stored, complete=False), stored.format_version)
                store.create([])
            elif stored and (stored.complete or store.begun()):
                self._check_same(folder, manifest)
            if not store.begun():
                self._write_manifest(folder, manifest)
                store.create(items)
                store.add({"skipped": list(left_out)})
            for name in (earlier.name, *self.outputs):  # What a job that was killed was writing.
                for scratch in folder.glob(f".{'[0-9a-f]' * 8}.{name}"):
                    scratch.unlink()
            yield store
            self._write_manifest(folder, replace(manifest, complete=True))

    def _claim(self, folder: Path) -> None:
        """Refuse a folder in which the job would replace files that are not its own, or could not keep others out."""
        manifest, store = folder / f"{self.name}.json", folder / f"{self.name}.sqlite"
        if folder.exists() and not folder.is_dir():
            raise InputError(f"'{folder}' is a file. Give a folder for the {self.name}'s results.")
        if manifest.exists():
            self.read_manifest(folder)
        elif taken := [folder / name for name in (manifest.name, *self.outputs) if os.path.lexists(folder / name)]:
            raise InputError(f"The {self.name} would replace '{taken[0]}', which is not its own. Use another folder.")
        elif store.exists() and store.stat().st_size > _EMPTY_STORE_BYTES:
            raise InputError(f"'{store}' lacks the {manifest.name} that explains it. Use another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            if not can_lock(probe):
                raise InputError(
                    f"The file system of '{folder}' has no locks, which keep two {self.name}s from mixing their "
                    "results. Write to a local disk and copy the finished folder there: reading needs no lock."
                )

    def _check_same(self, folder: Path, manifest: Record) -> None:
        if changes := self.read_manifest(folder).changes(manifest):
            raise InputError(
                f"The {self.name} in '{folder}' was started with {', '.join(changes)}. Resume it as it was started, "
                "or use another folder."
            )

    def _write_manifest(self, folder: Path, manifest: Record, version: int | None = None) -> None:
        manifest = replace(manifest, format_version=version or self.format_version)
        stored = {"format": f"bayesel {self.name}"} | asdict(manifest)
        with atomic_path(folder / f"{self.name}.json") as scratch:
            scratch.write_text(json.dumps(stored, indent=2, default=lambda number: number.item()) + "\n", "utf-8")
