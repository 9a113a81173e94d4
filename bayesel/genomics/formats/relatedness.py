"""Who is related to whom: a kinship matrix, or each sample's cluster."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.dependence import Dependence, kinship_for
from bayesel.data.tables import first_column, read_table
from bayesel.data.tables.cells import MISSING
from bayesel.data.tables.decoding import read_lines
from bayesel.errors import InputError, counted, listing, warn
from bayesel.genomics.formats.sample_ids import places
from bayesel.limits import check_memory

_FORMS = "Give a square table with sample IDs on both sides, GCTA's .grm.bin, or PLINK's .rel or .rel.bin."


class Relatedness(NamedTuple):
    #: "kinship" or "clusters".
    role: str
    #: By sample: a square matrix, or one column of labels.
    table: pd.DataFrame

    def among(self, samples: list[str]) -> Dependence:
        if self.role == "kinship":
            check_memory("The kinship matrix is too large", 40.0 * len(samples) ** 2, "Give families as clusters.")
            return Dependence.of_kinship(kinship_for(self.table, pd.Index(samples)))
        codes, names = pd.factorize(self.table.iloc[places(samples, list(self.table.index), "the clusters"), 0])
        if not 1 < len(names) < len(samples):
            raise InputError(
                f"The {len(samples):,} samples fall into {counted(len(names), 'cluster')}. Label each by its family or "
                "donor, or give no clusters."
            )
        return Dependence.of_clusters(codes)


def read_kinship(given: Any, genotyped: list[str]) -> Relatedness:
    """A matrix without IDs is in the order of the genotype file, as GEMMA writes it."""
    table = kinship_file(Path(given)) if isinstance(given, str | os.PathLike) else given
    if not isinstance(table, pd.DataFrame):
        numbered = pd.RangeIndex(len(genotyped))
        table = pd.DataFrame(kinship_for(table, numbered), genotyped, genotyped)
        warn("The kinship matrix has no IDs, so its rows are taken to be in the order of the genotypes' samples.")
    return Relatedness("kinship", table.rename(index=str, columns=str))


def kinship_file(path: Path) -> pd.DataFrame | Array:
    if not path.is_file():
        raise InputError(f"There is no kinship file '{path}'. {_FORMS}")
    if (listed := path.with_name(path.name.removesuffix(".bin") + ".id")).is_file():
        ids = [cells[-1] for cells in _words(listed) if not cells[0].startswith("#")]
        return pd.DataFrame(_square(path, len(ids)), ids, ids)
    if path.suffix in (".bin", ".rel"):
        raise InputError(f"'{path}' lacks its list of samples, '{listed.name}'.")
    table = read_table(path, text=[0], header=None)
    if table.shape[1] == len(table) + 1:
        ids = [str(name) for name in table.iloc[:, 0]]
        matrix = table.iloc[:, 1:].set_axis(ids)
        return matrix if isinstance(table.columns[0], str) else matrix.set_axis(ids, axis="columns")
    if table.shape[1] != len(table):
        raise InputError(f"'{path}' has {counted(len(table), 'row')} and {counted(table.shape[1], 'column')}. {_FORMS}")
    return table.set_axis(table.columns) if isinstance(table.columns[0], str) else table.to_numpy()


def _square(path: Path, size: int) -> Array:
    """From the whole matrix or its lower triangle, as text or in single or double precision."""
    counts = size * (size + 1) // 2, size**2
    if path.suffix == ".bin":
        kinds = {count * width: f"<f{width}" for count in counts for width in (4, 8)}
        values = np.fromfile(path, kinds[path.stat().st_size]) if path.stat().st_size in kinds else np.empty(0)
    else:
        values = np.concatenate([np.empty(0), *(pd.to_numeric(cells, errors="coerce") for cells in _words(path))])
    if len(values) not in counts:
        raise InputError(f"'{path}' does not fit the {counted(size, 'sample')} of its .id file. {_FORMS}")
    matrix = np.zeros((size, size))
    matrix[np.tri(size, k=0 if len(values) == counts[0] else size, dtype=bool)] = values
    return matrix if np.triu(matrix, 1).any() else matrix + np.tril(matrix, -1).T


def _words(path: Path) -> Any:
    with path.open("rb") as file:
        yield from (line.split() for line in read_lines(file, f"'{path}'") if line.strip())


def read_clusters(given: Any, known: Collection[str], covariates: pd.DataFrame | None) -> Relatedness:
    """A covariate's name; a table of samples and their labels; or PLINK's, whose families are the clusters."""
    if isinstance(given, str) and covariates is not None and given in covariates:
        return Relatedness("clusters", covariates[[given]].dropna())
    if isinstance(given, str | os.PathLike):
        if not Path(given).is_file():
            columns = listing([] if covariates is None else covariates.columns) or "none"
            raise InputError(f"The clusters '{given}' are neither a file nor one of the covariates ({columns}).")
        is_fam = Path(given).suffix == ".fam"
        table = read_table(given, text="all", header=False)
        if not table.iloc[0].isin(known).any():
            table = table.iloc[1:].set_axis(list(table.iloc[0]), axis="columns")
        if is_fam or (Path(given).suffix == ".psam" and first_column(table, ["FID"])):
            table = table.iloc[:, [1, 0]]
        elif table.shape[1] == 3:  # PLINK's lists of clusters begin with the family.
            table = table.iloc[:, 1:]
    elif isinstance(given, pd.Series | dict | pd.DataFrame):
        table = pd.DataFrame(pd.Series(given) if isinstance(given, dict) else given)
        table = table.reset_index() if table.shape[1] == 1 else table
    else:
        raise InputError(f"clusters must be a file, a covariate's name or a Series by sample; got {given!r:.60}.")
    if table.shape[1] != 2:
        raise InputError(f"The clusters have {counted(table.shape[1], 'column')}. Give two: sample and cluster.")
    table = table.dropna().astype(str)
    table = table[~table.isin(MISSING).any(axis="columns")]
    ids = max(range(2), key=lambda j: table.iloc[:, j][table.iloc[:, j].isin(known)].nunique())
    return Relatedness("clusters", table.iloc[:, [1 - ids]].set_axis(list(table.iloc[:, ids])))
