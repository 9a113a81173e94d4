"""The two studies of several queries in the early draft of Panigrahi and Taylor's paper on the selective MLE.

Screening then SLOPE has n = 3000, p = 1000 and twenty effects of 1; it is slow, and gets a sixth of the replicates.
The union of two lassos has n = 500, p = 100, and five effects of 1 or six from −10 to 10. Neighbouring columns have
correlation 0.35. Each method sees the same data and gives 90% intervals, in the units of those effects.

The draft states neither the screening level nor SLOPE's penalties: they are 0.1 and the default here.
"""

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
    "screening, SLOPE": (bs.Sequence(bs.MarginalScreen(level=0.1), bs.Slope()), 3000, 1000, [1] * 20, 6),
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


def run(study, rng, ratios, replicates):
    query, n, p, sizes, _ = study
    effects = np.zeros(p)
    effects[np.linspace(0, p - 1, len(sizes)).round().astype(int)] = sizes
    signal = effects @ CORRELATION ** np.abs(np.subtract.outer(np.arange(p), np.arange(p))) @ effects
    intervals, detected = Tally(), Tally()
    for ratio in ratios:
        for _ in range(replicates):
            X = np.sqrt(n) * design(rng, n, p, CORRELATION)
            y = X @ effects + np.sqrt(signal / ratio) * rng.standard_normal(n)
            for method, chosen, *found in analyses(X, y, query, int(rng.integers(2**32))):
                intervals.add((ratio, method), projection(X, chosen, X @ effects), *found)
                real = effects[chosen] != 0
                detected.add((ratio, method), np.zeros(real.sum()), *(part[real] for part in found))
    # Power is the share of the real effects that were selected whose interval leaves out zero.
    zeros = detected.table()
    power = pd.DataFrame({"power": 100 - zeros["coverage"], "power error": zeros["coverage error"]})
    return intervals.table().drop(columns=["risk", "risk error"]).join(power)


given = options(__doc__, replicates=48)
for index, (name, study) in enumerate(STUDIES.items()):
    if given.quick:
        study = (study[0], min(study[1], 600), min(study[2], 200), *study[3:])
    ratios = RATIOS[-1:] if given.quick else RATIOS
    table = run(study, np.random.default_rng([given.seed, index]), ratios, max(given.replicates // study[-1], 1))
    print(f"\n{name}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)
