"""Genotypes of a region, from a file of any format."""

import contextlib
import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayesel.arrays import Indices
from bayesel.errors import InputError, counted, listing
from bayesel.genomics.formats.bgen_file import Bgen
from bayesel.genomics.formats.chromosomes import counterparts, in_names
from bayesel.genomics.formats.plink import find_fileset
from bayesel.genomics.formats.sample_ids import as_ids, places
from bayesel.genomics.formats.source import LAST_POSITION, Dosages, Site, Source
from bayesel.genomics.formats.split import Split
from bayesel.genomics.formats.vcf import Vcf

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

# What a pattern may match. Logs and other files with the same prefix are passed over.
_ENDINGS = (".vcf", ".vcf.gz", ".vcf.bgz", ".bcf", ".bgen", ".bed", ".pgen")
_INDEXES = (".tbi", ".csi", ".bgi")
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


def read_genotypes(path: Paths, region: str, *, samples: Iterable[str] | None = None) -> Genotypes:
    """Read one region of a VCF, BCF, BGEN, PLINK 1 or PLINK 2 file. Nothing is imputed or left out.

    Parameters
    ----------
    path
        The file, or the prefix of a PLINK fileset; or several, as a list or a pattern such as ``"chr*.bed"``.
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


def open_genotypes(given: Paths) -> Source:
    """One file or fileset; or several, as a list, a pattern such as ``chr*.bed`` or names between commas."""
    listed = given if isinstance(given, list | tuple | set | Iterator) else [given]
    # An absolute path means the same on a worker, and htslib cannot take it for an address.
    paths = {path.absolute() for name in listed for path in _expand(name)}
    # One list of samples often serves the BGEN files of every chromosome.
    named = sorted(path for path in paths if path.suffix == ".sample")
    found = {_open_one(path, named) for path in paths.difference(named)}
    if named and not any(isinstance(source, Bgen) for source in found):
        raise InputError(f"'{named[0]}' lists the samples of a BGEN file. Name the .bgen file too.")
    if not found:
        raise InputError("The list of genotype files is empty.")
    # The order in which they were named changes nothing.
    sources = sorted(found, key=lambda source: source.files)
    return sources[0] if len(sources) == 1 else Split.of(sources)


def _expand(given: object) -> list[Path]:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"genotypes must be the path of a VCF, BCF, BGEN or PLINK file; got {type(given).__name__}.")
    name = os.fspath(given)
    # The suppressed error is that of a list too long for a file name.
    with contextlib.suppress(OSError):
        if Path(name).is_file() or find_fileset(Path(name)):
            return [Path(name)]
    if matches := [path for path in glob.glob(name) if path.lower().endswith(_ENDINGS)]:  # noqa: PTH207
        return list(map(Path, matches))
    if "," in name:
        return [path for part in name.split(",") if part.strip() for path in _expand(part.strip())]
    raise InputError(f"There is no genotype file '{name}', nor a PLINK fileset with that prefix.")


def _open_one(path: Path, sample_files: list[Path]) -> Source:
    if path.suffix in _INDEXES and path.with_suffix("").is_file():
        path = path.with_suffix("")
    if path.suffix.lower() != ".bgen":
        return find_fileset(path) or Vcf(path)
    beside = path.with_suffix(".sample")
    if len(sample_files) > 1 and not beside.is_file():
        raise InputError(f"Several .sample files were given. Give one, or call that of '{path}' '{beside.name}'.")
    return Bgen(path, sample_files[0] if len(sample_files) == 1 else beside if beside.is_file() else None)


def read_region(
    source: Source, names: Sequence[str], first: int, last: int, samples: Indices
) -> tuple[list[Site], Dosages]:
    """:meth:`Source.read`, in order of position even if the file is not."""
    if not names:
        return [], np.empty((0, len(samples)), dtype=np.float32)
    sites, dosages = source.read(names, min(max(first, 1), LAST_POSITION), min(max(last, 1), LAST_POSITION), samples)
    positions = np.array([site.pos for site in sites], dtype=np.int64)
    if (np.diff(positions) >= 0).all():
        return sites, dosages
    order = np.argsort(positions, kind="stable")
    return [sites[row] for row in order], dosages[order]


def distinct_names(sites: Sequence[Site], chromosome: str) -> list[str]:
    """The IDs, with the alleles added where one repeats. Failing that, or without an ID, position and alleles."""

    def by_position(site: Site) -> str:
        return f"{in_names(chromosome)}:{site.pos}:{site.other_allele}:{site.effect_allele}"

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
