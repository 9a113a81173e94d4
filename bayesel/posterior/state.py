"""What the sampler's kernels share: the model, and where a chain stands."""

from typing import Any, NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.likelihood.canonical import Canonical, log_likelihood
from bayesel.priors.prior_terms import Terms

#: The normalizer's tolerance while sampling. The error in the log density is about its square.
TOLERANCE = 1e-3
#: Where a walker keeps its log likelihood under each normalizer.
EXACT, STEERING = 0, 1


class Model(NamedTuple):
    form: Canonical
    normalizer: Any
    #: A cheap stand-in for the normalizer. If ``guided`` it steers, and the normalizer only accepts or rejects.
    guide: Any
    guided: bool
    terms: Terms


class Walker(NamedTuple):
    point: Array
    #: The gradient of the steering log likelihood.
    force: Array
    values: Array

    @classmethod
    def at(cls, point: Array) -> "Walker":
        return cls(np.array(point), np.zeros(len(point)), np.zeros(2))


@lean_jit
def steer(model: Model, walker: Walker) -> float:
    """Evaluate the steering log likelihood at the walker's point."""
    if model.guided:
        value = log_likelihood(model.form, model.guide, walker.point, TOLERANCE, walker.force)
    else:
        value = log_likelihood(model.form, model.normalizer, walker.point, TOLERANCE, walker.force)
    walker.values[STEERING] = value
    return value


@lean_jit
def judge(model: Model, walker: Walker, scratch: Array) -> float:
    """Evaluate the true log likelihood after :func:`steer`, and return its excess over the steering one."""
    value = walker.values[STEERING]
    if model.guided:
        value = log_likelihood(model.form, model.normalizer, walker.point, TOLERANCE, scratch)
    walker.values[EXACT] = value
    return value - walker.values[STEERING]


@lean_jit
def move(walker: Walker, source: Walker) -> None:
    for j in range(walker.point.size):
        walker.point[j] = source.point[j]
        walker.force[j] = source.force[j]
    walker.values[EXACT] = source.values[EXACT]
    walker.values[STEERING] = source.values[STEERING]
