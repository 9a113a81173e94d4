"""A phenotype's p-value: how often chance gives any variant of its window as strong a correlation as the best one.

Chance is a permutation of the phenotype's residuals (Freedman and Lane). If those are near enough to normal, a
random direction does as well, and that depends on no phenotype: overlapping windows then share their draws.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesel.arrays import Array, Indices
from bayesel.genomics.cis.marginals import GRID, Panel
from bayesel.streams import stream

_DRAWS, _MOST_ROUNDS, _ROWS = 512, 8, 256
# Drawing stops once so many draws have beaten the phenotype, or when its p-value is far below any threshold.
_ENOUGH, _DECIDED = 150, 1e-9
# The share of the draws to which the tail is fitted.
_TAIL = 0.25
# Normal draws serve if the residuals' shape changes the tail at this z by less than this factor.
_Z, _TOLERANCE = 4.0, 1.15


class WindowTests:
    """Tests for windows of one panel, each of which starts and stops at one of ``edges``."""

    def __init__(self, panel: Panel, edges: Indices) -> None:
        self.panel, self._edges = panel, np.unique(edges)
        # By seed and round: normal draws, and their largest correlations from each edge to the next.
        self._draws: dict[tuple[int, int], tuple[Array, Array]] = {}
        self._maxima: dict[tuple[int, int, int], Array] = {}

    def p_value(self, rows: slice, residual: Array, seed: int, name: str) -> float:
        panel = self.panel
        observed = float(self._largest(rows, self._rounded(residual[:, None]))[0])
        is_normal = _tail_factor(panel, rows, residual) < _TOLERANCE
        maxima = np.empty(0)
        for found in self._normal(rows, seed) if is_normal else self._permuted(rows, residual, seed, name):
            maxima = np.append(maxima, found)
            p = _tail_probability(maxima, observed, panel.dof)
            if p * len(maxima) >= _ENOUGH or p < _DECIDED:
                break
        if is_normal:  # Then the best variant's own p-value and Bonferroni's are bounds.
            alone = float(np.exp(-_surprise(np.array(observed), panel.dof)))
            p = min(max(p, alone), alone * (rows.stop - rows.start))
        return max(p, float(np.finfo(float).tiny))

    def _normal(self, rows: slice, seed: int) -> Iterator[Array]:
        edges = self._edges[(rows.start <= self._edges) & (self._edges <= rows.stop)].tolist()
        for turn in range(_MOST_ROUNDS):
            if (seed, turn) not in self._draws:
                rng = stream(seed, "null phenotypes", turn)
                self._draws[seed, turn] = self._rounded(rng.standard_normal((len(self.panel.projection.basis), _DRAWS)))
            for start, stop in itertools.pairwise(edges):
                if (seed, turn, start) not in self._maxima:
                    self._maxima[seed, turn, start] = self._largest(slice(start, stop), self._draws[seed, turn])
            yield np.max([self._maxima[seed, turn, start] for start in edges[:-1]], axis=0)

    def _permuted(self, rows: slice, residual: Array, seed: int, name: str) -> Iterator[Array]:
        rng = stream(seed, "permutations", name)
        for _ in range(_MOST_ROUNDS):
            yield self._largest(rows, self._rounded(rng.permuted(np.tile(residual, (_DRAWS, 1)), axis=1).T))

    def _rounded(self, responses: Array) -> tuple[Array, Array]:
        """Each column's residual as a unit vector on the grid, and its length there."""
        residuals = self.panel.projection.remove(responses)
        # A permutation of a few distinct values can land among the covariates.
        norms = np.maximum(np.linalg.norm(residuals, axis=0), 1e-8 * np.linalg.norm(responses, axis=0))
        units = np.rint(residuals * (2 * GRID / norms)) / (2 * GRID)
        return units.astype(np.float32), np.maximum(np.linalg.norm(self.panel.projection.centre(units), axis=0), 0.5)

    def _largest(self, rows: slice, responses: tuple[Array, Array]) -> Array:
        """For each response, the largest size of its correlation with these variants."""
        units, lengths = responses
        largest = np.zeros(len(lengths), dtype=np.float32)
        for start in range(rows.start, rows.stop, _ROWS):
            block = slice(start, min(start + _ROWS, rows.stop))
            products = self.panel.units[block] @ units
            products *= self.panel.rescaling[block, None].astype(np.float32)
            np.maximum(largest, np.abs(products, out=products).max(axis=0), out=largest)
        return largest / lengths


def _tail_factor(panel: Panel, rows: slice, residual: Array) -> float:
    """By Edgeworth's expansion, about how many times a permutation's tail differs from a normal's."""
    standard = (residual - residual.mean()) / residual.std()
    skewness, kurtosis = np.mean(standard**3), np.mean(standard**4) - 3
    third = _Z**3 / 6 * skewness * panel.cubes[rows]
    fourth = _Z**4 / 24 * kurtosis * (panel.fourths[rows] - 3 / len(residual))
    return float(np.mean(np.cosh(np.minimum(np.abs(third), 50)) * np.exp(np.minimum(np.abs(fourth), 50))))


def _surprise(r: Array, dof: int) -> Array:
    """Minus the log of a correlation's own p-value."""
    return -np.log(np.maximum(special.betainc(dof / 2, 0.5, np.maximum(1 - r**2, 0.0)), np.finfo(float).tiny))


def _tail_probability(maxima: Array, observed: float, dof: int) -> float:
    """The share of draws that reach ``observed``, smoothed and extended in the tail.

    There the least of the variants' own p-values, x, has ``−log(1 − F(x)) = k xᵃ``: the lower tail of the beta law
    that Ongen et al. fit in *Fast and efficient QTL mapper for thousands of molecular phenotypes*.
    """
    size, count = len(maxima), int((maxima >= observed * (1 - 1e-6)).sum())
    counted, top = (count + 1) / (size + 1), int(_TAIL * size)
    if count >= top:
        return counted
    surprises = _surprise(np.sort(maxima)[: -top - 1 : -1], dof)
    hazards = np.log(-np.log1p(-(np.arange(top) + 0.5) / size))
    power = np.mean(hazards[-1] - hazards) / max(np.mean(surprises - surprises[-1]), 1e-12)
    # The least of many p-values cannot have a thinner tail than one of them.
    hazard = hazards[-1] - min(power, 1.0) * (_surprise(np.array(observed), dof) - surprises[-1])
    fitted = float(-np.expm1(-np.exp(hazard)))
    # Rare variants and tied values give a lumpy law, which no curve fits. Then the count stands.
    is_contradicted = count > 0 and special.pdtrc(count - 1, size * fitted) < 0.02
    return counted if is_contradicted else fitted


def q_values(p_values: Array) -> Array:
    """The least false discovery rate at which each p-value is a discovery.

    The share of true nulls is estimated from the p-values above ½, as in Theorem 3 of Storey, Taylor and Siegmund,
    *Strong control, conservative point estimation and simultaneous conservative consistency of false discovery rates*.
    """
    order = np.argsort(p_values)[::-1]
    nulls = min(2 * ((p_values > 0.5).sum() + 1), len(p_values))
    found = np.empty(len(order))
    found[order] = np.minimum.accumulate(nulls * p_values[order] / np.arange(len(order), 0, -1))
    return np.minimum(found, 1.0)
