"""An earlier study's rows, read once and kept on disk by phenotype, so a file of every pair takes no memory."""

import gzip
import os
import pickle
import shutil
import tempfile
import weakref
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.data.associations import AssociationFile
from bayesel.errors import InputError, listing
from bayesel.genomics.cis.scan_format import NOMINAL, EarlierFacts
from bayesel.genomics.cis.windows import Batch
from bayesel.priors.study_table import plain_phenotypes

_SMALL_BYTES = 2**22
_TEXT = ("variant", "alias", "chrom", "effect_allele", "other_allele")
_OWN_LEADS = {role: f"lead_{role}" for role in ("variant", "pos", "effect_allele", "other_allele", "se", "p")}
# QTLtools writes its header only in chunk 0. These are the columns of --nominal and of --permute, by their number.
_PLACES = "phe_id phe_chr phe_from phe_to phe_strd n_var_in_cis dist_phe_var var_id var_chr var_from var_to"
_QTLTOOLS = {
    len(header.split()): header
    for before, after in (("", "best_hit"), ("dof1 dof2 bml1 bml2 ", "adj_emp_pval adj_beta_pval"))
    for slope in ("slope", "slope slope_se")
    for header in [f"{_PLACES} {before}nom_pval r_squared {slope} {after}"]
}


class Reported(NamedTuple):
    """One of the study's rows. What it does not give is None."""

    variant: str | None
    alias: str | None
    chrom: str | None
    effect_allele: str | None
    other_allele: str | None
    pos: float
    beta: float
    se: float


class EarlierRows:
    """``given`` is a file or a DataFrame of association results, or the folder of a scan."""

    def __init__(self, given: Any, phenotypes: Collection[str], columns: Mapping[str, str] | None = None) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SMALL_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._keys = dict(zip(phenotypes, plain_phenotypes(list(phenotypes)), strict=True))
        self._pieces: dict[str, list[tuple[int, int]]] = defaultdict(list)
        with _opened(given, columns) as table:
            if "phenotype" not in table.roles.columns and len(phenotypes) > 1:
                raise InputError("The earlier study's table needs a column 'phenotype', since the scan has several.")
            if column := table.roles.unclear_allele:
                raise InputError(
                    f"The earlier study has a column '{column}', but does not say which allele its effects count. "
                    "Name two columns 'effect_allele' and 'other_allele'."
                )
            count = weak = 0
            theirs: list[str] = []
            for rows in table.chunks():
                names = plain_phenotypes(rows.get("phenotype", [next(iter(phenotypes))] * len(rows)))
                theirs = theirs or list(names.dropna().unique()[:3])
                ours = np.asarray(names.isin(list(self._keys.values())))
                self._keep(rows[ours], names[ours])
                count, weak = count + int(ours.sum()), weak + int((rows["beta"].abs() < rows["se"])[ours].sum())
        if not count:
            raise InputError(
                f"The earlier study has none of the scan's phenotypes. It has {listing(theirs)}, and the scan has "
                f"{listing(phenotypes, 3)}."
            )
        # Two thirds of null effects are within a standard error of zero, and no row chosen for its strength is.
        form = "joint" if table.roles.dialect.adjusted else "full" if weak > 0.2 * count else "chosen"
        self.facts = EarlierFacts(
            str(table.roles), form, count, sum(key in self._pieces for key in self._keys.values())
        )

    def added_to(self, batch: Batch) -> Batch:
        """With each phenotype's rows, for a worker to :func:`unpack`."""
        pieces = {one.name: self._pieces.get(self._keys[one.name], []) for one in batch.phenotypes}
        return batch._replace(earlier={name: [self._read(*piece) for piece in own] for name, own in pieces.items()})

    def _read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def _keep(self, rows: pd.DataFrame, names: Any) -> None:
        absent = np.full(len(rows), None)
        columns = [rows[role].to_numpy(dtype=object, na_value=None) if role in rows else absent for role in _TEXT]
        columns += list(rows.reindex(columns=["pos", "beta", "se"]).to_numpy(dtype=np.float64).T)
        for name, places in pd.Series(names).groupby(names).indices.items():
            piece = pickle.dumps([column[places].tolist() for column in columns])
            self._pieces[name].append((self._file.tell(), self._file.write(piece)))


def unpack(pieces: list[bytes]) -> list[Reported]:
    return [row for piece in pieces for row in map(Reported, *pickle.loads(piece))]


def file_of(given: Any) -> Any:
    """Of a scan's folder, every pair if it has them, and else the lead variants."""
    if not (isinstance(given, str | os.PathLike) and Path(given).is_dir()):
        return given
    return Path(given, NOMINAL if Path(given, NOMINAL).is_file() else "phenotypes.tsv")


@contextmanager
def _opened(given: Any, columns: Mapping[str, str] | None) -> Iterator[AssociationFile]:
    is_zipped, first = False, list(given) if isinstance(given, pd.DataFrame) else []
    if isinstance(given, str | os.PathLike):
        if not Path(given).is_file():
            raise InputError(f"There is no file '{given}' to take the earlier study from.")
        is_zipped, first = _first_line(Path(given))
    if len(first) in _QTLTOOLS and first[4] in ("+", "-") and first[2].isdecimal():
        with tempfile.TemporaryDirectory() as folder, Path(given).open("rb") as rows:
            header, copy = f"{_QTLTOOLS[len(first)]}\n".encode(), Path(folder, Path(given).name)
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
