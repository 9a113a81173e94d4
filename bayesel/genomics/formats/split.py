"""Genotypes in several files, each with its own variants: a file for each chromosome, or for each stretch of one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from bayesel.arrays import Indices
from bayesel.errors import InputError, counted, listing, warn
from bayesel.genomics.formats.sample_ids import places
from bayesel.genomics.formats.source import Dosages, Gathered, Site, Source


class _Part(NamedTuple):
    source: Source
    chromosomes: list[str]
    #: Where the samples that all the parts share stand in this one.
    places: Indices


@dataclass(frozen=True, eq=False)
class Split:
    """Its samples are those that every file has, in whatever order each has them."""

    shared: list[str]
    parts: list[_Part]

    @classmethod
    def of(cls, sources: Sequence[Source]) -> Self:
        lists = {f"'{source.files[0]}'": source.samples() for source in sources}
        common, everyone = set.intersection(*map(set, lists.values())), set().union(*lists.values())
        smallest = min(lists, key=lambda name: len(lists[name]))
        if lacking := sorted(everyone - common):
            absent = f"{smallest} lacks {listing(sorted(everyone - set(lists[smallest])), 3)}"
            if not common:
                raise InputError(
                    f"No sample is in every genotype file: {absent}. The files must hold different variants of the "
                    "same samples. Merge files of different samples first."
                )
            warn(
                f"Left out {counted(len(lacking), 'sample')} that some genotype files lack: {absent}. To keep them "
                "on the other chromosomes, analyse that file apart."
            )
        shared = [name for name in dict.fromkeys(next(iter(lists.values()))) if name in common]
        located = [places(shared, samples, name) for name, samples in lists.items()]
        return cls(shared, [_Part(one, one.chromosomes(), at) for one, at in zip(sources, located, strict=True)])

    @property
    def files(self) -> list[Path]:
        return [path for part in self.parts for path in part.source.files]

    def samples(self) -> list[str]:
        return self.shared

    def chromosomes(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.parts for name in part.chromosomes))

    def review(self) -> list[str]:
        advice = [one for part in self.parts for one in part.source.review()]
        return [f"{advice[0]} So for {counted(len(advice) - 1, 'other file')}."] if len(advice) > 1 else advice

    def read(self, names: Sequence[str], first: int, last: int, samples: Indices) -> tuple[list[Site], Dosages]:
        gathered, owners = Gathered(len(samples)), dict[object, Path]()
        for source, chromosomes, located in self.parts:
            if own := [name for name in names if name in chromosomes]:
                found, dosages = source.read(own, first, last, located[samples])
                for site in found:
                    if (owner := owners.setdefault(site[1:], source.files[0])) != source.files[0]:
                        raise InputError(
                            f"The variant at {own[0]}:{site.pos} is in both '{owner}' and '{source.files[0]}'. "
                            "Give files that do not overlap."
                        )
                gathered.add(found, dosages)
        return gathered.result()
