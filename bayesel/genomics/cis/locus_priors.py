"""A scan's prior, one phenotype at a time. ``variants`` lists what each selected prototype stands for."""

import io
import json
import os
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayesel.errors import InputError, listing
from bayesel.genomics.cis.implied_effects import EARLIER_ANNOTATIONS
from bayesel.likelihood.likelihood import Likelihood
from bayesel.priors import EarlierStudy, Flat, Learned, Prior
from bayesel.priors.evidence import Evidence
from bayesel.priors.learning import learn_from
from bayesel.priors.opening import open_prior, refuse_study_options

ANNOTATIONS = ("distance", "stands_for", "minor_frequency")


def open_source(
    prior: Any,
    phenotypes: Collection[str],
    *,
    heterogeneity: float | None = None,
    threshold: float | str | None = None,
    earlier: bool = False,
) -> Prior | None:
    """The ``prior`` option as a prior that suits a scan of these phenotypes. None if it is to be learned."""
    if isinstance(prior, os.PathLike) or (isinstance(prior, str) and prior not in ("flat", "learn")):
        prior = open_prior(prior, heterogeneity=heterogeneity, threshold=threshold)
    else:
        refuse_study_options(heterogeneity, threshold)
    if earlier != (isinstance(prior, Learned) and prior.agreement is not None) and prior != "learn":
        if earlier:
            raise InputError("An earlier study enters a learned prior. Add --prior learn, or a prior learned with one.")
        raise InputError("This prior was learned with an earlier study, and needs it again. Give it as --earlier.")
    if isinstance(prior, str):
        return None if prior == "learn" else Flat()
    if not isinstance(prior, Prior):
        raise InputError(f"prior must be 'flat', 'learn', a file, or one of bayesel.priors; got {prior!r}.")
    known = ANNOTATIONS + EARLIER_ANNOTATIONS * earlier
    if isinstance(prior, Learned) and (foreign := [name for name in prior.annotations if name not in known]):
        raise InputError(f"The prior needs the annotations {listing(foreign)}; a scan has {listing(ANNOTATIONS)}.")
    return _for_scan(prior, phenotypes) if isinstance(prior, EarlierStudy) else prior


def _for_scan(study: EarlierStudy, phenotypes: Collection[str]) -> EarlierStudy:
    if not study.has_alleles:
        raise InputError("A scan needs the earlier study's alleles, in columns 'effect_allele' and 'other_allele'.")
    if study.phenotypes is None and len(phenotypes) > 1:
        raise InputError("The earlier study's table needs a column 'phenotype', since the scan has several.")
    chosen = study.restricted_to(list(phenotypes))
    if not chosen.n_effects:
        raise InputError(
            f"The earlier study has none of the scan's phenotypes. It has {listing(study.phenotypes or [], 3)}, "
            f"and the scan has {listing(phenotypes, 3)}."
        )
    return chosen


def annotations(variants: pd.DataFrame, further: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each prototype's ``ANNOTATIONS``. Any variant that it stands for may be the cause, so the nearest counts."""
    names, groups = np.unique(variants["prototype"].to_numpy(dtype=str), return_inverse=True)
    distance = np.abs(variants["distance"].to_numpy(dtype=np.float64))
    nearest = np.full(len(names), np.inf)
    np.minimum.at(nearest, groups, distance)
    frequency = variants["frequency"].set_axis(variants["variant"]).loc[names].to_numpy()
    columns = nearest, np.bincount(groups), np.minimum(frequency, 1 - frequency)
    table = pd.DataFrame(dict(zip(ANNOTATIONS, columns, strict=True)), index=names)
    return table if further is None else table.join(further)


def evidence(likelihood: Likelihood, variants: pd.DataFrame, further: pd.DataFrame | None = None) -> bytes:
    """What :func:`learn` needs of one phenotype, as a file of plain arrays."""
    found, packed = Evidence.of(likelihood, annotations(variants, further)), io.BytesIO()
    arrays: dict[str, Any] = {"likelihoods": found.likelihoods, "n_observations": found.n_observations, **found.facts}
    arrays["procedure"] = json.dumps(dict(found.procedure))
    if further is not None and found.moments is not None:
        arrays["moments"] = found.moments
    np.savez(packed, **arrays)
    return packed.getvalue()


def learn(gathered: Iterable[bytes]) -> Learned:
    def unpack(packed: bytes) -> Evidence:
        arrays = dict(sorted(np.load(io.BytesIO(packed)).items()))
        likelihoods, rows = arrays.pop("likelihoods"), int(arrays.pop("n_observations"))
        procedure, moments = json.loads(str(arrays.pop("procedure"))), arrays.pop("moments", None)
        return Evidence(likelihoods, arrays, rows, procedure, moments)

    return learn_from(map(unpack, gathered))


def for_phenotype(
    source: Prior, phenotype: str, variants: pd.DataFrame, further: pd.DataFrame | None = None
) -> tuple[Prior, dict[str, str]]:
    """The prior of one phenotype's selected prototypes, and how an earlier study was matched to each."""
    if isinstance(source, EarlierStudy):
        study = source.given(variants, phenotype=phenotype)
        return study, study.notes
    return (source.given(annotations(variants, further)) if isinstance(source, Learned) else source), {}


def describe(notes: Iterable[str]) -> str:
    """How the selected variants were matched to an earlier study, in a line."""
    parts = [note.partition(" (through ") for note in notes]
    counts = Counter(reason for reason, _, _ in parts)
    listed = ", ".join(f"{count:,} {reason}" for reason, count in counts.most_common()) or "none"
    proxies = sum(bool(through) for _, through, _ in parts)
    return f"Selected variants in the earlier study: {listed}" + f" ({proxies:,} through a proxy)" * bool(proxies) + "."
