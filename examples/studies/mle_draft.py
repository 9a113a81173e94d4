"""The studies in the early draft of Panigrahi and Taylor's paper on the selective MLE.

Table 1 has n = 500, p = 100 and five effects of 1. It and the bivariate file drawer get ten times the replicates.
Screening then SLOPE has n = 3000, p = 1000 and twenty effects of 1; it is slow, and gets half of them.
The union of two lassos has n = 500, p = 100, and five effects of 1 or six from −10 to 10. Neighbouring columns have
correlation 0.35. Each method sees the same data and gives 90% intervals, in the units of those effects.

The draft states neither the screening level nor SLOPE's penalties: they are 0.1 and the default here.
"""

import time

import numpy as np
import pandas as pd
from scipy import stats
from simulation import Tally, design, options, projection

import bayesel as bs

CORRELATION = 0.35
RATIOS = [0.15, 0.42, 2.07]
TWO_LASSOS = bs.Union(bs.Lasso("theory"), bs.Lasso("cv_1se"))
# The query, rows, columns, effects, and how many times fewer replicates it gets.
STUDIES = {
    "screening, SLOPE": (bs.Sequence(bs.MarginalScreen(level=0.1), bs.Slope()), 3000, 1000, [1] * 20, 2),
    "two lassos, equal effects": (TWO_LASSOS, 500, 100, [1] * 5, 1),
    "two lassos, varying effects": (TWO_LASSOS, 500, 100, [-10, -6, -2, 2, 6, 10], 1),
}


def analyses(X, y, query, seed):
    """Each method's name, selected columns, estimates and interval ends."""
    ours = bs.select(X, y, query, seed=seed)
    # Here the pilot estimate is the draft's: the residual of least squares on all columns.
    sigma = ours.sigma
    drafts = bs.select(X, y, query, randomizer=bs.ObjectiveNoise(fraction=2 / 3), sigma=sigma, seed=seed)
    for method, selection, normalizer in [("draft's method", drafts, "primal"), ("our default", ours, "auto")]:
        table = bs.Likelihood(selection, normalizer=normalizer).mle().summary(0.9)
        yield method, selection.indices, *table[["estimate", "lower", "upper"]].to_numpy().T
    contrasts = np.linalg.pinv(X[:, drafts.indices])
    estimate, margin = contrasts @ y, stats.norm.ppf(0.95) * sigma * np.linalg.norm(contrasts, axis=1)
    yield "naive", drafts.indices, estimate, estimate - margin, estimate + margin


def simulate(rng, n, p, sizes, ratio):
    """X, y and the effects."""
    effects = np.zeros(p)
    effects[np.linspace(0, p - 1, len(sizes)).round().astype(int)] = sizes
    signal = effects @ CORRELATION ** np.abs(np.subtract.outer(np.arange(p), np.arange(p))) @ effects
    X = np.sqrt(n) * design(rng, n, p, CORRELATION)
    return X, X @ effects + np.sqrt(signal / ratio) * rng.standard_normal(n), effects


def run(study, rng, ratios, replicates):
    query, n, p, sizes, _ = study
    intervals, detected, false = Tally(), Tally(), {}
    for ratio in ratios:
        for _ in range(replicates):
            X, y, effects = simulate(rng, n, p, sizes, ratio)
            for method, chosen, *found in analyses(X, y, query, int(rng.integers(2**32))):
                intervals.add((ratio, method), projection(X, chosen, X @ effects), *found)
                real = effects[chosen] != 0
                detected.add((ratio, method), np.zeros(real.sum()), *(part[real] for part in found))
                claimed = (found[1] > 0) | (found[2] < 0)
                false.setdefault((ratio, method), []).append(100 * claimed[~real].sum() / max(claimed.sum(), 1))
    # Power is the share of the real effects that were selected whose interval leaves out zero.
    zeros = detected.table()
    power = pd.DataFrame({"power": 100 - zeros["coverage"], "power error": zeros["coverage error"]})
    power["false discoveries"], power["their error"] = pd.DataFrame(false).mean(), pd.DataFrame(false).sem()
    return intervals.table().drop(columns=["risk", "risk error"]).join(power)


def first_table(rng, replicates, sampled):
    """Coverage, and CPU seconds for a selection's pivots. The exact ones are worked out for the first ``sampled``."""
    tally, seconds = Tally(), {}
    for replicate in range(replicates):
        X, y, effects = simulate(rng, 500, 100, [1] * 5, 0.2)
        seed, noise = int(rng.integers(2**32)), bs.ObjectiveNoise(fraction=2 / 3)
        selection = bs.select(X, y, bs.Lasso("theory"), randomizer=noise, seed=seed)
        if not selection.names:
            continue
        truth = projection(X, selection.indices, X @ effects)
        for method, pivots in list(PIVOTS.items())[: 4 if replicate < sampled else 2]:
            start = time.process_time()
            found = pivots(selection, truth)
            seconds.setdefault(method, []).append(time.process_time() - start)
            tally.add(method, found, found, *np.outer([0.05, 0.95], np.ones(len(found))))
    table = tally.table()[["replicates", "intervals", "coverage", "coverage error"]]
    return table.assign(seconds=[np.median(seconds[method]) for method in table.index])


def draft_mle(selection):
    return bs.Likelihood(selection, normalizer="primal").mle()


def sampled_pivots(selection, truth):
    exact = bs.exact.soft_truncated(selection)
    parts = zip(exact.laws.values(), exact.estimate, truth, strict=True)
    return [np.mean(law.sample(mean, draws=500, sweeps=40, seed=selection.seed) <= x) for law, x, mean in parts]


# Each pivot lies between 0.05 and 0.95 when its 90% region covers.
PIVOTS = {
    "MLE, marginal": lambda selection, truth: draft_mle(selection).pivot(truth),
    "MLE, joint": lambda selection, truth: [draft_mle(selection).joint_test(truth).p_value / 2],
    "exact, by quadrature": lambda selection, truth: bs.exact.soft_truncated(selection).pivot(truth),
    "exact, by sampling": sampled_pivots,
}


def bivariate_drawer(rng, replicates):
    """Figure 4: the ellipsoid's coverage for two estimates that both passed 2 with unit noise, correlated at 0.2."""
    root, rows = np.linalg.cholesky([[1, 0.2], [0.2, 1]]), {}
    for mean in [(0, 0), (0, 1), (1, 1)]:
        errors, noise = rng.standard_normal((2, 200 * replicates + 2000, 2)) @ root.T
        passed = (mean + errors)[(mean + errors + noise > 2).all(axis=1)][:replicates]
        mles = [bs.JointFileDrawer(z, correlation=0.2, threshold=2, noise_sd=1).mle() for z in passed]
        naive = np.sum(np.linalg.solve(root, (passed - mean).T) ** 2, axis=0) < stats.chi2.ppf(0.9, 2)
        covered = pd.DataFrame({"selective": [mean in mle.ellipsoid(0.9) for mle in mles], "naive": naive})
        rows[str(mean)] = (100 * covered).agg(["mean", "sem"]).unstack()
    return pd.DataFrame(rows).T


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


if __name__ == "__main__":
    given = options(__doc__, replicates=48)
    many = given.replicates * (1 if given.quick else 10)
    show("Table 1", first_table(np.random.default_rng(given.seed), many, max(many // 4, 1)))
    show("The bivariate file drawer", bivariate_drawer(np.random.default_rng(given.seed), many))
    for index, (name, study) in enumerate(STUDIES.items()):
        if given.quick:
            study = (study[0], min(study[1], 600), min(study[2], 200), *study[3:])
        ratios, replicates = RATIOS[-1:] if given.quick else RATIOS, max(given.replicates // study[-1], 1)
        show(name, run(study, np.random.default_rng([given.seed, index]), ratios, replicates))
