"""A whole Cox fit against lifelines' unpenalized one, the group solver against skglm, and the cost of more rows."""

import importlib.util
import os
import warnings
from pathlib import Path

from timing import QUICK, cpu_seconds, regression

# isort: split
import numpy as np
import pandas as pd

import bayesel as bs
from bayesel.cautions.fit_view import FitView
from bayesel.cautions.review import review
from bayesel.data.design import Design
from bayesel.selection.solvers.block_descent import group_norms, solve_group_lasso

COLUMNS = ["year", "age", "meno", "size", "grade", "nodes", "pgr", "er", "hormon", "chemo"]


def rotterdam():
    file = Path(os.environ.get("BAYESEL_TEST_DATA", ""), "data/survival/rotterdam.csv")
    if not (file.is_file() and importlib.util.find_spec("lifelines")):
        print("Rotterdam is left out: it needs the data and lifelines.")
        return
    from lifelines import CoxPHFitter

    table = pd.get_dummies(pd.read_csv(file)[[*COLUMNS, "dtime", "death"]], drop_first=True, dtype=float)
    X, y = table.drop(columns=["dtime", "death"]), table[["dtime", "death"]]
    ours, _ = cpu_seconds(lambda: bs.fit(X, y, family="cox", seed=1, progress=False))
    theirs, _ = cpu_seconds(lambda: CoxPHFitter().fit(table, "dtime", "death"))
    print(f"Rotterdam: {ours:.3f} s for selection and 4,000 draws; lifelines takes {theirs / ours:.2f} times as long.")


def groups(n, p, correlation):
    X, y = regression(n, p, 20, correlation, weakest=4)
    design, labels = Design.from_matrix(np.asfortranarray(X)), np.arange(p) // 5
    penalty = 0.3 * group_norms(X.T @ y, labels).max()
    ours, found = cpu_seconds(lambda: solve_group_lasso(design, y, labels, np.full(p // 5, penalty)))
    line = f"Groups of 5 at {n} x {p}, correlated {correlation}: {1000 * ours:.1f} ms"
    if importlib.util.find_spec("skglm") and not QUICK:
        from skglm import GroupLasso

        theirs, model = cpu_seconds(lambda: GroupLasso(5, penalty / n, tol=1e-10 / n, fit_intercept=False).fit(X, y))
        line += f"; skglm takes {theirs / ours:.1f} times as long, and differs by {abs(model.coef_ - found).max():.0e}"
    print(line)


def growth(rows):
    def seconds(n):
        rng = np.random.default_rng(0)
        X = pd.DataFrame(rng.normal(size=(n, 15))).add_prefix("x").assign(site=rng.choice(list("abcdef"), n))
        mean = (X["x0"] - X["x1"] + (X["site"] == "a")) / 3
        y = pd.DataFrame({"time": np.ceil(100 * rng.exponential(np.exp(-mean))), "event": rng.random(n) < 0.6})
        work = {"Cox": {"y": y, "family": "cox"}, "whole factors": {"y": mean + rng.normal(size=n), "factors": "whole"}}
        return {name: cpu_seconds(lambda o=o: bs.fit(X, **o, seed=1, progress=False), 3)[0] for name, o in work.items()}

    few, many = seconds(rows), seconds(10 * rows)
    for name in few:
        print(f"{name}, {rows:,} to {10 * rows:,} rows: {many[name] / few[name]:.1f} times the time.")


def checks(name, X, y, **options):
    whole, result = cpu_seconds(lambda: bs.fit(X, y, seed=1, progress=False, **options))
    likelihood = result.posterior.likelihood
    part, _ = cpu_seconds(
        lambda: review(FitView(result.selection, likelihood.target, likelihood.approach.target, result.posterior))
    )
    print(f"Cautions add {part / (whole - part):.1%} to a fit of {name}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rotterdam()
    for size in [(100, 50, 0.0)] if QUICK else [(200, 1000, 0.0), (500, 5000, 0.5), (2000, 1000, 0.9)]:
        groups(*size)
    growth(100 if QUICK else 10_000)
    checks("the diabetes data", *bs.datasets.diabetes())
    for n, p in [] if QUICK else [(500, 1000), (50_000, 30)]:
        X, y = regression(n, p, 5, weakest=4)
        checks(f"{n:,} x {p:,}", X, y)
        checks(f"{n:,} x {p:,}, logistic", X, y > 0, family="binomial")
