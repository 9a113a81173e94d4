"""The baselines of Lee's thesis (Figures 4.5 to 4.9) on the Wage survey, in data/classic under BAYESEL_TEST_DATA.

Each replicate fits a path to some rows, picks the penalty on 1,000 others and scores the rest. A figure is the mean
negative log pseudolikelihood of a test row, so lower is better.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from simulation import options

import bayesel as bs

RESPONSES = ["logwage", "education", "jobclass"]
CHOOSING = 1000


def shuffled(wage, rng):
    """The rows in random order, but with every level among the first few."""
    wage = wage.iloc[rng.permutation(len(wage))]
    repeats = wage.drop(columns=["age", "logwage"]).apply(pd.Series.duplicated).all(axis="columns")
    return wage.iloc[np.argsort(repeats.to_numpy(), kind="stable")]


def compare(train, choose, test, count):
    def best(variables=None, **choices):
        models = bs.graphical.path(train, penalties=count, ratio=0.02, tolerance=1e-4, progress=False, **choices)
        return max(models, key=lambda model: model.score(choose, variables=variables))

    features = train.columns.difference(RESPONSES)
    joint, conditional, exact = best(), best(features=features), best(features=features, method="likelihood")
    return {
        "edges": len(joint.edges),
        "all: pseudolikelihood": -joint.score(test),
        "all: node-wise": -best(method="nodewise").score(test),
        "responses: joint model": -best(RESPONSES).score(test, variables=RESPONSES),
        "responses: conditional model": -conditional.score(test),
        "responses: conditional, by likelihood": -exact.score(test),
    }


given = options(__doc__, replicates=5)
if "BAYESEL_TEST_DATA" not in os.environ:
    print("Skipped: BAYESEL_TEST_DATA is not set. docs/evidence.md says how to get the data.")
    sys.exit()
wage = pd.read_csv(Path(os.environ["BAYESEL_TEST_DATA"], "data/classic/Wage.csv")).drop(columns=["region", "wage"])
wage = wage.astype(dict.fromkeys(wage.columns.difference(["age", "logwage"]), "category"))
rng, rows = np.random.default_rng(given.seed), {}
for n in (100,) if given.quick else (100, 1000):
    for replicate in range(given.replicates):
        table = shuffled(wage, rng)
        rows[n, replicate] = compare(
            table[:n], table[n : n + CHOOSING], table[n + CHOOSING :], 3 if given.quick else 12
        )
results = pd.DataFrame(rows).T.rename_axis(["rows", "replicate"])
results["node-wise less pseudolikelihood"] = results.iloc[:, 2] - results.iloc[:, 1]
results["conditional less joint"] = results.iloc[:, 4] - results.iloc[:, 3]
results["likelihood less pseudolikelihood"] = results.iloc[:, 5] - results.iloc[:, 4]
print(results.groupby("rows").agg(["mean", "sem"]).T.unstack().to_string(float_format="{:.3f}".format))
