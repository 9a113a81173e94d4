"""The cis scan, from files to a folder of results."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayesel.batch.manifest import digest
from bayesel.batch.row_store import Skipped
from bayesel.batch.worker_pool import check_workers
from bayesel.errors import warn
from bayesel.genomics.cis import locus_priors
from bayesel.genomics.cis.earlier_files import refuse_same_people
from bayesel.genomics.cis.earlier_rows import EarlierRows
from bayesel.genomics.cis.finished_scan import Scan
from bayesel.genomics.cis.locus_analysis import Plan
from bayesel.genomics.cis.passes import Passes
from bayesel.genomics.cis.scan_format import (
    EXPORTED,
    REPORT,
    SCAN,
    Settings,
    describe,
    identity,
    name_of,
    shown_columns,
)
from bayesel.genomics.cis.scan_options import checked_recipe
from bayesel.genomics.cis.scan_tables import ScanTables, cautions
from bayesel.genomics.cohort import read_inputs
from bayesel.genomics.formats.genotypes import Paths
from bayesel.priors import EarlierStudy


def scan(
    genotypes: Paths,
    phenotypes: Any,
    covariates: Any = None,
    *,
    out: str | os.PathLike[str],
    positions: Any = None,
    kinship: Any = None,
    clusters: Any = None,
    window: int = 1_000_000,
    normalize: str = "rank",
    prune: float = 0.8,
    max_missing: float = 0.1,
    min_maf: float = 0.0,
    samples: Iterable[str] | None = None,
    only: Iterable[str] | None = None,
    penalty: float | str = "auto",
    fraction: float = 2 / 3,
    query: Any = None,
    randomizer: Any = None,
    normalizer: str = "auto",
    inactive: str = "condition",
    covariance: str = "model",
    method: str = "hmc",
    prior: Any = "flat",
    earlier: Any = None,
    earlier_columns: Mapping[str, str] | None = None,
    heterogeneity: float | None = None,
    prior_threshold: float | str | None = None,
    level: float = 0.9,
    fdr: float = 0.05,
    nominal: bool = False,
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
        A VCF, BCF or BGEN file, or any file or the prefix of a PLINK 1 or PLINK 2 fileset. Several that hold different
        variants are given as a list, or as a pattern such as ``"chr*.bed"``.
    phenotypes
        A BED file with four or six leading columns and then the samples, or a DataFrame with the same columns.
    covariates
        A file or DataFrame, with the samples as rows or as columns; or a list of them. An intercept is always fitted.
    out
        The folder for the results. A scan that was stopped resumes there, if nothing else has changed.
    positions
        A table of each phenotype's ID, chromosome, start and end. ``phenotypes`` is then a matrix of IDs by samples.
    kinship, clusters
        For related samples: a relationship matrix with their IDs; or each one's family or donor, as a table, a Series
        or a covariate's name. Each phenotype is whitened at its own REML estimate of the variance that they share.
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
    query, randomizer
        Any of :func:`~bayesel.select`'s, in place of those two.
    normalizer, inactive, covariance, method
        Those of :class:`~bayesel.Likelihood` and :meth:`~bayesel.Posterior.sample`.
    prior
        ``"flat"``; ``"learn"``, to estimate it from all the phenotypes; a file that holds a learned prior or an
        earlier study's table; or one of :mod:`bayesel.priors`.
    earlier, earlier_columns
        An independent study, whose trust is learned with the prior: the results or the lead variants of tensorQTL,
        QTLtools, GTEx or the eQTL Catalogue, as a file, a list or pattern of files, or a DataFrame; or another scan's
        folder. A layout that is not known needs its columns by role, such as ``{"beta": "B"}``.
    heterogeneity, prior_threshold
        For an earlier study's table: the sd of a true effect between the studies, and the p-value that its rows had to
        pass, or the column that holds it.
    level, draws
        The level of the intervals, and the draws of each of four chains.
    fdr
        The false discovery rate at which a phenotype counts as an ``egene``.
    nominal
        Whether to write every pair's marginal statistics as ``nominal.parquet``.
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
    settings = Settings(
        window=window,
        normalize=normalize,
        prune=prune,
        max_missing=max_missing,
        min_maf=min_maf,
        penalty=penalty,
        fraction=fraction,
        level=level,
        draws=draws,
        seed=seed,
        heterogeneity=heterogeneity,
        prior_threshold=prior_threshold,
        fdr=fdr,
        query=None if query is None else name_of(query),
        randomizer=None if randomizer is None else name_of(randomizer),
        normalizer=normalizer,
        inactive=inactive,
        covariance=covariance,
        method=method,
    )
    chosen = {"query": query, "randomizer": randomizer}
    query, randomizer = checked_recipe(settings, query, randomizer)
    check_workers(workers, scheduler)
    inputs, out = read_inputs(genotypes, phenotypes, covariates, samples, only, positions, kinship, clusters), Path(out)
    chromosomes = {phenotype.name: phenotype.chrom for phenotype in inputs.phenotypes.listed}
    prior = "flat" if prior is None else prior
    source = locus_priors.open_source(
        prior, chromosomes, heterogeneity=heterogeneity, threshold=prior_threshold, earlier=earlier is not None
    )
    chosen["columns"] = earlier_columns and dict(earlier_columns)
    study = None if earlier is None else EarlierRows(earlier, chromosomes, earlier_columns)
    settings = replace(settings, earlier_study=study is not None or isinstance(source, EarlierStudy))
    plan = Plan(inputs.cohort, settings, query, randomizer, source, study.facts if study else None)
    given = {"genotypes": genotypes, "phenotypes": phenotypes, "covariates": covariates, "prior": prior}
    digests = {role: digest(identity(value)) for role, value in chosen.items() if value is not None}
    if parts := study.parts if study else []:
        digests["earlier"] = digest(*map(identity, parts))
    given |= {"kinship": kinship, "clusters": clusters, "earlier": parts}
    manifest = replace(describe(settings, inputs, given, digests), earlier=plan.earlier)
    refuse_same_people(parts, manifest)
    left_out = [Skipped("sample", name, "", "", "", reason) for name, reason in inputs.left_out.items()]
    with SCAN.start_or_resume(out, manifest, chromosomes.items(), left_out) as store:
        Passes(inputs, study, store, out, progress).complete(plan, workers, scheduler, nominal=nominal)
        for table in EXPORTED:
            store.export(table, shown_columns(table, manifest), out / f"{table}.tsv")
    for caution in cautions(ScanTables(out)):
        warn(caution)
    result = Scan(out)
    result.report(out / REPORT)
    return result
