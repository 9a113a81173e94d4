"""What a second study of the hits should find, and what it found."""

import numpy as np
import pandas as pd
from scipy import special
from scipy.optimize import elementwise

from bayesel.arrays import Array, Indices
from bayesel.data.associations import AssociationFile
from bayesel.errors import InputError, listing, warn
from bayesel.genomics.genome_wide.matching import NO_ALLELES, match_rows, tally
from bayesel.genomics.genome_wide.sweep import chromosomes_of
from bayesel.priors.from_hits import Mixtures

POWER = 0.8
# In logs, the least and greatest ratio of two studies' standard errors that is searched.
_RATIOS = -15.0, 7.0


def chance_to_replicate(effects: Mixtures, ratios: Array, alpha: float) -> Array:
    """Of the same sign and a two-sided p under ``alpha``, in a study whose errors are ``ratios`` times smaller.

    ``effects`` are in the first study's standard errors, and positive in the direction that it saw.
    """
    return 1 - _predictive_cdf(effects, ratios, np.full(len(ratios), -special.ndtri(alpha / 2)))


def size_to_replicate(effects: Mixtures, alpha: float) -> Array:
    """As a multiple of the first study's. Infinite where even the sign is too unsure."""

    def excess(logs: Array, rows: Indices) -> Array:
        return chance_to_replicate(Mixtures(*(part[rows] for part in effects)), np.exp(logs), alpha) - POWER

    found = elementwise.find_root(excess, _RATIOS, args=(np.arange(len(effects.weights)),), tolerances={"xatol": 1e-6})
    return np.where(found.success, np.exp(2 * found.x), np.inf)


def read_replication(study: AssociationFile, leads: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Each lead's ``beta`` and ``se`` for our effect allele, or NaN, with a ``note``; and a sentence on them all."""
    names = pd.unique(leads.filter(["variant", "alias"]).stack().dropna())

    def may_match(rows: pd.DataFrame) -> pd.Series:
        near = rows["pos"].isin(leads["pos"].dropna()) if "pos" in rows and "pos" in leads else False
        return rows.filter(["variant", "alias"]).isin(names).any(axis="columns") | near

    theirs = study.read(may_match).reset_index(drop=True)
    theirs["chromosome"] = chromosomes_of(theirs)
    matches = match_rows(leads, theirs)
    if "effect_allele" not in leads or "effect_allele" not in theirs:
        warn("One of the two studies names no effect allele, so both are taken to count the same one.")
        matches.loc[matches["note"] == NO_ALLELES, "sign"] = 1
    if not matches["sign"].any():
        raise InputError(
            f"{study.source} has none of the leads ({tally(matches)}), such as {listing(leads['variant'], 3)}. "
            "Check that it uses the same IDs, or the same genome build."
        )
    paired = theirs.reindex(matches["place"].where(matches["sign"] != 0, -1)).set_axis(leads.index)
    if "pos" in paired and "pos" in leads and (moved := (paired["pos"] - leads["pos"]).abs() > 0).any():
        warn(
            f"{study.source} has other positions for {listing(leads['variant'][moved])}, so it seems to be on another "
            "genome build. They were matched by ID."
        )
    found = pd.DataFrame({"beta": matches["sign"] * paired["beta"], "se": paired["se"], "note": matches["note"]})
    return found, f"The leads in {study.name}: {tally(matches)}."


def against_prediction(effects: Mixtures, leads: pd.DataFrame, found: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """``replication_quantile`` is the second estimate's place in its prediction: low if it fell short."""
    ratios = (leads["se"] / found["se"]).to_numpy()
    z = (np.sign(leads["beta"]) * found["beta"] / found["se"]).to_numpy()
    return pd.DataFrame(
        {
            "replication_beta": found["beta"],
            "replication_se": found["se"],
            "replication_expected": chance_to_replicate(effects, ratios, alpha),
            "replicated": pd.Series(z > -special.ndtri(alpha / 2), leads.index, "boolean").mask(np.isnan(z)),
            "replication_quantile": _predictive_cdf(effects, ratios, z),
            "replication_match": found["note"],
        }
    )


def _predictive_cdf(effects: Mixtures, ratios: Array, z: Array) -> Array:
    weights, means, sds = effects
    gaps = (z[:, None] - ratios[:, None] * means) / np.hypot(1, ratios[:, None] * sds)
    return (weights * special.ndtr(gaps)).sum(axis=1)
