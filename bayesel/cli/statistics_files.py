"""From a file of association results, and an LD file or genotypes, to ``SummaryStatistics``."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.cli.ld_matching import VariantIndex, warn_of_alleles
from bayesel.cli.study_region import rows_inside, whole_span
from bayesel.data.associations import AssociationFile, Choice, distinct_names, names_of, parse_columns
from bayesel.data.ld_alignment import check_variants
from bayesel.data.ld_files import read_ld
from bayesel.data.summary_statistics import SummaryStatistics
from bayesel.errors import InputError, counted, listing, number_or_text, printable, warn
from bayesel.priors import EarlierStudy


class StudyStatistics(SummaryStatistics):
    #: By name, each variant's position and alleles, as far as the file has them.
    variants: pd.DataFrame


def read_summary_statistics(
    file: Path,
    ld: Path | Sequence[str],
    n: int | None,
    shrinkage: str | None = None,
    *,
    columns: Sequence[str] = (),
    region: str | None = None,
    panel_size: int | None = None,
) -> StudyStatistics:
    """``ld`` is a matrix's file, or a list of genotype files."""
    study = AssociationFile(file, parse_columns(columns))
    click.echo(printable(study), err=True)
    if n is None and not {"n", "cases"} & set(study.roles.columns):
        raise InputError(f"'{file}' has no column of sample sizes, such as 'n'. Give the sample size with --n.")
    if isinstance(ld, Path):
        rows, matrix = _with_matrix(study, ld, region)
    else:
        rows, matrix, panel_size = _with_panel(study, ld, region)
    if n is None and (unknown := rows["n"].isna()).any():
        if unknown.all():
            raise InputError(f"'{file}' gives no sample size for these variants. Give it with --n.")
        warn(f"{counted(int(unknown.sum()), 'variant')} had no sample size, and took the median.")
    sizes = n or rows["n"].fillna(rows["n"].median())

    def build(**options: Any) -> StudyStatistics:
        statistics = StudyStatistics(rows["beta"], rows["se"], matrix, sizes, **options)
        statistics.variants = rows.filter(["chrom", "pos", "effect_allele", "other_allele"])
        return statistics

    # Genotypes are the study's own if they are as many, and could have given these very statistics.
    if not isinstance(ld, Path) and shrinkage is None and abs((panel_size or 0) / np.median(sizes) - 1) < 0.1:
        with contextlib.suppress(InputError):
            return build(shrinkage=0)
    return build(shrinkage=number_or_text(shrinkage), panel_size=panel_size)


def harmonised(study: EarlierStudy, X: Any) -> EarlierStudy:
    """The prior per copy of the alleles that X counts."""
    click.echo(printable(study.layout), err=True)
    if not study.has_alleles:
        return study
    if not isinstance(X, StudyStatistics) or "effect_allele" not in X.variants:
        raise InputError(
            "The earlier study counts alleles, and FILE does not say which it counts. Give summary statistics the "
            "columns 'effect_allele' and 'other_allele'; or, if both count the same, take the study's alleles out."
        )
    study = study.given(X.variants.loc[X.names])
    counts = ", ".join(f"{count:,} {note}" for note, count in Counter(study.notes.values()).most_common())
    warn(f"Variants in the earlier study: {counts}.")
    return study


def _with_matrix(study: AssociationFile, path: Path, region: str | None) -> tuple[pd.DataFrame, Array]:
    matrix, names = read_ld(path)
    named = "variant" in study.roles.columns or {"chrom", "pos"} <= set(study.roles.columns)

    def part(places: Indices) -> Array:
        check_variants(len(places))
        return matrix[np.ix_(places, places)]

    inside = rows_inside(region)
    if names is not None and named:
        index = VariantIndex(pd.DataFrame({"variant": names}))
        rows, bad = _read(study, lambda rows: inside(rows) & index.may_have(rows), strongest=0 if region else 3)
        if "variant" in rows or (index.match(rows)["place"] >= 0).any():
            return _matched(study, rows, bad, index, part, f"'{path}'")
    rows, bad = _read(study, inside)
    lines = rows.index.union(bad.index)
    if len(matrix) != len(lines):
        raise InputError(
            f"'{path}' has {len(matrix):,} rows and {study.source} has {len(lines):,}. To match them by name, give "
            "the first a header of variants and the second a column 'variant'."
        )
    if "pos" in rows and not rows["pos"].dropna().is_monotonic_increasing:
        warn(f"'{path}' is matched row by row, but {study.source} is not in order of position. Check the order.")
    places = lines.get_indexer(rows.index)
    if names is not None or not named:
        rows["variant"] = [names[j] if names else f"x{j}" for j in places]
    _warn_of_dropped(bad, study)
    return _by_name(rows, study), part(places)


def _with_panel(study: AssociationFile, files: Sequence[str], region: str | None) -> tuple[pd.DataFrame, Array, int]:
    from bayesel.cli.ld_panel import Panel

    if region is None:
        region = whole_span(study)
    panel = Panel.read(files, region)
    index, inside = VariantIndex(panel.variants), rows_inside(region)
    rows, bad = _read(study, lambda rows: inside(rows) if {"chrom", "pos"} <= set(rows) else index.may_have(rows))
    if "effect_allele" not in rows:
        raise InputError(
            f"{study.source} does not say which allele its effects count, so they cannot be matched to genotypes. "
            "Name the columns with --columns effect_allele=NAME,other_allele=NAME."
        )
    if "pos" in rows and "variant" in rows:
        theirs = rows["variant"].map(dict(zip(panel.variants["variant"], panel.variants["pos"], strict=True)))
        if (moved := (theirs.astype(np.float64) - rows["pos"]).abs() > 1).any():
            warn(
                f"{counted(int(moved.sum()), 'variant')} had another position in the genotypes, such as "
                f"{listing(rows['variant'][moved], 1)}. Are the two files on the same genome build?"
            )
    return *_matched(study, rows, bad, index, panel.correlations, f"the genotypes at {region}"), len(panel.dosages)


def _read(study: AssociationFile, wanted: Choice, strongest: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of the rows wanted, the usable and the others. A monomorphic variant's zeros are no error.

    Some of the ``strongest`` rows are kept too, so that they can be named if the LD lacks them.
    """
    bad = []

    def matters(rows: pd.DataFrame) -> Any:
        bad.append(rows[mask := wanted(rows)])
        return mask & (rows["beta"] != 0).to_numpy()

    def keep(rows: pd.DataFrame) -> Any:
        return wanted(rows) | rows.index.isin(rows["log10p"].nlargest(strongest).index)

    rows = study.read(keep, matters=matters, quiet=True)
    return rows, pd.concat(bad) if bad else rows[:0]


def _matched(
    study: AssociationFile,
    rows: pd.DataFrame,
    bad: pd.DataFrame,
    index: VariantIndex,
    ld: Callable[[Indices], Array],
    source: str,
) -> tuple[pd.DataFrame, Array]:
    """The rows that have LD, and that LD for their effect alleles."""
    matches, bad = index.match(rows), bad[index.match(bad)["place"].to_numpy() >= 0]
    present, usable = matches["place"].to_numpy() >= 0, matches["sign"].to_numpy() != 0
    if not usable.any():
        ours = study.sample[study.roles.columns.get("variant") or study.roles.columns["pos"]].dropna()
        raise InputError(
            f"{study.source} ({listing(ours[:3])}) and {source} ({listing(index.names[:3])}) share no variant. Check "
            "the region, the names, the alleles and the genome build."
        )
    if absent := study.tally.rows - present.sum() - len(bad):
        lost = rows[~present].sort_values("log10p", ascending=False)
        such = f", such as {listing(names_of(lost[:3]))}" if len(lost) else ""
        warn(f"Left out {absent:,} of the {study.tally.rows:,} rows of {study.source} as not in {source}{such}.")
    _warn_of_dropped(bad, study)
    warn_of_alleles(matches, names_of(rows), source)
    rows, matches = rows[usable].copy(), matches[usable]
    if "variant" in rows:  # Of several IDs in a cell, the one that matched.
        theirs = np.array(index.names, dtype=object)[matches["place"]]
        cells = zip(rows["variant"].fillna(""), theirs, strict=True)
        rows["variant"] = [name if name in re.split("[,;] ?", cell) else cell or None for cell, name in cells]
    signs = matches["sign"].to_numpy()
    return _by_name(rows, study), ld(matches["place"].to_numpy()) * np.outer(signs, signs)


def _warn_of_dropped(bad: pd.DataFrame, study: AssociationFile) -> None:
    if len(bad):
        names = listing(names_of(bad))
        warn(f"Dropped {counted(len(bad), 'row')} of {study.source} with no effect or standard error: {names}.")


def _by_name(rows: pd.DataFrame, study: AssociationFile) -> pd.DataFrame:
    if "phenotype" in rows and names_of(rows).duplicated().any() and rows["phenotype"].nunique() > 1:
        raise InputError(f"{study.source} has the phenotypes {listing(rows['phenotype'].unique(), 3)}. Cut it to one.")
    return rows.set_axis(distinct_names(rows, study.source))
