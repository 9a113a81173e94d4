"""What one analysis says about the distribution of selected effects.

An effect is measured in its standard errors, in the direction in which it was selected. Its evidence is its
selective likelihood, with the analysis's other effects profiled out, integrated against each component of a
fixed ladder of normals. A learned prior is a choice of weights for that ladder.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.errors import InputError
from bayesel.likelihood.likelihood import Likelihood
from bayesel.likelihood.optimize import Density
from bayesel.likelihood.reduced import Reduced
from bayesel.priors.annotations import facts_of, procedure_of
from bayesel.priors.base import Context

_RUNGS = np.concatenate([[1.0, 2.0], 3.0 * 1.45 ** np.arange(15)]).round(2)
# The data cannot tell narrower components apart, and would only make the prior lumpy and overconfident.
_WIDTHS = np.hypot(0.75, 0.18 * _RUNGS).round(2)
# From the smallest effects to the largest. The wide normals at zero let an effect have the other sign, or be
# larger than any that the prior was learned from.
MEANS = np.concatenate([[0.0, 0.0], _RUNGS[:3], [0.0], _RUNGS[3:], [0.0]])
SDS = np.concatenate([[0.5, 1.0], _WIDTHS[:3], [4.0], _WIDTHS[3:], [300.0]])

# A profile is traced in steps no wider than the narrowest component, until its log has fallen this far.
_STEP, _DEPTH, _MOST_STEPS = 0.5, 16.0, 200


class Evidence(NamedTuple):
    #: A row for each selected target and a column for each component, each row up to a factor.
    likelihoods: Array
    #: Those targets' annotations.
    facts: dict[str, Array]
    n_observations: int
    #: How the analysis selected.
    procedure: Mapping[str, str] = MappingProxyType({})
    #: Each effect's posterior mean under each component, and below those the variances.
    moments: Array | None = None

    @classmethod
    def of(cls, likelihood: Likelihood, annotations: pd.DataFrame | None) -> "Evidence":
        context = Context.of(likelihood)
        names = [name for name, sign in zip(context.names, context.signs, strict=True) if sign]
        if context.names and not names:
            raise InputError("None of the targets is a selected variable. Learn from target='selected'.")
        if likelihood.selection.noise_sd == 0:
            raise InputError("A selection without noise leaves too little to learn from. Use ResponseNoise().")
        # A likelihood without a maximum has warned of that already.
        if not names or np.isnan(likelihood.reduced.maximum[0]).any():
            return cls(np.empty((0, len(MEANS))), {}, context.n_observations)
        facts = facts_of(context, names, annotations)
        found = _component_likelihoods(likelihood.reduced, context.signs)
        return cls(found[0], facts, context.n_observations, procedure_of(likelihood.selection.description), found[1:])


def _component_likelihoods(reduced: Reduced, signs: Array) -> Array:
    """With the means and the variances stacked below."""
    mode, curvature = reduced.maximum
    density, units = reduced.density(), reduced.units
    origins = signs * reduced.origin / np.abs(units)
    rows = np.empty((np.count_nonzero(signs), 3, len(MEANS)))
    for row, j in zip(rows, np.flatnonzero(signs).tolist(), strict=True):
        phi, heights = _profile(density, mode, curvature, reduced.unadjusted_information, j)
        weights = np.exp(heights - heights.max())
        effects = origins[j] + signs[j] * np.sign(units[j]) * phi
        powers = weights * effects ** np.arange(3)[:, None]
        row[:] = powers @ np.exp(-0.5 * ((effects[:, None] - MEANS) / SDS) ** 2) / SDS
    totals = rows[:, 0]
    means, squares = rows[:, 1:].swapaxes(0, 1) / np.maximum(totals, np.finfo(float).tiny)
    return np.array([totals / totals.max(axis=1, keepdims=True), means, np.maximum(squares - means**2, 0)])


def _profile(density: Density, mode: Array, curvature: Array, bound: Array, j: int) -> tuple[Array, Array]:
    """Values of φⱼ, and the log likelihood there with the other coordinates near their best.

    Selection only ever flattens the likelihood, so Newton steps with its unadjusted curvature ``bound`` are safe.
    """
    ridge, spread = np.linalg.inv(curvature)[j], np.linalg.inv(bound)
    others = spread - np.outer(spread[j], spread[j]) / spread[j, j]
    top = density(mode)[0]
    heights = {0: top}
    for way in (-1, 1):
        point, stride = mode, way * _STEP * ridge / ridge[j]
        for step in range(1, _MOST_STEPS):
            value, gradient = density(point + stride)
            if np.isnan(value):
                raise FloatingPointError("The normalizer did not converge while a likelihood was profiled.")
            correction = others @ gradient
            point = point + stride + correction
            heights[way * step] = value + 0.5 * gradient @ correction
            if value < top - _DEPTH:
                break
    steps = sorted(heights)
    return mode[j] + _STEP * np.array(steps), np.array([heights[step] for step in steps])
