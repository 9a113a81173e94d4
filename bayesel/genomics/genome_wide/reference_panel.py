"""A panel's genotypes at a study's hits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, counted, listing, warn
from bayesel.genomics.formats.chromosomes import counterparts
from bayesel.genomics.formats.genotypes import open_genotypes, read_region
from bayesel.genomics.formats.source import LAST_POSITION, Dosages, Site
from bayesel.genomics.genome_wide.matching import match_rows, tally
from bayesel.limits import check_memory
from bayesel.priors.alleles import DIFFERENT
from bayesel.progress import progress_bar

# More people would cost time, and change no locus.
_FEWEST_PEOPLE, _MOST_PEOPLE = 10, 5000
_PIECE, _MOST_SHIFT = 250_000, 5_000_000
_MOST_MISSING, _FREQUENCY_GAP = 0.2, 0.3


class ReferencePanel:
    def __init__(self, genotypes: Any) -> None:
        self._source = open_genotypes(genotypes)
        self.name = f"'{self._source.files[0].name}'" + " and the rest" * (len(self._source.files) > 3)
        self._offered, everyone = self._source.chromosomes(), len(self._source.samples())
        if everyone < _FEWEST_PEOPLE:
            raise InputError(f"The panel {self.name} has {counted(everyone, 'sample')}, too few to measure LD.")
        self.people = min(everyone, _MOST_PEOPLE)
        self._samples = np.arange(self.people) * everyone // self.people
        for advice in self._source.review():
            warn(advice)

    def at(self, hits: pd.DataFrame, *, progress: bool) -> tuple[Dosages, str]:
        """A row for each hit, and a sentence on how they were matched.

        A row is the centred dosage of the allele that raises the trait, of unit length; or zero if there is none.
        """
        check_memory(f"There are {len(hits):,} hits", 24 * len(hits) * self.people, "Use a stricter threshold.")
        sites, dosages = self._read(hits, progress)
        matches = match_rows(hits, sites)
        found = (matches["sign"] != 0).to_numpy()
        if len(hits.merge(sites.astype({"pos": float}), on=["variant", "pos"])) < len(hits) / 2:
            self._check_build(hits)
        if found.mean() < 0.5:
            self._explain(hits, matches)
        signs, dosages = matches["sign"].to_numpy()[found], dosages[matches["place"].to_numpy()[found]]
        called = ~np.isnan(dosages)
        means = np.nansum(dosages, axis=1) / np.maximum(called.sum(axis=1), 1)
        centred = np.where(called, dosages - means[:, None], 0)
        lengths = np.linalg.norm(centred, axis=1)
        usable = (lengths > 1e-3) & (called.mean(axis=1) >= 1 - _MOST_MISSING)
        matches.loc[hits.index[found][~usable], "note"] = "constant or often missing"
        vectors = np.zeros((len(hits), self.people), np.float32)
        vectors[found] = (
            centred * (signs * np.sign(hits["beta"].to_numpy()[found]) / np.where(usable, lengths, np.inf))[:, None]
        )
        if "frequency" in hits:
            self._compare_frequencies(hits[found][usable], np.where(signs > 0, means / 2, 1 - means / 2)[usable])
        if (different := matches["note"] == DIFFERENT).any():
            warn(f"The panel has other alleles for {listing(hits['variant'][different])}. Is it on the study's build?")
        gaps = (~called[usable]).sum()
        filled = f" {counted(gaps, 'missing call')} took the variant's mean." if gaps else ""
        return vectors, f"The hits in {self.people:,} people of {self.name}: {tally(matches)}.{filled}"

    def _read(self, hits: pd.DataFrame, progress: bool) -> tuple[pd.DataFrame, Array]:
        tables, blocks = [pd.DataFrame(columns=[*Site._fields, "chromosome"])], [np.empty((0, self.people), np.float32)]
        pieces = list(self._pieces(hits))
        with progress_bar("Reading the panel", len(pieces), show=progress) as report:
            for done, (chromosome, names, positions) in enumerate(pieces):
                sites, dosages = read_region(self._source, names, positions.min(), positions.max(), self._samples)
                wanted = np.flatnonzero(np.isin([site.pos for site in sites], positions))
                if len(wanted):
                    tables.append(_table([sites[j] for j in wanted], chromosome))
                    blocks.append(dosages[wanted])
                report(done)
        return pd.concat(tables[1:] or tables), np.vstack(blocks)

    def _pieces(self, hits: pd.DataFrame) -> Iterator[tuple[str, list[str], Indices]]:
        placed = hits[hits["chromosome"].notna() & (hits["pos"] <= LAST_POSITION)]
        names = counterparts(set(placed["chromosome"]), self._offered)
        for (chromosome, _), positions in placed["pos"].groupby([placed["chromosome"], placed["pos"] // _PIECE]):
            if names[chromosome]:
                yield chromosome, names[chromosome], positions.to_numpy(np.int64)

    def _check_build(self, hits: pd.DataFrame) -> None:
        """Most IDs are not at their places in the panel. If they are elsewhere, the builds differ."""
        for chromosome, names, positions in sorted(self._pieces(hits), key=lambda piece: -len(piece[2]))[:2]:
            ends = positions.min() - _MOST_SHIFT, positions.max() + _MOST_SHIFT
            sites = _table(read_region(self._source, names, *ends, self._samples[:1])[0], chromosome)
            both = hits.merge(sites, on=["variant", "chromosome"], suffixes=("", "_panel"))
            moved = both[both["pos"] != both["pos_panel"]]
            if 2 * len(moved) > len(both):
                first = moved.iloc[0]
                raise InputError(
                    f"The study and the panel are on different genome builds: '{first['variant']}' is at "
                    f"{chromosome}:{first['pos']:.0f} in the study, and at {first['pos_panel']} in {self.name}. "
                    "Lift one over, or give a panel on the study's build."
                )

    def _explain(self, hits: pd.DataFrame, matches: pd.DataFrame) -> None:
        absent = hits[matches["sign"] == 0]
        message = (
            f"The panel {self.name} lacks {len(absent):,} of the {counted(len(hits), 'hit')} ({tally(matches)}), such "
            f"as {listing(absent['variant'], 3)}. It has the chromosomes {listing(self._offered, 4)}. Check that it "
            "is on the study's genome build, and has the same alleles."
        )
        if len(absent) == len(hits):
            raise InputError(f"{message} Without genotypes, loci are found by distance.")
        warn(message)

    def _compare_frequencies(self, hits: pd.DataFrame, ours: Array) -> None:
        theirs = hits["frequency"].to_numpy()
        # A file may give the minor allele's frequency, whichever allele it counts.
        ours = ours if (theirs > 0.5).any() else np.minimum(ours, 1 - ours)
        if (far := np.abs(theirs - ours) > _FREQUENCY_GAP).any():
            warn(
                f"The effect allele's frequency differs by over {_FREQUENCY_GAP} between the study and the panel for "
                f"{counted(int(far.sum()), 'hit')}: {listing(hits['variant'][far])}. The alleles may be mixed up, or "
                "the ancestries differ."
            )


def _table(sites: list[Site], chromosome: str) -> pd.DataFrame:
    capitals = [(name, pos, effect.upper(), other.upper()) for name, pos, effect, other in sites]
    return pd.DataFrame(capitals, columns=Site._fields).assign(chromosome=chromosome)
