"""Independent signals among the hits, from a panel's LD.

Strongest first, a hit is a signal if it stays significant beside the signals near it. A panel of m people has errors
in its correlations, which those signals multiply: if they explain Q of the squared z-scores, the variance of what
they leave is ``1 + Q/m`` times as large. Without that, one strong signal would pass for several.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesel.arrays import Array, Indices
from bayesel.genomics.formats.source import Dosages
from bayesel.genomics.genome_wide.clumps import guess_correlations, stretches, thresholds_to_lead

#: Beside other signals, a hit needs p < 1e-5, or the study's threshold if that is more lenient.
LOCUS_WIDE_Z = 4.417
# A hit is never told apart from signals that explain more of it than this.
_MOST_SHARED = 0.7
# Beyond one window, and up to this many, a correlation counts if it is this many of its standard errors.
_REACH, _LINKED_Z = 10, 4.5


@dataclass(frozen=True)
class Signals:
    """An entry for each hit."""

    #: The rows of the signal that it belongs to, and of the first signal in that one's locus.
    leads: Indices
    loci: Indices
    #: The z-score that a signal had to pass, to beat its rivals and to stand out from stronger signals.
    thresholds: Array
    conditional_z: Array
    #: Whether the panel gives it the other sign than its signal.
    contradicts: NDArray[np.bool_]

    @property
    def rows(self) -> Indices:
        return np.flatnonzero(self.leads == np.arange(len(self.leads)))


def one_in_each(hits: pd.DataFrame, leads: Indices) -> Signals:
    """Without LD, a locus has one signal."""
    z = hits["z"].to_numpy()
    return Signals(
        leads, leads, thresholds_to_lead(z, leads, guess_correlations(hits, leads)), z, np.zeros(len(z), bool)
    )


def find_signals(hits: pd.DataFrame, by_distance: Indices, vectors: Dosages, window: int, critical: float) -> Signals:
    """The products of ``vectors`` are the hits' correlations. A locus whose lead has none stays whole."""
    z, positions, people = hits["z"].to_numpy(), hits["pos"].to_numpy(), vectors.shape[1]
    leads, loci, given, needed = by_distance.copy(), by_distance.copy(), z.copy(), np.zeros(len(z))
    least, linked = min(critical, LOCUS_WIDE_Z), _LINKED_Z / np.sqrt(people)
    known = np.count_nonzero(vectors, axis=1) > 0
    known &= known[by_distance]
    for _, rows in stretches(hits):
        found = np.empty(0, np.int64)
        for row in np.sort(rows[known[rows]]):
            distances = np.abs(positions[found] - positions[row])
            near, distances = found[distances <= _REACH * window], distances[distances <= _REACH * window]
            r = vectors[near] @ vectors[row]
            counts = (distances <= window) | (np.abs(r) > linked)
            near, r = near[counts], r[counts].astype(np.float64)
            if len(near):
                left, own, sd = _beside(vectors[near], r, z[near], z[row])
                if own < 1 - _MOST_SHARED or abs(left) < least * sd or r.min() < -0.5:
                    leads[row] = near[np.abs(r).argmax()]
                    continue
                given[row], needed[row] = left / sd, (z[row] - (left - least * sd) / own) * (left > 0)
            leads[row], loci[row], found = row, loci[near[0]] if len(near) else row, np.append(found, row)
    leads = leads[leads]  # A lead by distance may have joined a signal further off.
    correlations = np.where(known, np.einsum("ij,ij->i", vectors, vectors[leads]), guess_correlations(hits, leads))
    thresholds = np.maximum(needed, thresholds_to_lead(z, leads, np.abs(correlations)))
    return Signals(leads, loci[leads], thresholds, given, correlations < -0.5)


def _beside(signals: Dosages, r: Array, z: Array, own_z: float) -> tuple[float, float, float]:
    """What the signals leave of a hit's z-score, what they leave of its variance, and the sd of the first."""
    weights, effects = np.linalg.solve(signals @ signals.T, np.column_stack([r, z])).T
    own = max(1 - weights @ r, 0.0)
    return own_z - weights @ z, own, np.sqrt(own * (1 + effects @ z / signals.shape[1]))
