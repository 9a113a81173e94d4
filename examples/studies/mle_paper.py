"""The simulations of Panigrahi and Taylor, *Approximate selective inference via maximum likelihood*.

n = 300, p = 100, correlation 0.35, six effects from −10 to 10, and 90% intervals in the units of those effects.
Every method sees the same data. The paper does not give Table 1's signal-to-noise ratio, so it is printed for each.
The rows that cross-validate are slow: they get a fortieth of the replicates, and are pooled over the ratios.
The comparison of risk, power and false discoveries gets a tenth, at three ratios.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import special, stats
from simulation import Tally, design, options, projection

import bayesel as bs

N, P, CORRELATION, LEVEL = 300, 100, 0.35, 0.9
RATIOS = [0.15, 0.21, 0.26, 0.31, 0.42, 0.71, 1.22, 2.07, 3.52]
EFFECTS = np.zeros(P)
EFFECTS[np.linspace(0, P - 1, 6).round().astype(int)] = [-10, -6, -2, 2, 6, 10]
COVARIANCE = CORRELATION ** np.abs(np.subtract.outer(np.arange(P), np.arange(P)))
SIGNAL = EFFECTS @ COVARIANCE @ EFFECTS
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


def best_cases(X, y, seed):
    """Each method's name, columns, estimates and intervals, at the penalty with which the paper finds it best."""
    sigma = least_squares(X, y)[1]
    papers = bs.select(X, y, bs.Lasso("cv_1se"), randomizer=bs.ObjectiveNoise(fraction=2 / 3), sigma=sigma, seed=seed)
    ours = bs.select(X, y, seed=seed)
    for method, selection, normalizer in [("MLE, cv_1se", papers, "primal"), ("MLE, our default", ours, "auto")]:
        table = bs.Likelihood(selection, normalizer=normalizer).mle().summary(LEVEL)
        yield method, selection.indices, table["estimate"], table
    plain = bs.select(X, y, bs.Lasso("cv_min"), randomizer=bs.NoNoise(), sigma=sigma, seed=seed)
    columns = X[:, plain.indices]
    lasso = np.linalg.solve(columns.T @ columns, columns.T @ y - np.sqrt(N) * plain.penalty * plain.signs)
    yield "Lee et al., cv_min", plain.indices, lasso, bs.exact.infer(plain).summary(LEVEL)
    liu = bs.exact.infer(plain, target="full", condition="variable")
    yield "Liu et al., cv_min", plain.indices, lasso, liu.summary(LEVEL)
    first, rest = slice(2 * N // 3), slice(2 * N // 3, None)
    chosen = bs.select(X[first], y[first], bs.Lasso("cv_min"), randomizer=bs.NoNoise(), seed=seed).indices
    table = least_squares(X[rest, chosen], y[rest])[0]
    yield "Split, cv_min", chosen, table["estimate"], table


def risks(rng, ratio, replicates):
    """Figure 7 in percent, with the draft's false discovery proportion: of the intervals that leave out zero."""
    rows = []
    for _ in range(replicates):
        X = np.sqrt(N) * design(rng, N, P, CORRELATION)
        y = X @ EFFECTS + np.sqrt(SIGNAL / ratio) * rng.standard_normal(N)
        for method, chosen, estimate, table in best_cases(X, y, int(rng.integers(2**32))):
            error, real = EFFECTS.copy(), EFFECTS[chosen] != 0
            error[chosen] -= estimate
            found = np.asarray((table["lower"] > 0) | (table["upper"] < 0))
            power, false = found[real].mean() if real.any() else np.nan, found[~real].sum() / max(found.sum(), 1)
            rows.append([method, 100 * (error @ COVARIANCE @ error) / SIGNAL, 100 * power, 100 * false])
    columns = ["method", "relative risk", "power", "false discoveries"]
    return pd.DataFrame(rows, columns=columns).groupby("method", sort=False).agg(["mean", "sem"])


def consistency(n, variance, effect=-0.1):
    """Figures 1 to 3, by quadrature: root mean squared errors for a mean that is reported if it looks positive.

    The last entry is the bound of Proposition 2.1.
    """
    mean, sd = np.sqrt(n) * effect, variance**0.5
    z = mean * variance / (1 + variance) + np.linspace(-8, 8, 801)
    weights = special.softmax(special.log_ndtr(z / sd) - (z - mean) ** 2 / 2)
    mle = bs.FileDrawer(z, threshold=0, noise_sd=sd, alternative="greater").mle()
    bound = (1 + 1 / variance) * (z - weights @ z)
    errors = {"selective MLE": mle - mean, "least squares": z - mean, "bound": bound}
    return {name: np.sqrt(weights @ error**2 / n) for name, error in errors.items()}


def show(title, table, digits=2):
    print(f"\n{title}\n{table.to_string(float_format=f'{{:.{digits}f}}'.format)}", flush=True)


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
    for index, ratio in enumerate(ratios[::3]):
        table = risks(np.random.default_rng([given.seed, index]), ratio, max(given.replicates // 10, 1))
        show(f"Risk, power and false discoveries at a ratio of {ratio}", table)
    errors = {(variance, n): consistency(n, variance) for variance in (1.0, 0.04) for n in (100, 2500, 62_500)}
    show("The file drawer's error for a mean of −0.1, by the noise's variance and n", pd.DataFrame(errors).T, 4)
