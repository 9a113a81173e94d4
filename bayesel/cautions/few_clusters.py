"""Variances that are read from too few clusters: in all, or among those that inform one estimate."""

from collections.abc import Iterator

import numpy as np

from bayesel.arrays import Array
from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FitView
from bayesel.errors import listing

_CLUSTERS_FOR_SANDWICH, _CLUSTERS_FOR_REML = 30, 15
_FEWEST_EFFECTIVE = 5
# The fit absorbs a lone cluster's residual, so the sandwich is blind there, and the correction of every effect uses it.
_LONE = 2


def check(fit: FitView) -> Iterator[Caution]:
    if not (fit.has_rows and fit.target.names):
        return
    count, model = fit.data.source.cluster_count, fit.target.model
    enough = _CLUSTERS_FOR_SANDWICH if model.robust else _CLUSTERS_FOR_REML
    if 0 < count < enough:
        yield Caution(
            "few_rows",
            fit.target.names,
            f"{count} clusters say little of how clusters vary, so the intervals are likely to be too short; {enough} "
            "or more are wanted. For effects within clusters, make the cluster a categorical covariate instead.",
        )
    elif count and model.robust and (names := fit.named((effective := _effective(fit)) < _FEWEST_EFFECTIVE)):
        is_lone = effective.min() < _LONE
        yield Caution(
            "few_rows",
            fit.target.names if is_lone else names,
            f"The estimate of {listing(names)} rests on few of the {count:,} clusters (as few as "
            f"{effective.min():.0f}), so its interval can be far too short{' and the others off' if is_lone else ''}. "
            "Pool or drop rare levels, or transform a column with extreme values.",
        )


def _effective(fit: FitView) -> Array:
    """Each estimate's effective number of clusters, after Carter, Schnepel and Steigerwald."""
    root, clusters = fit.target.model.weighting, fit.data.observed.clusters
    assert clusters is not None
    squares = fit.directions**2 if root is None else fit.unweighted_directions**2 * fit.curvatures
    shares = np.array([np.bincount(clusters, row) for row in squares])
    return np.asarray(shares.sum(axis=1) ** 2 / np.sum(shares**2, axis=1))
