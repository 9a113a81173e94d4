"""What the benchmarks share. Import it first: it holds the linear algebra to one thread."""

import os
import sys
import time

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

QUICK = "--quick" in sys.argv


def cpu_seconds(work, repeats=5, *, warm=False):
    """The least CPU time of several calls, and what the last returned. One more comes first, unless all is ``warm``."""
    best, answer = float("inf"), None if warm else work()
    for _ in range(1 if QUICK else repeats):
        start = time.process_time()
        answer = work()
        best = min(best, time.process_time() - start)
    return best, answer


def regression(n, p, effects, correlation=0.0, weakest=2):
    """Unit-norm columns, correlated as ``correlation ** |i − j|``, and effects of 1 to 3 times ``weakest`` errors."""
    import numpy as np

    rng = np.random.default_rng(0)
    X = rng.standard_normal((p, n)).T
    for j in range(1, p if correlation else 0):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    X -= X.mean(axis=0)
    X /= np.sqrt(np.einsum("ij,ij->j", X, X))
    sizes = rng.choice([-1, 1], effects) * rng.uniform(weakest, 3 * weakest, effects)
    return X, X[:, rng.choice(p, effects, replace=False)] @ sizes + rng.standard_normal(n)
