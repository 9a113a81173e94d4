"""The chains on two idle cores; where a large fit's time goes; and how soon Ctrl-C is heard."""

from timing import QUICK, cpu_seconds, regression  # isort: skip

import _thread
import contextlib
import signal
import threading
import time

import numpy as np
from large_models import query_for

import bayesel as bs
from bayesel.posterior.shortcut import EFFORTS


def wall_seconds(work):
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def two_threads(posterior, draws):
    def sample(threads):
        runs = (wall_seconds(lambda: posterior.sample(draws=draws, threads=threads, progress=False)) for _ in range(3))
        return min(runs, key=lambda run: run[0])

    (one, first), (two, second) = sample(1), sample(2)
    same = np.array_equal(first.posterior["beta"], second.posterior["beta"])
    print(f"  {draws:,} draws a chain: {one:.2f} s; two threads are {one / two:.2f} times as fast; same draws: {same}")


def stages(X, y, query):
    selecting, selection = cpu_seconds(lambda: bs.select(X, y, query, seed=1), 1)
    fitting, _ = cpu_seconds(lambda: bs.Likelihood(selection).mle(), 1)
    posterior, size = bs.Posterior(bs.Likelihood(selection)), len(selection.names)
    (once, _), (twice, idata) = (cpu_seconds(lambda n=n: posterior.sample(draws=n, threads=1), 1) for n in (1000, 2000))
    print(
        f"{size} selected: selection {selecting:.2f} s, MLE {fitting:.2f} s, warm-up and check "
        f"{2 * once - twice:.2f} s, 4,000 draws {twice - once:.2f} s"
    )
    if size >= 100:
        # A step multiplies a vector by three matrices, and by one more for each refit of the sites.
        steering, judging, _ = EFFORTS[0]
        products = (3 + steering) * float(idata.sample_stats["n_steps"].mean()) + judging - steering + 1
        matrix = np.ones((size, size), np.float32)
        peak = 2 * size**3 / cpu_seconds(lambda: matrix @ matrix, 20)[0] / 1e9
        rate = 4000 * products * 2 * size**2 / (twice - once) / 1e9
        print(f"  The draws run at {rate:.1f} GFLOP/s; a product of matrices, in the same precision, at {peak:.0f}")
    return posterior


def interruption(posterior):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell starts a background job deaf to it.
    threading.Timer(1.0, _thread.interrupt_main).start()
    start = time.perf_counter()
    with contextlib.suppress(KeyboardInterrupt):
        posterior.sample(draws=20_000, progress=False)
    print(f"Ctrl-C stopped that sampler in {time.perf_counter() - start - 1:.2f} s")


for n, p, count in [(100, 50, 7)] if QUICK else [(500, 1000, 30), (500, 1000, 100), (4000, 2000, 500)]:
    X, y = regression(n, p, count, correlation=0.5)
    posterior = stages(X, y, query_for(X, y, "lasso", count))
    for draws in [1000] if QUICK else [1000, 5000]:
        two_threads(posterior, draws)
if not QUICK:
    interruption(posterior)
