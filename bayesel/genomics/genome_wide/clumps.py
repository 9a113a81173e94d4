"""Loci by distance, and how narrowly each one's lead won.

Raise a lead's z-score z and hold the rest of the data fixed: a rival with correlation r follows at the rate r. So the
lead won because z passed ``z − (z − z_rival)/(1 − r)``, which is a threshold like any other (Lee et al. 2016).
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices

# Two variants' r is at most about the ratio of their standard errors, which allele frequency sets. Between a lead and
# its close rivals in European genotypes, it is typically that ratio cubed.
_POWER_OF_RATIO = 3


def stretches(hits: pd.DataFrame) -> Iterator[tuple[str, Indices]]:
    """Each chromosome, with its hits' rows in order of position. Phenotypes are kept apart."""
    placed = hits[hits["chromosome"].notna()]
    if len(placed):
        keys = ["chromosome", *placed.columns.intersection(["phenotype"])]
        for key, rows in placed.sort_values("pos", kind="stable").groupby(keys, dropna=False):
            yield key[0], rows.index.to_numpy()


def leads_by_distance(hits: pd.DataFrame, window: int) -> Indices:
    """For each of the hits, which come strongest first, the row of its lead: one with no stronger in the window."""
    leads = np.arange(len(hits))
    for _, rows in stretches(hits):
        positions = hits["pos"].to_numpy()[rows]
        ends = np.searchsorted(positions, positions - window), np.searchsorted(positions, positions + window, "right")
        leads[rows] = np.minimum.reduceat(np.append(rows, 0), np.column_stack(ends).ravel())[::2]
    while (leads[leads] != leads).any():
        leads = leads[leads]
    return leads


def guess_correlations(hits: pd.DataFrame, leads: Indices) -> Array:
    """Of each hit with its lead, where no panel gives it."""
    logs = np.log(hits["se"].to_numpy())
    return np.exp(-_POWER_OF_RATIO * np.abs(logs - logs[leads]))


def thresholds_to_lead(z: Array, leads: Indices, correlations: Array) -> Array:
    """At each lead's row, the z-score below which one of its rivals would have taken its place."""
    rivals = np.flatnonzero((correlations < 1 - 1e-6) & (z < z[leads]))
    own = leads[rivals]
    thresholds = np.zeros(len(z))
    np.maximum.at(thresholds, own, z[own] - (z[own] - z[rivals]) / (1 - correlations[rivals]))
    return thresholds
