"""An earlier study's rows, read once and kept on disk by phenotype, so a file of every pair takes no memory."""

import pickle
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.data.associations import AssociationFile
from bayesel.errors import InputError, listing
from bayesel.genomics.cis.earlier_files import opened, parts_of
from bayesel.genomics.cis.scan_format import EarlierFacts
from bayesel.genomics.cis.windows import Batch
from bayesel.priors.study_table import plain_phenotypes

_SMALL_BYTES = 2**22
_TEXT = ("variant", "alias", "chrom", "effect_allele", "other_allele")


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
    """``given`` is association results as files, a pattern or a DataFrame; or the folder of a scan."""

    def __init__(self, given: Any, phenotypes: Collection[str], columns: Mapping[str, str] | None = None) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SMALL_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._keys = dict(zip(phenotypes, plain_phenotypes(list(phenotypes)), strict=True))
        self._pieces: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self.parts, layouts = parts_of(given), {}
        count = weak = 0
        theirs: list[str] = []
        for part in self.parts:
            with opened(part, columns) as table:
                layouts[str(table.roles)] = table.roles.dialect.adjusted
                for rows, names in _named_rows(table, phenotypes):
                    theirs = theirs or list(names.dropna().unique()[:3])
                    ours = np.asarray(names.isin(list(self._keys.values())))
                    self._keep(rows[ours], names[ours])
                    count, weak = count + int(ours.sum()), weak + int((rows["beta"].abs() < rows["se"])[ours].sum())
        if len(set(layouts.values())) > 1:
            raise InputError("Some of the earlier study's files hold joint effects, and some marginal. Give one kind.")
        if not count:
            raise InputError(
                f"The earlier study has none of the scan's phenotypes. It has {listing(theirs)}, and the scan has "
                f"{listing(phenotypes, 3)}."
            )
        # Two thirds of null effects are within a standard error of zero, and no row chosen for its strength is.
        form = "joint" if any(layouts.values()) else "full" if weak > 0.2 * count else "chosen"
        self.facts = EarlierFacts(
            "; ".join(layouts), form, count, sum(key in self._pieces for key in self._keys.values())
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


def _named_rows(table: AssociationFile, phenotypes: Collection[str]) -> Iterator[tuple[pd.DataFrame, Any]]:
    """Chunks, and each row's phenotype."""
    if "phenotype" not in table.roles.columns and len(phenotypes) > 1:
        raise InputError("The earlier study's table needs a column 'phenotype', since the scan has several.")
    if column := table.roles.unclear_allele:
        raise InputError(
            f"The earlier study has a column '{column}', but does not say which allele its effects count. "
            "Name two columns 'effect_allele' and 'other_allele'."
        )
    for rows in table.chunks():
        yield rows, plain_phenotypes(rows.get("phenotype", [next(iter(phenotypes))] * len(rows)))


def unpack(pieces: list[bytes]) -> list[Reported]:
    return [row for piece in pieces for row in map(Reported, *pickle.loads(piece))]
