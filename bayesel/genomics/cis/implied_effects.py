"""What an earlier study implies of our selected variants' joint effects, through our own genotypes' linkage.

With R the correlations of the selected variants, marginal effects u imply the joint ones R⁻¹u. A variant that the
study lacks takes r times the effect of the nearest that it has. Effects are measured in the standard error of the
study's strongest variant, so neither study's scale of expression matters. Nothing here looks at our phenotype.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array
from bayesel.genomics.cis.earlier_rows import Reported
from bayesel.genomics.cis.region import Placed
from bayesel.genomics.formats.chromosomes import plain
from bayesel.priors.agreement import HINTS, Role
from bayesel.priors.alleles import ABSENT, AMBIGUOUS, DIFFERENT, harmonise
from bayesel.selection.selection import Selection

#: What a learned prior takes from an earlier study.
EARLIER_ANNOTATIONS = ("earlier_strength", "earlier_tested", *HINTS)
NOT_HERE = "outside our window"
# From this reach on, a study of every variant has as good as measured ours.
_NEAR = 0.9


class Implied(NamedTuple):
    """For each selected variant."""

    #: The ``EARLIER_ANNOTATIONS``.
    facts: pd.DataFrame
    #: The columns ``earlier_study``, ``earlier_effect`` and ``earlier_z`` of effects.tsv.
    cells: list[tuple[str, float | None, float | None]]


class _Match(NamedTuple):
    effect: float
    se: float
    note: str


def implied_effects(reported: list[Reported], form: str, placed: Placed, selection: Selection) -> Implied:
    """``form`` is that of ``EarlierFacts``."""
    names, (tests, rows) = placed.window.names, placed.tests
    norms, count = tests.panel.norms[rows], len(selection.names)
    matches, reason = _matched(reported, placed)
    matches = {j: match for j, match in sorted(matches.items()) if np.isfinite(norms[j])}
    facts = np.zeros((count, len(EARLIER_ANNOTATIONS)))
    facts[:, :2] = max((abs(row.beta) / row.se for row in reported), default=0), bool(reported)
    if not matches:
        return Implied(pd.DataFrame(facts, selection.names, EARLIER_ANNOTATIONS), [(reason, None, None)] * count)
    theirs, ours = np.array(list(matches)), np.array([names.index(name) for name in selection.names])
    effects, errors = np.array([match[:2] for match in matches.values()]).T
    lead = np.argmax(np.abs(effects) / errors)
    unit, r = errors[lead] * norms[theirs[lead]], tests.panel.correlations(rows, ours)
    standard, inverse = effects * norms[theirs] / unit, np.linalg.pinv(r[:, ours], hermitian=True)
    nearest = np.argmax(np.abs(r[:, theirs]) + 1e-3 * (theirs == ours[:, None]), axis=1)
    links = r[:, theirs[nearest]]
    joint = inverse @ (r[:, theirs] @ standard if form == "joint" else np.diag(links) * standard[nearest])
    if form == "chosen":
        joint *= _beyond_chance(standard[lead], len(selection.columns))
    z, reach = joint / np.sqrt(np.diag(inverse)), np.minimum(np.abs(np.diag(inverse @ links)), 1)
    roles = np.where((form == "full") & (reach > _NEAR), Role.MEASURED, Role.CHOSEN)
    facts[:, 2:] = np.column_stack([z * selection.signs, reach, roles])
    notes = [
        matches[j].note + f" (through {names[j]})" * (j != own)
        for j, own in zip(theirs[nearest].tolist(), ours.tolist(), strict=True)
    ]
    cells = zip(notes, (joint * unit / norms[ours]).tolist(), z.tolist(), strict=True)
    return Implied(pd.DataFrame(facts, selection.names, EARLIER_ANNOTATIONS), list(cells))


def _beyond_chance(z: Array, tests: int) -> Array:
    """About the probability that a lead is more than the winner among null variants, whose z² is near 2 log tests."""
    return special.expit(z**2 / 2 - np.log(tests) - 1)


def _matched(reported: list[Reported], placed: Placed) -> tuple[dict[int, _Match], str]:
    """By place in the window, per copy of our allele; and why there may be none."""
    window, chromosome = placed.window, plain(placed.locus.chrom)
    index: dict[object, list[int]] = defaultdict(list)
    for j, site in enumerate(window.sites):
        for key in {window.names[j], site.variant, site.pos}:
            index[key].append(j)
    is_ours = {name: name is not None and plain(name) == chromosome for name in {row.chrom for row in reported}}
    matches, reason = {}, NOT_HERE if reported else ABSENT
    for row in reported:
        candidates = index.get(row.variant) or index.get(row.alias) or (is_ours[row.chrom] and index.get(row.pos)) or []
        for j in candidates:
            ours = window.sites[j].effect_allele.upper(), window.sites[j].other_allele.upper()
            sign, note = _turn(ours, row, alone=len(candidates) == 1)
            if sign:
                matches[j] = _Match(sign * row.beta, row.se, note)
                break
            reason = DIFFERENT
    return matches, reason


def _turn(ours: tuple[str, str], row: Reported, *, alone: bool) -> tuple[int, str]:
    """A doubtful sign is taken as it stands and counted: the prior learns how often to believe the study."""
    if row.effect_allele is None:
        return int(alone), "alleles not given"
    theirs = row.effect_allele, row.other_allele
    sign, note = harmonise(ours, theirs, same_strand=False)
    return harmonise(ours, theirs, same_strand=True)[0] if note == AMBIGUOUS else sign, note
