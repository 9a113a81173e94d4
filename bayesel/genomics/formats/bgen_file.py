"""BGEN files, with their samples' IDs inside or in an Oxford .sample file."""

import contextlib
import functools
import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesel.arrays import Indices
from bayesel.data.tables.decoding import read_lines
from bayesel.errors import InputError, counted
from bayesel.extras import require
from bayesel.genomics.formats.probabilities import from_genotypes, from_haplotypes
from bayesel.genomics.formats.source import Catalogue, Dosages, Gathered, Site, stamp_of
from bayesel.limits import check_memory

# Without an index, the library keeps a description of every variant.
_BYTES_PER_VARIANT = 600


@dataclass(frozen=True)
class Bgen:
    """The effect allele is each one but the first. The format does not say which is the reference."""

    path: Path
    sample_file: Path | None

    @property
    def files(self) -> list[Path]:
        return [self.path] if self.sample_file is None else [self.path, self.sample_file]

    @property
    def _index(self) -> Path:
        return self.path.with_name(self.path.name + ".bgi")

    def samples(self) -> list[str]:
        """Those of the .sample file, if there is one: inside a BGEN file PLINK joins the family's ID to each."""
        with self._reading(), _open(self.path) as reader:
            count, inside = reader.header.nsamples, reader.samples if reader.header.has_sample_ids else None
        if self.sample_file is None:
            if inside is None:
                raise InputError(
                    f"'{self.path}' holds no sample IDs. Name its .sample file among the genotypes, or put it "
                    f"beside it as '{self.path.stem}.sample'."
                )
            return inside
        listed = _read_sample_file(self.sample_file)
        if len(listed) != count:
            fault = f"lists {counted(len(listed), 'sample')}, but '{self.path.name}' holds {count:,}"
        elif inside is not None and inside != listed and sorted(inside) == sorted(listed):
            fault = f"lists the samples of '{self.path.name}' in another order"
        else:
            return listed
        raise InputError(f"'{self.sample_file}' {fault}. Use the .sample file that was written with it.")

    def chromosomes(self) -> list[str]:
        with self._reading():
            return self._indexed_chromosomes() if self._index.is_file() else list(self._listed()[1].chromosomes)

    def review(self) -> list[str]:
        return []

    def read(self, names: Sequence[str], first: int, last: int, samples: Indices) -> tuple[list[Site], Dosages]:
        gathered = Gathered(len(samples))
        with self._reading():
            for variant in self._variants(names, first, last):
                name = next((name for name in (variant.rsid, variant.varid) if name not in ("", ".", "NA")), ".")
                other, *counted_alleles = variant.alleles
                if counted_alleles:
                    sites = [Site(name, variant.pos, allele, other) for allele in counted_alleles]
                    gathered.add(sites, _dosages(variant, samples))
        return gathered.result()

    def _variants(self, names: Sequence[str], first: int, last: int) -> Iterator[Any]:
        if not self._index.is_file():
            reader, catalogue = self._listed()
            yield from (reader[row] for row in catalogue.rows(names, first, last).tolist())
            return
        with _open(self.path) as reader:
            for name in names:
                for variant in sorted(reader.fetch(name, first, last), key=lambda variant: variant.fileoffset):
                    # Some files leave the chromosome blank, and only their index has it.
                    if variant.chrom not in (name, "") or not first <= variant.pos <= last:
                        raise self._stale()
                    yield variant

    def _listed(self) -> tuple[Any, Catalogue]:
        return _list_variants(self.path, stamp_of(self.path), (os.getpid(), threading.get_ident()))

    def _indexed_chromosomes(self) -> list[str]:
        """The index must count every variant, end where the file does, and know each chromosome's last position."""
        columns = "chromosome, position, count(*), max(file_start_position + size_in_bytes)"
        with contextlib.closing(sqlite3.connect(f"{self._index.as_uri()}?mode=ro", uri=True)) as index:
            rows = index.execute(f"SELECT {columns} FROM Variant GROUP BY 1 ORDER BY 4").fetchall()
        with _open(self.path) as reader:
            count = reader.header.nvariants
        if sum(row[2] for row in rows) != count or (rows and rows[-1][3] != self.path.stat().st_size):
            raise self._stale()
        return [name for name, pos, _, _ in rows if list(self._variants([name], pos, pos))]

    def _stale(self) -> InputError:
        return InputError(
            f"The index '{self._index}' does not fit '{self.path.name}': it was built from another version of the "
            "file, or one of them is damaged. Delete it, or rebuild the index with bgenix."
        )

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except sqlite3.Error:
            raise self._stale() from None
        except (ValueError, RuntimeError, IndexError, OverflowError) as error:
            raise InputError(
                f"'{self.path}' cannot be read as BGEN 1.1 to 1.3: {str(error).rstrip('.')}. Copy or export it again."
            ) from None


def _open(path: Path) -> Any:
    return require("bgen", "Reading BGEN files").BgenReader(str(path), delay_parsing=True)


@functools.lru_cache(maxsize=1)
def _list_variants(path: Path, stamp: object, user: object) -> tuple[Any, Catalogue]:
    """Kept open between regions, for one thread, until ``stamp`` shows that the file has changed."""
    reader = _open(path)
    count = reader.header.nvariants
    subject = f"'{path}' has no index, and {counted(count, 'variant')}"
    check_memory(subject, count * _BYTES_PER_VARIANT, "Index it with bgenix.")
    return reader, Catalogue.of(zip(reader.chroms(), reader.positions(), strict=True), path)


def _dosages(variant: Any, samples: Indices) -> Dosages:
    probabilities, alleles = variant.probabilities[samples], len(variant.alleles)
    if variant.is_phased:
        return from_haplotypes(
            probabilities.reshape(len(samples), probabilities.shape[1] // alleles, alleles)[:, :, 1:]
        )
    return from_genotypes(probabilities, variant.ploidy[samples], alleles)


def _read_sample_file(path: Path) -> list[str]:
    """A header, a line of the columns' types, and the samples. ``ID_2`` is the individual, where there is one."""
    with path.open("rb") as file:
        rows = [fields for fields in map(str.split, read_lines(file, f"'{path}'")) if fields]
    if len(rows) < 2 or rows[1][0] != "0":
        raise InputError(f"'{path}' is not a .sample file, whose second line gives the columns' types, such as 0 0 0.")
    column = int([name.upper() for name in rows[0][1:2]] in (["ID_2"], ["ID2"], ["IID"]))
    if short := [fields for fields in rows[2:] if len(fields) <= column]:
        raise InputError(f"Sample '{short[0][0]}' of '{path}' has no individual ID in its second column.")
    return [fields[column] for fields in rows[2:]]
