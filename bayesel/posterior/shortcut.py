"""The sampler for large models, whose normalizer is too costly to refit at every draw, and the check on it.

It samples the posterior with EP expanded about one fit of its sites. EP itself is then evaluated at some of the
draws. If the two log densities differ with standard deviation d, no posterior mean is off by more than about d
posterior standard deviations, by the Cauchy–Schwarz inequality.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from bayesel.arrays import Array, Indices
from bayesel.likelihood.reduced import MANY, Reduced
from bayesel.likelihood.site_information import scaled_means
from bayesel.normalizers.conditional.expansion import Expansion, refitted
from bayesel.posterior.chain import Record
from bayesel.posterior.crew import Crew
from bayesel.posterior.curvature import precision_at, prior_density
from bayesel.posterior.expanded_chain import run_expanded
from bayesel.posterior.expanded_density import Effort, Expanded
from bayesel.priors.prior_terms import Terms

#: The largest shift, in posterior standard deviations, with which the draws are kept.
LARGEST_ERROR = 0.05
#: The draws of each window of warm-up. The expansion and the metric are refitted between them.
WINDOWS = (30, 100, 60)
#: Tried in turn. Faces that are nearly parallel, as after screening, overshoot unless they are refitted gently.
EFFORTS = (Effort(1, 3, 1.0), Effort(2, 12, 0.5))

_FIRST_STEP, _AIM, _LEAST_ACCEPTANCE = 0.4, 0.8, 0.4
# Under a smooth mixture a weak effect has a peak and a shoulder, and one trajectory seldom crosses between them.
_THIN = 4
# Draws at the start of a window that are not learned from.
_SETTLING = 5
# With a d below the first, more effort would gain nothing. Above the second, the check cannot be passed.
_AMPLE, _HOPELESS = 0.02, 0.3
# Draws that are checked: after warm-up, so as to give up early; at the end; and again if that is not conclusive.
_FIRST_CHECK, _LAST_CHECK, _REWEIGHTED = 6, 32, 256
# The error in EP's value is about the square of this.
_TOLERANCE = 1e-2


def applies(reduced: Reduced, terms: Terms, method: str, *, smooth: bool) -> bool:
    """Priors with spikes or walls need the moves of the full sampler."""
    plain = not terms.callback and (smooth or (terms.counts <= 1).all())
    return bool(method == "hmc" and plain and len(reduced.origin) >= MANY and reduced.has_sites)


class ExpandedSampler(NamedTuple):
    model: Expanded
    terms: Terms
    centre: Array
    root: Array
    inverse: Array
    step: float
    aim: float
    #: Transitions between draws.
    thin: int

    def run(self, start: Array, draws: int, control: Indices, rng: np.random.Generator) -> tuple[Record, float]:
        """A chain's record and its last step size."""
        record, states, work = Record.of(draws, len(start)), np.zeros((5, len(start))), self.model.workspace()
        states[0] = self.inverse @ (start - self.centre)
        step = run_expanded(self.model, self.terms, self.step, self.aim, self.thin, states, work, record, control, rng)
        if control[1]:
            return record, step
        points, gradients = self.centre + record.points @ self.root.T, record.gradients @ self.inverse
        return record._replace(points=points, gradients=gradients), step


class Tuned(NamedTuple):
    sampler: ExpandedSampler
    #: The last draws of the warm-up, and d among them: infinite if the chain hardly moved.
    visited: Array
    error: float

    @property
    def is_promising(self) -> bool:
        return self.error < _HOPELESS


def warm_up(
    reduced: Reduced, terms: Terms, mode: Array, crew: Crew, rng: np.random.Generator, *, smooth: bool
) -> Tuned:
    for effort in EFFORTS:
        tuned = _tune(reduced, terms, mode, effort, crew, rng, smooth)
        if tuned.error < _AMPLE:
            break
    return tuned


def _tune(
    reduced: Reduced, terms: Terms, mode: Array, effort: Effort, crew: Crew, rng: np.random.Generator, smooth: bool
) -> Tuned:
    form, state, step = reduced.form, reduced.normalizer, _FIRST_STEP
    visited, gradients = mode[None], None
    for draws in WINDOWS:
        centre = visited.mean(axis=0)
        state = refitted(state, scaled_means(form, visited)[0].mean(axis=0), _TOLERANCE)
        precision = precision_at(reduced, terms, centre, state, smooth=smooth)
        root = linalg.eigh(form.K, precision)[1]
        inverse, start = root.T @ precision, visited[-1]
        if gradients is None:
            start = mode + root @ rng.standard_normal(len(mode))
        else:
            # A draw and its gradient err together, so few draws give the ratio of their spreads.
            stretch = np.sqrt(np.sqrt(_squares(visited @ inverse.T) / _squares(gradients @ root)))
            root, inverse = root * stretch, inverse / stretch[:, None]
        model = Expanded.of(form, Expansion.at(state), terms, centre, root, effort)
        sampler = ExpandedSampler(model, terms, centre, root, inverse, step, _AIM, _THIN if smooth else 1)
        sampler.run(start, 0, crew.controls[0], rng)  # Compile on this thread, where Ctrl-C is heard.
        ((record, step),) = crew.run([partial(sampler.run, start, draws, rng=rng)])
        visited, gradients = record.points[_SETTLING:], record.gradients[_SETTLING:]
        if record.acceptance.mean() < _LEAST_ACCEPTANCE:
            return Tuned(sampler, visited, math.inf)
    return Tuned(sampler._replace(step=step, aim=0.0), visited, _spread(reduced, terms, record, _FIRST_CHECK))


def error_of(reduced: Reduced, terms: Terms, record: Record) -> float:
    """d; or where that bound is too loose to pass, the largest shift that reweighting more draws makes."""
    spread = _spread(reduced, terms, record, _LAST_CHECK)
    if not LARGEST_ERROR < spread < _HOPELESS:
        return spread
    points, errors = _errors(reduced, terms, record, _REWEIGHTED)
    if not np.isfinite(errors).all() or len(errors) < _REWEIGHTED:
        return spread if np.isfinite(errors).all() else math.inf
    z, changes = (points - points.mean(axis=0)) / points.std(axis=0), special.softmax(errors) - 1 / len(errors)
    # Of the means and of the standard deviations, with a standard error added.
    return float(np.abs([changes @ z, changes @ z**2 / 2]).max() + np.linalg.norm(changes))


def _spread(reduced: Reduced, terms: Terms, record: Record, count: int) -> float:
    """d, which is infinite if EP fails at any of the draws."""
    errors = _errors(reduced, terms, record, count)[1]
    return float(np.std(errors, ddof=1)) if np.isfinite(errors).all() else math.inf


def _errors(reduced: Reduced, terms: Terms, record: Record, count: int) -> tuple[Array, Array]:
    """Evenly spaced draws, of one chain or several, and the true log density's excess at each."""
    values, points = record.log_densities.ravel(), record.points.reshape(-1, len(reduced.origin))
    chosen = np.unique(np.linspace(0, len(values) - 1, count).astype(int))
    likelihood, prior = reduced.density(tolerance=_TOLERANCE), prior_density(terms)
    return points[chosen], [likelihood(point)[0] + prior(point)[0] for point in points[chosen]] - values[chosen]


def _squares(values: Array) -> Array:
    """Each column's sum of squares about its mean, with one draw's worth of a standard normal's."""
    return len(values) * values.var(axis=0) + 1.0
