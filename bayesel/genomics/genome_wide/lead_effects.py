"""The posterior of each lead's own effect."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.genomics.genome_wide.sweep import Sweep
from bayesel.posterior.normal_mixtures import summarize_mixtures
from bayesel.priors import Flat, Prior
from bayesel.priors.from_hits import HitPrior, Mixtures, Sample, learn_from_hits, relearn

_COLUMNS = ["mean", "sd", "lower", "upper", "lfsr"]


class Effects(NamedTuple):
    table: pd.DataFrame
    #: In standard errors, and positive in the direction of the estimate.
    mixtures: Mixtures
    #: As first learned. Refitted to the leads, it no longer says how common effects are.
    prior: HitPrior | None
    #: Where the prior came from, in words.
    origin: str


def lead_effects(swept: Sweep, leads: pd.DataFrame, thresholds: Array, prior: Prior | str, level: float) -> Effects:
    z, se, signs = leads["z"].to_numpy(), leads["se"].to_numpy(), np.sign(leads["beta"].to_numpy())
    sample = Sample(z, se, np.minimum(thresholds, z * (1 - 1e-9)), np.ones(len(z)))
    if leads.empty:
        return Effects(pd.DataFrame(columns=_COLUMNS, dtype=float), Mixtures(*np.empty((3, 0, 1))), None, "none needed")
    if isinstance(prior, Prior) or prior == "flat":
        return _under(prior if isinstance(prior, Prior) else Flat(), leads, sample, level)
    refitted = None
    if prior == "hits" or swept.histogram.is_filtered:
        learned, origin = learn_from_hits(sample), "learned from the leads alone"
        origin += "" if prior == "hits" else ", since the file holds too few weak results to be a whole study"
    else:
        # Neighbours repeat each other, about as often as the hits do.
        learned = learn_from_hits(swept.histogram.sample(len(leads) / len(swept.hits)))
        origin = f"learned from all {swept.rows:,} rows"
        if len(leads) < len(swept.hits):
            refitted = relearn(learned, sample)
            origin += ", and refitted to the leads, given the rivals that each had to beat"
    mixtures = (refitted or learned).posterior(z, se)
    return Effects(summarize_mixtures(mixtures, signs * se, level)[_COLUMNS], mixtures, learned, origin)


def _under(prior: Prior, leads: pd.DataFrame, sample: Sample, level: float) -> Effects:
    """Each lead on its own. For predictions its posterior is taken to be normal."""
    from bayesel.file_drawer import FileDrawer  # Its kernels are slow to load.

    names = leads["variant"] if leads["variant"].is_unique else leads.index
    drawer = FileDrawer(leads["beta"].set_axis(names), sample.se, threshold=sample.thresholds)
    table = drawer.summary(level, prior=prior).reset_index(drop=True)
    table["lfsr"] = np.minimum(table["prob_positive"], 1 - table["prob_positive"])
    means, sds = (table[name].to_numpy() / sample.se for name in ("mean", "sd"))
    mixtures = Mixtures(np.ones((len(table), 1)), (np.sign(leads["beta"].to_numpy()) * means)[:, None], sds[:, None])
    return Effects(table[_COLUMNS], mixtures, None, repr(prior))
