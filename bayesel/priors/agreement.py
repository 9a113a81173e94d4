"""How an earlier study's word on an effect relates to the effect itself.

The study implies a z-score for an effect θ, which is in our standard errors and from the ladder's component with mean
M. With the first of ``shares``, that is ``N(slope·θ, V)``, where

    V = 1 + noise² + proxy_noise²·(1 − reach²) + (heterogeneity·slope·M)².

Otherwise it is unrelated to θ, and normal about zero with one of several sds. So each component of a learned prior
splits in two, one updated by the study and one not, and a study that disagrees comes to be ignored.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesel.arrays import Array

#: The annotations that hold :class:`Hints`.
HINTS = ("earlier_z", "earlier_reach", "earlier_role")
UNRELATED_SDS = np.array([1.0, 2.5, 6.0, 20.0, 100.0])
# The slope, the logs of the three spreads, and the log odds of each unrelated state: where they start, and their prior.
_USUAL, _PENALTY = np.array([1.0, -1.0, -0.5, -2.0, -2.0, -3.0, -3.0, -4.0, -5.0]), 0.5


class Role(IntEnum):
    SILENT = 0
    #: The study reported the variant for its strength. It informs the effect, but is no fair sample of effects.
    CHOSEN = 1
    MEASURED = 2


class Hints(NamedTuple):
    """A column each, with a row for each effect."""

    #: In the direction in which the effect was selected.
    z: Array
    #: From 0 to 1: how much of the study's variant is this one, beside the others selected.
    reach: Array
    role: Array

    @classmethod
    def of(cls, facts: dict[str, Array]) -> "Hints":
        return cls(*(facts[name][:, None] for name in HINTS))


@dataclass(frozen=True)
class Agreement:
    slope: float
    noise: float
    proxy_noise: float
    heterogeneity: float
    shares: tuple[float, ...]

    @classmethod
    def at(cls, point: Array) -> "Agreement":
        noise, proxy_noise, heterogeneity = np.exp(np.clip(point[1:4], -20, 20)).tolist()
        shares = tuple(special.softmax(np.append(0, point[4:])).tolist())
        return cls(float(point[0]), noise, proxy_noise, heterogeneity, shares)

    def updated(self, hints: Hints, means: Array, sds: Array, weights: Array) -> tuple[Array, Array, Array]:
        """The means, sds and weights of each effect's mixture, given the study."""
        related, unrelated, gaps, spreads = self._states(hints, means, means, sds**2)
        gains = self.slope * sds**2 / spreads
        parts = np.broadcast_arrays(means + gains * gaps, means, sds * np.sqrt(1 - self.slope * gains), sds)
        weights = np.hstack([weights * related, weights * unrelated.sum(axis=1, keepdims=True)])
        return np.hstack(parts[:2]), np.hstack(parts[2:]), weights / weights.sum(axis=1, keepdims=True)

    def score(self, hints: Hints, rungs: Array, weights: Array, means: Array, variances: Array) -> "Score":
        """Of the z-scores, if each θ has this mixture. ``rungs`` are the components' M."""
        related, unrelated, gaps, spreads = self._states(hints, rungs, means, variances)
        related, mass, other = weights * related, weights.sum(axis=1, keepdims=True), unrelated.sum(axis=1)[:, None]
        totals = related.sum(axis=1, keepdims=True) + mass * other
        related /= totals
        widening, loose = related * (gaps**2 / spreads - 1) / spreads, (self.heterogeneity * rungs) ** 2
        states = (hints.role != Role.SILENT) * (mass * unrelated / totals - self.shares[1:])
        gradients = (
            related * gaps * means / spreads + widening * self.slope * (loose + variances),
            widening * self.noise**2,
            widening * self.proxy_noise**2 * (1 - hints.reach**2),
            widening * self.slope**2 * loose,
        )
        gradient = np.column_stack([*(part.sum(axis=1) for part in gradients), states])
        return Score(np.log(totals[:, 0]), related + weights * other / totals, gradient)

    def _states(self, hints: Hints, rungs: Array, means: Array, variances: Array) -> tuple[Array, Array, Array, Array]:
        """The density of z with each state, up to a factor; and its distance and variance if it is related."""
        spreads = 1 + self.noise**2 + self.proxy_noise**2 * (1 - hints.reach**2)
        spreads = spreads + self.slope**2 * ((self.heterogeneity * rungs) ** 2 + variances)
        gaps, speaks = hints.z - self.slope * means, hints.role != Role.SILENT
        related = speaks * self.shares[0] * np.exp(-0.5 * gaps**2 / spreads) / np.sqrt(spreads)
        unrelated = np.exp(-0.5 * (hints.z / UNRELATED_SDS) ** 2) / UNRELATED_SDS * self.shares[1:] + 1e-100
        return related, unrelated, gaps, spreads


class Score(NamedTuple):
    """A row for each effect."""

    log_likelihoods: Array
    #: The posterior weight of each component.
    responsibilities: Array
    #: In the coordinates of :meth:`Agreement.at`.
    gradients: Array


class TwoStudies(NamedTuple):
    """Our evidence for each effect and component, with θ's posterior mean and variance under that component."""

    hints: Hints
    likelihoods: Array
    means: Array
    variances: Array
    rungs: Array
    sds: Array

    def start(self) -> Array:
        """The slope begins at that of least squares, so neither a much larger study nor swapped alleles mislead."""
        ours = (self.likelihoods * self.means).sum(axis=1) / self.likelihoods.sum(axis=1)
        ours = ours * (self.hints.role[:, 0] != Role.SILENT) * self.hints.reach[:, 0]
        return np.append(self.hints.z[:, 0] @ ours / (ours @ ours + 1), _USUAL[1:])

    def score(self, weights: Array, point: Array) -> tuple[float, Array, Array]:
        """The penalized log likelihood, and its gradients in the log weights and in the agreement's point.

        A measured z is data like ours. A chosen one is only conditioned on, which needs no model of the choice.
        """
        agreement, chosen = Agreement.at(point), (self.hints.role != Role.MEASURED).astype(np.float64)
        both = agreement.score(self.hints, self.rungs, weights * self.likelihoods, self.means, self.variances)
        alone = agreement.score(self.hints, self.rungs, weights, self.rungs, self.sds**2)
        away = np.append(0, (point - _USUAL)[1:])
        value = np.sum(both.log_likelihoods - chosen[:, 0] * alone.log_likelihoods) - 0.5 * _PENALTY * away @ away
        pull = both.responsibilities - np.where(chosen, alone.responsibilities, weights)
        return float(value), pull, np.sum(both.gradients - chosen * alone.gradients, axis=0) - _PENALTY * away
