"""The joint distribution of the modelled variables, with the continuous ones integrated out.

Write x for the continuous numbers and o for the others: the categorical ones y, then those that are given, f.
The log density is −½ xᵀBx + xᵀΘ_xo o + ½ oᵀΘ_oo o, so x given o is normal with precision B and mean B⁻¹Θ_xo o,
and y has log probability ½ oᵀ(Θ_oo + Θ_ox B⁻¹ Θ_xo) o up to a constant.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.graphical.layout import Layout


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
        continuous, modelled = layout.continuous, layout.modelled_rows
        square = np.zeros((layout.size, layout.size))
        square[:modelled], square[:, :modelled] = matrix, matrix.T
        try:
            factor = linalg.cholesky(-square[:continuous, :continuous], lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return None
        mixed = square[:continuous, continuous:]
        slopes = linalg.cho_solve((factor, True), mixed, check_finite=False)
        return cls(factor, slopes, square[continuous:, continuous:] + mixed.T @ slopes)

    def logits(self, states: Array, given: Array) -> Array:
        """The log density with x integrated out, for each state of y (rows) and each value of f (columns)."""
        y, f = slice(len(states)), slice(len(states), None)
        integral = len(self.factor) * math.log(2 * math.pi) / 2 - np.log(np.diag(self.factor)).sum()
        of_states = (self.couplings[y, y] @ states * states).sum(axis=0) / 2
        of_given = (self.couplings[f, f] @ given * given).sum(axis=0) / 2
        return states.T @ (self.couplings[y, f] @ given) + of_states[:, None] + (of_given + integral)


def count_states(layout: Layout) -> int:
    return math.prod(int(width) + 1 for width in layout.widths[layout.continuous : layout.modelled])


def enumerate_states(layout: Layout) -> Array:
    """The numbers y of every combination of levels, in columns."""
    states = np.zeros((0, 1))
    for node in layout.nodes[layout.continuous : layout.modelled]:
        states = np.vstack([np.tile(states, len(node.codes)), np.repeat(node.codes.T, states.shape[1], axis=1)])
    return states
