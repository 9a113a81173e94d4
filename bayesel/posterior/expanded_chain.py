"""A whole chain on the expanded posterior.

The standard normal part of the dynamics is a rotation, which is made exactly; only the rest of the force kicks
(Shahbaba, Lan, Johnson and Neal, *Split Hamiltonian Monte Carlo*).
"""

import math

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.compiler import jit
from bayesel.linalg import assign, dot
from bayesel.posterior.chain import LONGEST, SHORTEST, Record
from bayesel.posterior.expanded_density import Expanded, Singles, expanded_density
from bayesel.posterior.langevin import DIVERGENT
from bayesel.priors.prior_terms import Terms

_SMALLEST_STEP, _LARGEST_STEP = 0.05, 1.2


@jit
def run_expanded(
    model: Expanded,
    terms: Terms,
    step: float,
    aim: float,
    thin: int,
    states: Array,
    work: tuple[Singles, Array],
    record: Record,
    control: Indices,
    rng: np.random.Generator,
) -> float:
    """As ``run_chain``, in the coordinates w. The first of the five rows of ``states`` is the start."""
    point, force, end, end_force, momentum = states[0], states[1], states[2], states[3], states[4]
    value = expanded_density(model, terms, point, force, np.bool_(True), work)
    for transition in range(thin * record.acceptance.size):
        if control[1]:
            break
        draw = transition // thin
        for j in range(point.size):
            end[j], end_force[j], momentum[j] = point[j], force[j], rng.standard_normal()
        length, kinetic = SHORTEST + (LONGEST - SHORTEST) * rng.random(), 0.5 * dot(momentum, momentum)
        steps = math.ceil(length / step)
        kick, cosine, sine, new_value = 0.5 * length / steps, math.cos(length / steps), math.sin(length / steps), value
        for index in range(steps):
            for j in range(end.size):
                p = momentum[j] + kick * (end_force[j] + end[j])
                end[j], momentum[j] = cosine * end[j] + sine * p, cosine * p - sine * end[j]
            new_value = expanded_density(model, terms, end, end_force, index == steps - 1, work)
            for j in range(end.size):
                momentum[j] += kick * (end_force[j] + end[j])
        new_kinetic = 0.5 * dot(momentum, momentum)
        ratio = new_value - new_kinetic - value + kinetic
        stable = abs(ratio) < DIVERGENT
        acceptance = math.exp(min(ratio, 0.0)) if stable else 0.0
        if rng.random() < acceptance:
            value, kinetic = new_value, new_kinetic
            assign(point, end)
            assign(force, end_force)
        assign(record.points[draw], point)
        assign(record.gradients[draw], force)
        record.log_densities[draw], record.kinetic_energies[draw] = value, kinetic
        record.acceptance[draw] += acceptance / thin
        record.divergences[draw] += not stable
        record.steps[draw] += steps
        if aim > 0.0:
            step *= math.exp(2.0 / (transition + 4.0) ** 0.75 * (acceptance - aim))
            step = min(max(step, _SMALLEST_STEP), _LARGEST_STEP)
        control[0] += transition % thin == 0
    return step
