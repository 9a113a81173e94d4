"""An earlier study's table, under whichever column names its software wrote."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesel.data.encoding import row_name
from bayesel.data.tables import find_column, first_column, read_table
from bayesel.errors import InputError, counted, listing, warn

_NAMES = {
    "phenotype": ("phenotype", "phenotype_id", "molecular_trait_id", "gene_id", "gene"),
    "variable": ("variable", "variant", "variant_id", "snp", "rsid", "id", "markername", "term", "name", "row names"),
    "chrom": ("chrom", "chr", "chromosome"),
    "pos": ("pos", "position", "bp", "base_pair_location", "genpos"),
    # A posterior mean has a prior in it already, so of this package's own tables the MLE is read.
    "effect": ("mle", "effect", "beta", "slope", "estimate", "b"),
    "se": ("mle_se", "se", "slope_se", "standard_error", "stderr", "std.error", "std. error", "sebeta"),
}
# The effect allele and then the other. Allele1 and Allele2 are not here: METAL counts the first and SAIGE the second.
_ALLELES = (
    ("effect_allele", "other_allele"),
    ("ea", "nea"),
    ("a1", "a2"),
    ("a1", "omitted"),
    ("allele1", "allele0"),
    ("alt", "ref"),
)
# GTEx's variant IDs, such as 22_17586471_T_C_b37. Its slopes count the second allele.
_GTEX_ID = r"^(?P<chrom>[^_]+)_(?P<pos>\d+)_(?P<other_allele>[ACGT]+)_(?P<effect_allele>[ACGT]+)_b\d+$"
_GTEX_THRESHOLD = "pval_nominal_threshold"
_TEXT = [*_NAMES["phenotype"], *_NAMES["variable"], *_NAMES["chrom"], *(name for pair in _ALLELES for name in pair)]


class Study(NamedTuple):
    #: variable, effect, se and cut (the |z| that the row had to pass); and phenotype, chrom, pos, effect_allele
    #: and other_allele where the table has them.
    rows: pd.DataFrame
    #: Whether this package wrote it, so that its effects are joint and adjusted for selection.
    own: bool


def read_study(given: Any, threshold: Any) -> Study:
    """A DataFrame or a file, checked and under standard names."""
    if isinstance(given, str | os.PathLike):
        table, source = read_table(given, text=_TEXT), f"'{given}'"
    elif isinstance(given, pd.DataFrame):
        table, source = given, "The earlier study's table"
    else:
        raise InputError(f"An earlier study must be a DataFrame or a file's path; got {type(given).__name__}.")
    found = {role: _column(table, names) for role, names in _NAMES.items()}
    for role in ("effect", "se"):
        if found[role] is None:
            raise InputError(f"{source} needs a column '{role}', or one of {listing(_NAMES[role], most=9)}.")
    own = _column(table, ["mle"]) is not None
    if own and threshold is not None:
        raise InputError(f"{source} holds estimates that are adjusted for selection already. Give no threshold.")
    rows = pd.DataFrame({role: table[column] for role, column in found.items() if column is not None})
    if "variable" not in rows and not {"chrom", "pos"} <= set(rows):
        if table.index.dtype.kind in "iu":
            raise InputError(f"{source} needs a column 'variable' or 'variant' that names each row.")
        rows["variable"] = table.index
    for role in {"effect", "se", "pos"} & set(rows):
        rows[role] = _numbers(table[found[role]], source)
    rows = standard_variants(rows.assign(**_alleles(table, rows, source)))
    rows["cut"] = _cuts(table, threshold, source)
    if "phenotype" in rows:
        rows["phenotype"] = plain_phenotypes(rows["phenotype"])
    return Study(_usable(rows, source), own)


def standard_variants(table: pd.DataFrame) -> pd.DataFrame:
    """Names, chromosomes and alleles as text that can be compared between files."""
    text = {role: table[role].astype("string") for role in ("variable", "chrom") if role in table}
    if "chrom" in text:
        text["chrom"] = text["chrom"].str.upper().str.removeprefix("CHR").str.removesuffix(".0").replace("23", "X")
    alleles = [role for role in _ALLELES[0] if role in table]
    return table.assign(**text, **{role: table[role].astype("string").str.upper().fillna("?") for role in alleles})


def plain_phenotypes(names: Any) -> Any:
    """IDs without the version of an Ensembl ID, which changes between annotations of the same gene."""
    return pd.Series(names).astype("string").str.replace(r"^(ENS[A-Z]*\d+)\.\d+$", r"\1", regex=True).array


def _column(table: pd.DataFrame, names: Iterable[str]) -> str | None:
    return first_column(table, [form for name in names for form in (name, name.replace("_", " "))])


def _numbers(column: pd.Series, source: str) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce").astype(np.float64)
    if (stray := values.isna() & column.notna()).any():
        where = row_name(column.index, int(stray.argmax()))
        raise InputError(f"{source} has '{column[stray].iloc[0]}' in column '{column.name}', {where}: not a number.")
    return values


def _alleles(table: pd.DataFrame, rows: pd.DataFrame, source: str) -> dict[str, Any]:
    """The two alleles, and the position too if only the IDs hold it."""
    columns: dict[str, Any] = {}
    if "variable" in rows and len(rows) and rows["variable"].iloc[:1].astype("string").str.match(_GTEX_ID).all():
        parts = rows["variable"].astype("string").str.extract(_GTEX_ID).astype({"pos": "Float64"})
        columns = {role: part for role, part in parts.astype({"pos": np.float64}).items() if role not in rows}
    for names in _ALLELES:
        counted_allele, other = (_column(table, [name]) for name in names)
        if counted_allele is None or other is None:
            continue
        if names == ("alt", "ref") and (tested := _column(table, ["effect_allele", "ea", "a1"])):
            # PLINK 2 tests the allele in A1, which may be either.
            rest = table[other].where(table[tested] != table[other], table[counted_allele])
            return columns | {"effect_allele": table[tested], "other_allele": rest}
        return columns | {"effect_allele": table[counted_allele], "other_allele": table[other]}
    if unclear := _column(table, [name for pair in _ALLELES for name in pair]):
        raise InputError(
            f"{source} has a column '{unclear}', but does not say of which allele against which its effects are. "
            "Name two columns 'effect_allele' and 'other_allele'."
        )
    return columns


def _cuts(table: pd.DataFrame, threshold: Any, source: str) -> Any:
    if threshold is None:
        if column := _column(table, [_GTEX_THRESHOLD]):
            warn(
                f"{source} looks like a list of selected variants, whose effects are inflated. "
                f"Give '{column}' as the threshold to allow for that, or 1 to take them as they are."
            )
        return 0.0
    if isinstance(threshold, str):
        levels = _numbers(table[find_column(table, threshold, source)], source).to_numpy()
        wrong = levels[(levels <= 0) | (levels > 1)]
    else:
        levels = np.float64(threshold if isinstance(threshold, int | float | np.number) else np.nan)
        wrong = [] if 0 < levels <= 1 and threshold is not True else [threshold]
    if len(wrong):
        raise InputError(f"The threshold must be a p-value above 0 and at most 1, or a column of them; got {wrong[0]}.")
    return -special.ndtri(levels / 2)


def _usable(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    usable = np.isfinite(rows[["effect", "se", "cut"]]).all(axis="columns") & (rows["se"] > 0)
    if "phenotype" in rows:
        usable &= rows["phenotype"].notna()
    if not usable.any():
        raise InputError(f"{source} has no row with an effect and a positive standard error.")
    if not usable.all():
        warn(
            f"Left out {counted(int((~usable).sum()), 'row')} of the earlier study for a missing value or a standard "
            f"error that is not positive (first in {row_name(rows.index, int(usable.argmin()))})."
        )
    rows = rows[usable]
    repeated = rows.drop(columns=["effect", "se", "cut"]).duplicated()
    if repeated.any():
        raise InputError(
            f"{source} lists the same variable twice (again in {row_name(rows.index, int(repeated.argmax()))}). "
            "Keep one estimate of each, or add a column 'phenotype'."
        )
    return rows.reset_index(drop=True)
