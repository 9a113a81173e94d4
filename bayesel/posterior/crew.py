"""Threads for the chains, which a progress bar watches and Ctrl-C stops."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesel.arrays import Indices
from bayesel.cores import available_cores
from bayesel.progress import progress_bar

_SECONDS_BETWEEN_REPORTS = 0.3


@dataclass(frozen=True)
class Crew:
    pool: ThreadPoolExecutor
    #: A row for each job. It counts its draws in the first entry, and stops once the second is set.
    controls: Indices
    report: Callable[[int], None]

    def run(self, jobs: Sequence[Callable[[Indices], Any]]) -> list[Any]:
        """What each job returns, given its control."""
        futures = [self.pool.submit(job, control) for job, control in zip(jobs, self.controls, strict=False)]
        while wait(futures, timeout=_SECONDS_BETWEEN_REPORTS).not_done:
            self.report(int(self.controls[:, 0].sum()))
        return [future.result() for future in futures]


@contextlib.contextmanager
def crew_for(jobs: int, draws: int, threads: int | None, *, progress: bool) -> Iterator[Crew]:
    """For this many jobs at a time, and this many draws in all."""
    controls = np.zeros((jobs, 16), dtype=np.int64)  # A cache line or two for each thread.
    with (
        progress_bar("Sampling", draws, show=progress) as report,
        ThreadPoolExecutor(min(jobs, threads or available_cores())) as pool,
    ):
        try:
            yield Crew(pool, controls, report)
        finally:
            controls[:, 1] = 1
