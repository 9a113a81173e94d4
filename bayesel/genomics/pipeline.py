"""The cis scan, from files to a folder of results."""

import os
import sys
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bayesel.errors import InputError, check_count, check_fraction, counted, warn
from bayesel.genomics import folder, locus_priors
from bayesel.genomics.analysis import CHAINS, Plan, run_batch
from bayesel.genomics.cohort import Inputs, read_inputs
from bayesel.genomics.results import Scan, cautions
from bayesel.genomics.store import Store, open_store
from bayesel.genomics.windows import Preparation, batches
from bayesel.genomics.workers import Pool, available_cores, cluster_pool, local_pool
from bayesel.limits import check_draws
from bayesel.priors import EarlierStudy, Prior
from bayesel.progress import progress_bar
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import ResponseNoise
from bayesel.version import __version__

# Starting a worker takes about as long as analysing this many phenotypes.
_WORTH_A_WORKER = 32


def scan(
    genotypes: str | os.PathLike[str],
    phenotypes: Any,
    covariates: Any = None,
    *,
    out: str | os.PathLike[str],
    window: int = 1_000_000,
    normalize: str = "rank",
    prune: float = 0.8,
    max_missing: float = 0.1,
    min_maf: float = 0.0,
    samples: Iterable[str] | None = None,
    only: Iterable[str] | None = None,
    penalty: float | str = "auto",
    fraction: float = 2 / 3,
    prior: Any = "flat",
    heterogeneity: float | None = None,
    prior_threshold: float | str | None = None,
    level: float = 0.9,
    draws: int = 1000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Scan:
    """For each phenotype: prune the variants near it, select by a randomized lasso, and sample the selective posterior.

    Parameters
    ----------
    genotypes
        A VCF or BCF file, or any file or the prefix of a PLINK 1 or PLINK 2 fileset.
    phenotypes
        A BED file with four or six leading columns and then the samples, or a DataFrame with the same columns.
    covariates
        A file or DataFrame, with the samples as rows or as columns. An intercept is always fitted.
    out
        The folder for the results. A scan that was stopped resumes there, if nothing else has changed.
    window
        The bases on each side of the phenotype within which variants are considered.
    normalize
        ``"rank"`` replaces each phenotype by normal scores; ``"none"`` keeps its units.
    prune
        Every variant has at least this ``|r|`` with the prototype that stands for it.
    max_missing, min_maf
        A variant with a larger share of missing calls, or a smaller minor allele frequency, is set aside. Other
        missing calls get the variant's mean.
    samples, only
        The IDs of the samples, and of the phenotypes, to analyse. All by default.
    penalty, fraction
        Those of :class:`~bayesel.Lasso` and :class:`~bayesel.ResponseNoise`.
    prior
        ``"flat"``; ``"learn"``, to estimate it from all the phenotypes; a file that holds a learned prior or an
        earlier study's table; or one of :mod:`bayesel.priors`.
    heterogeneity, prior_threshold
        For an earlier study's table: the sd of a true effect between the studies, and the p-value that its rows had to
        pass, or the column that holds it.
    level, draws
        The level of the intervals, and the draws of each of four chains.
    seed
        With a phenotype's ID, it fixes that phenotype's randomness. Choose it before seeing any result.
    workers, scheduler
        How many local processes to use, one a core by default; or the address of a dask.distributed scheduler.
        Neither changes the result.
    progress
        Whether a terminal or notebook shows a progress bar.

    Examples
    --------
    >>> files = bs.genomics.simulate("cohort", genes=2)
    >>> result = bs.genomics.scan(files.genotypes, files.phenotypes, files.covariates, out="results")
    >>> list(result.phenotypes["phenotype"]), list(result.effects)[:8]
    (['gene1', 'gene2'], ['phenotype', 'variant', 'chrom', 'pos', 'effect_allele', 'other_allele', 'mean', 'sd'])
    """
    how = Preparation(window=window, normalize=normalize, prune=prune, max_missing=max_missing, min_maf=min_maf)
    query, randomizer = Lasso(penalty), ResponseNoise(fraction=fraction)
    _check_options(level, draws, seed, workers, scheduler)
    inputs, out = read_inputs(genotypes, phenotypes, covariates, samples, only), Path(out)
    names, prior = [phenotype.name for phenotype in inputs.phenotypes.listed], "flat" if prior is None else prior
    source = locus_priors.open_source(prior, heterogeneity=heterogeneity, threshold=prior_threshold, phenotypes=names)
    plan = Plan(
        cohort=inputs.cohort,
        preparation=how,
        query=query,
        randomizer=randomizer,
        prior=source if isinstance(source, Prior) else None,
        draws=draws,
        level=level,
        seed=seed,
        version=__version__,
        sizes=[path.stat().st_size for path in inputs.cohort.source.files],
    )
    options = {"penalty": penalty, "fraction": fraction, "level": level, "draws": draws, "seed": seed}
    study = {"heterogeneity": heterogeneity, "prior_threshold": prior_threshold}
    settings = asdict(how) | options | study | {"earlier_study": isinstance(source, EarlierStudy)}
    given = {"genotypes": genotypes, "phenotypes": phenotypes, "covariates": covariates}
    manifest = folder.describe(inputs, given, prior, settings)
    folder.make_folder(out)
    with open_store(out, write=True) as results:
        folder.start_or_resume(out, results, manifest, inputs)
        if waiting := len(names) - len(results.done("phenotypes")):
            if progress and results.begun():
                print(f"Resuming, with {waiting:,} of {counted(len(names), 'phenotype')} to go.", file=sys.stderr)
            size = min(workers, waiting) if workers else min(available_cores(), max(waiting // _WORTH_A_WORKER, 1))
            with local_pool(size) if scheduler is None else cluster_pool(scheduler) as pool:
                if plan.prior is None:
                    _run(pool, plan, inputs, results, "evidence", progress)
                    learned = locus_priors.learn(results.evidence())
                    learned.save(out / folder.PRIOR)
                    plan = replace(plan, prior=learned)
                _run(pool, plan, inputs, results, "phenotypes", progress)
        folder.export(out, results, manifest)
        folder.write_manifest(out, manifest | {"complete": True})
    result = Scan(out)
    for caution in cautions(result):
        warn(caution)
    result.report(out / folder.REPORT)
    return result


def _check_options(level: float, draws: int, seed: int, workers: int | None, scheduler: str | None) -> None:
    check_fraction("level", level)
    check_count("draws", draws, least=4)
    check_draws(CHAINS, draws, 1)
    check_count("seed", seed, least=0)
    if workers is not None:
        check_count("workers", workers)
        if scheduler is not None:
            raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")


def _run(pool: Pool, plan: Plan, inputs: Inputs, results: Store, table: str, progress: bool) -> None:
    """One pass over the phenotypes that this table still lacks."""
    done = results.done(table)
    count, title = len(done), "Learning the prior" if table == "evidence" else "Scanning"
    with progress_bar(title, len(inputs.phenotypes.listed), show=progress) as report:
        report(count)
        for rows in pool.run(run_batch, plan, batches(inputs, plan.preparation, done=done, workers=pool.size)):
            results.add(rows)
            count += len(rows[table]) + sum(row[0] == "phenotype" for row in rows["skipped"])
            report(count)
