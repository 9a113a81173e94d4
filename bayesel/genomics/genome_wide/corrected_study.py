"""What ``gwas`` returns."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from bayesel.cautions.caution import Caution
from bayesel.genomics.genome_wide.study_view import StudyView, describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Gwas:
    """What :func:`gwas` returns.

    Examples
    --------
    >>> study = bs.genomics.gwas(pd.DataFrame({"variant": ["rs1", "rs2"], "beta": [0.01, 0.03], "se": 0.01}))
    >>> print(study)
    Among 2 rows, p < 5e-08 finds no hits, so there is nothing to correct. The smallest p-value is 0.0027.
    ...
    """

    _view: StudyView

    @property
    def hits(self) -> pd.DataFrame:
        """A row for each signal, strongest first. An effect is the variant's own, per copy of ``effect_allele``."""
        return self._view.table.copy()

    @property
    def inflation(self) -> float | None:
        """The genomic inflation factor λ, or None if the table is not a whole study."""
        return self._view.inflation

    @property
    def cautions(self) -> list[Caution]:
        return list(self._view.cautions)

    def plot(self) -> "Figure":
        """Manhattan and QQ plots, naive against corrected effects, the learned prior, and any replication."""
        from bayesel.genomics.genome_wide.study_plots import overview_plot

        return overview_plot(self._view)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page."""
        from bayesel.genomics.genome_wide.study_report import write_report

        write_report(self._view, path)

    def __repr__(self) -> str:
        return describe(self._view)
