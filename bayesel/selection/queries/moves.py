"""One step of a stepwise search: the scores of the moves that are open, the best move, and where it stays the best."""

from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import COLLINEAR
from bayesel.data.design import Design
from bayesel.errors import InputError
from bayesel.selection.queries.stepwise import TIE


class Products:
    """Columns of ``XᵀX``, each computed when it is first needed."""

    def __init__(self, design: Design) -> None:
        self.design, self._known = design, dict[int, Array]()

    def of(self, active: Indices) -> Array:
        if new := [j for j in active if j not in self._known]:
            self._known.update(zip(new, self.design.correlate(self.design.columns(np.array(new))).T, strict=True))
        return np.reshape([self._known[j] for j in active], (len(active), self.design.shape[1])).T


class Submodel(NamedTuple):
    active: Indices
    #: Of the active columns' Gram matrix.
    inverse: Array
    #: The columns that may be added, their regressions on the active ones, and the norms of what those leave.
    entrants: Indices
    regressions: Array
    norms: Array
    #: The active columns, if they may be dropped.
    removable: Indices

    @classmethod
    def of(cls, products: Products, active: Indices, direction: str) -> "Submodel":
        crossed, norms = products.of(active), products.design.norms
        units = np.outer(norms[active], norms[active])
        inverse = np.linalg.inv(crossed[active] / units) / units
        others = np.delete(np.arange(len(norms)), slice(None) if direction == "backward" else active)
        regressions = crossed[others] @ inverse
        left = norms[others] ** 2 - np.sum(regressions * crossed[others], axis=1)
        free = left > (COLLINEAR * norms[others]) ** 2
        removable = active[:0] if direction == "forward" else active
        return cls(active, inverse, others[free], regressions[free], np.sqrt(left[free]), removable)

    def scores(self, products: Array) -> tuple[Array, Array]:
        """From a column ``Xᵀy`` for each y, the scores of the entrants and of the removable columns."""
        adds = (products[self.entrants] - self.regressions @ products[self.active]) / self.norms[:, None]
        drops = self.inverse @ products[self.active] / np.sqrt(np.diag(self.inverse))[:, None]
        return adds, drops[: len(self.removable)]


class Move(NamedTuple):
    """A column is worth keeping if the RSS without it is over ``gain`` times the RSS with it."""

    active: Indices
    adds: Array
    drops: Array
    rss: float
    gain: float
    #: Places in ``adds`` and ``drops``. With neither, the search stops.
    added: int | None = None
    dropped: int | None = None

    @classmethod
    def best(cls, model: Submodel, products: Array, total: float, gain: float) -> "Move":
        adds, drops = (scores[:, 0] for scores in model.scores(products[:, None]))
        rss = float(total - products[model.active] @ model.inverse @ products[model.active])
        if rss - np.max(adds**2, initial=0.0) <= 1e-12 * total:
            raise InputError("Stepwise regression fits the response exactly. Remove any column computed from it.")
        stay = cls(model.active, adds, drops, rss, gain)
        # Each move's criterion, as the RSS that would give it at the present size.
        criteria = np.concatenate([[rss], (rss + drops**2) / gain, (rss - adds**2) * gain])
        best = int(np.argmax(criteria <= criteria.min() + TIE * (rss - criteria.min())))
        if best > len(drops):
            return stay._replace(added=best - 1 - len(drops))
        return stay._replace(dropped=best - 1) if best else stay

    def faces(self, adds: Array, drops: Array, residuals: Array) -> Array:
        """Linear in the scores of some responses, and in their residuals' products with the observed residual."""
        gain, sizes = self.gain, np.copysign(1.0, self.drops)[:, None] * drops

        def root(
            share: float, weight: Array | float = 0.0, seen: Array | float = 0.0, score: Array | float = 0.0
        ) -> Array:
            """The tangent of ``√(share · RSS + weight · score²)``."""
            return (share * residuals + weight * seen * score) / np.sqrt(share * self.rss + weight * seen**2)

        if self.dropped is not None:
            seen, score = self.drops[self.dropped], drops[self.dropped]
            rivals, limit = np.delete(sizes, self.dropped, axis=0), root(gain - 1)
            beaten = root(1 - gain**-2, -(gain**-2), seen, score)
            return np.vstack(
                [limit - score, limit + score, rivals - score, rivals + score, beaten - adds, beaten + adds]
            )
        if self.added is None:
            limit = root(1 - 1 / gain)
            return np.vstack([sizes - root(gain - 1), limit - adds, limit + adds])
        seen, score = self.adds[self.added], adds[self.added]
        lead, rivals = np.copysign(1.0, seen) * score, np.delete(adds, self.added, axis=0)
        # A column that is worth dropping stays only if the addition is worth more.
        weak, limit = self.drops**2 < (gain - 1) * self.rss, root(gain - 1)
        contests = lead - root(1 - gain**-2, -(gain**-2), self.drops[weak, None], drops[weak])
        own = [lead - root(gain - 1, 1 - gain, seen, score), lead - rivals, lead + rivals]
        return np.vstack([*own, sizes[~weak] - limit, limit - drops[weak], limit + drops[weak], contests])
