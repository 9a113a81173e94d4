"""PLINK 1 filesets (.bed, .bim, .fam) and PLINK 2 filesets (.pgen, .pvar, .psam)."""

import contextlib
import functools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesel.arrays import Indices
from bayesel.data.tables.decoding import read_lines
from bayesel.errors import InputError
from bayesel.extras import require
from bayesel.genomics.formats.bed_layout import check_bed
from bayesel.genomics.formats.plink_variants import variant_places
from bayesel.genomics.formats.source import Catalogue, Dosages, Site, check_region, stamp_of

#: The endings that each file of a set may have: genotypes, variants, samples.
ENDINGS = {
    "PLINK 2": ((".pgen",), (".pvar", ".pvar.zst", ".pvar.gz", ".bim"), (".psam", ".fam")),
    "PLINK 1": ((".bed",), (".bim",), (".fam",)),
}
_MISSING = -9


@dataclass(frozen=True)
class Plink:
    """The effect allele is A1, the fifth column of a .bim file, or an ALT of a .pvar file."""

    genotype_file: Path
    variant_file: Path
    sample_file: Path

    @property
    def files(self) -> list[Path]:
        return [self.genotype_file, self.variant_file, self.sample_file]

    def samples(self) -> list[str]:
        """The individual IDs; family IDs play no part."""
        column, found = 1, []
        with self.sample_file.open("rb") as file:
            lines = read_lines(file, f"'{self.sample_file}'")
        for number, fields in enumerate(map(str.split, lines), start=1):
            if fields and (fields[0].startswith("#") or fields[:2] == ["FID", "IID"]):
                column = {"#IID": 0, "#FID": 1}.get(fields[0], column)
            elif len(fields) > column:
                found.append(fields[column])
            elif fields:
                raise InputError(f"Line {number} of '{self.sample_file}' has no individual ID in its second column.")
        return found

    def chromosomes(self) -> list[str]:
        _, catalogue = self._variants()
        if self.genotype_file.suffix == ".bed":
            check_bed(self.genotype_file, self.samples(), len(catalogue.codes), (self.variant_file, self.sample_file))
        return list(catalogue.chromosomes)

    def review(self) -> list[str]:
        return []

    def read(self, names: Sequence[str], first: int, last: int, samples: Indices) -> tuple[list[Site], Dosages]:
        reader, catalogue = self._variants()
        near = catalogue.rows(names, first, last)
        check_region(len(near), len(samples))
        alleles = [(row, allele) for row in near.tolist() for allele in range(1, reader.get_allele_ct(row))]
        sites = [
            Site(
                reader.get_variant_id(row).decode(errors="replace"),
                int(catalogue.positions[row]),
                reader.get_allele_code(row, allele).decode(errors="replace"),
                reader.get_allele_code(row, 0).decode(errors="replace"),
            )
            for row, allele in alleles
        ]
        with _reading(self.genotype_file, f"Do '{self.variant_file.name}' and '{self.sample_file.name}' belong to it?"):
            if self.genotype_file.suffix == ".bed":
                return sites, self._read_bed(near, samples, len(catalogue.codes))
            return sites, self._read_pgen(alleles, samples, reader)

    def _read_bed(self, rows: Indices, samples: Indices, count: int) -> Dosages:
        library = require("bed_reader", "Reading PLINK 1 files")
        with library.open_bed(self.genotype_file, iid_count=len(self.samples()), sid_count=count, num_threads=1) as bed:
            return bed.read(np.s_[samples, rows], dtype="float32", order="F").T

    def _read_pgen(self, alleles: list[tuple[int, int]], samples: Indices, variants: Any) -> Dosages:
        library, count = require("pgenlib", "Reading PLINK 2 files"), len(self.samples())
        dosages, everyone = np.empty((len(alleles), len(samples)), dtype=np.float32), np.empty(count, dtype=np.float32)
        with library.PgenReader(os.fsencode(self.genotype_file), raw_sample_ct=count, pvar=variants) as reader:
            for dosage, (row, allele) in zip(dosages, alleles, strict=True):
                reader.read_dosages(row, everyone, allele)
                dosage[:] = everyone[samples]
        dosages[dosages == _MISSING] = np.nan
        return dosages

    def _variants(self) -> tuple[Any, Catalogue]:
        return _read_variants(self.variant_file, stamp_of(self.variant_file))


def find_fileset(path: Path) -> Plink | None:
    """The set that this file belongs to, or that has this prefix. None if the path suggests neither."""
    own = [
        (kind, path.name.removesuffix(ending))
        for kind, roles in ENDINGS.items()
        for endings in roles
        for ending in endings
        if path.name.endswith(ending) and path.is_file()
    ]
    lacking = None
    for kind, prefix in own or [(kind, path.name) for kind in ENDINGS if not path.is_file()]:
        options = [[path.parent / (prefix + ending) for ending in endings] for endings in ENDINGS[kind]]
        files = [path if path in names else next(filter(Path.is_file, names), names[0]) for names in options]
        absent = [file for file in files if not file.is_file()]
        if not absent:
            return Plink(*files)
        if len(absent) < len(files):
            lacking = f"The {kind} fileset '{prefix}' lacks '{absent[0]}'. Keep its three files side by side."
    if lacking:
        raise InputError(lacking)
    return None


@functools.lru_cache(maxsize=1)
def _read_variants(path: Path, stamp: object) -> tuple[Any, Catalogue]:
    """pgenlib's compact list of IDs and alleles, and the places. Kept until ``stamp`` shows that the file changed."""
    library, catalogue = require("pgenlib", "Reading PLINK files"), Catalogue.of(variant_places(path), path)
    with _reading(path, "It must be plain text with one variant a line, and no blank lines."):
        reader = library.PvarReader(os.fsencode(path))
        if reader.get_variant_ct() != len(catalogue.codes):
            raise ValueError("a line among the variants starts with #")
    return reader, catalogue


@contextlib.contextmanager
def _reading(path: Path, hint: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        detail = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else str(error)
        raise InputError(
            f"'{path}' cannot be read: {detail.strip().rstrip('.') or 'it is malformed'}. {hint}"
        ) from None
