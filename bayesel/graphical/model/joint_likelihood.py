"""The joint distribution of the modelled variables, with the continuous ones integrated out, and its likelihood.

Write x for the continuous numbers and o for the others: the categorical ones y, then those that are given, f.
The log density is −½ xᵀBx + xᵀΘ_xo o + ½ oᵀΘ_oo o, so x given o is normal with precision B and mean B⁻¹Θ_xo o,
and y has log probability ½ oᵀ(Θ_oo + Θ_ox B⁻¹ Θ_xo) o up to a constant.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.errors import InputError
from bayesel.graphical.model.nodes import Layout, States
from bayesel.graphical.model.objective import Point
from bayesel.graphical.model.pseudolikelihood import normalize
from bayesel.graphical.model.support import Support

_MOST_STATES = 2**18
# States times distinct values of the features and covariates: each has its own normalizer.
_MOST_TERMS = 2**24


@dataclass(frozen=True)
class Joint:
    #: The lower Cholesky factor of B.
    factor: Array
    #: B⁻¹ Θ_xo.
    slopes: Array
    #: Θ_oo + Θ_ox B⁻¹ Θ_xo.
    couplings: Array

    @classmethod
    def of(cls, layout: Layout, matrix: Array) -> "Joint | None":
        """From the modelled rows of Θ. None if B is not positive definite."""
        continuous, square = layout.continuous, squared(matrix)
        try:
            factor = linalg.cholesky(-square[:continuous, :continuous], lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return None
        mixed = square[:continuous, continuous:]
        slopes = linalg.cho_solve((factor, True), mixed, check_finite=False)
        return cls(factor, slopes, square[continuous:, continuous:] + mixed.T @ slopes)

    @property
    def log_integral(self) -> float:
        """Of exp(−½ xᵀBx)."""
        return float(len(self.factor) * math.log(2 * math.pi) / 2 - np.log(np.diag(self.factor)).sum())

    @property
    def covariance(self) -> Array:
        """Of x given the rest."""
        return np.asarray(linalg.cho_solve((self.factor, True), np.eye(len(self.factor)), check_finite=False))

    def moments(self, others: Array) -> Array:
        """The second moments of all the numbers, from those of o."""
        mixed = self.slopes @ others
        return np.block([[self.covariance + mixed @ self.slopes.T, mixed], [mixed.T, others]])

    def logits(self, combinations: States, given: Array) -> Array:
        """The log density with x integrated out, for each state of y (rows) and each value of f (columns)."""
        states, offsets = combinations
        y, f = slice(len(states)), slice(len(states), None)
        of_states = (self.couplings[y, y] @ states * states).sum(axis=0) / 2 + offsets
        of_given = (self.couplings[f, f] @ given * given).sum(axis=0) / 2
        return states.T @ (self.couplings[y, f] @ given) + of_states[:, None] + (of_given + self.log_integral)


def squared(matrix: Array) -> Array:
    """The symmetric Θ, from its modelled rows."""
    square = np.zeros((matrix.shape[1],) * 2)
    square[: len(matrix)], square[:, : len(matrix)] = matrix, matrix.T
    return square


@dataclass(frozen=True)
class Moments(Point):
    #: The model's second moments less the data's.
    excess: Array


class MomentMatching(ABC):
    """A negative log likelihood. Its gradient is the model's second moments less the data's."""

    def __init__(self, layout: Layout, data: Array) -> None:
        self.layout, self.moments = layout, data @ data.T / data.shape[1]

    @abstractmethod
    def partition(self, joint: Joint, matrix: Array) -> tuple[float, Array]:
        """The mean log normalizer, and the model's second moments."""

    def evaluate(self, support: Support, values: Array) -> Moments | None:
        joint = Joint.of(self.layout, matrix := support.dense_matrix(values))
        if joint is None:
            return None
        log_total, expected = self.partition(joint, matrix)
        excess = expected - self.moments
        # A precision multiplies half a square.
        halves, places = np.where(support.diagonal, 0.5, 1.0), (support.entries.rows, support.entries.columns)
        return Moments(float(log_total - (halves * values) @ self.moments[places]), halves * excess[places], excess)

    def curvature(self, support: Support, point: Moments) -> Array:
        squares = np.diag(self.moments)
        return squares[support.entries.rows] * squares[support.entries.columns]

    def full_gradient(self, point: Moments, symmetric: bool, rows: slice, first: int) -> Array:
        return point.excess[rows, first:].copy()


class JointLikelihood(MomentMatching):
    """The exact one, by summing over every combination of levels."""

    def __init__(self, layout: Layout, data: Array) -> None:
        super().__init__(layout, data)
        self.given, counts = np.unique(data[layout.modelled_rows :], axis=1, return_counts=True)
        self.shares = counts / counts.sum()
        states = layout.state_count
        if states > _MOST_STATES or states * len(counts) > _MOST_TERMS:
            many = f"{states:,}" if states < 10**12 else "over a trillion"
            each = f", for each of {len(counts):,} values of what is given" if len(counts) > 1 else ""
            raise InputError(
                f"The exact likelihood sums over {many} combinations of levels{each}, which is too many. "
                "Use the pseudolikelihood or method='sampled', or model fewer categorical columns."
            )
        self.states = layout.states(layout.combinations())

    def partition(self, joint: Joint, matrix: Array) -> tuple[float, Array]:
        states, given = self.states.numbers, self.given
        weights, log_totals = normalize(joint.logits(self.states, given))
        weights *= self.shares
        crossed = states @ (weights @ given.T)
        others = np.block(
            [[states * weights.sum(axis=1) @ states.T, crossed], [crossed.T, given * self.shares @ given.T]]
        )
        return float(log_totals @ self.shares), joint.moments(others)
