"""What :func:`infer` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bayesel.errors import check_count
from bayesel.graphical.intervals.edge_draws import Drawn
from bayesel.graphical.intervals.edge_text import edge_text
from bayesel.graphical.model.graph_model import Model
from bayesel.posterior.inference_data import as_arviz, to_groups
from bayesel.report.estimates import summarize
from bayesel.report.text import wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class EdgeInference:
    """A selected graph with the selective posterior of its edges, from :func:`infer`.

    Attributes
    ----------
    model
        The penalized :class:`Model` of the selecting rows.
    n_observations, seed
        All the rows, and the seed that repeats the run.

    Examples
    --------
    >>> X, _ = bs.datasets.diabetes()
    >>> result = bs.graphical.infer(X[["sex", "bmi", "s3"]], seed=1)
    >>> result.summary().index.tolist(), result.edges.columns[-2:].tolist()
    (['sex[2.0] – s3', 'bmi – s3'], ['dof', 'p_value'])
    """

    model: Model
    n_observations: int
    seed: int
    _labels: pd.DataFrame = field(kw_only=True)
    _firsts: list[str] = field(kw_only=True)
    _drawn: Drawn = field(kw_only=True)

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """A row for each free entry of an edge, strongest edge first, with the columns of :meth:`Result.summary`.

        ``source_level`` and ``target_level`` are empty for a number. Each level is compared with its column's first.
        """
        draws, mle, estimates = self._drawn
        table = summarize(draws.beta, mle, estimates, level).set_axis(self._labels.index)
        return pd.concat([self._labels.drop(columns="caution"), table, self._labels["caution"]], axis="columns")

    @property
    def edges(self) -> pd.DataFrame:
        """The model's edges, each with the selective Wald test that all of its ``dof`` entries are zero."""
        mle, edges = self._drawn.mle, self.model.edges
        members = self._labels.groupby(["source", "target"]).indices
        owned = [members[pair] for pair in zip(edges["source"], edges["target"], strict=True)]
        errors = np.sqrt(np.diag(mle.covariance))
        z, correlations = mle.estimate / errors, mle.covariance / np.outer(errors, errors)
        statistics = [z[own] @ np.linalg.solve(correlations[np.ix_(own, own)], z[own]) for own in owned]
        dof = np.array([len(own) for own in owned], dtype=int)
        return edges.assign(dof=dof, p_value=special.chdtrc(dof, statistics))

    def plot(self, level: float = 0.9, *, most_entries: int = 80) -> "Figure":
        """Draw the adjusted and the naive interval of each entry, for the strongest edges."""
        from bayesel.graphical.plots.interval_plot import interval_plot

        check_count("most_entries", most_entries)
        return interval_plot(self.summary(level), level, most_entries)

    def to_arviz(self) -> Any:
        """The draws, as ``posterior["beta"]`` with the dimensions chain, draw and coefficient."""
        groups = to_groups(self._drawn.draws, self._drawn.mle.names)
        return as_arviz(groups | {"posterior": groups["posterior"].rename(variable="coefficient")})

    def describe(self, level: float = 0.9) -> str:
        """The first rows of the summary as text."""
        table = self.summary(level)
        headline = f"{self.model}, selected on a random part of {self.n_observations:,} rows (seed {self.seed})."
        if table.empty:
            return wrapped(headline)
        signed = self.model.variables["signed"]
        text = f"{wrapped(headline)}\n\n{edge_text(table, self.edges, signed, self._firsts, level)}"
        shortcut = self._drawn.draws.shortcut
        return f"{text}\n{wrapped(shortcut.sentence)}" if shortcut else text

    def __repr__(self) -> str:
        return self.describe()
