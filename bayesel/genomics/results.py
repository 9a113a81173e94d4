"""A finished scan, read from its folder."""

import os
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesel.errors import InputError, counted, listing
from bayesel.genomics import folder as layout
from bayesel.genomics import locus_priors
from bayesel.genomics.store import MARGINAL, open_store

_TEXT = {"phenotype", "variant", "prototype", "chrom", "effect_allele", "other_allele", "strand", "kind", "name"}
_NOTES = {"stands_for", "earlier_study", "warning", "reason"}


class Scan:
    """What :func:`scan` returns, and ``Scan(folder)`` opens again. Each table is read when it is first used.

    Attributes
    ----------
    effects
        A row for each selected variant of each phenotype: the columns of :meth:`bayesel.Result.summary`, per copy of
        the effect allele, and the variants that it ``stands_for``.
    proxies
        A row for each variant that a selected prototype stands for, its own included, with their correlation.
    phenotypes
        A row for each phenotype analysed, whether or not anything was selected.
    skipped
        The samples, phenotypes and variants left out, each with the reason.
    folder, settings
        Where the results are, and the options that made them.

    Examples
    --------
    >>> _ = bs.genomics.scan(*bs.genomics.simulate("cohort", genes=1), out="results", window=500_000)
    >>> result = bs.genomics.Scan("results")
    >>> result.settings["window"], len(result.skipped)
    (500000, 0)
    >>> result.plot_locus("gene1").savefig("gene1.png")
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._manifest = layout.read_manifest(Path(folder))
        if not self._manifest["complete"]:
            raise InputError(f"The scan in '{folder}' has not finished. Run it again to resume it.")
        self.folder, self.settings = Path(folder).absolute(), dict(self._manifest["settings"])

    @cached_property
    def effects(self) -> pd.DataFrame:
        return self._table("effects")

    @cached_property
    def proxies(self) -> pd.DataFrame:
        return self._table("proxies")

    @cached_property
    def phenotypes(self) -> pd.DataFrame:
        return self._table("phenotypes")

    @cached_property
    def skipped(self) -> pd.DataFrame:
        return self._table("skipped")

    def plot(self) -> Any:
        """Every selected variant's adjusted effect against its naive one, as a matplotlib figure."""
        from bayesel.genomics.plots import shrinkage_plot

        return shrinkage_plot(self._table("effects", ["mean", "lower", "upper", "naive"]), self.settings["level"])

    def plot_locus(self, phenotype: str) -> Any:
        """One phenotype's associations along its window, above the selected effects, as a matplotlib figure."""
        from bayesel.genomics.plots import locus_plot

        overview = self._table("phenotypes", phenotype=phenotype)
        if overview.empty:
            skipped = self.skipped.query("kind == 'phenotype'").set_index("name")["reason"]
            if phenotype in skipped:
                raise InputError(f"Phenotype '{phenotype}' was skipped. {skipped[phenotype]}")
            raise InputError(
                f"The scan has no phenotype '{phenotype}'. It has {listing(self.phenotypes['phenotype'])}."
            )
        with open_store(self.folder) as results:
            ((packed,),) = results.rows("marginals", ["packed"], phenotype)
        tables = [self._table(name, phenotype=phenotype) for name in ("effects", "proxies")]
        return locus_plot(overview.iloc[0], np.frombuffer(packed, MARGINAL), *tables, level=self.settings["level"])

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page. The scan has written it in its folder as ``report.html``."""
        from bayesel.genomics.report import write_report

        write_report(self, path)

    def _table(self, name: str, columns: Iterable[str] | None = None, *, phenotype: str | None = None) -> pd.DataFrame:
        columns = layout.columns(name, self._manifest) if columns is None else list(columns)
        with open_store(self.folder) as results:
            rows = list(results.rows(name, columns, phenotype))
        if name == "skipped":
            rows = [tuple(None if cell == "" else cell for cell in row) for row in rows]
        cells = dict(zip(columns, zip(*rows, strict=True), strict=False))
        return pd.DataFrame({column: _column(column, cells.get(column, ())) for column in columns})

    def __repr__(self) -> str:
        return "\n".join(overview(self))


def _column(name: str, cells: tuple[Any, ...]) -> Any:
    if name in _TEXT | _NOTES:
        return pd.Series(list(cells), dtype=None if any(cells) else object)
    return np.array(cells, dtype=np.float64 if None in cells else None)


def count_skipped(scan: Scan) -> dict[str, Counter[str]]:
    """How often each reason occurs, for each kind of thing."""
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in ("sample", "phenotype", "variant")}
    redundant = set()
    with open_store(scan.folder) as results:
        for kind, phenotype, reason, *site in results.rows("skipped", ["kind", "phenotype", "reason", "name", "pos"]):
            if kind == "variant" and phenotype:
                redundant.add(tuple(site))
            else:
                counts[kind][reason.partition(" (first")[0].rstrip(".")] += 1
    counts["variant"] += Counter({"collinear with covariates or other variants, in some windows": len(redundant)})
    return counts


def overview(scan: Scan) -> list[str]:
    """The scan in a few sentences."""
    cohort, settings = scan._manifest["cohort"], scan.settings
    phenotypes = scan._table("phenotypes", ["selected", "imputed_calls"])
    effects = scan._table("effects", ["lower", "upper", "naive_lower", "naive_upper"])
    adjusted, naive = ((effects[f"{kind}lower"] * effects[f"{kind}upper"] > 0).sum() for kind in ("", "naive_"))
    explained, covariates = int((phenotypes["selected"] > 0).sum()), counted(cohort["covariates"], "covariate")
    if cohort["independent_covariates"] < cohort["covariates"]:
        covariates += f", {cohort['independent_covariates']} of them independent"
    lines = [
        f"Scanned {counted(len(phenotypes), 'phenotype')} in {counted(cohort['samples'], 'sample')}, with "
        f"{covariates} (seed {settings['seed']}).",
        f"Selected {counted(len(effects), 'variant')} for {counted(explained, 'phenotype')}.",
    ]
    if len(effects):
        lines[1] += f" The {100 * settings['level']:g}% interval excludes zero for {adjusted:,} (naive: {naive:,})."
    if settings["earlier_study"]:
        lines.append(locus_priors.describe(scan._table("effects", ["earlier_study"])["earlier_study"].dropna()))
    if imputed := int((phenotypes["imputed_calls"] > 0).sum()):
        lines.append(f"Missing calls were imputed for {counted(imputed, 'phenotype')}: phenotypes.tsv counts them.")
    if skipped := [counted(counts.total(), kind) for kind, counts in count_skipped(scan).items() if counts]:
        lines.append(f"Left out {', '.join(skipped)}: skipped.tsv says why.")
    return lines


def cautions(scan: Scan) -> list[str]:
    """What must be known before the results are used."""
    phenotypes = scan._table("phenotypes", ["phenotype", "warning"])
    if phenotypes.empty:
        reason = count_skipped(scan)["phenotype"].most_common(1)[0][0]
        return [f"Every phenotype was skipped. The commonest reason: {reason}."]
    flagged = phenotypes.dropna()
    if flagged.empty:
        return []
    name, warning = flagged.iloc[0]
    return [f"phenotypes.tsv has warnings for {counted(len(flagged), 'phenotype')}. For '{name}': {warning}"]
