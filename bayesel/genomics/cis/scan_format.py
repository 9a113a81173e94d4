"""What a scan's folder holds: its manifest and its tables. docs/eqtl.md describes the format."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from bayesel.batch.manifest import Manifest, digest, file_identity, pickled
from bayesel.batch.resumable import Job
from bayesel.batch.row_store import Schema
from bayesel.genomics.cis.windows import Preparation
from bayesel.genomics.cohort import Inputs
from bayesel.version import __version__

PRIOR, REPORT = "prior.json", "report.html"
#: effects.tsv comes last, so a folder that has it has the others.
EXPORTED = ("skipped", "phenotypes", "proxies", "effects")
#: How a phenotype's marginal statistics are packed.
MARGINAL = np.dtype([("pos", "<i4"), ("t", "<f4")])

_VARIANT = ("variant", "chrom", "pos", "effect_allele", "other_allele")
_POSTERIOR = ("mean", "sd", "lower", "upper", "map", "prob_positive")
_FREQUENTIST = ("mle", "mle_se", "mle_lower", "mle_upper", "p_value", "naive", "naive_se", "naive_lower", "naive_upper")
_ANNOTATIONS = ("frequency", "missing", "distance")
_COUNTS = ("variants", "imputed_calls", "prototypes", "selected")
TABLES = {
    "effects": (
        *("phenotype", *_VARIANT, *_POSTERIOR, *_FREQUENTIST, "ess_bulk", "r_hat"),
        *(*_ANNOTATIONS, "earlier_study", "stands_for"),
    ),
    "proxies": ("phenotype", "prototype", *_VARIANT, "r", *_ANNOTATIONS),
    "phenotypes": ("phenotype", "chrom", "start", "end", "strand", *_COUNTS, "sigma", "penalty", "warning"),
    "marginals": ("phenotype", "packed"),
    "evidence": ("phenotype", "packed"),
}


@dataclass(frozen=True, kw_only=True)
class Settings(Preparation):
    """The options of :func:`scan` that bear on its results."""

    penalty: float | str
    fraction: float
    level: float
    draws: int
    seed: int
    heterogeneity: float | None
    prior_threshold: float | str | None
    earlier_study: bool = False


@dataclass(frozen=True)
class InputNames:
    genotypes: str
    phenotypes: str
    covariates: str
    prior: str


@dataclass(frozen=True)
class CohortSize:
    samples: int
    covariates: int
    independent_covariates: int


@dataclass(frozen=True, kw_only=True)
class ScanManifest(Manifest):
    settings: Settings
    inputs: InputNames
    cohort: CohortSize

    def changed_inputs(self, now: Self) -> list[str]:
        changes = super().changed_inputs(now)
        if "other samples" in changes:  # Then their values differ too.
            changes = [change for change in changes if change not in ("other phenotypes", "other covariates")]
        prior = f"the prior '{self.inputs.prior}' as it then was"
        return [prior if change == "other prior" else change for change in changes]


SCAN = Job(
    name="scan",
    format_version=1,
    manifest_type=ScanManifest,
    schema=Schema(key="phenotype", group="chrom", tables=TABLES, stages=("evidence", "phenotypes")),
    outputs=(PRIOR, REPORT, *(f"{table}.tsv" for table in EXPORTED)),
)


def describe(settings: Settings, inputs: Inputs, files: tuple[Any, Any, Any], prior: Any) -> ScanManifest:
    """The manifest of a scan that is about to start. ``files`` and ``prior`` are as the user gave them."""
    cohort = inputs.cohort
    return ScanManifest(
        bayesel_version=__version__,
        complete=False,
        settings=settings,
        digests={
            "genotypes": digest(*map(file_identity, cohort.source.files)),
            "samples": digest(json.dumps(cohort.samples).encode()),
            "phenotypes": inputs.phenotypes.digest(inputs.columns),
            "covariates": digest(cohort.covariates.tobytes()),
            "prior": digest(_identity(prior)),
        },
        inputs=InputNames(*map(_name, (*files, prior))),
        cohort=CohortSize(len(cohort.samples), cohort.covariates.shape[1], cohort.projection.basis.shape[1]),
    )


def shown_columns(table: str, settings: Settings) -> list[str]:
    return [name for name in SCAN.schema.columns(table) if name != "earlier_study" or settings.earlier_study]


def _name(given: Any) -> str:
    if isinstance(given, list | tuple):
        return ", ".join(map(_name, given)) or "none"
    if isinstance(given, str | os.PathLike):
        return Path(given).name
    return "none" if given is None else "a table in memory" if hasattr(given, "shape") else repr(given)


def _identity(prior: Any) -> bytes:
    if prior in ("flat", "learn"):
        return prior.encode()
    return file_identity(Path(prior)) if isinstance(prior, str | os.PathLike) else pickled(prior)
