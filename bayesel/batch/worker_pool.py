"""Running tasks here, in local processes, or on a dask.distributed cluster."""

import contextlib
import importlib
import itertools
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple, TypeVar

from bayesel.cores import available_cores
from bayesel.errors import InputError, check_count, warn
from bayesel.extras import require
from bayesel.version import __version__

_RESUME = "The finished work is saved, and the same command resumes it."
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# A cluster that grows with demand must see some tasks waiting.
_CLUSTER_BACKLOG = 64

Task = TypeVar("Task")
Output = TypeVar("Output")


class Pool(NamedTuple):
    executor: Any
    size: int
    #: The most tasks that the executor holds at once, which bounds the memory.
    backlog: int
    #: Whether this process works too. It has loaded the package already, and would otherwise only wait.
    joins_in: bool

    def run(self, function: Callable[[Task], Output], tasks: Iterable[Task]) -> Iterator[Output]:
        """``function(task)`` for each task, in the order that they finish."""
        running: set[futures.Future[Output]] = set()
        tasks, ahead = itertools.tee(tasks)
        for task, later in itertools.zip_longest(tasks, itertools.islice(ahead, self.size, None)):
            # The last tasks must not queue behind a busy worker while this process falls idle.
            room = self.size - 1 if self.joins_in and later is None else self.backlog
            if len(running) < room:
                running.add(self.executor.submit(_sealed(function, task)))
            elif self.joins_in:
                yield function(task)
            patience = 0 if self.joins_in or len(running) < self.backlog else None
            finished, running = futures.wait(running, patience, futures.FIRST_COMPLETED)
            yield from (future.result() for future in finished)
        yield from (future.result() for future in futures.as_completed(running))

    def run_in_order(self, function: Callable[[Task], Output], tasks: Iterable[Task]) -> Iterator[Output]:
        """``function(task)`` for each task, in the order of the tasks."""
        early, turn = {}, 0
        for index, output in self.run(partial(_numbered, function), enumerate(tasks)):
            early[index] = output
            while turn in early:
                yield early.pop(turn)
                turn += 1


_STARTED: ContextVar[Pool | None] = ContextVar("started", default=None)


def _numbered(function: Callable[[Task], Output], numbered: tuple[int, Task]) -> tuple[int, Output]:
    return numbered[0], function(numbered[1])


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None:
        check_count("workers", workers)
        if scheduler is not None:
            raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")


@contextlib.contextmanager
def open_pool(workers: int | None, scheduler: str | None, *, items: int, worth_a_worker: int = 1) -> Iterator[Pool]:
    """A cluster if its scheduler is given, else local processes: by default one for each core that has enough to do."""
    size = min(workers, items) if workers else min(available_cores(), items // worth_a_worker)
    with _local_pool(size) if scheduler is None else _cluster_pool(scheduler) as pool:
        try:
            yield pool
        except ImportError as error:
            if error.name != "bayesel":
                raise
            raise InputError(f"{error} Install the same version on every worker. {_RESUME}") from None


@contextlib.contextmanager
def head_start(workers: int, module: str) -> Iterator[None]:
    """Let local workers import ``module`` while this process does. A pool of that size in the block takes them over."""
    with _local_pool(workers) as pool:
        for _ in range(pool.size - 1):
            pool.executor.submit(_load, module)
        token = _STARTED.set(pool)
        try:
            yield
        finally:
            _STARTED.reset(token)


def _load(module: str) -> None:
    importlib.import_module(module)


@contextlib.contextmanager
def _local_pool(workers: int) -> Iterator[Pool]:
    """Unlike the standard library's, loky's processes do not run the user's script again as they start."""
    # A daemon, such as a worker of multiprocessing.Pool, may have no children.
    if workers <= 1 or multiprocessing.current_process().daemon:
        yield Pool(None, 1, 0, joins_in=True)
        return
    if (started := _STARTED.get()) and started.size == workers:
        yield started
        return
    from joblib.externals import loky

    executor = loky.ProcessPoolExecutor(workers - 1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield Pool(executor, workers, 2 * (workers - 1), joins_in=True)
    except loky.BrokenProcessPool as error:
        raise InputError(f"A worker died, perhaps for lack of memory: try fewer workers. {_RESUME}") from error
    finally:
        executor.shutdown(kill_workers=True)


@contextlib.contextmanager
def _cluster_pool(address: str) -> Iterator[Pool]:
    """The scheduler gives a dead worker's tasks to the others."""
    distributed = require("distributed", "Running on a cluster")
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as 'tcp://HOST:8786'; got {address!r}.")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at '{address}': {error}. Start it, or correct that.") from None
    closed = getattr(distributed.client, "ClosedClientError", futures.CancelledError)  # Older versions lack it.
    with client:
        size = len(client.nthreads())
        if not size:
            warn(f"The scheduler at '{address}' has no workers yet. The job waits for them.")
        try:
            yield Pool(client.get_executor(pure=False), max(size, 2), max(2 * size, _CLUSTER_BACKLOG), joins_in=False)
        except distributed.KilledWorker as error:
            raise InputError(f"One batch killed several workers in turn: give them more memory. {_RESUME}") from error
        except (futures.CancelledError, closed) as error:
            raise InputError(f"The scheduler at '{address}' was lost, or cancelled the tasks. {_RESUME}") from error


def _sealed(function: Callable[[Task], Output], task: Task) -> Callable[[], Output]:
    """The call, in a form that unpickles without bayesel: dask waits for ever on a task that its worker cannot read."""
    from joblib.externals.loky.backend.reduction import dumps

    packed = bytes(dumps((function, task)))

    # An inner function is pickled whole, so it must name no object of this package, even in an annotation.
    def call() -> Any:
        try:
            found = importlib.import_module("bayesel").__version__
            if found != __version__:
                raise ImportError(f"it has version {found}")
            function, task = pickle.loads(packed)
        except ImportError as error:
            raise ImportError(f"A worker cannot import bayesel {__version__}: {error}.", name="bayesel") from None
        return function(task)

    return call


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        while os.getppid() == original:
            time.sleep(0.5)
        os._exit(1)

    # On Windows a launcher may stand between the two.
    original = parent if os.name == "posix" else os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
