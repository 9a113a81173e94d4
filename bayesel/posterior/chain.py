"""A whole chain in compiled code."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.compiler import jit
from bayesel.linalg import assign, dot
from bayesel.posterior.langevin import Trajectory, transition
from bayesel.posterior.mixtures import hold, jump, jump_pair
from bayesel.posterior.state import EXACT, Model, Walker, judge, steer
from bayesel.priors.prior_terms import log_prior

# On a normal, a trajectory of length π/2 ends at an independent draw. A random length avoids resonance.
SHORTEST, LONGEST = 1.2, 2.4
_MOST_STEPS = 48
_LARGEST_STEP = 1.6


class Plan(NamedTuple):
    #: The metric, without the mixture priors' part; and a root of its inverse.
    precision: Array
    root: Array
    step: float
    #: Whether a transition is a trajectory or a single step, and whether it may be rejected.
    long: bool
    adjusted: bool
    #: Transitions between draws.
    thin: int
    #: The acceptance rate toward which the step is tuned; zero holds it fixed.
    aim: float


class Record(NamedTuple):
    points: Array
    gradients: Array
    log_densities: Array
    log_priors: Array
    #: Of the momentum that goes with each point: a trajectory's last if it was accepted, and else its first.
    kinetic_energies: Array
    acceptance: Array
    steered_acceptance: Array
    divergences: Array
    steps: Array

    @classmethod
    def of(cls, *shape: int) -> "Record":
        """Zeros, for points of this shape."""
        return cls(*np.zeros((2, *shape)), *np.zeros((7, *shape[:-1])))


class Mixtures(NamedTuple):
    """Marks a chain whose prior has mixtures. Other chains pass None, and compile none of those moves."""

    curvatures: Array
    #: A row for each two coordinates that are also redrawn together.
    pairs: Indices


@jit
def run_chain(
    model: Model,
    mixtures: Any,
    plan: Plan,
    walker: Walker,
    work: Trajectory,
    record: Record,
    control: Indices,
    rng: np.random.Generator,
) -> float:
    """Fill the record, and return the tuned step. ``control`` counts the draws, and stops the chain if set."""
    step, terms = plan.step, model.terms
    steer(model, walker)
    judge(model, walker, work.scratch)
    for draw in range(record.acceptance.size):
        for repeat in range(plan.thin):
            if control[1]:
                return step
            if mixtures is not None:
                jump(model, walker, mixtures.curvatures, rng)
                for pair in range(len(mixtures.pairs)):
                    jump_pair(model, walker, plan.precision, mixtures.pairs[pair, 0], mixtures.pairs[pair, 1], rng)
                hold(terms, walker.point, plan.precision, plan.root, rng)
            for j in range(work.momentum.size):
                work.momentum[j] = rng.standard_normal()
            kinetic = 0.5 * dot(work.momentum, work.momentum)
            length = SHORTEST + (LONGEST - SHORTEST) * rng.random() if plan.long else step
            steps = min(math.ceil(length / step), _MOST_STEPS)
            log_uniform = math.log(rng.random()) if plan.adjusted else -math.inf
            accepted, steered, diverged, moved = transition(
                model, walker, work, plan.root, min(step, length / steps), steps, log_uniform
            )
            record.kinetic_energies[draw] = 0.5 * dot(work.momentum, work.momentum) if moved else kinetic
            record.acceptance[draw] += accepted / plan.thin
            record.steered_acceptance[draw] += steered / plan.thin
            record.divergences[draw] += diverged
            record.steps[draw] += steps
            if plan.aim > 0.0:
                gain = 2.0 / (draw * plan.thin + repeat + 4.0) ** 0.75
                step = min(step * math.exp(gain * (steered - plan.aim)), _LARGEST_STEP)
        for j in range(walker.point.size):
            terms.labels[j] = -1
            record.points[draw, j] = walker.point[j]
        assign(work.gradient, walker.force)
        record.log_priors[draw] = log_prior(terms, walker.point, work.gradient)
        record.log_densities[draw] = walker.values[EXACT] + record.log_priors[draw]
        assign(record.gradients[draw], work.gradient)
        control[0] += 1
    return step
