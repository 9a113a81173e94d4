"""What a worker does with a batch of phenotypes. It reads the genotypes and writes nothing."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bayesel.arrays import Array
from bayesel.batch.row_store import Rows, Skipped
from bayesel.cautions import prior_mismatch
from bayesel.cautions.caution import Caution, kinds_by_variable
from bayesel.errors import BayeselWarning, InputError
from bayesel.genomics.cis import locus_priors, remedies
from bayesel.genomics.cis.earlier_rows import unpack
from bayesel.genomics.cis.implied_effects import Implied, implied_effects
from bayesel.genomics.cis.locus import Locus, Window
from bayesel.genomics.cis.region import Placed, Region
from bayesel.genomics.cis.scan_format import MARGINAL, TABLES, EarlierFacts, Settings
from bayesel.genomics.cis.windows import Batch
from bayesel.genomics.cohort import Cohort
from bayesel.genomics.formats.phenotypes import Phenotype
from bayesel.likelihood.likelihood import Likelihood
from bayesel.posterior.posterior import Posterior
from bayesel.posterior.sampling import Options
from bayesel.priors.base import Prior
from bayesel.report.result import sample_result
from bayesel.selection.problem import Query
from bayesel.selection.randomizers import Randomizer
from bayesel.selection.selection import Selection, trace_of

CHAINS = 4
# Catching warnings and limiting threads both act on the whole process, so its batches take turns.
_TURN = threading.Lock()
# These cost one phenotype its result, and not the scan.
_FAILURES = (InputError, FloatingPointError, np.linalg.LinAlgError)


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a worker needs beside its batch."""

    cohort: Cohort
    settings: Settings
    query: Query
    randomizer: Randomizer
    #: None while the evidence for a learned prior is being gathered.
    prior: Prior | None
    earlier: EarlierFacts | None


def run_batch(plan: Plan, batch: Batch) -> Rows:
    """The batch's rows of the store's tables."""
    rows: Rows = {table: [] for table in (*TABLES, "skipped")}
    with open_region(plan.cohort, plan.settings, batch) as region:
        for phenotype, values in zip(batch.phenotypes, batch.values, strict=True):
            try:
                found = _analyse(plan, region, phenotype, values, (batch.earlier or {}).get(phenotype.name, []))
            except _FAILURES as failure:
                reason = str(failure) if isinstance(failure, InputError) else f"The computation failed: {failure}"
                place = phenotype.name, phenotype.chrom, phenotype.start
                found = {"skipped": [Skipped("phenotype", *place, phenotype.name, reason)]}
            for table, part in found.items():
                rows[table] += part
    chrom = batch.phenotypes[0].chrom
    rows["skipped"] += [Skipped("variant", name, chrom, pos, "", why) for name, pos, why in region.set_aside]
    return rows


@contextlib.contextmanager
def open_region(cohort: Cohort, settings: Settings, batch: Batch) -> Iterator[Region]:
    """The batch's genotypes, on one thread."""
    for path, size in zip(cohort.source.files, cohort.sizes, strict=True):
        if not path.is_file() or path.stat().st_size != size:
            raise InputError(
                f"A worker cannot find '{path}' as it was when the scan began. Every worker must see the same "
                "genotype files at the same path."
            )
    with _TURN, threadpool_limits(1):
        yield Region.read(cohort, settings, batch.phenotypes)


def _analyse(plan: Plan, region: Region, phenotype: Phenotype, values: Array, earlier: list[bytes]) -> Rows:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BayeselWarning)
        placed, settings = region.place(phenotype, values), plan.settings
        locus, window = placed.locus, placed.window
        selection = locus.select(plan.query, randomizer=plan.randomizer, seed=settings.seed)
        cautions = plan.cohort.cautions_for(locus.name, values)
        rows: Rows = {}
        if selection.names:
            likelihood = Likelihood(
                selection, normalizer=settings.normalizer, inactive=settings.inactive, covariance=settings.covariance
            )
            implied = implied_effects(unpack(earlier), plan.earlier.form, placed, selection) if plan.earlier else None
            if plan.prior is None:
                packed = locus_priors.evidence(likelihood, locus.proxies(selection), implied.facts if implied else None)
                return {"evidence": [(locus.name, packed)]}
            cautions = [*cautions, *prior_mismatch.compare(plan.prior, settings.candidates(), [])]
            rows, cautions = _effects(plan.prior, settings, locus, likelihood, implied, cautions)
        elif plan.prior is None:
            return {"evidence": [(locus.name, None)]}
        rows["cautions"] = [(locus.name, one.kind, remedies.for_scan(one, settings).message) for one in cautions]
        rows["marginals"] = [(locus.name, _marginals(window, selection))]
        rows["skipped"] = list(_unseen(phenotype, placed, selection))
        tested = len(locus.samples), placed.p_value(settings.seed), None, None, *_lead(placed), placed.whitened.share
    notes = " ".join(dict.fromkeys(str(warning.message) for warning in caught))
    counts = len(window.names), int(window.missing.sum()), len(selection.columns), len(selection.indices)
    return rows | {"phenotypes": [(*phenotype, *counts, selection.sigma, selection.penalty, notes or None, *tested)]}


def _lead(placed: Placed) -> tuple[Any, ...]:
    found, j = placed.marginals, placed.marginals.lead
    numbers = found.slopes[j], found.errors[j], found.p_values(j)
    return placed.window.names[j], *placed.window.sites[j][1:], *map(float, numbers)


def _effects(
    source: Prior,
    settings: Settings,
    locus: Locus,
    likelihood: Likelihood,
    implied: Implied | None,
    known: list[Caution],
) -> tuple[Rows, list[Caution]]:
    """The selected variants' posterior, and all that they stand for. The ``known`` cautions touch every one."""
    variants, names = locus.proxies(likelihood.selection), likelihood.names
    prior, notes = locus_priors.for_phenotype(source, locus.name, variants, implied.facts if implied else None)
    options = Options(settings.draws, CHAINS, settings.method, likelihood.selection.seed, threads=1, progress=False)
    result = sample_result(Posterior(likelihood, prior=prior), options)
    cautions = [replace(caution, variables=names) for caution in known] + result.cautions
    members = [record | {"phenotype": locus.name} for record in _records(variants)]
    own = {member["variant"]: member for member in members}
    effects, kinds = _records(result.summary(settings.level)), kinds_by_variable(cautions, names)
    for j, (name, record) in enumerate(zip(names, effects, strict=True)):
        others = [member["variant"] for member in members if member["prototype"] == name != member["variant"]]
        record |= own[name] | {"stands_for": ",".join(others) or None, "caution": kinds[j] or None}
        record["lfsr"] = min(record["prob_positive"], 1 - record["prob_positive"])
        earlier = implied.cells[j] if implied else (notes.get(name), None, None)
        record["earlier_study"], record["earlier_effect"], record["earlier_z"] = earlier
    found = {"effects": effects, "proxies": members}
    return {table: list(map(itemgetter(*TABLES[table]), records)) for table, records in found.items()}, cautions


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """``to_dict("records")``, several times faster."""
    return [dict(zip(table.columns.tolist(), row, strict=True)) for row in table.to_numpy(dtype=object).tolist()]


def _marginals(window: Window, selection: Selection) -> bytes:
    """Each prototype's position, and its t statistic alone beside the covariates."""
    data = trace_of(selection).data
    r = data.design.correlate(data.response) / np.linalg.norm(data.response)
    packed = np.empty(len(r), dtype=MARGINAL)
    packed["pos"] = [window.sites[j].pos for j in np.unique(window.prototypes)[data.design.positions].tolist()]
    packed["t"] = r * np.sqrt((data.dof - 1) / np.maximum(1 - r**2, 1e-15))
    return packed.tobytes()


def _unseen(phenotype: Phenotype, placed: Placed, selection: Selection) -> Iterator[Skipped]:
    """The prototypes that the covariates or other prototypes account for, with all that they stand for."""
    window = placed.window
    for name, pos, reason in placed.lost:
        yield Skipped("variant", name, phenotype.chrom, pos, phenotype.name, reason)
    for name, reason in selection.set_aside.items():
        for j in np.flatnonzero(window.prototypes == window.names.index(name)):
            why = reason if window.names[j] == name else f"its prototype '{name}' is {reason}"
            yield Skipped("variant", window.names[j], phenotype.chrom, window.sites[j].pos, phenotype.name, why)
