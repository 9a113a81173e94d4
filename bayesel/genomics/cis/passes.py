"""The scan's passes over the phenotypes: to learn a prior, to analyse them, and to write every pair."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from bayesel.batch.row_store import Store
from bayesel.batch.worker_pool import Pool, open_pool
from bayesel.errors import counted
from bayesel.genomics.cis import locus_priors
from bayesel.genomics.cis.earlier_rows import EarlierRows
from bayesel.genomics.cis.locus_analysis import Plan, run_batch
from bayesel.genomics.cis.nominal import write_nominal
from bayesel.genomics.cis.scan_format import NOMINAL, PRIOR
from bayesel.genomics.cis.window_tests import q_values
from bayesel.genomics.cis.windows import batches
from bayesel.genomics.cohort import Inputs

# Starting a worker takes about as long as analysing this many phenotypes.
_WORTH_A_WORKER = 32


@dataclass(frozen=True)
class Passes:
    inputs: Inputs
    earlier: EarlierRows | None
    store: Store
    folder: Path
    progress: bool

    def complete(self, plan: Plan, workers: int | None, scheduler: str | None, *, nominal: bool) -> None:
        """Do what the store still lacks."""
        store, names = self.store, {phenotype.name for phenotype in self.inputs.phenotypes.listed}
        waiting = len(names) - len(store.done("phenotypes"))
        if self.progress and waiting and store.begun():
            print(f"Resuming, with {waiting:,} of {counted(len(names), 'phenotype')} to go.", file=sys.stderr)
        if work := len(names) if nominal else waiting:
            with open_pool(workers, scheduler, items=work, worth_a_worker=_WORTH_A_WORKER) as pool:
                if waiting:
                    self._run(pool, self._learn(pool, plan) if plan.prior is None else plan)
                if nominal:
                    skipped = names - {name for (name,) in store.rows("phenotypes", ["phenotype"])}
                    write_nominal(self.folder / NOMINAL, pool, self.inputs, plan.settings, skipped)
        tested = dict(store.rows("phenotypes", ["phenotype", "p_value"]))
        found = zip(q_values(np.array(list(tested.values()))).tolist(), tested, strict=True)
        store.fill("phenotypes", ["q_value", "egene"], ((q, q <= plan.settings.fdr, name) for q, name in found))

    def _learn(self, pool: Pool, plan: Plan) -> Plan:
        self._run(pool, plan)
        learned = locus_priors.learn(packed for (packed,) in self.store.rows("evidence", ["packed"]) if packed)
        learned = replace(learned, learned_under=learned.learned_under | plan.settings.candidates())
        learned.save(self.folder / PRIOR)
        return replace(plan, prior=learned)

    def _run(self, pool: Pool, plan: Plan) -> None:
        """Over the phenotypes that still lack their evidence or, once there is a prior, their results."""
        stage, title = ("evidence", "Learning the prior") if plan.prior is None else ("phenotypes", "Scanning")
        waiting = batches(self.inputs, plan.settings, done=self.store.done(stage), workers=pool.size)
        if self.earlier is not None:
            waiting = map(self.earlier.added_to, waiting)
        self.store.collect(stage, pool.run(partial(run_batch, plan), waiting), title=title, progress=self.progress)
