"""Recovering a ladder of 10 continuous and 10 binary variables: Figure 4.3 of Lee's thesis.

Each side of the ladder is a chain, and a rung joins x_i to y_i. With y coded as ±1, the log density is
Σ −x_i²/2 + a x_i x_(i+1) + b y_i y_(i+1) + c x_i y_i. The thesis does not give its strengths (a, b, c).
"""

import numpy as np
import pandas as pd

import bayesel as bs

# Each fit is a method and the multiple of √(log p / n) that is its penalty.
USUAL = [("pseudolikelihood", 5)]
BASELINES = [("nodewise", 5), ("likelihood", 5)]
SETTINGS = {
    (0.25, 0.25, 0.25): [*USUAL, *BASELINES, ("pseudolikelihood", 6)],
    (0.2, 0.2, 0.2): USUAL,
    (0.35, 0.35, 0.35): USUAL,
    (0.3, -0.3, 0.3): USUAL,
}


def draw_ladder(rng, n, rungs=10, strengths=(0.25, 0.25, 0.25), sweeps=50):
    """A Gibbs chain for each row. Alternate places along one side are independent given the rest."""
    a, b, c = strengths
    x, y = np.zeros((2, rungs + 2, n))
    for _ in range(sweeps):
        for first in (1, 2):
            here, before, after = (slice(first + shift, rungs + 1 + shift, 2) for shift in (0, -1, 1))
            x[here] = a * (x[before] + x[after]) + c * y[here] + rng.standard_normal(x[here].shape)
            field = b * (y[before] + y[after]) + c * x[here]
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
    for strengths, fits in SETTINGS.items():
        for n in (1000,) if given.quick else (250, 500, 1000, 2000):
            for _ in range(given.replicates):
                frame = draw_ladder(rng, n, strengths=strengths)
                for method, multiple in fits:
                    penalty = multiple * np.sqrt(np.log(20) / n)
                    missed, false = mistakes(bs.graphical.fit(frame, method=method, penalty=penalty))
                    rows.append([str(strengths), method, multiple, n, missed + false == 0, missed, false])
    table = pd.DataFrame(rows, columns=["strengths", "method", "multiple", "n", "recovered", "missed", "false"])
    groups = table.groupby(["strengths", "method", "multiple", "n"])
    print("The share of samples with every edge and no other, its Monte Carlo error, and the mean mistakes")
    summary = groups.mean().assign(error=groups["recovered"].sem())
    print(summary[["recovered", "error", "missed", "false"]].to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
