"""Warm-up and then the chains, on threads that a progress bar watches and Ctrl-C stops."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.cores import available_cores
from bayesel.errors import InputError, check_choice, check_count, check_positive
from bayesel.likelihood.reduced import Reduced
from bayesel.posterior.chain import Record
from bayesel.posterior.tuning import METHODS, Sampler, tune, unadjusted, untuned, warmup_length
from bayesel.priors.prior_terms import Terms
from bayesel.progress import progress_bar
from bayesel.streams import stream

# Chains start at warm-up draws far apart, and this many draws let each forget its start.
_BURN_IN = 10
_SECONDS_BETWEEN_REPORTS = 0.3


@dataclass(frozen=True)
class Options:
    """The arguments of :meth:`Posterior.sample`, which are checked here."""

    draws: int
    chains: int
    method: str
    seed: int
    step_size: float | None = None
    threads: int | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        check_count("draws", self.draws, least=4)
        check_count("chains", self.chains)
        check_choice("method", self.method, METHODS)
        if self.threads is not None:
            check_count("threads", self.threads)
        if self.step_size is not None:
            check_positive("step_size", self.step_size)
            if self.method != "ula":
                raise InputError(f"method={self.method!r} tunes its own step. step_size is for method='ula'.")


def run_chains(
    reduced: Reduced, terms: Terms, mode: Array, options: Options, *, smooth: bool = False
) -> tuple[Record, float]:
    """The chains' records, stacked, and the step size."""
    draws, chains, seed = options.draws, options.chains, options.seed
    controls = np.zeros((chains + 1, 16), dtype=np.int64)  # A cache line or two for each thread.
    sampler, rng = untuned(reduced, terms, mode, options.method, smooth=smooth), stream(seed, "warm-up")
    sampler.run(mode, 0, controls[0], rng)  # Compile on this thread, where Ctrl-C is heard.
    total = warmup_length(len(mode)) + chains * (draws + _BURN_IN)
    with (
        progress_bar("Sampling", total, show=options.progress) as report,
        ThreadPoolExecutor(min(chains, options.threads or available_cores())) as pool,
    ):
        try:
            warm_up = pool.submit(tune, sampler, reduced, mode, controls[-1], rng)
            ((sampler, visited),) = _watch([warm_up], controls, report)
            if options.method == "ula":
                sampler = unadjusted(sampler, options.step_size)
            jobs = [
                pool.submit(_chain, sampler, visited, draws, controls[i], stream(seed, "chain", i))
                for i in range(chains)
            ]
            records = _watch(jobs, controls, report)
        finally:
            controls[:, 1] = 1
    return Record(*(np.stack(parts)[:, _BURN_IN:] for parts in zip(*records, strict=True))), sampler.plan.step


def _chain(sampler: Sampler, visited: Array, draws: int, control: Indices, rng: np.random.Generator) -> Record:
    return sampler.run(visited[rng.integers(len(visited))], draws + _BURN_IN, control, rng)[0]


def _watch(jobs: list[Future[Any]], controls: Indices, report: Callable[[int], None]) -> list[Any]:
    while wait(jobs, timeout=_SECONDS_BETWEEN_REPORTS).not_done:
        report(int(controls[:, 0].sum()))
    return [job.result() for job in jobs]
