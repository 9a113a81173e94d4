"""Turning a linear model with an offset, weights, clusters or a kinship into one with independent, equal errors."""

from dataclasses import replace

import numpy as np

from bayesel.arrays import Array
from bayesel.data.dependence import Dependence
from bayesel.data.encoding import Columns
from bayesel.data.regression import Regression, assemble
from bayesel.data.response import Response
from bayesel.selection.pilot import scaled_lasso


def whitened(data: Regression, kinship: Dependence | None = None) -> Regression:
    observed = data.observed
    dependence = kinship or (None if observed.clusters is None else Dependence.of_clusters(observed.clusters))
    if dependence is None and observed.weights is None and observed.offset is None:
        return data
    design, response = data.design, observed.values - (0.0 if observed.offset is None else observed.offset)
    scales = np.ones(len(response)) if observed.weights is None else np.sqrt(observed.weights)
    parts = design.columns() * design.scales, design.covariates.columns(), response[:, None]
    X, fixed, y = (scales[:, None] * part for part in parts)
    if dependence is None:
        return _rebuilt(data, X, fixed, y)
    # Effects that are left out of the model would count as error, between the clusters or within them.
    share, result = dependence.share(y[:, 0], fixed), data
    for again in (True, False):
        result = _rebuilt(data, *(dependence.whiten(part, share) for part in (X, fixed, y)))
        if again:
            strong = design.positions.searchsorted(result.design.positions[scaled_lasso(result)])
            share = dependence.share(y[:, 0], np.hstack([fixed, X[:, strong]]))
    return replace(result, source=replace(data.source, dependence=share, has_kinship=kinship is not None))


def _rebuilt(data: Regression, X: Array, fixed: Array, y: Array) -> Regression:
    design, response = data.design, Response(y[:, 0], clusters=data.observed.clusters)
    new = assemble(Columns(X, design.names), response, fixed, intercept=False, standardize=design.standardized)
    placed, set_aside = new.design.within(design), data.set_aside | new.set_aside
    return replace(data, design=placed, response=new.response, observed=response, set_aside=set_aside, unwhitened=data)
