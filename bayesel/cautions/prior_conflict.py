"""A prior that the data contradict: the posterior is then a compromise that neither supports."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesel.arrays import Array
from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FitView
from bayesel.errors import listing
from bayesel.priors.base import Marginal, Resolved
from bayesel.priors.prior_terms import LAPLACE, MIXTURE

_MANY_SDS = 4.5
# If the prior is right, its mirror image gets this log Bayes factor less than once in a thousand times.
_FOR_THE_MIRROR = 7.0


def check(fit: FitView) -> Iterator[Caution]:
    """The prior is compared with the selective MLE, since selection alone takes a naive estimate far from zero."""
    if fit.posterior is None or not fit.target.names:
        return
    prior, names, mle = fit.posterior.resolved, fit.target.names, fit.posterior.likelihood.mle()
    estimate, covariance = np.asarray(mle.estimate), np.asarray(mle.covariance)
    if not np.isfinite(covariance).all():
        return
    # In standard errors, so that no unit matters.
    se = np.sqrt(np.diag(covariance))
    centre, precision = _normal_part(prior, names)
    z, centre, precision = estimate / se, centre / se, precision * np.outer(se, se)
    # The precision of the estimates as the prior predicts them. It is singular where the prior is flat.
    predicted = np.linalg.solve(np.eye(len(z)) + precision @ (covariance / np.outer(se, se)), precision)
    informed = np.diag(predicted) > 0.01 * np.diag(predicted).max()
    gaps = np.abs(predicted @ (z - centre)) / np.sqrt(np.where(informed, np.diag(predicted), np.inf))
    for j, name in enumerate(names):
        if (marginal := prior.marginals.get(name)) and not _is_normal(marginal):
            gaps[j] = _gap(marginal, estimate[j], se[j])
    opposed = z * centre < 0
    if -2 * z @ predicted @ centre > _FOR_THE_MIRROR and 2 * opposed.sum() > np.count_nonzero(centre):
        yield Caution(
            "prior_conflict",
            fit.named(opposed | (gaps > _MANY_SDS)),
            f"The prior contradicts the data in sign for {listing(fit.named(opposed))}, by up to {gaps.max():.0f} "
            "standard deviations. Check the effect allele, or the coding: the prior may count the other allele.",
        )
    elif (far := gaps > _MANY_SDS).any():
        yield Caution(
            "prior_conflict",
            fit.named(far),
            f"The prior contradicts the data for {listing(fit.named(far))}, by up to {gaps.max():.0f} standard "
            "deviations. Check its units and its effect allele, or widen it.",
        )


def _is_normal(marginal: Marginal) -> bool:
    return marginal.kind == MIXTURE and len(marginal.weights) == 1


def _normal_part(prior: Resolved, names: list[str]) -> tuple[Array, Array]:
    centre, precision = np.zeros(len(names)), np.zeros((len(names), len(names)))
    if prior.block is not None:
        places = [names.index(name) for name in prior.block[0]]
        centre[places], precision[np.ix_(places, places)] = prior.block[1:]
    for j, name in enumerate(names):
        if (marginal := prior.marginals.get(name)) and _is_normal(marginal):
            centre[j] = marginal.locations[0]
            precision[j, j] += marginal.scales[0] ** -2.0
    return centre, precision


def _gap(marginal: Marginal, estimate: float, se: float) -> float:
    """The normal score with the estimate's tail probability. A flat or Student prior yields to the data: zero."""
    distances, scales = np.abs(estimate - np.asarray(marginal.locations)), np.asarray(marginal.scales)
    if marginal.kind == MIXTURE:
        log_tail = special.logsumexp(special.log_ndtr(-distances / np.hypot(scales, se)), b=marginal.weights)
    elif marginal.kind == LAPLACE:  # To first order in the exponent, for the sum of a Laplace and a normal variable.
        rate = min(distances[0] / se**2, 1 / scales[0])
        log_tail = np.log(0.5) - rate * distances[0] + (rate * se) ** 2 / 2
    else:
        return 0.0
    return float(-special.ndtri_exp(log_tail))
