"""What the studies share: simulated designs, and coverage with its Monte Carlo error."""

import argparse
from collections import defaultdict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

# Of the default fit. Rows, columns, the correlation of neighbouring columns, and the effects in standard errors.
SETTINGS = {
    "pure noise": (100, 300, 0.0, []),
    "three strong effects": (100, 300, 0.0, [6, -6, 6]),
    "correlated columns": (100, 300, 0.9, [5, -4, 3]),
    "five effects": (500, 100, 0.0, [5, -4, 3, -2, 1]),
}


def options(description, replicates):
    """Read ``--replicates``, ``--seed`` and ``--quick``, and hold the linear algebra to one thread."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replicates", type=int, default=replicates)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="two replicates, to check that the script runs")
    given = parser.parse_args()
    if given.quick:
        given.replicates = 2
    threadpool_limits(1)
    return given


def design(rng, n, p, correlation=0.0):
    """Centred unit-norm normal columns, correlated as ``correlation ** |i − j|``."""
    X = rng.standard_normal((n, p))
    for j in range(1, p if correlation else 0):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    X -= X.mean(axis=0)
    return X / np.linalg.norm(X, axis=0)


def projection(X, columns, mean):
    """The selected model's true coefficients, for centred columns."""
    return np.linalg.lstsq(X[:, columns], mean)[0]


class Tally:
    """Intervals by row of a table. One replicate's intervals are dependent, so errors are taken over replicates."""

    def __init__(self):
        self.sums = defaultdict(list)

    def add(self, row, truth, estimate, lower, upper):
        """Record one replicate. ``row`` is a label, or a tuple of labels."""
        truth, estimate, lower, upper = (np.asarray(part, dtype=float) for part in (truth, estimate, lower, upper))
        covered = (lower <= truth) & (truth <= upper)
        self.sums[row].append([len(truth), covered.sum(), (upper - lower).sum(), ((estimate - truth) ** 2).sum()])

    def intervals(self, row):
        return sum(replicate[0] for replicate in self.sums[row])

    def table(self):
        """Coverage in percent, mean length and mean squared error, each followed by its Monte Carlo error."""
        rows = {}
        for row, sums in self.sums.items():
            counts, *totals = np.array(sums).T
            total = max(counts.sum(), 1)
            rows[row] = {"replicates": len(counts), "intervals": int(counts.sum())}
            for name, values, unit in zip(["coverage", "length", "risk"], totals, [100, 1, 1], strict=True):
                mean = values.sum() / total
                error = np.linalg.norm(values - mean * counts) / total
                rows[row] |= {name: unit * mean, f"{name} error": unit * error}
        return pd.DataFrame.from_dict(rows, orient="index")

    def __str__(self):
        return self.table().to_string(float_format="{:.2f}".format)
