"""The maximum-likelihood estimate of σ from the selected model's residual, given the selection."""

import math

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.compiler import jit
from bayesel.data.least_squares import LeastSquares
from bayesel.data.regression import FEWEST_RESIDUAL_DOF
from bayesel.errors import InputError
from bayesel.exact.events import Event
from bayesel.selection.selection import Selection
from bayesel.streams import fixed_stream

_SWEEPS = 500
_ROUNDS = 8
# From within this many standard errors of the root, one more Newton step is as good as the sampling allows.
_CLOSE = 0.5


def estimate_sigma(selection: Selection) -> float:
    """The error's standard deviation, if the model selected with ``NoNoise()`` holds every real effect.

    Selection takes the columns that best fit the noise, so the ordinary estimate from its residual is too small.
    This one makes the residual sum of squares equal its expectation given the selection, which is found by sampling;
    the sampling error is small beside the estimate's standard error.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> round(bs.exact.estimate_sigma(bs.select(X, y, bs.Lasso(100), randomizer=bs.NoNoise())))
    54
    """
    event = Event(selection)
    event.check_linear("estimate_sigma()")
    if selection.noise_sd:
        raise InputError("estimate_sigma() is for a selection made with NoNoise(). After noise, use selection.sigma.")
    fit = LeastSquares.on(event.data.design, event.active)
    residual, dof = fit.residual(event.data.response), event.data.dof - len(event.active)
    if dof < FEWEST_RESIDUAL_DOF:
        raise InputError("The selected model leaves too little residual to estimate σ. Raise the penalty.")
    rates, slack, observed = _residual_polyhedron(event, fit)
    rss, free, rng = float(residual @ residual), dof - len(observed), fixed_stream("sigma")
    variance = rss / dof
    for _ in range(_ROUNDS):
        sd = variance**0.5
        squares = _squared_lengths(rates, slack / sd, observed / sd, _SWEEPS, rng)
        shortfall, information = rss / variance - squares.mean() - free, squares.var() + 2 * free
        # Newton's method in 1/σ², in which the log likelihood is concave.
        variance /= max(1 - 2 * shortfall / information, 0.5)
        if abs(shortfall) < _CLOSE * information**0.5 and 2 * shortfall < 0.5 * information:
            return variance**0.5
    raise InputError(
        "Given this selection the residual does not bound σ: it is as large as the selection allows. "
        "Raise the penalty, or use selection.sigma."
    )


def _residual_polyhedron(event: Event, fit: LeastSquares) -> tuple[Array, Array, Array]:
    """The faces that confine the residual, in orthonormal coordinates z: their rates, their slack, and z itself."""
    design, events = event.data.design, event.polyhedra
    # A query sees the response through the columns, so the rest of the residual is unconstrained.
    others = np.delete(np.arange(design.shape[1]), event.active)
    spanning = fit.residual(design.columns(others) / design.norms[others])
    vectors, strengths, _ = linalg.svd(spanning, full_matrices=False)
    basis = vectors[:, strengths > 1e-7]
    rates = np.vstack([polyhedron.rates @ basis for polyhedron in events])
    slack = np.concatenate([polyhedron.slack for polyhedron in events])
    return np.ascontiguousarray(rates.T), slack, event.data.response @ basis


@jit
def _squared_lengths(rates: Array, slack: Array, point: Array, sweeps: int, rng: np.random.Generator) -> Array:
    """``‖z‖²`` after each sweep of a Gibbs sampler of a standard normal z in the polyhedron."""
    squares = np.zeros(sweeps)
    for sweep in range(sweeps):
        for j in range(point.size):
            # A slice under the density, then the faces: the chord within both is sampled uniformly.
            radius = math.sqrt(point[j] ** 2 + 2.0 * rng.standard_exponential())
            back, forth = radius + point[j], radius - point[j]
            for i in range(slack.size):
                if rates[j, i] * back > slack[i] and rates[j, i] > 0.0:
                    back = slack[i] / rates[j, i]
                if -rates[j, i] * forth > slack[i] and rates[j, i] < 0.0:
                    forth = -slack[i] / rates[j, i]
            move = (back + forth) * rng.random() - back
            point[j] += move
            squares[sweep] += point[j] ** 2
            for i in range(slack.size):
                slack[i] += move * rates[j, i]
    return squares
