"""Warm-up: one chain, from the mode, fits the step, the metric and the guide that all chains then use."""

from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices, private_copy
from bayesel.likelihood.optimize import inverse_root
from bayesel.likelihood.reduced import Reduced
from bayesel.normalizers.choice import guide_for
from bayesel.posterior.chain import Mixtures, Plan, Record, run_chain
from bayesel.posterior.curvature import precision_at
from bayesel.posterior.langevin import Trajectory
from bayesel.posterior.mixtures import close_pairs
from bayesel.posterior.state import Model, Walker
from bayesel.priors.prior_terms import Terms

METHODS = ("hmc", "mala", "ula")

# The shares of the warm-up. The metric and the guide are refitted after each window but the last.
_WINDOWS = (0.15, 0.25, 0.45, 0.15)
# A guide is dropped if it costs more than this share of the acceptances.
_GUIDE_LOSS = 0.5
# With a lower acceptance than this, a custom prior is taken to have walls.
_BOUNDED = 0.7
# The old metric counts for this many draws.
_INERTIA = 5.0
# Under it, an effect within _WEAK standard errors of zero has a peak and a shoulder, which longer moves must cross.
_WEAK, _STRETCH = 5.0, 2.2
# The unadjusted walk inflates a normal's variance by about step²/4: 2.5% here.
_UNADJUSTED_STEP = 0.1**0.5


class Sampler(NamedTuple):
    model: Model
    mixtures: Mixtures | None
    plan: Plan
    #: How much farther than its fitted spread each coordinate is to move.
    stretches: Array | None = None

    def run(self, start: Array, draws: int, control: Indices, rng: np.random.Generator) -> tuple[Record, float]:
        """A chain's record and its last step size. Nothing is shared, so chains may run side by side."""
        record = Record.of(draws, len(start))
        model, mixtures, plan = map(private_copy, self[:3])
        step = run_chain(model, mixtures, plan, Walker.at(start), Trajectory.of(len(start)), record, control, rng)
        return record, step


def warmup_length(size: int) -> int:
    return max(300, 5 * size)


def untuned(reduced: Reduced, terms: Terms, mode: Array, method: str, *, smooth: bool = False) -> Sampler:
    """A sampler fitted to the curvature at the mode. It treats ``smooth`` mixtures as any other density."""
    size, long, mixed = len(mode), method == "hmc", not smooth and (terms.counts > 1).any()
    state = reduced.normalizer_at(mode)
    guide, precision = guide_for(state), precision_at(reduced, terms, mode, state, smooth=smooth)
    plan = Plan(precision, inverse_root(precision), step=size**-0.25, long=True, adjusted=True, thin=1, aim=0.85)
    if not long:
        plan = _single_steps(plan)
    mixtures = Mixtures(np.diag(precision).copy(), close_pairs(terms, precision)) if mixed else None
    weak = (terms.counts > 1) & (np.abs(reduced.origin / reduced.units) < _WEAK)
    stretches = np.where(weak, _STRETCH, 1.0) if smooth and long else None
    return Sampler(Model(reduced.form, state, guide, long and guide is not state, terms), mixtures, plan, stretches)


def _single_steps(plan: Plan) -> Plan:
    size = len(plan.root)
    return plan._replace(step=size**-0.25, long=False, thin=int(2 * size ** (1 / 3)) + 1, aim=0.574)


def tune(
    sampler: Sampler, reduced: Reduced, point: Array, control: Indices, rng: np.random.Generator
) -> tuple[Sampler, Array]:
    """The tuned sampler, and the last draws of its warm-up."""
    seen = []
    for index, share in enumerate(_WINDOWS):
        record, step = sampler.run(point, round(share * warmup_length(len(point))), control, rng)
        if control[1]:
            return sampler, record.points
        model, plan, point = sampler.model, sampler.plan._replace(step=step), record.points[-1]
        seen.append(record.points)
        if index and record.acceptance.mean() < (1 - _GUIDE_LOSS) * record.steered_acceptance.mean():
            model = model._replace(guided=False)
        if index < len(_WINDOWS) - 1:
            # Trajectories that leave a prior's support are rejected however small their steps.
            if plan.long and model.terms.callback and record.steered_acceptance.mean() < _BOUNDED:
                plan = _single_steps(plan)
            if model.guided:
                model = model._replace(guide=guide_for(reduced.normalizer_at(record.points.mean(axis=0))))
            if sampler.mixtures is None:
                plan = plan._replace(root=_refit(plan.root, record))
        if index == len(_WINDOWS) - 2 and sampler.stretches is not None:
            plan = plan._replace(root=sampler.stretches[:, None] * plan.root, step=plan.step / sampler.stretches.max())
        sampler = sampler._replace(model=model, plan=plan)
    return sampler._replace(plan=sampler.plan._replace(aim=0.0)), np.concatenate(seen[1:])


def unadjusted(sampler: Sampler, step: float | None) -> Sampler:
    """The walk that accepts every step, thinned to about the same distance between draws at any step."""
    step = step or min(_UNADJUSTED_STEP, sampler.plan.step / 2)
    thin = int(np.clip(2 / step**2, 1, 500))
    return sampler._replace(plan=sampler.plan._replace(step=float(step), adjusted=False, thin=thin))


def _refit(root: Array, record: Record) -> Array:
    """The geometric mean of the draws' covariance and the inverse covariance of their gradients.

    On a normal it is exact from as many draws as dimensions, where either alone would be noisy.
    """
    points, gradients = np.linalg.solve(root, record.points.T).T, record.gradients @ root
    spread, stiffness = (
        centred.T @ centred + _INERTIA * np.eye(len(root))
        for centred in (points - points.mean(axis=0), gradients - gradients.mean(axis=0))
    )
    factor = np.linalg.cholesky(spread)
    values, axes = np.linalg.eigh(factor.T @ stiffness @ factor)
    return np.ascontiguousarray(root @ factor @ (axes * values**-0.25))
