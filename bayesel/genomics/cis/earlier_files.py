"""Finding and opening the files of an earlier study."""

import glob
import gzip
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from bayesel.data.associations import AssociationFile
from bayesel.errors import InputError
from bayesel.genomics.cis.scan_format import NOMINAL, SCAN, ScanManifest

_OWN_LEADS = {role: f"lead_{role}" for role in ("variant", "pos", "effect_allele", "other_allele", "se", "p")}
# QTLtools writes its header only in chunk 0. These are the columns of --nominal and of --permute, by their number.
_PLACES = "phe_id phe_chr phe_from phe_to phe_strd n_var_in_cis dist_phe_var var_id var_chr var_from var_to"
_QTLTOOLS = {
    len(header.split()): header
    for before, after in (("", "best_hit"), ("dof1 dof2 bml1 bml2 ", "adj_emp_pval adj_beta_pval"))
    for slope in ("slope", "slope slope_se")
    for header in [f"{_PLACES} {before}nom_pval r_squared {slope} {after}"]
}


def parts_of(given: Any) -> list[Any]:
    """Tables and files. A study is often split by chromosome, and the order in which they are named changes nothing."""
    parts = list(given) if isinstance(given, list | tuple) else [given]
    if not parts:
        raise InputError("The list of the earlier study's files is empty.")
    files = {file for part in parts if isinstance(part, str | os.PathLike) for file in _files(Path(part))}
    return [*sorted(files), *(part for part in parts if not isinstance(part, str | os.PathLike))]


def _files(path: Path) -> list[Path]:
    """Of a scan's folder, every pair if it has them, and else the lead variants."""
    if path.is_dir():
        if not (own := [file for file in (path / NOMINAL, path / "phenotypes.tsv") if file.is_file()]):
            raise InputError(f"The folder '{path}' holds no finished scan. Name the earlier study's files in it.")
        return own[:1]
    if not (found := [path] if path.is_file() else list(map(Path, glob.glob(str(path))))):  # noqa: PTH207
        raise InputError(f"There is no file '{path}' to take the earlier study from.")
    return found


def refuse_same_people(parts: list[Any], now: ScanManifest) -> None:
    """Only a scan of our own says who was in it."""
    for folder in {part.parent for part in parts if isinstance(part, Path) and part.name in SCAN.outputs}:
        then = {}
        with suppress(InputError):
            then = SCAN.read_manifest(folder).digests
        if all(then.get(role) == now.digests[role] for role in ("samples", "genotypes")):
            raise InputError(
                f"The earlier study in '{folder}' is of these same samples, whose data would count twice. Give a "
                "study of other people, or use --prior learn without --earlier."
            )


@contextmanager
def opened(given: Any, columns: Mapping[str, str] | None) -> Iterator[AssociationFile]:
    is_zipped, first = False, list(given) if isinstance(given, pd.DataFrame) else []
    if isinstance(given, Path):
        is_zipped, first = _first_line(given)
    if len(first) in _QTLTOOLS and first[4] in ("+", "-") and first[2].isdecimal():
        with tempfile.TemporaryDirectory() as folder, given.open("rb") as rows:
            header, copy = f"{_QTLTOOLS[len(first)]}\n".encode(), Path(folder, given.name)
            with copy.open("wb") as whole:
                whole.write(gzip.compress(header) if is_zipped else header)
                shutil.copyfileobj(rows, whole)
            table = AssociationFile(copy)
            table.source = f"'{given}'"
            yield table
        return
    try:
        table = AssociationFile(given, _OWN_LEADS | {"beta": "lead_slope"} if "lead_slope" in first else columns)
    except InputError as error:
        message = str(error).replace("--columns", "--prior-columns").replace(" columns=", " earlier_columns=")
        raise InputError(message) from None
    yield table


def _first_line(path: Path) -> tuple[bool, list[str]]:
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"\x1f\x8b"
    try:
        with (gzip.open if is_zipped else open)(path, "rb") as file:
            return is_zipped, file.readline(2**12).decode(errors="replace").split()
    except (OSError, EOFError, zlib.error):  # The reader explains.
        return is_zipped, []
