"""Moves for mixture priors, between whose narrow and wide components no trajectory would pass.

A sweep redraws each coordinate from its prior times a quadratic model of the likelihood, which crosses between
components. Correlated pairs are redrawn together too, so that an effect can pass from one column to its twin.
Then each coordinate is held to one component, drawn given φ, for a trajectory with a metric to fit.
"""

import math

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.compiler import jit, lean_jit
from bayesel.linalg import solve_positive
from bayesel.posterior.state import EXACT, STEERING, Model, Walker, judge, move, steer
from bayesel.priors.prior_terms import Terms

# Below this correlation of two columns, moving one effect at a time is enough.
_PAIRED = 0.6


def close_pairs(terms: Terms, precision: Array) -> Indices:
    """Each mixture that has a spike, with the other mixture whose column is most like its own."""
    sharpness, mixed = np.sqrt(np.diag(precision)), terms.counts > 1
    narrowest = np.where(np.arange(terms.scales.shape[1]) < terms.counts[:, None], terms.scales, np.inf).min(axis=1)
    likeness = np.abs(precision) / np.outer(sharpness, sharpness) * mixed - np.eye(len(mixed))
    spiked = np.flatnonzero(mixed & (narrowest * sharpness < 0.5) & (likeness.max(axis=1) > _PAIRED))
    return np.unique(np.sort(np.column_stack([spiked, likeness[spiked].argmax(axis=1)])), axis=0)


@jit
def jump(model: Model, walker: Walker, curvatures: Array, rng: np.random.Generator) -> None:
    """One Metropolis sweep on the steering density, accepted as a whole against the true one."""
    terms, size = model.terms, walker.point.size
    swept = Walker(np.empty(size), np.empty(size), np.empty(2))
    trial = Walker(np.empty(size), np.empty(size), np.empty(2))
    weights = np.empty(terms.scales.shape[1])
    move(swept, walker)
    # Going either way with equal chance makes the sweep reversible, as the final test needs.
    backward = rng.random() < 0.5
    for index in range(size):
        j = size - 1 - index if backward else index
        if terms.counts[j] == 1:
            continue
        x, slope, curvature = swept.point[j], swept.force[j], curvatures[j]
        forward = component_weights(terms, j, x, slope, curvature, weights)
        mean, precision = component_posterior(terms, j, _pick(weights, rng.random()), x, slope, curvature)
        move(trial, swept)
        y = trial.point[j] = mean + rng.standard_normal() / math.sqrt(precision)
        ratio = steer(model, trial) - swept.values[STEERING] + (slope + trial.force[j]) * (x - y)
        ratio += forward - component_weights(terms, j, y, trial.force[j], curvature, weights)
        if ratio > math.log(rng.random()):
            move(swept, trial)
    if judge(model, swept, trial.force) - (walker.values[EXACT] - walker.values[STEERING]) > math.log(rng.random()):
        move(walker, swept)


@jit
def jump_pair(model: Model, walker: Walker, precision: Array, j: int, i: int, rng: np.random.Generator) -> None:
    """Redraw two coordinates together: j's component, then i with j integrated out, then j."""
    terms, size = model.terms, walker.point.size
    trial, scratch = Walker(np.empty(size), np.empty(size), np.empty(2)), np.empty(size)
    first, second = np.empty(terms.scales.shape[1]), np.empty(terms.scales.shape[1])
    forward = _pair_weights(terms, walker, precision, j, i, first, second)
    mean, sharpness, slope, curvature = _without(terms, walker, precision, j, i, _pick(first, rng.random()))
    x = walker.point[i]
    component_weights(terms, i, x, slope, curvature, second)
    centre, own = component_posterior(terms, i, _pick(second, rng.random()), x, slope, curvature)
    move(trial, walker)
    trial.point[i] = centre + rng.standard_normal() / math.sqrt(own)
    mean -= precision[j, i] * (trial.point[i] - x) / sharpness
    trial.point[j] = mean + rng.standard_normal() / math.sqrt(sharpness)
    steer(model, trial)
    judge(model, trial, scratch)
    ratio = trial.values[EXACT] - walker.values[EXACT]
    ratio += forward - _pair_weights(terms, trial, precision, j, i, first, second)
    for k in (j, i):
        ratio += (walker.force[k] + trial.force[k]) * (walker.point[k] - trial.point[k])
    if ratio > math.log(rng.random()):
        move(walker, trial)


@lean_jit
def _without(terms: Terms, at: Walker, precision: Array, j: int, i: int, c: int) -> tuple[float, float, float, float]:
    """The mean and precision of j in component c, and the slope and curvature in i once j is integrated out."""
    mean, sharpness = component_posterior(terms, j, c, at.point[j], at.force[j], precision[j, j])
    slope = at.force[i] - precision[j, i] * (mean - at.point[j])
    return mean, sharpness, slope, precision[i, i] - precision[j, i] ** 2 / sharpness


@lean_jit
def _pair_weights(terms: Terms, at: Walker, precision: Array, j: int, i: int, first: Array, second: Array) -> float:
    """:func:`component_weights` for j with i integrated out, into ``first``."""
    for c in range(terms.counts[j]):
        _, _, slope, curvature = _without(terms, at, precision, j, i, c)
        first[c] = _log_mass(terms, j, c, at.point[j], at.force[j], precision[j, j])
        first[c] += component_weights(terms, i, at.point[i], slope, curvature, second)
    return _normalize(first, terms.counts[j])


@jit
def hold(terms: Terms, point: Array, precision: Array, root: Array, rng: np.random.Generator) -> None:
    """Draw each mixture's component given the point, and fill ``root`` for the metric with those components."""
    size = point.size
    weights, factor = np.empty(terms.scales.shape[1]), np.empty((size, size))
    for j in range(size):
        for i in range(size):
            factor[j, i], root[j, i] = precision[j, i], 0.0
        if terms.counts[j] > 1:
            for c in range(terms.counts[j]):
                weights[c] = (
                    terms.log_heights[j, c] - 0.5 * ((point[j] - terms.locations[j, c]) / terms.scales[j, c]) ** 2
                )
            _normalize(weights, terms.counts[j])
            terms.labels[j] = _pick(weights, rng.random())
            factor[j, j] += 1.0 / terms.scales[j, terms.labels[j]] ** 2
    solve_positive(factor, np.zeros(size))
    # Row j of the root is column j of the factor's inverse.
    for j in range(size):
        for i in range(j, size):
            total = 1.0 if i == j else 0.0
            for k in range(j, i):
                total -= factor[i, k] * root[j, k]
            root[j, i] = total / factor[i, i]


@lean_jit
def component_posterior(terms: Terms, j: int, c: int, x: float, slope: float, curvature: float) -> tuple[float, float]:
    """The mean and precision of component c times ``exp(slope (y − x) − ½ curvature (y − x)²)``."""
    own = 1.0 / terms.scales[j, c] ** 2
    return x + (slope + own * (terms.locations[j, c] - x)) / (own + curvature), own + curvature


@lean_jit
def component_weights(terms: Terms, j: int, x: float, slope: float, curvature: float, weights: Array) -> float:
    """Fill in each component's share of that product, and return the log of their total mass."""
    for c in range(terms.counts[j]):
        weights[c] = _log_mass(terms, j, c, x, slope, curvature)
    return _normalize(weights, terms.counts[j])


@lean_jit
def _log_mass(terms: Terms, j: int, c: int, x: float, slope: float, curvature: float) -> float:
    mean, precision = component_posterior(terms, j, c, x, slope, curvature)
    height = (slope - 0.5 * curvature * (mean - x)) * (mean - x)
    height -= 0.5 * ((mean - terms.locations[j, c]) / terms.scales[j, c]) ** 2
    return terms.log_heights[j, c] + height - 0.5 * math.log(precision)


@lean_jit
def _normalize(weights: Array, count: int) -> float:
    """Turn the first ``count`` log weights into shares and the rest into zeros. Returns their log sum."""
    top, total = -math.inf, 0.0
    for c in range(count):
        top = max(top, weights[c])
    for c in range(weights.size):
        weights[c] = math.exp(weights[c] - top) if c < count else 0.0
        total += weights[c]
    for c in range(count):
        weights[c] /= total
    return top + math.log(total)


@lean_jit
def _pick(shares: Array, uniform: float) -> int:
    for c in range(shares.size):
        uniform -= shares[c]
        if uniform < 0.0:
            return c
    return 0
