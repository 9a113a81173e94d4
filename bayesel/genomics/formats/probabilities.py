"""From the probabilities of genotypes, or of each haplotype's allele, to dosages."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from bayesel.genomics.formats.source import Dosages


def genotype_count(ploidy: int, alleles: int) -> int:
    return math.comb(ploidy + alleles - 1, ploidy)


def from_genotypes(probabilities: Any, ploidies: Any, alleles: int) -> Dosages:
    """Twice the expected share of each allele but the first. Probabilities that are all zero mean missing."""
    dosages = np.full((alleles - 1, len(probabilities)), np.nan, dtype=np.float32)
    for ploidy in np.flatnonzero(np.bincount(ploidies)[1:]) + 1:
        rows, coding = ploidies == ploidy, _coding(int(ploidy), alleles)
        own = probabilities[rows, : coding.shape[1]].astype(np.float64)
        with np.errstate(invalid="ignore"):
            dosages[:, rows] = coding @ own.T / own.sum(axis=1)
    return dosages


def from_haplotypes(probabilities: Any) -> Dosages:
    """The same, from an array of samples by haplotypes by those alleles, with NaN past a sample's last haplotype."""
    present = ~np.isnan(probabilities)
    with np.errstate(invalid="ignore"):
        return (2 * np.where(present, probabilities, 0).sum(axis=1) / present.sum(axis=1)).T.astype(np.float32)


@functools.cache
def _coding(ploidy: int, alleles: int) -> Any:
    """Each allele's dosage in each genotype. VCF and BGEN order them alike: 0/0, 0/1, 1/1, 0/2, 1/2, 2/2."""
    genotypes = sorted(itertools.combinations_with_replacement(range(alleles), ploidy), key=lambda one: one[::-1])
    return np.array([[2 * one.count(allele) / ploidy for one in genotypes] for allele in range(1, alleles)])
