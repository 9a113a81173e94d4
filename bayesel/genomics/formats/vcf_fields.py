"""One VCF record's dosages, from whichever of DS, GT, HDS and GP it has."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesel.arrays import Indices
from bayesel.genomics.formats.probabilities import from_genotypes, from_haplotypes, genotype_count
from bayesel.genomics.formats.source import Dosages

FIELDS = ("DS", "GT", "HDS", "GP")
# In cyvcf2's array of alleles: a call that is missing, and the padding after a call of lower ploidy.
_MISSING, _PADDING = -1, -2
# Dosages and probabilities are printed to two or three decimals, so a sum can pass its bound by this much.
_ROUNDING = 0.02


class BadRecordError(Exception):
    """What is wrong with a record, in words that follow its place."""


def dosages_of(record: Any, samples: Indices, nearby: Callable[[], Any]) -> Dosages:
    """A row for each ALT: the DS of a sample that has one, else its GT. A record with neither falls back on HDS or GP.

    ``nearby`` gives :func:`called_ploidies` of the records around this one.
    """
    fields, count = record.FORMAT, len(record.ALT)
    calls = _calls(record, samples) if "GT" in fields else None
    if calls is not None and calls.max(initial=0) > count:
        raise BadRecordError(f"calls allele {calls.max()}, but lists only {count} ALT.")
    dosages = np.full((count, len(samples)), np.nan, dtype=np.float32) if calls is None else _count(calls, count)
    if "DS" in fields and (stated := _numbers(record, "DS", samples)).shape[1] == count:
        ploidies = np.full(len(samples), 2) if calls is None else _ploidies(calls, stated, nearby)
        dosages = np.where(np.isnan(stated.T), dosages, _rescaled(stated.T, ploidies))
    for field, convert in (("HDS", _haplotype_dosages), ("GP", _expected_dosages)):
        if field in fields and np.isnan(dosages).all():
            dosages = convert(_numbers(record, field, samples), count)
    return dosages


def called_ploidies(record: Any, samples: Indices) -> Any:
    """The number of alleles in each sample's call, and 0 where there is none."""
    if "GT" not in record.FORMAT:
        return np.zeros(len(samples), dtype=np.int64)
    calls = _calls(record, samples)
    return (calls != _PADDING).sum(axis=1) * (calls >= 0).any(axis=1)


def _calls(record: Any, samples: Indices) -> Any:
    try:
        return record.genotype.array()[samples, :-1]
    except Exception as error:  # cyvcf2 raises nothing narrower.
        raise BadRecordError(f"has a GT that cannot be read: {error}.") from None


def _count(calls: Any, alternatives: int) -> Dosages:
    """Twice each ALT's share of a sample's alleles, which codes a haploid call 0 or 2. Half a call is missing."""
    if alternatives == 1 and calls.shape[1] == 2 and calls.min(initial=0) == 0:
        return np.add(calls[:, 0], calls[:, 1], dtype=np.float32)[None]
    copies = (calls == np.arange(1, alternatives + 1)[:, None, None]).sum(axis=2)
    ploidy = np.maximum((calls != _PADDING).sum(axis=1), 1)
    return np.where((calls == _MISSING).any(axis=1), np.nan, 2 * copies / ploidy).astype(np.float32)


def _ploidies(calls: Any, stated: Any, nearby: Callable[[], Any]) -> Any:
    """Some programs write '.' or './.' at any ploidy, so an uncalled sample has that of its calls nearby."""
    written, called = (calls != _PADDING).sum(axis=1), (calls >= 0).any(axis=1)
    doubtful = ~called & ~np.isnan(stated).all(axis=1) & (written <= 2)
    if not doubtful.any() or (written == 2).all():
        return written
    least, most = nearby()
    usual = written[called].max() if called.any() else 2
    # At the edge of a pseudoautosomal region a sample has both, and the record's other calls tell the side.
    haploid = (written[called] == 1).any() & np.where(most > 0, least == 1, written == 1)
    return np.select([~doubtful, least == most, haploid, written == 1], [written, most, 1, usual], written)


def _rescaled(copies: Dosages, ploidies: Any) -> Dosages:
    """DS counts copies. Imputation programs give a haploid one from 0 to 1, but some files have doubled it already."""
    if (copies[:, ploidies == 1] > 1 + _ROUNDING).any():
        ploidies = np.maximum(ploidies, 2)
    if (outside := copies[(copies < -_ROUNDING) | (copies > ploidies + _ROUNDING)]).size:
        raise BadRecordError(
            f"has the dosage {outside[0]:g}. DS must be '.', or from 0 to the number of alleles in GT (2 without GT)."
        )
    return copies * (2 / np.maximum(ploidies, 1)).astype(np.float32)


def _haplotype_dosages(values: Any, alternatives: int) -> Dosages:
    if alternatives > 1:
        raise BadRecordError("has several ALTs and only HDS, which describes one. Split it, or add DS.")
    if (outside := values[(values < -_ROUNDING) | (values > 1 + _ROUNDING)]).size:
        raise BadRecordError(f"has the HDS {outside[0]:g}. HDS must be from 0 to 1 for each haplotype, or '.'.")
    return from_haplotypes(values[:, :, None])


def _expected_dosages(values: Any, alternatives: int) -> Dosages:
    if (values < 0).any() or (np.nansum(values, axis=1) > 1 + _ROUNDING).any():
        raise BadRecordError(
            "has a GP that is not probabilities with a sum of 1. If it is phred-scaled, convert it, or add DS or GT."
        )
    # The number of values tells a sample's ploidy.
    lengths, ploidy_of = (~np.isnan(values)).sum(axis=1), np.full(values.shape[1] + 1, -1)
    for ploidy in range(1, values.shape[1]):
        if (length := genotype_count(ploidy, alternatives + 1)) < len(ploidy_of):
            ploidy_of[length] = ploidy
    ploidy_of[0] = 0
    if (odd := lengths[ploidy_of[lengths] < 0]).size:
        expected = genotype_count(2, alternatives + 1)
        raise BadRecordError(f"has a GP of length {odd[0]}, where a diploid sample needs {expected}. Correct it.")
    return from_genotypes(values, ploidy_of[lengths], alternatives + 1)


def _numbers(record: Any, field: str, samples: Indices) -> Any:
    """A row for each sample, with NaN for what is missing and past a shorter row's end."""
    try:
        if (values := record.format(field)) is None:
            return np.empty((len(samples), 0), dtype=np.float32)
        if values.dtype.kind in "US":  # The header does not declare it, so it comes as text.
            cells = [cell.split(",") for cell in values.astype(str).tolist()]
            width = max(map(len, cells))
            padded = (cell + [""] * (width - len(cell)) for cell in cells)
            values = np.array([["nan" if part in ("", ".") else part for part in cell] for cell in padded], np.float32)
    except Exception as error:
        raise BadRecordError(f"has a {field} that cannot be read: {error}.") from None
    # htslib marks a missing integer by the smallest ones, and a missing float by a NaN that arithmetic would flag.
    absent = values < np.iinfo(np.int32).min + 8 if values.dtype.kind == "i" else np.isnan(values)
    return np.where(absent, np.float32("nan"), values)[samples].astype(np.float32)
