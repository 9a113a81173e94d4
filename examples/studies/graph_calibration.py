"""Which edge enters first among independent variables: Table 4.1 of Lee's thesis.

There is a standard normal variable, and two with 2 and 4 equally likely levels. Ideally each edge has a third.
The thesis states neither the variance nor the levels' probabilities; docs/papers.md compares its table.
"""

from collections import Counter

import numpy as np
import pandas as pd
from simulation import options

import bayesel as bs

ROWS = 500


def first_edge(frame, weights):
    model = bs.graphical.path(frame, penalties=2, ratio=0.999, weights=weights, progress=False)[-1]
    return " - ".join(model.edges.loc[0, ["source", "target"]])


given = options(__doc__, replicates=1000)
rng = np.random.default_rng(given.seed)
firsts = {weights: Counter() for weights in ("none", "approximate", "monte_carlo")}
for _ in range(given.replicates):
    frame = pd.DataFrame(
        {
            "normal": rng.standard_normal(ROWS),
            "2 levels": pd.Categorical(rng.integers(2, size=ROWS)),
            "4 levels": pd.Categorical(rng.integers(4, size=ROWS)),
        }
    )
    for weights, counts in firsts.items():
        counts[first_edge(frame, weights)] += 1
print((pd.DataFrame(firsts).fillna(0).sort_index().T / given.replicates).to_string(float_format="{:.3f}".format))
print(f"The Monte Carlo error of a third is {np.sqrt(2 / 9 / given.replicates):.3f}.")
