"""Recovering a ladder of 10 continuous and 10 binary variables: Figure 4.3 of Lee's thesis.

Each side of the ladder is a chain, and a rung joins x_i to y_i. With y coded as ±1 and the strength s, the log
density is Σ −x_i²/2 + s (x_i x_(i+1) + y_i y_(i+1) + x_i y_i). The thesis does not give its strengths.
"""

import numpy as np
import pandas as pd

import bayesel as bs

STRENGTH = 0.25
SETTINGS = {
    STRENGTH: ["pseudolikelihood", "nodewise", "likelihood"],
    0.2: ["pseudolikelihood"],
    0.35: ["pseudolikelihood"],
}


def draw_ladder(rng, n, rungs=10, strength=STRENGTH, sweeps=50):
    """A Gibbs chain for each row. Alternate places along one side are independent given the rest."""
    x, y = np.zeros((2, rungs + 2, n))
    for _ in range(sweeps):
        for first in (1, 2):
            here, before, after = (slice(first + shift, rungs + 1 + shift, 2) for shift in (0, -1, 1))
            x[here] = strength * (x[before] + x[after] + y[here]) + rng.standard_normal(x[here].shape)
            field = strength * (y[before] + y[after] + x[here])
            y[here] = np.sign(np.tanh(field) - rng.uniform(-1, 1, field.shape))
    return pd.DataFrame(x[1:-1].T).add_prefix("x").join(pd.DataFrame(y[1:-1].T > 0).add_prefix("y"))


def mistakes(model, rungs=10):
    """How many edges are missed, and how many are false."""
    sides = {(f"{side}{i}", f"{side}{i + 1}") for side in "xy" for i in range(rungs - 1)}
    true = sides | {(f"x{i}", f"y{i}") for i in range(rungs)}
    found = set(zip(model.edges["source"], model.edges["target"], strict=True))
    return len(true - found), len(found - true)


def main():
    from simulation import options

    given = options(__doc__, replicates=100)
    rng, rows = np.random.default_rng(given.seed), []
    for strength, methods in SETTINGS.items():
        for n in (1000,) if given.quick else (250, 500, 1000, 2000):
            for _ in range(given.replicates):
                frame = draw_ladder(rng, n, strength=strength)
                for method in methods:
                    missed, false = mistakes(bs.graphical.fit(frame, method=method))
                    rows.append([strength, method, n, missed + false == 0, missed, false])
    table = pd.DataFrame(rows, columns=["strength", "method", "n", "recovered", "missed", "false"])
    groups = table.groupby(["strength", "method", "n"])
    print("The share of samples with every edge and no other, its Monte Carlo error, and the mean mistakes")
    summary = groups.mean().assign(error=groups["recovered"].sem())
    print(summary[["recovered", "error", "missed", "false"]].to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
