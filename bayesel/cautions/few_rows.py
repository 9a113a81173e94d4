"""Estimates that rest on too few rows, or too few events, to be normal."""

from collections.abc import Iterator

import numpy as np

from bayesel.arrays import Array
from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FALSE_ALARMS, FitView
from bayesel.errors import listing

# The log of the factor by which the normal tail may be off.
_LARGEST_EXPONENT = 0.5
_FEWEST_EVENTS, _EVENTS_PER_EFFECT = 4, 2


def check(fit: FitView) -> Iterator[Caution]:
    if fit.has_rows and fit.target.names:
        yield from _skewed(fit) if fit.family.is_quadratic else _scarce(fit)


def _skewed(fit: FitView) -> Iterator[Caution]:
    residual, directions = fit.residual, fit.directions
    skew, kurtosis = _shape(residual)
    # Jarque and Bera's statistic has a longer tail than its limit, χ² with 2 degrees of freedom.
    if len(residual) * (skew**2 / 6 + kurtosis**2 / 24) < -4 * np.log(FALSE_ALARMS):
        return
    # A variable's own coefficient absorbs the outlier that it was selected for.
    scores = directions @ fit.target.model.response
    exponents = _tail_exponents(directions, residual + directions * scores[:, None], scores)
    if names := fit.named(np.abs(exponents) > _LARGEST_EXPONENT):
        rows = 1 / np.max(np.sum(directions[np.abs(exponents) > _LARGEST_EXPONENT] ** 4, axis=1))
        yield Caution(
            "few_rows",
            names,
            f"The residuals are not normal (skewness {skew:.1f}, excess kurtosis {kurtosis:.1f}), and the estimate "
            f"of {listing(names)} rests on too few rows to average that out (as few as {rows:.0f}), so its interval "
            "can be far too short. Transform the response, as by a log or by ranks, or pool or drop rare levels "
            "and variants.",
        )


def _tail_exponents(directions: Array, residuals: Array, scores: Array) -> Array:
    """Edgeworth's correction to the log of the normal tail at each estimate."""
    skew, kurtosis = _shape(residuals)
    z = scores / residuals.std(axis=1)
    # No one reads a tail beyond 4, and for an effect that is plainly real only the interval's ends matter.
    z = np.where(np.abs(z) > 6, 2.5 * np.sign(z), np.clip(z, -4, 4))
    squares = directions * directions
    return np.asarray(
        z**3 * skew * np.sum(squares * directions, axis=1) / 6 + z**4 * kurtosis * np.sum(squares**2, axis=1) / 24
    )


def _shape(residuals: Array) -> tuple[Array, Array]:
    """Skewness and excess kurtosis, along the last axis."""
    centred = residuals - residuals.mean(axis=-1, keepdims=True)
    squares = centred * centred
    variance = squares.mean(axis=-1)
    return (squares * centred).mean(axis=-1) / variance**1.5, (squares**2).mean(axis=-1) / variance**2 - 3


def _scarce(fit: FitView) -> Iterator[Caution]:
    """A score that is a weighted sum of counts has the excess kurtosis of one count with this many events."""
    curvatures, names = fit.curvatures, fit.target.names
    squares = fit.unweighted_directions**2
    events = (squares @ curvatures) ** 2 / (squares**2 @ curvatures)
    if curvatures.sum() < _EVENTS_PER_EFFECT * len(names):
        seen = f"The data hold the information of about {curvatures.sum():.0f} events for {len(names)} effects"
    elif names := fit.named(events < _FEWEST_EVENTS):
        seen = f"The estimate of {listing(names)} rests on the information of under {_FEWEST_EVENTS} events"
    else:
        return
    remedy = "Pool or drop rare levels, transform a column with extreme values, or select fewer variables."
    yield Caution("few_rows", names, f"{seen}, too few for a normal approximation. {remedy}")
