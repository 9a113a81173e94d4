"""The tables of a finished scan, and what they come to in a few sentences."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesel.errors import InputError, counted
from bayesel.genomics.cis import locus_priors
from bayesel.genomics.cis.concordance import COLUMNS, Concordance
from bayesel.genomics.cis.scan_format import SCAN, shown_columns

_TEXT = {"phenotype", "variant", "prototype", "chrom", "effect_allele", "other_allele", "strand", "kind", "name"}
_TEXT |= {"lead_variant", "lead_effect_allele", "lead_other_allele"}
_NOTES = {"stands_for", "earlier_study", "warning", "reason", "caution", "message"}
_FORMS = {"full": "full results", "chosen": "lead or significant variants", "joint": "joint effects"}


class ScanTables:
    """Reads only the columns, or the phenotype, that are asked for."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.manifest = SCAN.read_manifest(Path(folder))
        if not self.manifest.complete:
            raise InputError(f"The scan in '{folder}' has not finished. Run it again to resume it.")
        self.folder, self.settings = Path(folder).absolute(), self.manifest.settings

    @property
    def has_tests(self) -> bool:
        return self.manifest.format_version > 1

    def table(self, name: str, columns: Iterable[str] | None = None, *, phenotype: str | None = None) -> pd.DataFrame:
        columns = shown_columns(name, self.manifest) if columns is None else list(columns)
        with SCAN.read_store(self.folder) as results:
            rows = list(results.rows(name, columns, phenotype))
        if name == "skipped":
            rows = [tuple(None if cell == "" else cell for cell in row) for row in rows]
        cells = dict(zip(columns, zip(*rows, strict=True), strict=False))
        return pd.DataFrame({column: _column(column, cells.get(column, ())) for column in columns})


def _column(name: str, cells: tuple[Any, ...]) -> Any:
    if name in _TEXT | _NOTES:
        return pd.Series(list(cells), dtype=None if any(cells) else object)
    if name == "packed":
        return list(cells)
    return np.array(cells, dtype=np.float64 if None in cells else None)


def count_skipped(scan: ScanTables) -> dict[str, Counter[str]]:
    """How often each reason occurs, for each kind of thing."""
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in ("sample", "phenotype", "variant")}
    redundant = set()
    with SCAN.read_store(scan.folder) as results:
        for kind, phenotype, reason, *site in results.rows("skipped", ["kind", "phenotype", "reason", "name", "pos"]):
            if kind == "variant" and phenotype:
                redundant.add(tuple(site))
            else:
                counts[kind][reason.partition(" (first")[0].rstrip(".")] += 1
    counts["variant"] += Counter({"collinear or unusable for some phenotypes": len(redundant)})
    return counts


def overview(scan: ScanTables) -> list[str]:
    """The scan in a few sentences."""
    cohort, settings = scan.manifest.cohort, scan.settings
    phenotypes = scan.table("phenotypes", ["selected", "imputed_calls"])
    effects = scan.table("effects", ["lower", "upper", "naive_lower", "naive_upper"])
    adjusted, naive = ((effects[f"{kind}lower"] * effects[f"{kind}upper"] > 0).sum() for kind in ("", "naive_"))
    explained, covariates = int((phenotypes["selected"] > 0).sum()), counted(cohort.covariates, "covariate")
    if cohort.independent_covariates < cohort.covariates:
        covariates += f", {cohort.independent_covariates} of them independent"
    lines = [
        f"Scanned {counted(len(phenotypes), 'phenotype')} in {counted(cohort.samples, 'sample')}, with "
        f"{covariates} (seed {settings.seed}).",
        f"Selected {counted(len(effects), 'variant')} for {counted(explained, 'phenotype')}.",
    ]
    if len(effects):
        lines[1] += f" The {100 * settings.level:g}% interval excludes zero for {adjusted:,} (naive: {naive:,})."
    if scan.has_tests and len(phenotypes):
        lines += _tests(scan)
    if settings.earlier_study:
        lines.append(locus_priors.describe(scan.table("effects", ["earlier_study"])["earlier_study"].dropna()))
    if study := scan.manifest.earlier:
        lines.insert(-1, f"The earlier study has {_FORMS[study.form]} for {counted(study.phenotypes, 'phenotype')}.")
        lines.append(str(Concordance.of(scan.table("effects", COLUMNS))))
    if imputed := int((phenotypes["imputed_calls"] > 0).sum()):
        lines.append(f"Missing calls were imputed for {counted(imputed, 'phenotype')}: phenotypes.tsv counts them.")
    if skipped := [counted(counts.total(), kind) for kind, counts in count_skipped(scan).items() if counts]:
        lines.append(f"Left out {', '.join(skipped)}: skipped.tsv says why.")
    return lines


def _tests(scan: ScanTables) -> list[str]:
    tested, rate = scan.table("phenotypes", ["egene", "samples"]), f"{100 * scan.settings.fdr:g}%"
    lines = [f"At a false discovery rate of {rate}, {counted(int(tested['egene'].sum()), 'phenotype')} had a QTL."]
    if gaps := int((tested["samples"] < scan.manifest.cohort.samples).sum()):
        lines.append(f"Samples with no value were left out of {counted(gaps, 'phenotype')}: phenotypes.tsv has counts.")
    if "dependence" in scan.manifest.digests:
        share, who = scan.table("phenotypes", ["shared_variance"]).median().iloc[0], "Kinship"
        who = who if scan.manifest.inputs.kinship != "none" else "Clustering"
        lines.append(f"{who} accounts for a median {share:.0%} of the variance that the covariates leave.")
    return lines


def cautions(scan: ScanTables) -> list[str]:
    """What must be known before the results are used."""
    phenotypes = scan.table("phenotypes", ["phenotype", "warning"])
    if phenotypes.empty:
        reason = count_skipped(scan)["phenotype"].most_common(1)[0][0]
        return [f"Every phenotype was skipped. The commonest reason: {reason}."]
    found = Concordance.of(scan.table("effects", COLUMNS)).cautions() if scan.manifest.earlier else []
    if scan.has_tests:
        for kind, rows in scan.table("cautions").groupby("kind", sort=False):
            name, _, message = rows.iloc[0]
            count = counted(rows["phenotype"].nunique(), "phenotype")
            found.append(f"{kind}, for {count} (see the column caution of effects.tsv). For '{name}': {message}")
    if not (flagged := phenotypes.dropna()).empty:
        name, warning = flagged.iloc[0]
        found.append(f"phenotypes.tsv has warnings for {counted(len(flagged), 'phenotype')}. For '{name}': {warning}")
    return found
