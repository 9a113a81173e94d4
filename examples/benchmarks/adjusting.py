"""``adjust`` with its table, beside the ``LassoCV`` fit that it adjusts. Both have every default."""

from timing import QUICK, cpu_seconds, regression  # isort: skip

import warnings

import numpy as np
from sklearn.linear_model import LassoCV

import bayesel as bs


def compare(n, p, correlation):
    """With the number of real effects that brings the selection nearest to 20."""
    problems = [regression(n, p, effects, correlation, weakest=3) for effects in ([4] if QUICK else range(3, 11))]
    X, y = min(problems, key=lambda data: abs(np.count_nonzero(LassoCV(eps=0.03).fit(*data).coef_) - 20))
    theirs, model = cpu_seconds(lambda: LassoCV().fit(X, y), repeats=2)
    ours, table = cpu_seconds(lambda: bs.adjust(model, X, y, threads=1, progress=False).summary(), repeats=2)
    print(
        f"{n} x {p}, correlation {correlation}, {len(table)} selected: adjust {ours:.2f} s, LassoCV {theirs:.2f} s, "
        f"ratio {ours / theirs:.2f}",
        flush=True,
    )


warnings.simplefilter("ignore")
for shape in [(200, 50, 0.0), (100, 300, 0.5), (200, 1000, 0.5), (500, 2000, 0.5)][: 1 if QUICK else None]:
    compare(*shape)
