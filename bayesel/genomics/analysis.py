"""What a worker does with a batch of phenotypes. It reads the genotypes and writes nothing."""

import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bayesel.errors import BayeselWarning, InputError
from bayesel.genomics import locus_priors
from bayesel.genomics.cohort import Cohort
from bayesel.genomics.locus import Locus
from bayesel.genomics.store import MARGINAL, TABLES, Rows, pack_arrays
from bayesel.genomics.windows import Batch, Preparation, Region
from bayesel.likelihood.likelihood import Likelihood
from bayesel.posterior.diagnostics import warn_of_poor_draws
from bayesel.posterior.posterior import Posterior
from bayesel.posterior.sampling import Options
from bayesel.priors.base import Prior
from bayesel.report.estimates import Estimates, summarize
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import ResponseNoise
from bayesel.selection.selection import Selection, working_data
from bayesel.version import __version__

CHAINS = 4
# Catching warnings and limiting threads both act on the whole process, so its batches take turns.
_TURN = threading.Lock()
# These cost one phenotype its result, and not the scan.
_FAILURES = (InputError, FloatingPointError, np.linalg.LinAlgError)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """All that a worker needs beside its batch."""

    cohort: Cohort
    preparation: Preparation
    query: Lasso
    randomizer: ResponseNoise
    #: None while the evidence for a learned prior is being gathered.
    prior: Prior | None
    draws: int
    level: float
    seed: int
    #: What the worker must have too: the package's version, and the sizes of the genotype files.
    version: str
    sizes: list[int]


def run_batch(plan: Plan, batch: Batch) -> Rows:
    """The batch's rows of the store's tables."""
    _check_worker(plan)
    rows: Rows = {table: [] for table in TABLES}
    with _TURN, threadpool_limits(1):
        region = Region(plan.cohort, plan.preparation, batch.phenotypes)
        for phenotype, values in zip(*batch, strict=True):
            try:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", BayeselWarning)
                    locus = region.locus(phenotype, values)
                    selection = locus.select(plan.query, randomizer=plan.randomizer, seed=plan.seed)
                    found = _gather(locus, selection) if plan.prior is None else _analyse(plan, locus, selection)
            except _FAILURES as failure:
                reason = str(failure) if isinstance(failure, InputError) else f"The computation failed: {failure}"
                place = phenotype.name, phenotype.chrom, phenotype.start
                rows["skipped"].append(("phenotype", *place, phenotype.name, reason))
                continue
            if plan.prior is not None:
                notes = " ".join(dict.fromkeys(str(warning.message) for warning in caught))
                found["phenotypes"] = [(*_overview(locus, selection), notes or None)]
            for table, part in found.items():
                rows[table] += part
    rows["skipped"] += [
        ("variant", name, batch.phenotypes[0].chrom, pos, "", why) for name, pos, why in region.set_aside
    ]
    return rows


def _check_worker(plan: Plan) -> None:
    if plan.version != __version__:
        raise InputError(f"A worker has bayesel {__version__}, and this is {plan.version}. Install the same on all.")
    for path, size in zip(plan.cohort.source.files, plan.sizes, strict=True):
        if not path.is_file() or path.stat().st_size != size:
            raise InputError(
                f"A worker cannot find '{path}' as it was when the scan began. Every worker must see the same "
                "genotype files at the same path."
            )


def _gather(locus: Locus, selection: Selection) -> Rows:
    if not selection.names:
        return {"evidence": [(locus.name, None)]}
    evidence = locus_priors.evidence(Likelihood(selection), locus.proxies(selection))
    return {"evidence": [(locus.name, pack_arrays(evidence))]}


def _analyse(plan: Plan, locus: Locus, selection: Selection) -> Rows:
    rows: Rows = {"marginals": [(locus.name, _marginals(locus, selection))], "skipped": [*_unseen(locus, selection)]}
    if not selection.names or plan.prior is None:
        return rows
    variants, likelihood = locus.proxies(selection), Likelihood(selection)
    prior, notes = locus_priors.for_phenotype(plan.prior, locus.name, variants)
    posterior = Posterior(likelihood, prior=prior)
    drawn = posterior._draw(Options(plan.draws, CHAINS, "hmc", selection.seed, threads=1, progress=False))
    estimates = Estimates.of(posterior, drawn)
    warn_of_poor_draws(drawn, posterior.names, estimates.ess_bulk, estimates.r_hat)
    summary = summarize(drawn.beta, likelihood.mle(), estimates, plan.level)
    members = [record | {"phenotype": locus.name} for record in _records(variants)]
    own = {member["variant"]: member for member in members}
    effects = []
    for name, record in zip(posterior.names, _records(summary), strict=True):
        others = [member["variant"] for member in members if member["prototype"] == name != member["variant"]]
        effects.append(own[name] | record | {"earlier_study": notes.get(name), "stands_for": ",".join(others) or None})
    for table, records in (("effects", effects), ("proxies", members)):
        rows[table] = [tuple(record[column] for column in TABLES[table]) for record in records]
    return rows


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """``to_dict("records")``, several times faster."""
    return [dict(zip(table.columns.tolist(), row, strict=True)) for row in table.to_numpy(dtype=object).tolist()]


def _overview(locus: Locus, selection: Selection) -> tuple[Any, ...]:
    counts = locus.dosages.shape[1], int(locus._window.missing.sum()), len(selection.columns), len(selection.indices)
    return locus.name, locus.chrom, locus.start, locus.end, locus.strand, *counts, selection.sigma, selection.penalty


def _marginals(locus: Locus, selection: Selection) -> bytes:
    """Each prototype's position, and its t statistic alone beside the covariates."""
    data = working_data(selection)
    r = data.design.correlate(data.response) / np.linalg.norm(data.response)
    packed = np.empty(len(r), dtype=MARGINAL)
    packed["pos"] = [locus._window.sites[j].pos for j in locus._prototypes[data.design.positions].tolist()]
    packed["t"] = r * np.sqrt((data.dof - 1) / np.maximum(1 - r**2, 1e-15))
    return packed.tobytes()


def _unseen(locus: Locus, selection: Selection) -> Iterator[tuple[Any, ...]]:
    """The prototypes that the covariates or other prototypes account for, with all that they stand for."""
    window = locus._window
    for name, reason in selection.set_aside.items():
        for j in np.flatnonzero(window.prototypes == window.names.index(name)):
            why = reason if window.names[j] == name else f"its prototype '{name}' is {reason}"
            yield "variant", window.names[j], locus.chrom, window.sites[j].pos, locus.name, why
