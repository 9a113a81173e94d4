"""A prior on σ, as the grid over which the likelihood integrates it out.

This is Remark 2 of Panigrahi and Taylor, *Scalable methods for Bayesian selective inference*. With σ in units of its
pilot estimate, ``g(S) = ∫ π(σ) σ⁻ᴺ exp(−S/2σ²) dσ`` takes the place of ``S^(−N/2)``.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesel.arrays import Array
from bayesel.errors import InputError
from bayesel.likelihood.canonical import Canonical
from bayesel.likelihood.likelihood import Likelihood
from bayesel.likelihood.reduced import Reduced
from bayesel.priors.base import Context, Prior
from bayesel.priors.binding import bind
from bayesel.priors.earlier import EarlierStudy
from bayesel.priors.learned import Learned
from bayesel.priors.prior_terms import log_prior
from bayesel.priors.selected import SelectedEffects

# The search for σ spans this many powers of e to each side of the pilot, in this many steps.
_REACH, _STEPS = 7.0, 2001
# The grid ends where the log posterior of σ is this far below its top.
_NEGLIGIBLE = 20.0
_FEWEST_NODES = 300
# The widest step, in the data's standard deviations of log σ.
_SPACING = 0.25


def with_sigma_prior(likelihood: Likelihood, prior: Prior) -> Reduced:
    """The reduced problem with σ integrated out under this prior, cut off at zero, in place of 1/σ."""
    reduced, form = likelihood.reduced, likelihood.reduced.form
    if not isinstance(prior, Prior) or isinstance(prior, SelectedEffects | Learned | EarlierStudy):
        raise InputError(f"sigma_prior must be one in the units of y, such as priors.Normal(50, 10); got {prior!r}.")
    if not likelihood.names:
        return reduced
    if not form.N:
        raise InputError(
            "sigma_prior needs an analysis that integrates σ out: a Gaussian response without sigma=, the selected "
            "target, covariance='model', and no objective noise. Here σ is known or plugged in."
        )
    log_density, landmarks = _on_log_scale(prior, likelihood)
    # A prior on the effects can pull them to zero, which leaves all of the fit in the residual.
    zero = reduced.from_user(np.zeros_like(reduced.origin))
    low, high = _window(log_density, landmarks, form, float(2 * zero @ form.K @ zero) + 50 * len(zero))
    logs = np.linspace(low, high, max(_FEWEST_NODES, int((high - low) * np.sqrt(2 * form.N) / _SPACING)))
    weights = log_density(logs) + _log_likelihood(form, logs, 0.0)
    kept = np.isfinite(weights)
    grid = form._replace(precisions=np.exp(-2 * logs[kept]), log_weights=weights[kept] - weights.max())
    return replace(reduced, form=grid)


def draw_sigmas(form: Canonical, points: Array, rng: np.random.Generator) -> Array:
    """σ over its pilot estimate, given each φ along the last axis of ``points``."""
    excess = np.sum(points @ form.K * points, axis=-1)
    if not form.precisions.size:
        return np.sqrt((form.rss + excess) / rng.chisquare(form.N, excess.shape))
    logs, drawn = -0.5 * np.log(form.precisions), np.empty(excess.shape)
    for place in np.ndindex(excess.shape):
        weights = form.log_weights - 0.5 * excess[place] * form.precisions
        masses = np.exp(weights - weights.max())
        drawn[place] = logs[np.searchsorted(np.cumsum(masses), rng.random() * masses.sum())]
    return np.exp(drawn + np.diff(logs).min(initial=1.0) * (len(logs) > 1) * (rng.random(excess.shape) - 0.5))


def _on_log_scale(prior: Prior, likelihood: Likelihood) -> tuple[Callable[[Array], Array], Array]:
    """The prior's log density of log σ, and the places where it may have a narrow peak."""
    names, pilot, rows = ["sigma"], np.array([likelihood.selection.sigma]), likelihood.selection.n_observations
    context = Context(names, pilot, np.ones(1), names, np.eye(1), rows, whole_model=False)
    terms, callback = bind(prior.resolve(context), names, np.zeros(1), pilot)

    def log_density(logs: Array) -> Array:
        values = [log_prior(terms, point, np.zeros(1)) for point in np.exp(logs)[:, None]]
        if callback is not None:
            callback.raise_pending()
        return logs + values

    places = np.concatenate([terms.locations[0], terms.centre])
    return log_density, np.log(places[places > 0])


def _log_likelihood(form: Canonical, logs: Array, excess: float) -> Array:
    return -form.N * logs - 0.5 * (form.rss + excess) * np.exp(-2 * logs)


def _window(log_density: Callable[[Array], Array], landmarks: Array, form: Canonical, most: float) -> Array:
    """The range of log σ that matters while ``φᵀKφ`` is between 0 and ``most``. A second pass finds a narrow one."""
    window = np.array([-_REACH, _REACH])
    for _ in range(2):
        logs = np.union1d(np.linspace(window[0], window[1], _STEPS), landmarks.clip(*window))
        prior = log_density(logs)
        if not np.isfinite(prior).any():
            raise InputError("sigma_prior is -inf at every σ tried within a factor of 1,000 of the data's. Widen it.")
        heights = np.array([prior + _log_likelihood(form, logs, excess) for excess in (0.0, most)])
        kept = np.flatnonzero((heights > heights.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0))
        window = logs[[max(kept[0] - 1, 0), min(kept[-1] + 1, len(logs) - 1)]]
    return window
