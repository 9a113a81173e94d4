"""Any number of rows, counted by significance and by standard error."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesel.arrays import Array
from bayesel.data.associations import log10p_to_z
from bayesel.priors.from_hits import Sample

# A row's cell is set by asinh(√(−log₁₀ p)/4), in steps of about 0.1 of a z-score, and by half octaves of its error.
_STEPS, _P_CELLS, _SE_CELLS = 80, 1024, 256


@dataclass(frozen=True)
class Histogram:
    """The cells that hold any rows, in order of significance, each with its rows' mean z-score and standard error."""

    z: Array
    se: Array
    counts: Array
    #: The size of z at which each cell begins and ends.
    starts: Array
    ends: Array

    def sample(self, weight: float) -> Sample:
        return Sample(self.z, self.se, np.zeros(len(self.z)), weight * self.counts)

    def beyond(self, chosen: Any = slice(None)) -> tuple[Array, Array]:
        """The ends of the chosen cells, and the share of their rows that lies beyond each."""
        edges, counts = np.union1d(self.starts[chosen], self.ends[chosen]), self.counts[chosen]
        starting = np.bincount(np.searchsorted(edges, self.starts[chosen]), counts, len(edges))
        return edges, starting[::-1].cumsum()[::-1] / counts.sum()

    @property
    def is_filtered(self) -> bool:
        """Whatever the effects, z-scores near zero are the commonest. Here they are not, so rows were left out."""
        units = np.bincount(np.minimum(self.z, 50).astype(int), self.counts)
        return bool(not units[0] or units[:50].max() - units[0] > 2 * np.sqrt(units[:50].max() + units[0]))


class Cells:
    """Running totals."""

    def __init__(self) -> None:
        self._sums = np.zeros((3, _P_CELLS * _SE_CELLS))

    def add(self, log10p: Array, se: Array) -> None:
        logs = np.log2(se)
        by_p = np.minimum(_STEPS * np.arcsinh(np.sqrt(log10p).astype(np.float32) / 4), _P_CELLS - 1).astype(np.intp)
        cells = by_p * _SE_CELLS + np.clip(2 * logs + _SE_CELLS // 2, 0, _SE_CELLS - 1).astype(np.intp)
        for total, weights in zip(self._sums, (None, log10p, logs), strict=True):
            part = np.bincount(cells, weights)
            total[: len(part)] += part

    def histogram(self) -> Histogram:
        cells = np.flatnonzero(self._sums[0])
        counts, log10p, logs = self._sums[:, cells]
        ends = (np.abs(log10p_to_z((4 * np.sinh((cells // _SE_CELLS + end) / _STEPS)) ** 2)) for end in (0, 1))
        return Histogram(np.abs(log10p_to_z(log10p / counts)), 2 ** (logs / counts), counts, *ends)
