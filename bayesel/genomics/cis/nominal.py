"""Every pair's marginal statistics as Parquet, in tensorQTL's columns and then those that place a variant."""

import contextlib
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from bayesel.batch.worker_pool import Pool
from bayesel.files import atomic_path
from bayesel.genomics.cis.locus_analysis import open_region
from bayesel.genomics.cis.region import Placed
from bayesel.genomics.cis.scan_format import Settings
from bayesel.genomics.cis.windows import Batch, batches
from bayesel.genomics.cohort import Cohort, Inputs

_SCHEMA = pa.schema(
    dict.fromkeys(["phenotype_id", "variant_id"], pa.string())
    | {"start_distance": pa.int32(), "end_distance": pa.int32(), "af": pa.float32()}
    | dict.fromkeys(["ma_samples", "ma_count"], pa.int32())
    | dict.fromkeys(["pval_nominal", "slope", "slope_se"], pa.float64())
    | {"chrom": pa.string(), "pos": pa.int32(), "effect_allele": pa.string(), "other_allele": pa.string()}
)
_GROUP_ROWS = 2**17


def write_nominal(path: Path, pool: Pool, inputs: Inputs, settings: Settings, skipped: Collection[str]) -> None:
    """A pass of its own, so the pairs never fill the store, and a finished scan can still be asked for them."""
    waiting = batches(inputs, settings, done=skipped, workers=pool.size)
    parts: Iterable[list[pa.Table]] = pool.run_in_order(partial(_pairs_of_batch, inputs.cohort, settings), waiting)
    with atomic_path(path) as scratch, contextlib.closing(parquet.ParquetWriter(scratch, _SCHEMA)) as writer:
        held = _SCHEMA.empty_table()
        for table in (table for part in parts for table in part):
            held = pa.concat_tables([held, table])
            if len(held) >= _GROUP_ROWS:
                writer.write_table(held)
                held = _SCHEMA.empty_table()
        writer.write_table(held)


def _pairs_of_batch(cohort: Cohort, settings: Settings, batch: Batch) -> list[pa.Table]:
    with open_region(cohort, settings, batch) as region:
        return [pairs_of(region.place(*pair, prune=False)) for pair in zip(batch.phenotypes, batch.values, strict=True)]


def pairs_of(placed: Placed) -> pa.Table:
    locus, window, found = placed.locus, placed.window, placed.marginals
    _, positions, effect_alleles, other_alleles = zip(*window.sites, strict=True)
    count, is_major = len(positions), window.frequencies > 0.5
    carriers = np.where(is_major[:, None], window.dosages < 1.5, window.dosages > 0.5)
    people, copies = np.count_nonzero(carriers, axis=1), (window.dosages * carriers).sum(axis=1)
    columns = (
        *([locus.name] * count, window.names, np.subtract(positions, locus.start), np.subtract(positions, locus.end)),
        *(window.frequencies.astype(np.float32), people, np.rint(np.where(is_major, 2 * people - copies, copies))),
        *(found.p_values(), found.slopes, found.errors),
        *([locus.chrom] * count, positions, effect_alleles, other_alleles),
    )
    # A variant that the covariates explain has no slope, and skipped.tsv names it.
    return pa.table(list(map(pa.array, columns)), _SCHEMA.names).cast(_SCHEMA).filter(np.isfinite(found.slopes))
