"""The genotypes, phenotypes and covariates of the same people."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.cautions.caution import Caution
from bayesel.cautions.suspect_values import missing_codes
from bayesel.data.covariates import Covariates
from bayesel.data.dependence import Dependence
from bayesel.data.encoding import Columns, encode
from bayesel.data.regression import FEWEST_RESIDUAL_DOF
from bayesel.errors import InputError, counted, listing, warn
from bayesel.genomics.formats.chromosomes import counterparts
from bayesel.genomics.formats.covariate_table import read_covariates
from bayesel.genomics.formats.genotypes import open_genotypes
from bayesel.genomics.formats.phenotype_tables import read_phenotypes
from bayesel.genomics.formats.phenotypes import Phenotypes
from bayesel.genomics.formats.relatedness import read_clusters, read_kinship
from bayesel.genomics.formats.sample_ids import as_ids, places
from bayesel.genomics.formats.source import Source


@dataclass(frozen=True, eq=False)
class Cohort:
    """What the analysis of every phenotype shares. Samples are sorted by ID, so no file's order matters."""

    source: Source
    #: Of the genotype files, in bytes, by which a worker knows that it sees the same.
    sizes: list[int]
    samples: list[str]
    #: Where the samples stand in the genotype file.
    places: Indices
    #: For each chromosome of the phenotypes, its names in the genotype file.
    chromosomes: dict[str, list[str]]
    covariates: Array
    projection: Covariates
    #: Of the covariates. They touch every effect, so they name none.
    cautions: list[Caution]
    #: None if the samples are independent.
    dependence: Dependence | None = None

    def cautions_for(self, phenotype: str, values: Array) -> list[Caution]:
        """Those of the covariates, and of a phenotype's values as they were read: normal scores would hide a code."""
        if not (present := np.isfinite(values)).any():
            return self.cautions
        own, rows = Columns(values[present, None], [phenotype]), pd.Index(self.samples)[present]
        return [*self.cautions, *missing_codes([own], rows, [], "sample")]


class Inputs(NamedTuple):
    cohort: Cohort
    phenotypes: Phenotypes
    #: Where the cohort's samples stand among the phenotypes' columns.
    columns: Indices
    #: Samples that some input has and the cohort lacks, each with the reason.
    left_out: dict[str, str]


def read_inputs(
    genotypes: Any,
    phenotypes: Any,
    covariates: Any,
    samples: Iterable[str] | None,
    only: Iterable[str] | None,
    positions: Any = None,
    kinship: Any = None,
    clusters: Any = None,
) -> Inputs:
    if kinship is not None and clusters is not None:
        raise InputError("Give a kinship matrix or clusters, not both. The matrix can hold the clusters.")
    source = open_genotypes(genotypes)
    wanted = None if only is None else set(as_ids(only))
    if wanted is not None and not wanted:
        raise InputError("The list of phenotypes to analyse is empty.")
    genotyped = source.samples()
    measured = read_phenotypes(phenotypes, wanted, positions=positions, genotyped=set(genotyped))
    lists = {"genotypes": genotyped, "phenotypes": measured.samples}
    _check_overlap(lists)
    table = read_covariates(covariates, measured.samples)
    related = None if kinship is None else read_kinship(kinship, genotyped)
    if clusters is not None:
        related = read_clusters(clusters, set(measured.samples), table)
        if isinstance(clusters, str) and table is not None and clusters in table:
            table = table.drop(columns=clusters) if table.shape[1] > 1 else None
    if related is not None:
        lists[related.role] = list(related.table.index)
    if table is not None:
        lists["covariates"] = list(table.index)
    if samples is not None:
        lists["list of samples"] = as_ids(samples)
    _check_overlap(lists)
    kept, left_out = _match(lists, table)
    encoded = Columns(np.empty((len(kept), 0)), []) if table is None else _encode(table, kept)
    values = np.ascontiguousarray(encoded.values)
    projection = Covariates.spanning(values, intercept=True)
    if len(kept) - projection.rank <= FEWEST_RESIDUAL_DOF:
        raise InputError(
            f"The inputs share {counted(len(kept), 'sample')}, too few for {counted(values.shape[1], 'covariate')}: "
            f"at least {values.shape[1] + FEWEST_RESIDUAL_DOF + 2} are needed."
        )
    in_genotypes, in_phenotypes = (places(kept, lists[role], f"the {role}") for role in ("genotypes", "phenotypes"))
    for advice in source.review():
        warn(advice)
    sizes = [path.stat().st_size for path in source.files]
    cautions = list(missing_codes([encoded], pd.Index(kept), [], "sample"))
    chromosomes = _match_chromosomes(source, measured)
    dependence = None if related is None else related.among(kept)
    cohort = Cohort(source, sizes, kept, in_genotypes, chromosomes, values, projection, cautions, dependence)
    return Inputs(cohort, measured, in_phenotypes, left_out)


def _check_overlap(lists: dict[str, list[str]]) -> None:
    if not set.intersection(*map(set, lists.values())):
        shown = "; ".join(f"{role}: {listing(ids, 3) or 'none'}" for role, ids in lists.items())
        raise InputError(f"No sample is in every input ({shown}). IDs are compared as text: make them agree.")


def _match(lists: dict[str, list[str]], covariates: pd.DataFrame | None) -> tuple[list[str], dict[str, str]]:
    sets = {role: set(ids) for role, ids in lists.items()}
    shared, left_out = set.intersection(*sets.values()), {}
    for name in set.union(*sets.values()) - shared:
        left_out[name] = "not in the " + " or the ".join(role for role in sets if name not in sets[role])
    if covariates is not None:
        missing = covariates[covariates.index.isin(shared)].isna()
        for name, row in missing[missing.any(axis="columns")].iterrows():
            left_out[name] = f"no value for covariate {listing(row.index[row], 3)}"
        if shared <= left_out.keys():
            worst = missing.sum().idxmax()
            raise InputError(f"Every sample lacks a covariate, most often '{worst}'. Leave it out, or impute it.")
    return sorted(shared - left_out.keys()), dict(sorted(left_out.items()))


def _encode(table: pd.DataFrame, samples: list[str]) -> Columns:
    if not table.shape[1]:
        raise InputError("The covariates have sample IDs and nothing else. Leave them out, or check their separator.")
    columns = encode(table.iloc[places(samples, list(table.index), "the covariates")], "covariates", "covariate")
    if identifiers := [name for name, reason in columns.unusable.items() if reason != "constant"]:
        raise InputError(f"Covariate {listing(identifiers)} is text that differs in most samples. Leave it out.")
    return columns


def _match_chromosomes(source: Source, phenotypes: Phenotypes) -> dict[str, list[str]]:
    wanted, offered = list(dict.fromkeys(one.chrom for one in phenotypes.listed)), source.chromosomes()
    matched = counterparts(sorted(phenotypes.chromosomes - {""}), offered)
    matched[""] = []
    if not any(matched[name] for name in wanted):
        raise InputError(
            f"The phenotypes are on chromosome {listing(wanted)}, but the genotypes are on "
            f"{listing(offered) or 'none: the file has no variants'}. Check that the files belong together."
        )
    return matched
