"""Pareto-smoothed importance weights, from either line of ArviZ."""

import numpy as np

from bayesel.arrays import Array
from bayesel.posterior.inference_data import import_arviz

# Ratios that agree this closely differ by rounding, and no tail can be fitted to them.
_EQUAL = 1e-9


def smoothed_weights(log_ratios: Array) -> tuple[Array, float]:
    """Weights that sum to one, and the shape k of their tail: minus infinity if they are equal."""
    centred = log_ratios - log_ratios.max()
    if np.quantile(centred, 0.9) > -_EQUAL:
        return np.exp(centred) / np.exp(centred).sum(), -np.inf
    arviz = import_arviz()
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if arviz.__version__.startswith("0."):
            smoothed, shape = arviz.psislw(centred)
        else:
            from arviz_stats.base import array_stats

            smoothed, shape = array_stats.psislw(-centred)  # It expects log likelihoods, which it negates.
    return np.exp(smoothed), float(shape)
