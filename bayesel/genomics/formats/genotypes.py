"""Genotypes of a region, from a file of any format."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayesel.arrays import Indices
from bayesel.errors import InputError, counted, listing
from bayesel.genomics.formats.chromosomes import counterparts, plain
from bayesel.genomics.formats.plink import find_fileset
from bayesel.genomics.formats.source import Dosages, Site, Source
from bayesel.genomics.formats.vcf import Vcf

LAST_POSITION = 2**31 - 2
_REGION = re.compile(r"(.+):(\d[\d,]*)-(\d[\d,]*)")


@dataclass(frozen=True, eq=False, repr=False)
class Genotypes:
    """What :func:`read_genotypes` returns.

    Attributes
    ----------
    dosages
        A row for each sample and a column for each variant: copies of the effect allele, NaN where missing.
    variants
        A row for each variant, by name: ``chrom``, ``pos``, ``effect_allele`` and ``other_allele``.

    Examples
    --------
    >>> files = bs.genomics.simulate("cohort")
    >>> list(bs.genomics.read_genotypes(files.genotypes, "1").variants)
    ['chrom', 'pos', 'effect_allele', 'other_allele']
    """

    dosages: pd.DataFrame
    variants: pd.DataFrame

    def __repr__(self) -> str:
        return f"Genotypes({counted(len(self.dosages), 'sample')}, {counted(len(self.variants), 'variant')})"


def read_genotypes(path: str | os.PathLike[str], region: str, *, samples: Iterable[str] | None = None) -> Genotypes:
    """Read one region of a VCF, BCF, PLINK 1 or PLINK 2 file. Nothing is imputed or left out.

    Parameters
    ----------
    path
        The file, or the prefix of a PLINK fileset.
    region
        A chromosome, or ``"22:17000000-19000000"`` with both ends included. ``chr22`` and ``22`` are the same.
    samples
        The IDs to read, in the order wanted. All by default.

    Examples
    --------
    >>> files = bs.genomics.simulate("cohort")
    >>> bs.genomics.read_genotypes(files.genotypes, "chr1:1-100,000", samples=["S001", "S002"])
    Genotypes(2 samples, 10 variants)
    """
    source, found = open_genotypes(path), _REGION.fullmatch(str(region))
    chromosome = found[1] if found else str(region)
    first, last = (int(end.replace(",", "")) for end in found.groups()[1:]) if found else (1, LAST_POSITION)
    if first > last:
        raise InputError(f"The region '{region}' ends before it starts.")
    offered, everyone = source.chromosomes(), source.samples()
    names = counterparts([chromosome], offered)[chromosome]
    if not names:
        raise InputError(f"'{path}' has no chromosome '{chromosome}'. It has {listing(offered) or 'no variants'}.")
    if not everyone:
        raise InputError(f"'{path}' lists variants but no samples, so it holds no genotypes.")
    wanted = everyone if samples is None else as_ids(samples)
    sites, dosages = read_region(source, names, first, last, places(wanted, everyone, f"'{path}'"))
    variants = pd.DataFrame(sites, columns=Site._fields).assign(variant=distinct_names(sites, chromosome))
    variants.insert(1, "chrom", chromosome)
    variants = variants.set_index("variant")
    return Genotypes(pd.DataFrame(dosages.T, index=pd.Index(wanted, name="sample"), columns=variants.index), variants)


def open_genotypes(path: str | os.PathLike[str]) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"genotypes must be the path of a VCF, BCF or PLINK file; got {type(path).__name__}.")
    # An absolute path means the same on a worker, and htslib cannot take it for an address.
    location = Path(path).absolute()
    fileset = find_fileset(location)
    if fileset is None and not location.is_file():
        raise InputError(f"There is no genotype file '{path}', nor a PLINK fileset with that prefix.")
    return fileset or Vcf(location)


def read_region(
    source: Source, names: Sequence[str], first: int, last: int, samples: Indices
) -> tuple[list[Site], Dosages]:
    """:meth:`Source.read`, in order of position even if the file is not."""
    sites, dosages = source.read(names, min(max(first, 1), LAST_POSITION), min(max(last, 1), LAST_POSITION), samples)
    positions = np.array([site.pos for site in sites], dtype=np.int64)
    if (np.diff(positions) >= 0).all():
        return sites, dosages
    order = np.argsort(positions, kind="stable")
    return [sites[row] for row in order], dosages[order]


def as_ids(given: Iterable[object]) -> list[str]:
    """IDs are text, and one ID is a list of one."""
    return [given] if isinstance(given, str) else [str(name) for name in given]


def places(wanted: Sequence[str], offered: Sequence[str], owner: str) -> Indices:
    """Where each wanted sample stands among those offered."""
    counts, place = Counter(offered), {name: index for index, name in enumerate(offered)}
    if absent := [name for name in wanted if name not in place]:
        raise InputError(f"There is no sample {listing(absent)} in {owner}, whose samples are {listing(offered, 3)}.")
    if repeated := [name for name in dict.fromkeys(wanted) if counts[name] > 1]:
        raise InputError(f"Sample {listing(repeated)} appears more than once in {owner}. Give each its own ID.")
    return np.array([place[name] for name in wanted], dtype=np.int64)


def distinct_names(sites: Sequence[Site], chromosome: str) -> list[str]:
    """The IDs, with the alleles added where one repeats. Failing that, or without an ID, position and alleles."""

    def by_position(site: Site) -> str:
        return f"{plain(chromosome)}:{site.pos}:{site.other_allele}:{site.effect_allele}"

    def with_alleles(site: Site) -> str:
        return by_position(site) if site.variant == "." else f"{site.variant}:{site.other_allele}:{site.effect_allele}"

    names = [by_position(site) if site.variant == "." else site.variant for site in sites]
    for rename in (with_alleles, by_position):
        if len(set(names)) == len(names):
            return names
        counts = Counter(names)
        names = [name if counts[name] == 1 else rename(site) for name, site in zip(names, sites, strict=True)]
    seen: Counter[str] = Counter()
    for index, name in enumerate(names):
        seen[name] += 1
        names[index] += f"#{seen[name]}" if seen[name] > 1 else ""
    return names
