"""Warm-up and then the chains."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, check_choice, check_count, check_positive
from bayesel.likelihood.reduced import Reduced
from bayesel.posterior import shortcut
from bayesel.posterior.chain import Record
from bayesel.posterior.crew import Crew, crew_for
from bayesel.posterior.inference_data import Shortcut
from bayesel.posterior.tuning import METHODS, Sampler, tune, unadjusted, untuned, warmup_length
from bayesel.priors.prior_terms import Terms
from bayesel.streams import stream

# Chains start at warm-up draws far apart, and this many draws let each forget its start.
_BURN_IN = 10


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


class Run(NamedTuple):
    #: The chains' records, stacked.
    record: Record
    step: float
    #: None unless the model is large enough for one to be tried.
    shortcut: Shortcut | None = None


def run_chains(reduced: Reduced, terms: Terms, mode: Array, options: Options, *, smooth: bool = False) -> Run:
    """By the shortcut where it applies and passes its check, and else with the normalizer refitted at every draw."""
    tried = None
    if shortcut.applies(reduced, terms, options.method, smooth=smooth):
        with _crew(options, sum(shortcut.WINDOWS)) as crew:
            rng = stream(options.seed, "shortcut")
            tuned = shortcut.warm_up(reduced, terms, mode, crew, rng, smooth=smooth)
            error = tuned.error
            if tuned.is_promising:
                record = _chains(tuned.sampler, tuned.visited, crew, options)
                error = shortcut.error_of(reduced, terms, record)
                if error <= shortcut.LARGEST_ERROR:
                    return Run(record, tuned.sampler.step, Shortcut(error, kept=True))
        tried = Shortcut(error, kept=False)
    sampler, rng = untuned(reduced, terms, mode, options.method, smooth=smooth), stream(options.seed, "warm-up")
    with _crew(options, warmup_length(len(mode))) as crew:
        sampler.run(mode, 0, crew.controls[0], rng)  # Compile on this thread, where Ctrl-C is heard.
        ((sampler, visited),) = crew.run([partial(tune, sampler, reduced, mode, rng=rng)])
        if options.method == "ula":
            sampler = unadjusted(sampler, options.step_size)
        return Run(_chains(sampler, visited, crew, options), sampler.plan.step, tried)


def _crew(options: Options, warm_up: int) -> AbstractContextManager[Crew]:
    total = warm_up + options.chains * (options.draws + _BURN_IN)
    return crew_for(options.chains, total, options.threads, progress=options.progress)


def _chains(sampler: Sampler | shortcut.ExpandedSampler, visited: Array, crew: Crew, options: Options) -> Record:
    def chain(index: int, control: Indices) -> Record:
        rng = stream(options.seed, "chain", index)
        return sampler.run(visited[rng.integers(len(visited))], options.draws + _BURN_IN, control, rng)[0]

    records = crew.run([partial(chain, index) for index in range(options.chains)])
    return Record(*(np.stack(parts)[:, _BURN_IN:] for parts in zip(*records, strict=True)))
