"""An earlier study's table, checked and under the names that a prior uses."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesel.data.associations import AssociationFile
from bayesel.data.encoding import row_name
from bayesel.data.tables import first_column
from bayesel.errors import InputError, counted, listing, warn

_PREFERRED = {"variant": ("variable", "variant", "variant_id"), "beta": ("effect",)}
_GTEX_THRESHOLD = "pval_nominal_threshold"
_LIKE_A_PHENOTYPE = re.compile(r"(?!nearest|closest|mapped).*(gene|pheno|trait|feature|probe|transcript|protein)", re.I)
# More repeated rows than this share are no accident: they are of several phenotypes, or tests.
_MOST_REPEATED = 0.05


class Study(NamedTuple):
    #: variable, effect, se and cut (the |z| that the row had to pass); and alias, phenotype, chrom, pos,
    #: effect_allele and other_allele where the table has them.
    rows: pd.DataFrame
    #: Whether this package wrote it, so that its effects are joint and adjusted for selection.
    own: bool
    #: How it was read, in words.
    layout: str
    #: The first values of each column of text that has no role.
    labels: dict[str, set[str]]


def open_study(given: Any, columns: Mapping[str, str] | None = None) -> AssociationFile:
    return AssociationFile(given, columns, preferred=_PREFERRED)


def read_study(given: Any, threshold: Any, columns: Mapping[str, str] | None = None) -> Study:
    """A DataFrame or a file."""
    if not isinstance(given, str | os.PathLike | pd.DataFrame):
        raise InputError(f"An earlier study must be a DataFrame or a file's path; got {type(given).__name__}.")
    file = open_study(given, columns)
    source, roles = file.source, file.roles
    if roles.dialect.adjusted and threshold is not None:
        raise InputError(f"{source} holds estimates that are adjusted for selection already. Give no threshold.")
    if roles.unclear_allele:
        raise InputError(
            f"{source} has a column '{roles.unclear_allele}', but does not say of which allele against which its "
            "effects are. Name two columns 'effect_allele' and 'other_allele'."
        )
    extra = [threshold] if isinstance(threshold, str) else []
    rows = file.read(matters=lambda bad: ~(bad["se"] <= 0), extra=extra, quiet=True)
    rows = rows.assign(cut=_cuts(rows, threshold, file)).rename(columns={"variant": "variable", "beta": "effect"})
    if "variable" not in rows and not {"chrom", "pos"} <= set(rows):
        if rows.index.dtype.kind in "iu":
            raise InputError(f"{source} needs a column 'variable' or 'variant' that names each row.")
        rows["variable"] = rows.index
    rows = standard_variants(rows.drop(columns=["log10p", "n", "frequency", *extra], errors="ignore"))
    if "phenotype" in rows:
        rows["phenotype"] = plain_phenotypes(rows["phenotype"])
    spare = file.sample.drop(columns=list(roles.columns.values())).select_dtypes(exclude="number")
    labels = {name: set(plain_phenotypes(cells.dropna().unique())) for name, cells in spare.items()}
    return Study(_once_each(_complete(rows, file), source), roles.dialect.adjusted, str(file), labels)


def check_one_phenotype(labels: dict[str, set[str]], phenotypes: list[str]) -> None:
    """A table without a column of phenotypes is taken to be of one. It must not name them under another heading."""
    for name, values in labels.items():
        remedy = "If it names each row's phenotype, call it 'phenotype'; if not, remove it."
        if len(values) > 1 and (shared := values.intersection(plain_phenotypes(phenotypes))):
            raise InputError(f"The earlier study's column '{name}' holds {listing(shared, 1)} among others. {remedy}")
        if values and _LIKE_A_PHENOTYPE.match(name) and values != set(plain_phenotypes(phenotypes)):
            warn(f"Every row of the earlier study is used, whatever its column '{name}' says. {remedy}")


def standard_variants(table: pd.DataFrame) -> pd.DataFrame:
    """Names, chromosomes and alleles as text that can be compared between files."""
    text = {role: table[role].astype("string") for role in ("variable", "alias", "chrom") if role in table}
    if "chrom" in text:
        text["chrom"] = text["chrom"].str.upper().str.removeprefix("CHR").str.removesuffix(".0").replace("23", "X")
    alleles = [role for role in ("effect_allele", "other_allele") if role in table]
    return table.assign(**text, **{role: table[role].astype("string").str.upper().fillna("?") for role in alleles})


def plain_phenotypes(names: Any) -> Any:
    """IDs without the version of an Ensembl ID, which changes between annotations of the same gene."""
    return pd.Series(names).astype("string").str.replace(r"^(ENS[A-Z]*\d+)\.\d+$", r"\1", regex=True).array


def _cuts(rows: pd.DataFrame, threshold: Any, file: AssociationFile) -> Any:
    if threshold is None:
        if column := first_column(file.sample, [_GTEX_THRESHOLD]):
            warn(
                f"{file.source} looks like a list of selected variants, whose effects are inflated. "
                f"Give '{column}' as the threshold to allow for that, or 1 to take them as they are."
            )
        return 0.0
    if isinstance(threshold, str):
        if rows[threshold].dtype.kind != "f":
            raise InputError(f"Column '{threshold}' of {file.source} holds text, where p-values belong.")
        levels = rows[threshold].to_numpy()
        wrong = levels[(levels <= 0) | (levels > 1)]
    else:
        levels = np.float64(threshold if isinstance(threshold, int | float | np.number) else np.nan)
        wrong = [] if 0 < levels <= 1 and threshold is not True else [threshold]
    if len(wrong):
        raise InputError(f"The threshold must be a p-value above 0 and at most 1, or a column of them; got {wrong[0]}.")
    return -special.ndtri(levels / 2)


def _complete(rows: pd.DataFrame, file: AssociationFile) -> pd.DataFrame:
    known = rows.filter(["variable", "pos"]).notna().any(axis="columns")
    complete, tally = known & rows.filter(["cut", "phenotype"]).notna().all(axis="columns"), file.tally
    if not complete.any():
        raise InputError(f"{file.source} has no row with an effect, a positive standard error and a name.")
    if count := tally.dropped.total() + int((~complete).sum()):
        first = tally.earliest or row_name(rows.index, int(complete.argmin()))
        warn(
            f"Left out {counted(count, 'row')} of the earlier study for a missing value or a standard error that is "
            f"not positive (first in {first})."
        )
    return rows[complete]


def _once_each(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    keys = rows.drop(columns=["effect", "se", "cut"])
    repeated = keys.duplicated(keep=False).to_numpy()
    if repeated.any():
        first = row_name(rows.index, int(keys.duplicated().argmax()))
        if repeated.mean() > _MOST_REPEATED:
            raise InputError(
                f"{source} lists the same variable twice (again in {first}). Keep one estimate of each, or add a "
                "column 'phenotype'."
            )
        warn(f"Left out {repeated.sum():,} rows of the earlier study that name one variable twice (again in {first}).")
    return rows[~repeated].reset_index(drop=True)
