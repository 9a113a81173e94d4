"""Many posteriors that are each a mixture of normals, summarized in closed form."""

import numpy as np
import pandas as pd
from scipy import special
from scipy.optimize import elementwise

from bayesel.arrays import Array, Indices
from bayesel.priors.from_hits import Mixtures

# A point mass is given this sd, so that quantiles solve a continuous equation.
_POINT = 1e-9


def summarize_mixtures(mixtures: Mixtures, units: Array, level: float) -> pd.DataFrame:
    """A row for each mixture, times its ``units``.

    ``lfsr``, the local false sign rate, is the chance that the effect is zero or has the less likely sign.
    """
    weights, means, sds = mixtures
    mean = (weights * means).sum(axis=1)
    sd = np.sqrt((weights * (sds**2 + (means - mean[:, None]) ** 2)).sum(axis=1))
    ends = np.sort([units * _quantile(mixtures, 0.5 + side * level / 2, mean, sd) for side in (-1, 1)], axis=0)
    ratios = np.sign(units)[:, None] * means / np.maximum(sds, _POINT)
    zero = (weights * (sds == 0)).sum(axis=1)
    positive, negative = ((weights * (sds > 0) * special.ndtr(side * ratios)).sum(axis=1) for side in (1, -1))
    return pd.DataFrame(
        {
            "mean": mean * units,
            "sd": sd * np.abs(units),
            "lower": ends[0] + 0.0,
            "upper": ends[1] + 0.0,
            "map": np.where(zero > 0.5, 0, _peak(mixtures, mean) * units),
            "prob_positive": np.minimum(positive, 1),
            "lfsr": np.minimum(zero + np.minimum(positive, negative), 1),
        }
    )


def _quantile(mixtures: Mixtures, share: float, mean: Array, sd: Array) -> Array:
    weights, means, sds = mixtures.weights, mixtures.means, np.maximum(mixtures.sds, _POINT)

    def excess(point: Array, row: Indices) -> Array:
        return (weights[row] * special.ndtr((point[:, None] - means[row]) / sds[row])).sum(axis=1) - share

    reach = (sd + _POINT) / np.sqrt(min(share, 1 - share))  # By Chebyshev's inequality.
    bracket, rows = (mean - reach, mean + reach), np.arange(len(mean))
    return elementwise.find_root(excess, bracket, args=(rows,), tolerances={"xatol": 1e-9}).x.round(7)


def _peak(mixtures: Mixtures, point: Array) -> Array:
    """The mode of the continuous part that lies uphill of ``point``, by the mean-shift iteration."""
    weights, means, sds = mixtures
    precisions = np.divide(1, sds**2, out=np.zeros_like(sds), where=sds > 0)
    heights = weights * precisions**1.5
    for _ in range(25):
        pulls = heights * np.exp(-0.5 * precisions * (point[:, None] - means) ** 2)
        point = (pulls * means).sum(axis=1) / (pulls.sum(axis=1) + np.finfo(float).tiny)
    return point
