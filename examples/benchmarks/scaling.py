"""How a whole fit's time grows with rows and columns, and its peak memory beside that of X."""

from timing import QUICK, cpu_seconds, regression  # isort: skip

import resource
import sys

import bayesel as bs

SHRINK = 20 if QUICK else 1


def seconds(n, p):
    X, y = regression(n // SHRINK, p // SHRINK, 10, weakest=8)
    spent, result = cpu_seconds(lambda: bs.fit(X, y, seed=1, threads=1), repeats=1)
    print(f"{len(X):,} x {X.shape[1]:,}: {spent:.2f} s, {len(result.selection.names)} selected")
    return spent, X.nbytes


largest, size = seconds(5000, 50_000)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(f"  the whole process peaked at {peak / 1e9:.2f} GB, {peak / size:.2f} times X")
print(f"  ten times the rows take {largest / seconds(500, 50_000)[0]:.1f} times as long")
print(f"  ten times the columns take {largest / seconds(5000, 5000)[0]:.1f} times as long")
