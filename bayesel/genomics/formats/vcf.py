"""VCF and BCF files."""

import contextlib
import functools
import itertools
import math
import operator
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesel.arrays import Indices
from bayesel.errors import InputError, listing
from bayesel.extras import require
from bayesel.genomics.formats import vcf_text
from bayesel.genomics.formats.source import LAST_POSITION, TOO_FAR, Dosages, Gathered, Site
from bayesel.genomics.formats.vcf_fields import FIELDS, BadRecordError, called_ploidies, dosages_of
from bayesel.genomics.formats.vcf_index import check_index, check_whole, find_index

# From the finest step of a tabix index to the length of the longest chromosome.
_LEAPS = [2**power for power in range(14, 29)]
# An uncalled sample's ploidy is sought in a fixed stretch of this length, so that the region read has no bearing on it.
_STRETCH = 2**20
_LARGEST_UNINDEXED_BYTES = 2**23
_MISMATCH = "The file is damaged, or the index is out of date. Copy the file again, or rebuild the index."
_LAYOUT = "Every record needs nine columns and one for each sample, and a GT must be like 0/1, 0|1 or '.'."


class _Record(NamedTuple):
    chrom: str
    pos: int
    #: cyvcf2's, whose own position has only 32 bits.
    parsed: Any


@dataclass(frozen=True)
class Vcf:
    """The effect allele is ALT. Without an index, every region costs a pass through the file."""

    path: Path

    @property
    def files(self) -> list[Path]:
        return [self.path]

    def samples(self) -> list[str]:
        check_whole(self.path)
        with self._open(self.path) as vcf:
            return list(vcf.samples)

    def chromosomes(self) -> list[str]:
        with self._open(self.path) as vcf, warnings.catch_warnings():
            records = vcf_text.lines_of(self.path) if vcf_text.is_text(self.path) else self._checked(vcf)
            names = map(operator.attrgetter("chrom"), records)
            if not (index := find_index(self.path)):
                return list(dict.fromkeys(names))
            check_whole(self.path)
            check_index(self.path, index)
            leading = set(itertools.islice(names, 1))
            warnings.filterwarnings("ignore", "no intervals found")  # A header may declare chromosomes with no record.
            found = [name for name in vcf.seqnames if any(self._checked(vcf(_onward(name, 1))))]
        if not leading <= set(found):
            raise InputError(f"The index of '{self.path}' does not lead to its first record. {_MISMATCH}")
        return found

    def review(self) -> list[str]:
        if vcf_text.is_text(self.path):
            layouts: Iterator[list[str]] = (line.fields for line in vcf_text.lines_of(self.path))
        else:
            layouts = (record.parsed.FORMAT for record in self._all())
        if (fields := set().union(*itertools.islice(layouts, 100))) and fields.isdisjoint(FIELDS):
            raise InputError(
                f"The records of '{self.path}' have only {listing(sorted(fields))}. Call or impute the genotypes "
                f"first, so that they have one of {listing(FIELDS)}."
            )
        if find_index(self.path) or self.path.stat().st_size <= _LARGEST_UNINDEXED_BYTES:
            return []
        return [
            f"'{self.path.name}' has no index, so it is read again for each batch of phenotypes. Compress it with "
            "bgzip and index it with tabix to save time."
        ]

    def read(self, names: Sequence[str], first: int, last: int, samples: Indices) -> tuple[list[Site], Dosages]:
        gathered = Gathered(len(samples))
        ploidies = functools.cache(functools.partial(self._ploidies, samples))
        for chrom, pos, record in self._records(names, first, math.inf if last == LAST_POSITION else last):
            if pos > LAST_POSITION:
                raise InputError(f"'{self.path}' has a record at {chrom}:{pos}. {TOO_FAR}")
            if record.ALT:
                try:
                    dosages = dosages_of(record, samples, functools.partial(ploidies, chrom, pos // _STRETCH))
                    gathered.add([Site(record.ID or ".", pos, allele, record.REF) for allele in record.ALT], dosages)
                except BadRecordError as fault:
                    raise InputError(f"The record at {chrom}:{pos} of '{self.path}' {fault}") from None
                except UnicodeDecodeError:
                    raise InputError(f"The ID at {chrom}:{pos} of '{self.path}' is not UTF-8. Convert it.") from None
        return gathered.result()

    def _ploidies(self, samples: Indices, chrom: str, stretch: int) -> tuple[Any, Any]:
        """The least and the most among each sample's calls in a stretch. The most is 0 if it has none."""
        least, most = np.full(len(samples), np.inf), np.zeros(len(samples), dtype=np.int64)
        for record in self._records([chrom], max(stretch * _STRETCH, 1), (stretch + 1) * _STRETCH - 1):
            called = called_ploidies(record.parsed, samples)
            least, most = np.minimum(least, np.where(called, called, np.inf)), np.maximum(most, called)
        return least, most

    def _records(self, names: Sequence[str], first: int, last: float) -> Iterator[_Record]:
        records: Iterator[_Record]
        if find_index(self.path):
            records = itertools.chain.from_iterable(self._by_index(name, first, last) for name in names)
        else:
            records = self._by_line(names, first, last) if vcf_text.is_text(self.path) else self._all()
        # An index also returns a long deletion that starts before the region.
        return (record for record in records if first <= record.pos <= last and record.chrom in names)

    def _all(self) -> Iterator[_Record]:
        with self._open(self.path) as vcf:
            yield from self._checked(vcf)

    def _by_line(self, names: Sequence[str], first: int, last: float) -> Iterator[_Record]:
        after = ""
        with tempfile.TemporaryDirectory() as folder:
            for lines, text in vcf_text.pieces(self.path, names, first, last):
                (piece := Path(folder, "piece.vcf")).write_bytes(text)
                with self._open(piece) as vcf:
                    for number, chrom, pos, _ in lines:
                        try:
                            record = next(vcf)
                        except Exception:  # cyvcf2 raises nothing narrower.
                            fault = f"has a record{after} that cannot be read, in line {number}"
                            raise InputError(f"'{self.path}' {fault}. {_LAYOUT}") from None
                        yield _Record(chrom, pos, record)
                        after = f" after {chrom}:{pos}"

    def _by_index(self, name: str, first: int, last: float) -> Iterator[_Record]:
        reached = first - 1
        with self._open(self.path) as vcf:
            for record in self._checked(vcf(_onward(name, first))):
                if (reached := max(reached, record.pos)) > last:
                    return
                yield record
        # At a damaged block cyvcf2 stops as if the chromosome had ended. Look further along to see that it has.
        for leap in _LEAPS:
            with self._open(self.path) as vcf:  # A handle that has met the damage reads no more.
                if any(reached < record.pos for record in self._checked(vcf(_onward(name, reached + leap)))):
                    raise InputError(f"'{self.path}' cannot be read past {name}:{reached}. {_MISMATCH}")

    @contextlib.contextmanager
    def _open(self, path: Path) -> Iterator[Any]:
        library = require("cyvcf2", "Reading VCF and BCF files")
        # htslib would remark on every tag that the header leaves out, once for each region.
        library.cyvcf2.set_htslib_log_level(0)
        try:
            vcf = library.VCF(str(path))  # With lazy=True, asking for FORMAT crashes the process.
        except Exception:
            raise InputError(
                f"'{self.path}' is not a VCF or BCF file, or its header is damaged or not plain UTF-8. Genotypes are "
                "read from .vcf, .vcf.gz, .bcf, .bgen, .bed (with .bim and .fam) or .pgen (with .pvar and .psam)."
            ) from None
        try:
            yield vcf
        except UnicodeDecodeError:
            raise InputError(f"'{self.path}' has an ID that is not UTF-8, which VCF requires. Convert it.") from None
        finally:
            vcf.close()

    def _checked(self, records: Iterator[Any]) -> Iterator[_Record]:
        place = ""
        try:
            for parsed in records:
                yield (record := _Record(parsed.CHROM, parsed.POS % 2**32, parsed))
                place = f" after {record.chrom}:{record.pos}"
        except Exception:
            remedy = "The file is damaged. Copy it again."
            if find_index(self.path):
                remedy = (
                    f"{_MISMATCH} Without its index a VCF is read line by line, which names a bad record and also "
                    "takes positions like 5e+06 and VCF 4.4's calls like |0|1."
                )
            raise InputError(f"'{self.path}' has a record{place} that cannot be read. {remedy}") from None


def _onward(name: str, start: int) -> str:
    """The rest of a chromosome. htslib takes a name that has a colon in braces."""
    return f"{{{name}}}:{start}-" if ":" in name else f"{name}:{start}-"
