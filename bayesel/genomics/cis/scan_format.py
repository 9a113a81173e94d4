"""What a scan's folder holds: its manifest and its tables. docs/eqtl.md describes the format."""

import json
import os
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from bayesel.batch.manifest import Manifest, digest, file_identity, pickled
from bayesel.batch.resumable import Job
from bayesel.batch.row_store import Schema
from bayesel.genomics.cis.windows import Preparation
from bayesel.genomics.cohort import Inputs
from bayesel.streams import fixed_stream
from bayesel.version import __version__

PRIOR, REPORT, NOMINAL = "prior.json", "report.html", "nominal.parquet"
#: effects.tsv comes last, so a folder that has it has the others.
EXPORTED = ("skipped", "phenotypes", "proxies", "effects")
#: How a phenotype's marginal statistics are packed.
MARGINAL = np.dtype([("pos", "<i4"), ("t", "<f4")])

_VARIANT = ("variant", "chrom", "pos", "effect_allele", "other_allele")
_POSTERIOR = ("mean", "sd", "lower", "upper", "map", "prob_positive")
_FREQUENTIST = ("mle", "mle_se", "mle_lower", "mle_upper", "p_value", "naive", "naive_se", "naive_lower", "naive_upper")
_ANNOTATIONS = ("frequency", "missing", "distance")
_COUNTS = ("variants", "imputed_calls", "prototypes", "selected")
_LEAD = tuple(f"lead_{name}" for name in ("variant", "pos", "effect_allele", "other_allele", "slope", "se", "p"))
_SINCE_VERSION_2 = {
    "effects": ("lfsr", "caution", "earlier_effect", "earlier_z"),
    "phenotypes": ("samples", "p_value", "q_value", "egene", *_LEAD, "shared_variance"),
}
TABLES = {
    "effects": (
        *("phenotype", *_VARIANT, *_POSTERIOR, *_FREQUENTIST, "ess_bulk", "r_hat"),
        *(*_ANNOTATIONS, "earlier_study", "stands_for", *_SINCE_VERSION_2["effects"]),
    ),
    "proxies": ("phenotype", "prototype", *_VARIANT, "r", *_ANNOTATIONS),
    "phenotypes": (
        *("phenotype", "chrom", "start", "end", "strand", *_COUNTS, "sigma", "penalty", "warning"),
        *_SINCE_VERSION_2["phenotypes"],
    ),
    "marginals": ("phenotype", "packed"),
    "evidence": ("phenotype", "packed"),
    "cautions": ("phenotype", "kind", "message"),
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
    # Format 1 has none of the rest.
    fdr: float = 0.05
    #: In words, if they were given in place of ``penalty`` and ``fraction``.
    query: str | None = None
    randomizer: str | None = None
    normalizer: str = "auto"
    inactive: str = "condition"
    covariance: str = "model"
    method: str = "hmc"

    def candidates(self) -> dict[str, str]:
        """The options that decide what a query chooses among, as a learned prior records them."""
        numbers = {"window": f"{self.window:d}", "prune": f"{self.prune:g}", "min_maf": f"{self.min_maf:g}"}
        return numbers | {"normalize": self.normalize}


@dataclass(frozen=True)
class InputNames:
    genotypes: str
    phenotypes: str
    covariates: str
    prior: str
    earlier: str = "none"
    kinship: str = "none"
    clusters: str = "none"


@dataclass(frozen=True)
class CohortSize:
    samples: int
    covariates: int
    independent_covariates: int


@dataclass(frozen=True)
class EarlierFacts:
    """Of the study that ``earlier`` gave."""

    layout: str
    #: "full": marginal effects, strong or not. "chosen": only strong ones. "joint": a scan's effects.
    form: str
    #: How many concern the scan.
    rows: int
    phenotypes: int


@dataclass(frozen=True, kw_only=True)
class ScanManifest(Manifest):
    settings: Settings
    inputs: InputNames
    cohort: CohortSize
    earlier: EarlierFacts | None = None

    def changes(self, now: Self) -> list[str]:
        # The false discovery rate only draws a line through the results.
        return super().changes(replace(now, settings=replace(now.settings, fdr=self.settings.fdr)))

    def changed_inputs(self, now: Self) -> list[str]:
        changes = super().changed_inputs(now)
        if "other samples" in changes:  # Then their values differ too.
            changes = [change for change in changes if change not in ("other phenotypes", "other covariates")]
        prior = f"the prior '{self.inputs.prior}' as it then was"
        words = {"other prior": prior, "other dependence": "another kinship matrix or other clusters"}
        return [words.get(change, change) for change in changes]


SCAN = Job(
    name="scan",
    format_version=2,
    manifest_type=ScanManifest,
    schema=Schema(key="phenotype", group="chrom", tables=TABLES, stages=("evidence", "phenotypes")),
    outputs=(PRIOR, REPORT, NOMINAL, *(f"{table}.tsv" for table in EXPORTED)),
)


def describe(settings: Settings, inputs: Inputs, given: dict[str, Any], digests: dict[str, str]) -> ScanManifest:
    """The manifest of a scan that is about to start. ``given`` has the ``InputNames`` as the user gave them."""
    cohort = inputs.cohort
    if cohort.dependence is not None:
        # One vector, whitened and rounded, is the same whichever eigenvectors were found.
        probe = cohort.dependence.whiten(fixed_stream("digest").standard_normal(len(cohort.samples)), 0.5)
        digests = digests | {"dependence": digest(np.rint(1e4 * probe).astype(np.int64).tobytes())}
    return ScanManifest(
        format_version=SCAN.format_version,
        bayesel_version=__version__,
        complete=False,
        settings=settings,
        digests={
            "genotypes": digest(*map(file_identity, cohort.source.files)),
            "samples": digest(json.dumps(cohort.samples).encode()),
            "phenotypes": inputs.phenotypes.digest(inputs.columns),
            "covariates": digest(cohort.covariates.tobytes()),
            "prior": digest(identity(given["prior"])),
            **digests,
        },
        inputs=InputNames(**{role: name_of(value) for role, value in given.items()}),
        cohort=CohortSize(len(cohort.samples), cohort.covariates.shape[1], cohort.projection.basis.shape[1]),
    )


def shown_columns(table: str, manifest: ScanManifest) -> list[str]:
    hidden = list(_SINCE_VERSION_2.get(table, ()) if manifest.format_version == 1 else ())
    hidden += [] if manifest.settings.earlier_study else ["earlier_study"]
    hidden += [] if manifest.earlier else ["earlier_effect", "earlier_z"]
    hidden += [] if "dependence" in manifest.digests else ["shared_variance"]
    return [name for name in SCAN.schema.columns(table) if name not in hidden]


def stored_settings(manifest: ScanManifest) -> dict[str, Any]:
    options = list(asdict(manifest.settings).items())
    return dict(options[: [name for name, _ in options].index("fdr")] if manifest.format_version == 1 else options)


def name_of(given: Any) -> str:
    if isinstance(given, list | tuple):
        return ", ".join(map(name_of, given)) or "none"
    if isinstance(given, str | os.PathLike):
        return Path(given).name
    if given is None or hasattr(given, "shape"):
        return "none" if given is None else "a table in memory"
    return re.sub(r" at 0x\w+", "", repr(given))


def identity(given: Any) -> bytes:
    """Of an option that is a word, a file or an object."""
    if isinstance(given, str) and given in ("flat", "learn"):
        return given.encode()
    return file_identity(Path(given)) if isinstance(given, str | os.PathLike) else pickled(given)
