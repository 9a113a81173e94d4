"""Table 1 and Figure 5 of Panigrahi and Taylor, *Approximate selective inference via maximum likelihood*.

n = 300, p = 100, correlation 0.35, six effects from −10 to 10, and 90% intervals in the units of those effects.
Every method sees the same data. The paper does not give Table 1's signal-to-noise ratio, so it is printed for each.
The rows that cross-validate are slow: they get a fortieth of the replicates, and are pooled over the ratios.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import stats
from simulation import Tally, design, options, projection

import bayesel as bs

N, P, CORRELATION, LEVEL = 300, 100, 0.35, 0.9
RATIOS = [0.15, 0.21, 0.26, 0.31, 0.42, 0.71, 1.22, 2.07, 3.52]
EFFECTS = np.zeros(P)
EFFECTS[np.linspace(0, P - 1, 6).round().astype(int)] = [-10, -6, -2, 2, 6, 10]
SIGNAL = EFFECTS @ CORRELATION ** np.abs(np.subtract.outer(np.arange(P), np.arange(P))) @ EFFECTS
# R's selectiveInference searches this many standard errors for the end of an interval, then calls it infinite.
R_SEARCH = 100


def least_squares(X, y):
    """Classical t intervals, with an intercept; and the residual's standard deviation."""
    X, y, dof = X - X.mean(axis=0), y - y.mean(), len(y) - X.shape[1] - 1
    inverse = np.linalg.inv(X.T @ X)
    estimate = inverse @ (X.T @ y)
    sigma = np.linalg.norm(y - X @ estimate) / np.sqrt(dof)
    margin = stats.t.ppf(0.5 + LEVEL / 2, dof) * sigma * np.sqrt(np.diag(inverse))
    return {"estimate": estimate, "lower": estimate - margin, "upper": estimate + margin}, sigma


def analyses(X, y, rule, seed):
    """Each method's name, target, selected columns and intervals, and the rows on which its target is defined."""
    sigma, everyone = least_squares(X, y)[1], slice(None)
    papers = bs.select(X, y, bs.Lasso(rule), randomizer=bs.ObjectiveNoise(fraction=2 / 3), sigma=sigma, seed=seed)
    ours = bs.select(X, y, bs.Lasso("auto" if rule == "theory" else rule), seed=seed)
    plain = bs.select(X, y, bs.Lasso(rule), randomizer=bs.NoNoise(), sigma=sigma, seed=seed)
    for target in ("selected", "full"):
        found = {
            "MLE, as in the paper": (papers, bs.Likelihood(papers, target=target, normalizer="primal").mle()),
            "MLE, our default": (ours, bs.Likelihood(ours, target=target).mle()),
            "Exact, after our default": (ours, bs.exact.infer(ours, target=target)),
            "Lee et al.": (plain, bs.exact.infer(plain, target=target)),
        }
        if target == "full":
            found["Liu et al."] = plain, bs.exact.infer(plain, target="full", condition="variable")
        for method, (selection, inference) in found.items():
            table = inference.summary(LEVEL)
            if isinstance(inference, bs.exact.Inference):
                table["se"] = [law.sd for law in inference.laws.values()]
            yield method, target, selection.indices, table, everyone
    yield "Naive", "selected", plain.indices, least_squares(X[:, plain.indices], y)[0], everyone
    first, rest = slice(2 * N // 3), slice(2 * N // 3, None)
    chosen = bs.select(X[first], y[first], bs.Lasso(rule), randomizer=bs.NoNoise(), seed=seed).indices
    yield "Split", "selected", chosen, least_squares(X[rest, chosen], y[rest])[0], rest


class Study:
    """Coverage and length; power among the real effects that were selected; and intervals that R cannot bound."""

    def __init__(self):
        self.intervals, self.zeros = Tally(), Tally()
        self.lengths, self.unbounded = defaultdict(list), defaultdict(list)

    def replicate(self, rng, ratio, rule, label):
        X = np.sqrt(N) * design(rng, N, P, CORRELATION)
        mean = X @ EFFECTS
        y = mean + np.sqrt(SIGNAL / ratio) * rng.standard_normal(N)
        for method, target, chosen, table, rows in analyses(X, y, rule, int(rng.integers(2**32))):
            row, real = (target, method, label), EFFECTS[chosen] != 0
            truth = EFFECTS[chosen] if target == "full" else projection(X[rows] - X[rows].mean(0), chosen, mean[rows])
            estimate, lower, upper = parts = np.array([table[name] for name in ("estimate", "lower", "upper")])
            self.intervals.add(row, truth, *parts)
            self.zeros.add(row, np.zeros(real.sum()), *parts[:, real])
            self.lengths[row].extend(upper - lower)
            reach = np.maximum(upper - estimate, estimate - lower)
            self.unbounded[row].extend(reach > R_SEARCH * np.asarray(table.get("se", np.inf)))

    def table(self):
        table, zeros = self.intervals.table().drop(columns=["risk", "risk error"]), self.zeros.table()
        table["median length"] = [np.median(self.lengths[row] or np.nan) for row in table.index]
        table["power"], table["power error"] = 100 - zeros["coverage"], zeros["coverage error"]
        table["% beyond 100 se"] = [100 * np.mean(self.unbounded[row] or np.nan) for row in table.index]
        return table.mask(table["intervals"] == 0, axis=0)


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.2f}'.format)}", flush=True)


if __name__ == "__main__":
    given = options(__doc__, replicates=400)
    rng, ratios = np.random.default_rng(given.seed), RATIOS[:1] if given.quick else RATIOS
    theory, validated = Study(), Study()
    for ratio in ratios:
        for _ in range(given.replicates):
            theory.replicate(rng, ratio, "theory", ratio)
        show(f"Table 1 at a signal-to-noise ratio of {ratio}", theory.table().xs(ratio, level=2))
    table = theory.table()
    cells = table["coverage"].map("{:.1f}".format) + table["coverage error"].map(" ± {:.1f}".format)
    show("Coverage by signal-to-noise ratio, at the theoretical penalty", pd.Series(cells).unstack())
    for rule in ("cv_1se", "cv_min")[: 1 if given.quick else 2]:
        for ratio in np.repeat(ratios, max(given.replicates // 40, 1)):
            validated.replicate(rng, ratio, rule, rule)
        show(f"At the penalty {rule}, over all ratios", validated.table().xs(rule, level=2))
