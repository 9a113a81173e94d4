"""The outcome of a whole analysis."""

import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayesel.likelihood.mle import MLE
from bayesel.posterior.inference_data import group
from bayesel.posterior.posterior import Posterior
from bayesel.report import storage, text
from bayesel.report.estimates import Estimates, summarize
from bayesel.selection.selection import Selection


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What :func:`fit` and :func:`load` return.

    Attributes
    ----------
    selection, mle, posterior
        The stages of the analysis. A stored result does not hold X and y, so its ``posterior`` is None.
    idata
        The draws as an ArviZ object: ``idata.posterior["beta"]`` has the dimensions chain, draw and variable.
    settings
        Every option of the analysis, in words.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> result = bs.fit(X, y, seed=1)
    >>> list(result.summary().index) == result.selection.names
    True
    """

    selection: Selection
    mle: MLE
    posterior: Posterior | None
    idata: Any
    settings: dict[str, str]
    _estimates: Estimates

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """A row for each target, in the user's units.

        ``mean``, ``sd``, ``lower``, ``upper``, ``map``, ``prob_positive``
            The selective posterior, with its equal-tailed interval.
        ``mle``, ``mle_se``, ``mle_lower``, ``mle_upper``, ``p_value``
            The selective MLE, with its Wald interval and two-sided p-value.
        ``naive``, ``naive_se``, ``naive_lower``, ``naive_upper``
            The classical fit that ignores selection.
        ``ess_bulk``, ``r_hat``
            The sampler's diagnostics.
        """
        return summarize(group(self.idata, "posterior")["beta"].to_numpy(), self.mle, self._estimates, level)

    def plot(self, level: float = 0.9) -> Any:
        """A forest plot of naive beside adjusted intervals, as a matplotlib figure."""
        from bayesel.report.plots import forest_plot

        return forest_plot(self.summary(level), level)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which :func:`load` and ``arviz.from_netcdf`` read. It holds neither X nor y."""
        storage.write(path, storage.Stored(self.selection, self.mle, self.idata, self.settings, self._estimates))

    def __repr__(self) -> str:
        return text.describe(self.selection, self.summary(), 0.9)


def load(path: str | os.PathLike[str]) -> Result:
    """Open a file that :meth:`Result.save` wrote.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.fit(X, y, seed=1).save("run.nc")
    >>> bs.load("run.nc").selection.seed
    1
    """
    selection, mle, idata, settings, estimates = storage.read(path)
    return Result(selection=selection, mle=mle, posterior=None, idata=idata, settings=settings, _estimates=estimates)
