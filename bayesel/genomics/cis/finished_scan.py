"""A finished scan, read from its folder."""

import os
from functools import cached_property
from typing import Any

import pandas as pd

from bayesel.genomics.cis.scan_format import stored_settings
from bayesel.genomics.cis.scan_tables import ScanTables, overview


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
        A row for each phenotype analysed, whether or not anything was selected. Its ``p_value`` allows for all the
        variants in its window, and its ``q_value`` for all the phenotypes.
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
        self._tables = ScanTables(folder)
        self.folder, self.settings = self._tables.folder, stored_settings(self._tables.manifest)

    @cached_property
    def effects(self) -> pd.DataFrame:
        return self._tables.table("effects")

    @cached_property
    def proxies(self) -> pd.DataFrame:
        return self._tables.table("proxies")

    @cached_property
    def phenotypes(self) -> pd.DataFrame:
        return self._tables.table("phenotypes")

    @cached_property
    def skipped(self) -> pd.DataFrame:
        return self._tables.table("skipped")

    def plot(self) -> Any:
        """Every selected variant's adjusted effect against its naive one, as a matplotlib figure."""
        from bayesel.genomics.cis.scan_plots import shrinkage_plot

        return shrinkage_plot(self._tables)

    def plot_locus(self, phenotype: str) -> Any:
        """One phenotype's associations along its window, above the selected effects, as a matplotlib figure."""
        from bayesel.genomics.cis.scan_plots import locus_plot

        return locus_plot(self._tables, phenotype)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page. The scan has written it in its folder as ``report.html``."""
        from bayesel.genomics.cis.scan_report import write_report

        write_report(self._tables, path)

    def __repr__(self) -> str:
        return "\n".join(overview(self._tables))
