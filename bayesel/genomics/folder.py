"""A scan's folder: what it was started with, and the tables that it ends with. docs/eqtl.md describes the format."""

import csv
import hashlib
import json
import os
import pickle
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bayesel.data.tables.writing import guarded
from bayesel.errors import InputError
from bayesel.files import atomic_path, check_version
from bayesel.genomics import store
from bayesel.genomics.cohort import Inputs
from bayesel.version import __version__

FORMAT = "bayesel scan"
FORMAT_VERSION = 1

MANIFEST, PRIOR, REPORT = "scan.json", "prior.json", "report.html"
#: effects.tsv comes last, so a folder that has it has the others.
EXPORTED = ("skipped", "phenotypes", "proxies", "effects")
_FILES = (MANIFEST, PRIOR, REPORT, *(f"{table}.tsv" for table in EXPORTED))
# Reading all of a larger file could take longer than the scan. Its size, ends and date stand for it.
_LARGEST_DIGESTED_BYTES, _END_BYTES = 2**30, 2**24
# The store is made, with one page, just before the manifest.
_EMPTY_STORE_BYTES = 4096


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"'{folder}' is not a scan's folder: it has no {MANIFEST}.")
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError:
        manifest = None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"'{path}' is damaged, or no scan wrote it. Use another folder.")
    check_version(folder, manifest.get("format_version"), FORMAT_VERSION)
    if absent := {"bayesel_version", "complete", "settings", "inputs", "digests", "cohort"} - manifest.keys():
        raise InputError(f"'{path}' has been changed since it was written, and lacks '{min(absent)}'.")
    return manifest


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    with atomic_path(folder / MANIFEST) as scratch:
        scratch.write_text(
            json.dumps(manifest, indent=2, default=lambda number: number.item()) + "\n", encoding="utf-8"
        )


def describe(inputs: Inputs, given: dict[str, Any], prior: Any, settings: dict[str, Any]) -> dict[str, Any]:
    """The manifest of a scan that is about to start."""
    cohort = inputs.cohort
    digests = {
        "genotypes": _digest(*map(_file_digest, cohort.source.files)),
        "samples": _digest(json.dumps(cohort.samples).encode()),
        "phenotypes": inputs.phenotypes.digest(inputs.columns),
        "covariates": _digest(cohort.covariates.tobytes()),
        "prior": _digest(_identity(prior)),
    }
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "bayesel_version": __version__,
        "complete": False,
        "settings": settings,
        "inputs": {role: _name(value) for role, value in (given | {"prior": prior}).items()},
        "digests": digests,
        "cohort": {
            "samples": len(cohort.samples),
            "covariates": cohort.covariates.shape[1],
            "independent_covariates": cohort.projection.basis.shape[1],
        },
    }


def make_folder(folder: Path) -> None:
    """Refuse a folder in which the scan would replace files that are not its own."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"'{folder}' is a file. Give a folder for the scan's results.")
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    elif taken := [name for name in _FILES if os.path.lexists(folder / name)]:
        raise InputError(f"The scan would replace '{folder / taken[0]}', which is not its own. Use another folder.")
    elif (folder / store.NAME).exists() and (folder / store.NAME).stat().st_size > _EMPTY_STORE_BYTES:
        raise InputError(f"'{folder}' has a {store.NAME} without the {MANIFEST} that explains it. Use another folder.")
    folder.mkdir(parents=True, exist_ok=True)


def start_or_resume(folder: Path, results: store.Store, manifest: dict[str, Any], inputs: Inputs) -> None:
    if results.begun():
        _check_same(folder, read_manifest(folder), manifest)
    else:
        if (folder / MANIFEST).exists() and read_manifest(folder)["complete"]:
            _check_same(folder, read_manifest(folder), manifest)
        write_manifest(folder, manifest)
        results.create((phenotype.name, phenotype.chrom) for phenotype in inputs.phenotypes.listed)
        results.add({"skipped": [("sample", name, "", "", "", reason) for name, reason in inputs.left_out.items()]})
    for name in _FILES:  # What a scan that was killed was writing.
        for scratch in folder.glob(f".{'[0-9a-f]' * 8}.{name}"):
            scratch.unlink()


def _check_same(folder: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    changes = [f"other {role}" for role, digest in new["digests"].items() if old["digests"].get(role) != digest]
    if "other samples" in changes:  # Then their values differ too.
        changes = [change for change in changes if change not in ("other phenotypes", "other covariates")]
    changes = [f"the prior '{old['inputs']['prior']}' as it then was" if c == "other prior" else c for c in changes]
    for name, value in new["settings"].items():
        if old["settings"].get(name) != value:
            changes.append(f"{name} {old['settings'].get(name)} (now {value})")
    if old["bayesel_version"] != __version__:
        changes.append(f"bayesel {old['bayesel_version']} (now {__version__})")
    if changes:
        raise InputError(
            f"The scan in '{folder}' was started with {', '.join(changes)}. Resume it as it was started, or use "
            "another folder."
        )


def export(folder: Path, results: store.Store, manifest: dict[str, Any]) -> None:
    """Write the tables a row at a time."""
    for table in EXPORTED:
        names = columns(table, manifest)
        with atomic_path(folder / f"{table}.tsv") as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t", lineterminator="\n")
            writer.writerow(names)
            writer.writerows(map(_cells, results.rows(table, names)))


def columns(table: str, manifest: dict[str, Any]) -> list[str]:
    return [name for name in store.TABLES[table] if name != "earlier_study" or manifest["settings"]["earlier_study"]]


def _cells(row: Iterable[Any]) -> list[Any]:
    return ["NA" if cell in (None, "") else f"{cell:.6g}" if isinstance(cell, float) else guarded(cell) for cell in row]


def _name(given: Any) -> str:
    if isinstance(given, str | os.PathLike):
        return Path(given).name
    return "none" if given is None else "a table in memory" if hasattr(given, "shape") else repr(given)


def _identity(prior: Any) -> bytes:
    if prior in ("flat", "learn"):
        return prior.encode()
    if isinstance(prior, str | os.PathLike):
        return _file_digest(Path(prior))
    try:
        return pickle.dumps(prior, protocol=5)
    except (pickle.PicklingError, AttributeError):  # A custom prior may hold a lambda.
        from joblib.externals.loky.backend.reduction import dumps

        return bytes(dumps(prior))


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _file_digest(path: Path) -> bytes:
    status = path.stat()
    with path.open("rb") as file:
        if status.st_size <= _LARGEST_DIGESTED_BYTES:
            return hashlib.file_digest(file, "sha256").digest()
        head = file.read(_END_BYTES)
        file.seek(-_END_BYTES, os.SEEK_END)
        return hashlib.sha256(f"{status.st_size} {int(status.st_mtime)}".encode() + head + file.read()).digest()
