"""Coverage of ``adjust``'s 90% intervals with σ unknown, beside naive and exact ones and those of data splitting.

None of these settings was used to fit the prior. Splitting runs the same rule on half of the rows, and least squares
on the other half.
"""

import warnings
from collections import Counter, defaultdict

import numpy as np
from scipy import stats
from simulation import Tally, design, options, projection
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LassoCV

import bayesel as bs

# The correlation of neighbouring columns, and the effects in standard errors.
SETTINGS = {
    "pure noise": (0.0, []),
    "weak": (0.0, [2, -2] * 4),
    "strong": (0.0, [6, -6, 6]),
    "correlated": (0.9, [5, -4, 3]),
}
# Rows, columns and the fit. The lasso's path ends where glmnet's does for more columns than rows.
RULES = {
    "LassoCV, wide": (100, 300, lambda X, y: LassoCV(eps=0.01).fit(X, y)),
    "LassoCV, tall": (200, 50, lambda X, y: LassoCV().fit(X, y)),
    "stepwise by AIC": (150, 30, lambda X, y: bs.Stepwise("both", "aic")),
    "screening": (100, 300, lambda X, y: SelectKBest(f_regression, k=5).fit(X, y)),
}
METHODS = {
    "adjust": ["mean", "lower", "upper"],
    "naive": ["naive", "naive_lower", "naive_upper"],
    "exact": ["exact_estimate", "exact_lower", "exact_upper"],
}


def split(rule, X, y, mean):
    """The second half's true coefficients and intervals, for the columns that the first half selects."""
    half = len(y) // 2
    model = rule(X[:half], y[:half])
    if isinstance(model, bs.Stepwise):
        chosen = bs.select(X[:half], y[:half], model, randomizer=bs.NoNoise()).indices
    else:
        chosen = np.flatnonzero(model.coef_ if hasattr(model, "coef_") else model.get_support())
    columns, dof = np.column_stack([np.ones(half), X[half:, chosen]]), half - len(chosen) - 1
    if dof < 3:
        return [np.empty(0)] * 4
    solver = np.linalg.pinv(columns)
    estimate = solver @ y[half:]
    sd = np.linalg.norm(y[half:] - columns @ estimate) / dof**0.5
    margin = stats.t.ppf(0.95, dof) * sd * np.linalg.norm(solver, axis=1)
    return [part[1:] for part in (solver @ mean[half:], estimate, estimate - margin, estimate + margin)]


given = options(__doc__ + " Pure noise and the first rule, which vary most, get twice the replicates.", replicates=150)
warnings.simplefilter("ignore")
for first, (name, (n, p, rule)) in enumerate(RULES.items()):
    tally, lengths, refused = Tally(), defaultdict(list), Counter()
    for second, (setting, (correlation, effects)) in enumerate(SETTINGS.items()):
        rng = np.random.default_rng([given.seed, first, second])
        replicates = given.replicates * (1 if effects else 2) * (1 if first else 2)
        for _ in range(int(second == 2) if given.quick else replicates):
            X = design(rng, n, p, correlation)
            mean = X[:, rng.choice(p, len(effects), replace=False)] @ np.array(effects, dtype=float)
            y = mean + rng.standard_normal(n)
            try:
                result = bs.adjust(rule(X, y), X, y, chains=1, threads=1, progress=False)
            except bs.InputError as error:
                refused[setting, str(error)[-60:]] += 1
                continue
            table, truth = result.summary(), projection(X, result.selection.indices, mean)
            found = {method: [truth, *table[columns].to_numpy().T] for method, columns in METHODS.items()}
            for method, parts in (found | {"splitting": split(rule, X, y, mean)}).items():
                tally.add((setting, method), *parts)
                lengths[setting, method].extend(parts[3] - parts[2])
    table = tally.table().assign(median_length=[np.median(values or [np.nan]) for values in lengths.values()])
    print(name, table.to_string(float_format="{:.2f}".format), f"Refused: {dict(refused)}\n", sep="\n", flush=True)
