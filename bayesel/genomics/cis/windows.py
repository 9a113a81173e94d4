"""Neighbouring phenotypes share one read of their region, and most of its pruning."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bayesel.arrays import Array
from bayesel.data.pruner import check_threshold
from bayesel.errors import InputError, check_choice, check_count, check_positive
from bayesel.genomics.cohort import Inputs
from bayesel.genomics.formats.phenotypes import Phenotype

# A batch is the unit of work, and what a crash can lose. Its flanks are read twice, so it should not be small.
_MOST_PHENOTYPES, _FEWEST_PHENOTYPES = 48, 12
# A region is at most this many windows wide, or half as many in a cohort so large that memory matters more.
_WIDEST, _LARGE_COHORT = 3.0, 2000


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """How a phenotype and its variants are made ready for selection."""

    window: int
    normalize: str
    prune: float
    max_missing: float
    min_maf: float

    def __post_init__(self) -> None:
        check_count("window", self.window, least=0)
        check_choice("normalize", self.normalize, ["rank", "none"])
        check_threshold("prune", self.prune)
        for name, limit in (("max_missing", 1), ("min_maf", 0.5)):
            check_positive(name, share := getattr(self, name), or_zero=True)
            if share >= limit:
                raise InputError(f"{name} is a share, and must be under {limit}; got {share!r}.")

    def span(self, phenotype: Phenotype) -> tuple[int, int]:
        return phenotype.start - int(self.window), phenotype.end + int(self.window)


class Batch(NamedTuple):
    """Phenotypes whose windows leave no gap, and a row of values for each."""

    phenotypes: list[Phenotype]
    values: list[Array]
    #: By phenotype, an earlier study's rows, packed.
    earlier: dict[str, list[bytes]] | None = None


def batches(inputs: Inputs, how: Preparation, *, done: Collection[str] = (), workers: int = 1) -> Iterator[Batch]:
    """For several workers the batches shrink toward the end, so that all finish together."""
    waiting = [phenotype for phenotype in inputs.phenotypes.listed if phenotype.name not in done]
    windows = _WIDEST if len(inputs.columns) <= _LARGE_COHORT else _WIDEST / 2
    start, fewest = 0, min(_FEWEST_PHENOTYPES, len(waiting) // (2 * workers))
    while start < len(waiting):
        share = (len(waiting) - start) // (workers + 1) if workers > 1 else _MOST_PHENOTYPES
        members, (first, last) = [waiting[start]], how.span(waiting[start])
        furthest = first + windows * (last - first)
        for phenotype in waiting[start + 1 : start + min(max(share, fewest), _MOST_PHENOTYPES)]:
            begins, ends = how.span(phenotype)
            if phenotype.chrom != members[0].chrom or begins > last or ends > furthest:
                break
            members.append(phenotype)
            last = max(last, ends)
        yield Batch(members, [inputs.phenotypes.values(phenotype)[inputs.columns] for phenotype in members])
        start += len(members)
