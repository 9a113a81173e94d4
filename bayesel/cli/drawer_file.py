"""The rows of a file of association results that ``bayesel drawer`` corrects."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.associations import (
    AssociationFile,
    distinct_names,
    errors_from_p,
    log10p_to_z,
    parse_columns,
    z_to_log10p,
)
from bayesel.errors import InputError, counted, listing, printable, warn
from bayesel.file_drawer import critical_values

# Hits closer than this usually tag one signal.
_LOCUS_BASES = 250_000


def read_hits(
    file: Path,
    columns: Iterable[str],
    p: str | None,
    *,
    alpha: float | None,
    threshold: float | None,
    noise_sd: float,
    alternative: str,
) -> pd.DataFrame:
    """By name, the rows that a sharp threshold does not rule out. Against ``alpha`` a row's own p-value decides."""
    study = _open(file, parse_columns(columns), p)
    click.echo(printable(study), err=True)
    if noise_sd:
        return _named(study.read(matters=lambda rows: rows["beta"] != 0, extra=_labels(study)), study)
    limit = float(threshold or 0 if alpha is None else critical_values(alpha, 0.0, alternative))
    by_p = study.has_p and (alpha is not None or p is not None)
    one_sided = alternative != "two-sided" and by_p and _has_one_sided_p(study, alternative)
    nearest = -np.inf

    def two_sided(rows: pd.DataFrame) -> Array:
        if by_p:
            return np.maximum(rows["log10p"].to_numpy() - one_sided * np.log10(2), 0)
        return z_to_log10p((rows["beta"] / rows["se"].abs()).to_numpy())

    def scores(rows: pd.DataFrame) -> Array:
        z = np.sign(rows["beta"].fillna(1).to_numpy()) * log10p_to_z(two_sided(rows))
        return {"two-sided": np.abs(z), "greater": z, "less": -z}[alternative]

    def may_pass(rows: pd.DataFrame) -> Any:
        nonlocal nearest
        nearest = max(nearest, (z := scores(rows)).max(initial=-np.inf))
        return z > limit - 1e-9

    def matters(rows: pd.DataFrame) -> Any:
        return ~(scores(rows) <= limit) & (rows["beta"] != 0).to_numpy()

    rows = study.read(may_pass, matters=matters, extra=_labels(study))
    errors = errors_from_p(rows.assign(log10p=two_sided(rows)), abs(limit))
    z = {"two-sided": rows["beta"].abs(), "greater": rows["beta"], "less": -rows["beta"]}[alternative] / errors
    changed, rows = (errors != rows["se"])[z > limit], rows.assign(se=errors)[z > limit]
    if rows.empty:
        raise InputError(f"No row of '{file}' passes the threshold z = {limit:.3g}; the nearest has {nearest:.3g}.")
    usable = study.tally.rows - study.tally.dropped.total()
    if len(rows) < usable:
        warn(f"Left out {usable - len(rows):,} of {counted(usable, 'row')} that did not pass z = {limit:.3g}.")
    rows = _named(rows, study)
    if changed.any():
        warn(
            f"In {counted(int(changed.sum()), 'row')} the p-value is not that of the effect over its standard error. "
            f"The standard error that the p-value implies is used: {listing(rows.index[changed.to_numpy()])}."
        )
    return rows


def _open(file: Path, columns: dict[str, str], p: str | None) -> AssociationFile:
    if p is not None:
        columns["log10p" if re.search(r"log(?!istic)|^lp$", p, re.IGNORECASE) else "p"] = p
    study = AssociationFile(file, columns)
    if study.roles.dialect.adjusted and "beta" not in columns:
        raise InputError(
            f"'{file}' has a column 'mle', like bayesel's results, which are adjusted for selection already. If they "
            "are not, name the estimates with --columns beta=NAME,se=NAME."
        )
    return study


def _labels(study: AssociationFile) -> list[str]:
    """Without a column of IDs, the first other text that could name the rows."""
    roles = study.roles.columns
    if "variant" in roles:
        return []
    used = [name for role, name in roles.items() if role != "phenotype"]
    texts = study.sample.drop(columns=used).select_dtypes(exclude="number")
    for name, cells in texts.items():
        words = cells.dropna().astype(str)
        if pd.to_numeric(words, errors="coerce").isna().any() and not ("pos" in roles and words.duplicated().any()):
            return [name]
    return []


def _has_one_sided_p(study: AssociationFile, alternative: str) -> bool:
    rows = next(study.chunks())
    rows = rows[rows["beta"] > 0 if alternative == "greater" else rows["beta"] < 0]
    return bool((rows["log10p"] - z_to_log10p(rows["beta"] / rows["se"])).median() > np.log10(2) / 2)


def _named(rows: pd.DataFrame, study: AssociationFile) -> pd.DataFrame:
    for label in _labels(study):
        rows = rows.assign(variant=rows[label])
    rows = rows.set_axis(distinct_names(rows, study.source))
    if {"chrom", "pos"} <= set(rows):
        _warn_of_neighbours(rows)
    return rows


def _warn_of_neighbours(rows: pd.DataFrame) -> None:
    # The same variant may well be a hit for several genes.
    keys = ["chrom", *(["phenotype"] if "phenotype" in rows else [])]
    placed = rows.dropna(subset=["chrom", "pos"]).sort_values([*keys, "pos"])
    loci = (~(placed.groupby(keys, dropna=False)["pos"].diff() <= _LOCUS_BASES)).cumsum()
    if loci.duplicated().any():
        largest = placed[loci == loci.mode().iloc[0]]
        count = "one locus" if loci.max() == 1 else f"{loci.max():,} loci"
        warn(
            f"These {len(placed):,} rows are only {count}: {len(largest):,} are neighbours at "
            f"{largest['chrom'].iloc[0]}:{largest['pos'].min():.0f}-{largest['pos'].max():.0f}, and probably tag one "
            "signal. Each is corrected as if it stood alone. `bayesel gwas` reports each locus once."
        )
