"""What is special to the lasso: its coarser selection events in closed form, and its debiased target."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.exact.homotopy import kinks
from bayesel.exact.truncated import merge
from bayesel.selection.solvers.working_set import solve_lasso

# In standard errors: a kink beyond this comes from a rate that is zero but for rounding.
_FARTHEST_KINK = 1e9


@dataclass(frozen=True, eq=False)
class SolvedLasso:
    """A lasso at fixed penalties, with the support and signs that it found on ``response``."""

    design: Design
    response: Array
    penalties: Array
    ridge: float
    active: Indices
    signs: Array

    @cached_property
    def _columns(self) -> Array:
        return self.design.columns(self.active)

    @cached_property
    def _gram(self) -> Array:
        return self._columns.T @ self._columns + self.ridge * np.eye(len(self.active))

    @cached_property
    def _regressions(self) -> Array:
        """Of every column on the active ones, a row each."""
        return np.linalg.solve(self._gram, self.design.correlate(self._columns).T).T.astype(np.float64)

    def same_model(self, direction: Array) -> Array:
        """The t for which ``response + t direction`` selects these columns, whatever their signs.

        That takes two things: the lasso on these columns alone must use them all, and no other may want to enter.
        So only that small lasso is followed along the line.
        """
        scores = self.design.correlate(np.column_stack([self.response, direction]))
        own, limits = scores[self.active], np.delete(self.penalties, self.active)
        regressions = np.delete(self._regressions, self.active, axis=0)
        start, rate = (np.delete(scores, self.active, axis=0) - regressions @ own).T
        moving = np.abs(rate) > 1e-11 * np.linalg.norm(direction) * np.delete(self.design.norms, self.active)
        pieces = []
        for side in (-1.0, 1.0):
            for near, far, signs in self._full_supports(own[:, 0], side * own[:, 1]):
                score = start + regressions @ (self.penalties[self.active] * signs)
                if (np.abs(score) <= limits * (1 + 1e-9))[~moving].all():
                    middle, half = -score[moving] / rate[moving], limits[moving] / np.abs(rate[moving])
                    low, high = sorted([side * near, side * far])
                    pieces.append([(middle - half).max(initial=low), (middle + half).min(initial=high)])
        return merge([piece for piece in pieces if piece[0] < piece[1]])

    def _full_supports(self, scores: Array, rates: Array) -> list[tuple[float, float, Array]]:
        """The stretches of t ≥ 0 on which the lasso on the active columns uses them all, with its signs."""
        penalties, signs = self.penalties[self.active], self.signs.copy()
        path = kinks(self._gram, (scores, rates), (penalties, 0 * penalties), signs, _FARTHEST_KINK)
        stretches, near = [], 0.0
        for far, column, sign in zip(*path, strict=True):
            if signs.all():
                stretches.append((near, far, signs.copy()))
            near, signs[column] = far, sign
        return [*stretches, (near, np.inf, signs)] if signs.all() else stretches

    def keeps(self, column: int, direction: Array) -> Array:
        """The t for which ``response + t direction`` selects one column, if no other correlates with the direction.

        The lasso without that column then stays put, and the column enters when its score with that lasso's
        residual exceeds its penalty (Liu, Markovic and Tibshirani).
        """
        start = np.zeros(len(self.penalties))
        pull = self._columns.T @ self.response - self.penalties[self.active] * self.signs
        start[self.active] = np.linalg.solve(self._gram, pull)
        own = self.design.columns(np.array([column]))[:, 0]
        residual = _residual_without(self.design, column, self.response, self.penalties, self.ridge, start)
        low, high = np.sort((np.array([-1, 1]) * self.penalties[column] - own @ residual) / (own @ direction))
        return np.array([[-np.inf, low], [high, np.inf]])

    def debiased(self) -> tuple[Array, Array]:
        """B and h that write the debiased lasso ``b + Θ Xᵀ(y − Xb)`` of the active columns as ``B y + h``.

        Θ comes from the lasso of each column on the others (van de Geer, Bühlmann, Ritov and Dezeure).
        """
        design, (rows, count) = self.design, self.design.shape
        levels = np.sqrt(np.log(count) / rows) * design.norms
        corrections = np.empty((len(self.active), rows))
        for place, (column, own) in enumerate(zip(self.active, self._columns.T, strict=True)):
            residual = _residual_without(design, column, own, levels * design.norms[column], 0.0, np.zeros(count))
            corrections[place] = residual / (residual @ own)
        leftover = np.linalg.solve(self._gram, np.eye(len(self.active)) - (corrections @ self._columns).T).T
        return corrections + leftover @ self._columns.T, -leftover @ (self.penalties[self.active] * self.signs)


def _residual_without(
    design: Design, column: int, response: Array, penalties: Array, ridge: float, start: Array
) -> Array:
    """The residual of the lasso on every column but one."""
    penalties, start = penalties.copy(), start.copy()
    # No score can reach this.
    penalties[column], start[column] = 1e6 * design.norms[column] * np.linalg.norm(response), 0.0
    coefficients = solve_lasso(design, response, penalties, ridge=ridge, start=start)
    support = np.flatnonzero(coefficients)
    return response - design.columns(support) @ coefficients[support]
