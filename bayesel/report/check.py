"""How far a posterior is from the one with the exact probability of the selection.

The two differ by the factor ``Z_approximate / Z``. An unbiased estimate of Z for each draw gives importance
weights, which are smoothed as by Vehtari, Simpson, Gelman, Yao and Gabry, *Pareto smoothed importance sampling*.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesel.arrays import Array, private_copy
from bayesel.errors import InputError, check_count, check_fraction, printable
from bayesel.likelihood.canonical import implied_noise
from bayesel.likelihood.likelihood import Likelihood
from bayesel.likelihood.reduced import TIGHT
from bayesel.normalizers.choice import log_probability
from bayesel.normalizers.importance import log_probabilities
from bayesel.posterior.posterior import Posterior
from bayesel.report.pareto import smoothed_weights
from bayesel.report.text import wrapped
from bayesel.selection.description import Place
from bayesel.streams import stream

LARGEST_PARETO_K = 0.7
#: In posterior standard deviations: about what the sampler's own error does to the end of an interval.
CLOSE = 0.1
_FEWEST_DRAWS = 100
# The Pareto k is blind to scale. Weights this even have no tail to speak of, whatever its shape.
_EVEN = 1.5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check:
    """What :meth:`Result.check` returns. Printed, it gives its verdict in words.

    Attributes
    ----------
    shifts
        For each target, how far the exact posterior's ``mean``, ``lower`` and ``upper`` lie above this one's,
        in posterior standard deviations.
    distance
        The largest of these in size.
    pareto_k, reliable
        The shape of the weights' tail, and whether the weights can be trusted: k is at most 0.7, or they are
        all nearly equal.
    unchecked
        The other approximations of this analysis, on which the check is silent.
    """

    shifts: pd.DataFrame
    distance: float
    pareto_k: float
    reliable: bool
    unchecked: list[str]
    _normalizer: str

    def sentences(self) -> list[str]:
        """The verdict in words."""
        worst = printable(self.shifts.abs().max(axis="columns").idxmax())
        moved = f"{max(self.distance, 0.001):.3f} posterior standard deviations (for '{worst}')"
        remedy = "Select with more noise" if self._normalizer == "ep" else "Use the normalizer 'ep'"
        if not self.reliable:
            verdict = (
                f"is too far from the exact posterior to say how far; the largest shift seen is {moved}. {remedy}."
            )
        elif self.distance > CLOSE:
            verdict = f"differs from the exact posterior: a mean or an interval's end is off by {moved}. {remedy}."
        else:
            verdict = f"is close to the exact posterior: no mean or interval end is off by more than {moved}."
        even = ", but the weights are too even for that to matter" * (
            self.reliable and self.pareto_k > LARGEST_PARETO_K
        )
        tail = f"The Pareto k is {self.pareto_k:z.2f} (up to {LARGEST_PARETO_K} is wanted{even})."
        tail = tail if np.isfinite(self.pareto_k) or not self.reliable else "The largest weights are equal."
        return [f"This posterior {verdict} {tail}", f"Not checked: {'; '.join(self.unchecked)}."]

    def __repr__(self) -> str:
        return "\n".join(map(wrapped, self.sentences()))


def check_posterior(posterior: Posterior, beta: Array, *, level: float, draws: int) -> Check:
    """``beta`` has the axes chain, draw and variable."""
    likelihood = posterior.likelihood
    check_fraction("level", level)
    check_count("draws", draws, least=_FEWEST_DRAWS)
    _require_applicable(likelihood, beta.shape[0] * beta.shape[1])
    pooled = beta.reshape(-1, beta.shape[2])
    used = pooled[np.linspace(0, len(pooled) - 1, min(draws, len(pooled))).astype(int)]
    weights, pareto_k = smoothed_weights(_log_ratios(posterior, used))
    # Both sides use the same draws, so most of the sampler's own error cancels.
    exact, own = (_describe(used, each, level) for each in (weights, np.full(len(used), 1 / len(used))))
    shifts = (exact - own) / pooled.std(axis=0, ddof=1)[:, None]
    return Check(
        shifts=pd.DataFrame(shifts, pd.Index(likelihood.names, name="variable"), ["mean", "lower", "upper"]),
        distance=float(np.abs(shifts).max()),
        pareto_k=pareto_k,
        reliable=bool(pareto_k <= LARGEST_PARETO_K or weights.max() * len(used) < _EVEN),
        unchecked=_unchecked(likelihood),
        _normalizer=likelihood.normalizer,
    )


def _require_applicable(likelihood: Likelihood, draws: int) -> None:
    if not likelihood.names:
        raise InputError("Nothing was selected, so there is no posterior to check.")
    if any(inversion.noise_law != "gaussian" for inversion in likelihood.selection.maps):
        raise InputError(
            "The check needs Gaussian noise: under another law the selection's probability is not that of a normal "
            "vector, which is what it estimates. Select with law='gaussian' to check."
        )
    if likelihood.approach.marginalizes:
        raise InputError(
            "The check needs inactive='condition': once the unselected scores are integrated out, the selection's "
            "probability has a dimension for every column, and there is no usable unbiased estimate of it."
        )
    if draws < _FEWEST_DRAWS:
        raise InputError(f"The check needs at least {_FEWEST_DRAWS} draws, and this result has {draws}.")


def _log_ratios(posterior: Posterior, beta: Array) -> Array:
    """``log Z_approximate − log Ẑ``, at the mean and scale that the likelihood's kernel gives each draw."""
    likelihood, reduced = posterior.likelihood, posterior.reduced
    assert reduced.orthant is not None
    form, state, phi = reduced.form, private_copy(reduced.normalizer), reduced.from_user(beta)
    means = phi @ form.A.T + form.b
    scales = np.array([implied_noise(form, quadratic)[2] for quadratic in np.sum(phi @ form.K * phi, axis=1)])
    slope = np.empty_like(form.b)
    approximate = [log_probability(state, *point, TIGHT, slope)[0] for point in zip(means, scales, strict=True)]
    exact = log_probabilities(reduced.orthant, means, scales, stream(likelihood.selection.seed, "check"))
    ratios = np.array(approximate) - exact
    if not np.isfinite(ratios).all():
        raise InputError(
            f"The check failed: the selection's probability could not be estimated at {np.sum(~np.isfinite(ratios))} "
            f"of {len(ratios)} draws. Select fewer variables, or with more noise."
        )
    return ratios


def _describe(draws: Array, weights: Array, level: float) -> Array:
    """Each column's weighted mean and interval. The quantiles are interpolated, so equal weights shift nothing."""
    ends = []
    for column in draws.T:
        order = np.argsort(column)
        below = np.cumsum(weights[order]) - weights[order] / 2
        ends.append(np.interp([0.5 - level / 2, 0.5 + level / 2], below, column[order]))
    return np.column_stack([weights @ draws, ends])


def _unchecked(likelihood: Likelihood) -> list[str]:
    selection, description = likelihood.selection, likelihood.selection.description
    normal, rule = description.is_linear and not likelihood.approach.is_robust, description.penalty_rule
    method = "cross-validation" if rule.is_cross_validated else "a criterion, like one by cross-validation"
    dropped = sum(len(inversion.bounds) for inversion in selection.maps) - len(likelihood.reduced.form.b)
    possible = {
        "the model and the prior": True,
        "the normal approximation to the estimates": not normal,
        "the treatment of carving as added normal noise": description.randomization.place is Place.ROWS,
        "the allowance for an unknown error variance": normal and not selection.sigma_known,
        f"the choice of the penalty by {method}": rule.looks_at_response,
        "how well the correlations describe the study's own sample": description.source.is_summarized,
        f"leaving out {dropped:,} distant constraints of the selection": dropped > 0,
    }
    return [approximation for approximation, applies in possible.items() if applies]
