"""VCF and BCF files, with hard calls (GT) or dosages (DS)."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesel.arrays import Indices
from bayesel.errors import InputError
from bayesel.extras import require
from bayesel.genomics.formats.source import Dosages, Site

# In cyvcf2's array of alleles: a call that is missing, and the padding after a call of lower ploidy.
_MISSING, _PADDING = -1, -2
# Dosages are printed to two or three decimals, so their sum can pass 2 by this much.
_ROUNDING = 0.02
# A bgzip file starts with a gzip header that has the subfield "BC", and ends with this empty block.
_LAST_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
# From the finest step of a tabix index to the length of the longest chromosome.
_LEAPS = [2**power for power in range(14, 29)]
_MISMATCH = "The file is damaged, or the index is out of date. Copy the file again, or rebuild the index."


@dataclass(frozen=True)
class Vcf:
    """The effect allele is ALT. Without an index, every region costs a pass through the file."""

    path: Path

    @property
    def files(self) -> list[Path]:
        return [self.path]

    @property
    def indexed(self) -> bool:
        return any(self.path.with_name(self.path.name + ending).is_file() for ending in (".tbi", ".csi"))

    def samples(self) -> list[str]:
        with self.path.open("rb") as file:
            if file.read(14)[12:] == b"BC":
                file.seek(max(self.path.stat().st_size - len(_LAST_BLOCK), 0))
                if file.read() != _LAST_BLOCK:
                    raise InputError(f"'{self.path}' is cut short: it lacks bgzip's closing block. Copy it again.")
        with self._open() as vcf:
            return list(vcf.samples)

    def chromosomes(self) -> list[str]:
        with self._open() as vcf:
            records = itertools.islice(self._checked(vcf), 1 if self.indexed else None)
            names = list(dict.fromkeys(record.CHROM for record in records))
            if self.indexed:
                with warnings.catch_warnings():  # A header may declare chromosomes that have no record.
                    warnings.filterwarnings("ignore", "no intervals found")
                    found = [name for name in vcf.seqnames if any(True for _ in self._checked(vcf(_onward(name, 1))))]
                if not set(names) <= set(found):
                    raise InputError(f"The index of '{self.path}' does not lead to its first record. {_MISMATCH}")
                return found
        if spaced := [name for name in names if " " in name.strip()]:
            raise InputError(f"'{self.path}' has the line '{spaced[0][:40]}', which has spaces where VCF needs tabs.")
        return [name for name in names if name.strip()]

    def read(self, names: Sequence[str], first: int, last: int, samples: Indices) -> tuple[list[Site], Dosages]:
        sites, rows = [], []
        for record in self._records(names, first, last):
            # An index also returns a long deletion that starts before the region.
            if first <= record.POS <= last and record.CHROM in names and record.ALT:
                sites += [Site(record.ID or ".", record.POS, allele, record.REF) for allele in record.ALT]
                rows.append(self._dosages(record, samples))
        return sites, np.concatenate(rows) if rows else np.empty((0, len(samples)), dtype=np.float32)

    def _records(self, names: Sequence[str], first: int, last: int) -> Iterator[Any]:
        """Those of the region, and perhaps others."""
        with self._open() as vcf:
            if not self.indexed:
                yield from self._checked(vcf)
                return
            for name in names:
                reached = first - 1
                for record in self._checked(vcf(_onward(name, first))):
                    if (reached := max(reached, record.POS)) > last:
                        break
                    yield record
                else:
                    self._check_end(name, reached)

    def _check_end(self, name: str, reached: int) -> None:
        """At a damaged block cyvcf2 stops as if the chromosome had ended. Look further along to see that it has."""
        for leap in _LEAPS:
            with self._open() as vcf:  # A handle that has met the damage reads no more.
                if any(reached < record.POS for record in self._checked(vcf(_onward(name, reached + leap)))):
                    raise InputError(f"'{self.path}' cannot be read past {name}:{reached}. {_MISMATCH}")

    def _dosages(self, record: Any, samples: Indices) -> Dosages:
        """A row for each ALT: the DS of a sample that has one, else its GT."""
        fields, count = record.FORMAT, len(record.ALT)
        try:
            calls = record.genotype.array()[samples, :-1] if "GT" in fields else None
            stated = _stated(record.format("DS"), count) if "DS" in fields else None
        except Exception as error:  # cyvcf2 raises nothing narrower.
            raise InputError(f"{self._place(record)} has a GT or DS that cannot be read: {error}.") from None
        if calls is not None and calls.max(initial=0) > count:
            raise InputError(f"{self._place(record)} calls allele {calls.max()}, but lists only {count} ALT.")
        called = np.full((count, len(samples)), np.nan, dtype=np.float32) if calls is None else _count(calls, count)
        if stated is None:
            return called
        stated = stated[:, samples]
        if (outside := stated[(stated < -_ROUNDING) | (stated > 2 + _ROUNDING)]).size:
            raise InputError(f"{self._place(record)} has the dosage {outside[0]:g}. DS must be from 0 to 2, or '.'.")
        if calls is not None:
            haploid = (calls != _PADDING).sum(axis=1) == 1
            # Imputation programs give a haploid dosage from 0 to 1, but some files have doubled it already.
            if not (stated[:, haploid] > 1 + _ROUNDING).any():
                stated[:, haploid & (calls[:, 0] != _MISSING)] *= 2
        return np.where(np.isnan(stated), called, stated)

    def _place(self, record: Any) -> str:
        return f"The record at {record.CHROM}:{record.POS} of '{self.path}'"

    @contextlib.contextmanager
    def _open(self) -> Iterator[Any]:
        library = require("cyvcf2", "Reading VCF and BCF files")
        # htslib would remark on every tag that the header leaves out, once for each region.
        library.cyvcf2.set_htslib_log_level(0)
        try:
            vcf = library.VCF(str(self.path))  # With lazy=True, asking for FORMAT crashes the process.
        except Exception:
            raise InputError(
                f"'{self.path}' is not a VCF or BCF file, or its header is damaged or not plain UTF-8. Genotypes are "
                "read from .vcf, .vcf.gz, .bcf, .bed (with .bim and .fam) or .pgen (with .pvar and .psam)."
            ) from None
        try:
            yield vcf
        except UnicodeDecodeError:
            raise InputError(f"'{self.path}' has an ID that is not UTF-8, which VCF requires. Convert it.") from None
        finally:
            vcf.close()

    def _checked(self, records: Iterator[Any]) -> Iterator[Any]:
        record = None
        try:
            for record in records:
                yield record
        except Exception:
            place = f" after {record.CHROM}:{record.POS}" if record is not None and record.CHROM else ""
            remedy = _MISMATCH if self.indexed else "Correct it, and remove any blank lines or trailing spaces."
            raise InputError(f"'{self.path}' has a record{place} that cannot be read. {remedy}") from None


def _onward(name: str, start: int) -> str:
    """The rest of a chromosome. htslib takes a name that has a colon in braces."""
    return f"{{{name}}}:{start}-" if ":" in name else f"{name}:{start}-"


def _count(calls: Any, alternatives: int) -> Dosages:
    """Twice each ALT's share of a sample's alleles, which codes a haploid call 0 or 2. Half a call is missing."""
    if alternatives == 1 and calls.shape[1] == 2 and calls.min(initial=0) == 0:
        return np.add(calls[:, 0], calls[:, 1], dtype=np.float32)[None]
    copies = (calls == np.arange(1, alternatives + 1)[:, None, None]).sum(axis=2)
    ploidy = np.maximum((calls != _PADDING).sum(axis=1), 1)
    return np.where((calls == _MISSING).any(axis=1), np.nan, 2 * copies / ploidy).astype(np.float32)


def _stated(values: Any, alternatives: int) -> Dosages | None:
    """The DS field with a row for each ALT; None unless it has one value for each."""
    if values is None:
        return None
    if values.dtype.kind in "US":  # The header does not declare it, so it comes as text.
        cells = [
            ["nan" if part in ("", ".") else part for part in cell.split(",")] for cell in values.astype(str).tolist()
        ]
        width = max(map(len, cells))
        values = np.array([cell + ["nan"] * (width - len(cell)) for cell in cells], dtype=np.float32)
    elif values.dtype.kind == "i":  # htslib marks a missing integer by the smallest ones.
        values = np.where(values < np.iinfo(np.int32).min + 8, np.nan, values)
    return values.T.astype(np.float32) if values.shape[1] == alternatives else None
