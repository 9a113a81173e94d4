"""``gwas``: read a study, find its signals, correct their effects and look ahead to a replication."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesel.cautions.caution import Caution
from bayesel.data.associations import AssociationFile, log10p_to_z
from bayesel.errors import InputError, check_choice, check_count, check_fraction, check_positive, counted, listing, warn
from bayesel.genomics.genome_wide import follow_up
from bayesel.genomics.genome_wide.clumps import leads_by_distance
from bayesel.genomics.genome_wide.corrected_study import Gwas
from bayesel.genomics.genome_wide.inflation import can_measure, inflation_cautions, inflation_factor
from bayesel.genomics.genome_wide.lead_effects import Effects, lead_effects
from bayesel.genomics.genome_wide.reference_panel import ReferencePanel
from bayesel.genomics.genome_wide.signals import Signals, find_signals, one_in_each
from bayesel.genomics.genome_wide.study_view import StudyOptions, StudyView
from bayesel.genomics.genome_wide.sweep import sweep
from bayesel.priors import Prior

_SITE = ["variant", "chrom", "pos", "effect_allele", "other_allele"]


def gwas(
    table_or_path: Any,
    genotypes: Any = None,
    threshold: float = 5e-8,
    prior: Prior | str = "learn",
    *,
    window: int = 500_000,
    level: float = 0.9,
    intercept: float = 1.0,
    n: float | None = None,
    replication: Any = None,
    replication_n: float | None = None,
    replication_alpha: float = 0.05,
    columns: Mapping[str, str] | None = None,
    progress: bool = True,
) -> Gwas:
    """The loci of an association study, with their leads' effects corrected for the winner's curse.

    Parameters
    ----------
    table_or_path
        An association program's output, of any length, or a DataFrame.
    genotypes
        A VCF, BGEN or PLINK panel, whose LD then finds the independent signals.
    threshold
        The p-value that makes a hit.
    prior
        ``"learn"`` from all rows, ``"hits"`` from the leads alone, ``"flat"``, or a prior in the effects' units.
    window
        In bases. Without genotypes, a lead has no stronger hit this near.
    intercept
        That of LD score regression. Every χ² is divided by it, before the threshold is applied.
    n
        The study's size, in place of its column of sizes.
    replication
        A second study of other people, in the same units, to compare with the predictions.
    replication_n
        The size of a planned one.
    replication_alpha
        The two-sided p-value that a hit must beat there, with the same sign.
    columns
        For an unknown layout, as in ``{"beta": "B", "se": "S"}``.

    Examples
    --------
    >>> z = np.random.default_rng(1).normal(size=5000)
    >>> z[[1000, 1001, 4000]] = 9.0, 8.1, -5.6
    >>> table = pd.DataFrame({"chrom": 1, "pos": 1000 * np.arange(1, 5001), "beta": 0.01 * z, "se": 0.01})
    >>> bs.genomics.gwas(table).hits[["variant", "naive", "variants"]]
         variant  naive  variants
    0  1:1001000  0.090         2
    1  1:4001000 -0.056         1
    """
    for name, share in (("threshold", threshold), ("level", level), ("replication_alpha", replication_alpha)):
        check_fraction(name, share)
    for name, size in (("intercept", intercept), ("n", n), ("replication_n", replication_n)):
        check_positive(name, 1 if size is None and name != "intercept" else size)
    check_count("window", window, least=0)
    if not isinstance(prior, Prior):
        check_choice("prior, unless it is a distribution,", prior, ["learn", "hits", "flat"])
    study = AssociationFile(table_or_path, columns)
    if study.roles.dialect.adjusted and "beta" not in (columns or {}):
        raise InputError(f"{study.source} looks like a result of bayesel, which is corrected already. Give the study.")
    if replication_n and not n and "n" not in study.roles.columns:
        raise InputError(f"{study.source} has no sample sizes to compare a replication's with. Give it as --n (n=).")
    second = None if replication is None else _open_like(replication, columns)
    panel = None if genotypes is None else ReferencePanel(genotypes)

    swept = sweep(study, threshold, intercept, progress=progress)
    hits, critical = swept.hits, float(log10p_to_z(-np.log10(threshold)))
    signals, notes = _signals(hits, panel, window, critical, progress)
    notes = [f"Read {study.name}: {study.roles}.", *filter(None, [str(study.tally)]), *notes]
    leads = hits.iloc[signals.rows].reset_index(drop=True)
    thresholds = np.maximum(signals.thresholds[signals.rows], critical)
    if panel is None and prior not in ("learn", "hits"):  # Guessed LD is right on average, but not for a single lead.
        thresholds[:] = critical
    effects = lead_effects(swept, leads, thresholds, prior, level)
    table = _table(leads, effects, signals, by_ld=panel is not None)
    if len(changed := leads["variant"][leads["se_from_p"]]):
        notes.append(f"The standard error is the one that the p-value implies for {listing(changed)}.")
    if n or "n" in leads:
        sizes = np.full(len(leads), n) if n else _sizes(leads)
        if replication_n:
            ratios = np.sqrt(replication_n / sizes)
            table["replication_power"] = follow_up.chance_to_replicate(effects.mixtures, ratios, replication_alpha)
        table["n_for_80"] = np.ceil(sizes * follow_up.size_to_replicate(effects.mixtures, replication_alpha))
    if second is not None and len(leads):
        found, note = follow_up.read_replication(second, leads)
        table = table.join(follow_up.against_prediction(effects.mixtures, leads, found, replication_alpha))
        notes += [f"Read {second.name}: {second.roles}.", note]

    inflation = inflation_factor(swept.histogram) if can_measure(swept.histogram) else None
    cautions = _mismatch(hits, signals)
    if inflation is not None and intercept == 1:
        cautions += inflation_cautions(swept.histogram, list(leads["variant"]))
    table["caution"] = _kinds(leads["variant"], cautions)
    people = None if panel is None else panel.people
    options = StudyOptions(threshold, window, level, intercept, replication_n, replication_alpha, people)
    return Gwas(StudyView(table, inflation, cautions, notes, options, effects, swept))


def _open_like(given: Any, columns: Mapping[str, str] | None) -> AssociationFile:
    """A second study may have a known layout, or the first one's."""
    try:
        return AssociationFile(given)
    except InputError:
        if not columns:
            raise
        return AssociationFile(given, columns)


def _signals(
    hits: pd.DataFrame, panel: ReferencePanel | None, window: int, critical: float, progress: bool
) -> tuple[Signals, list[str]]:
    leads, notes, unplaced = leads_by_distance(hits, window), [], int(hits["chromosome"].isna().sum())
    if panel is not None and len(hits) and (unplaced == len(hits) or "effect_allele" not in hits):
        raise InputError("To use a panel's LD, the study needs columns for the chromosome, position and effect allele.")
    if unplaced:
        notes.append(f"Taken to be independent, for want of a position: {counted(unplaced, 'hit')}.")
    if panel is None or hits.empty:
        return one_in_each(hits, leads), notes
    vectors, matched = panel.at(hits, progress=progress)
    signals = find_signals(hits, leads, vectors, window, critical)
    notes.append(matched)
    if len(lacking := hits["variant"][signals.rows[~vectors[signals.rows].any(axis=1)]]):
        notes.append(
            f"The panel has no LD for {counted(len(lacking), 'lead')}, whose loci are by distance: {listing(lacking)}."
        )
    return signals, notes


def _table(leads: pd.DataFrame, effects: Effects, signals: Signals, *, by_ld: bool) -> pd.DataFrame:
    table = leads.reindex(columns=_SITE).astype(dict.fromkeys(_SITE, object) | {"pos": float})
    table["pos"] = table["pos"].where(table["pos"].abs() < 2**53).round().astype("Int64")
    table = table.assign(naive=leads["beta"], se=leads["se"], **effects.table, log10p=leads["log10p"])
    table["locus"] = pd.factorize(signals.loci[signals.rows])[0] + 1
    table["variants"] = np.bincount(signals.leads)[signals.rows]
    if by_ld:
        table["conditional_z"] = np.sign(leads["beta"]) * signals.conditional_z[signals.rows]
    return table.join(leads.filter(["phenotype", "frequency", "n"]))


def _sizes(leads: pd.DataFrame) -> np.ndarray:
    if (unknown := ~(leads["n"] > 0)).any():
        warn(f"Nothing is predicted without a sample size, as for {listing(leads['variant'][unknown])}.")
    return leads["n"].mask(unknown).to_numpy()


def _mismatch(hits: pd.DataFrame, signals: Signals) -> list[Caution]:
    if not signals.contradicts.any():
        return []
    touched = list(hits["variant"][np.unique(signals.leads[signals.contradicts])])
    message = (
        f"The panel's LD gives {listing(hits['variant'][signals.contradicts])} the other sign than the study's beside "
        f"{listing(touched)}. They were not counted as signals. Check which allele each file counts."
    )
    return [Caution("ld_mismatch", touched, message)]


def _kinds(variants: pd.Series, cautions: list[Caution]) -> list[str]:
    touched = {caution.kind: set(caution.variables) for caution in cautions}
    return [",".join(kind for kind, names in touched.items() if name in names) for name in variants]
