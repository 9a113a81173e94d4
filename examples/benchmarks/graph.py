"""CPU time of graphical models on one thread: large ladders, and normal data beside scikit-learn's GraphicalLasso."""

import argparse
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import optimize
from sklearn.covariance import GraphicalLasso
from threadpoolctl import threadpool_limits

import bayesel as bs

sys.path.append(str(Path(__file__).parent.parent / "studies"))
from graph_ladder import draw_ladder, mistakes
from simulation import design

ROWS = 500


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def ladders(rng, rungs):
    frame = draw_ladder(rng, ROWS, rungs)
    print(f"A ladder of {2 * rungs:,} variables and {3 * rungs - 2:,} edges, {ROWS} rows")
    for options in [
        {"solver": "newton"},
        {"solver": "gradient"},
        {"penalty": 0.3, "solver": "newton"},
        {"penalty": 0.3, "solver": "gradient"},
        {"penalty": "auto"},
        {"penalty": "fdr"},
        {"penalty": "held_out", "seed": 1},
    ]:
        model, seconds = timed(bs.graphical.fit, frame, **options)
        missed, false = mistakes(model, rungs)
        print(f"  {options}: {seconds:.1f} s, penalty {model.penalty:.3f}, {missed:,} missed and {false:,} false edges")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"  Peak memory of the process: {peak:.2f} GB")


def intervals(rng, rungs, rows):
    result, seconds = timed(bs.graphical.infer, draw_ladder(rng, rows, rungs), seed=1, progress=False)
    print(f"Intervals for {result.model}: {seconds:.1f} s, smallest ESS {result.summary()['ess_bulk'].min():,.0f}")


def beside_scikit_learn(label, X, alpha):
    """Our penalty is tuned, off the clock, to give as many edges."""
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    # With its default inner tolerance GraphicalLasso often runs to its iteration limit, which would flatter us.
    with warnings.catch_warnings(record=True) as complaints:
        theirs, their_seconds = timed(GraphicalLasso(alpha=alpha, enet_tol=1e-8).fit, X)
    count = np.count_nonzero(np.triu(theirs.precision_, 1))

    def excess(penalty):
        return len(bs.graphical.fit(X, penalty=penalty, tolerance=1e-3).edges) - count

    model, seconds = timed(bs.graphical.fit, X, penalty=optimize.brentq(excess, alpha / 2, 4 * alpha, rtol=0.003))
    print(
        f"{label}, {X.shape[1]:,} variables: GraphicalLasso {their_seconds:.2f} s for {count:,} edges"
        f"{' (not converged)' if complaints else ''}, bayesel {seconds:.2f} s for {len(model.edges):,}; "
        f"ratio {their_seconds / seconds:.1f}"
    )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="small sizes, to check that the script runs")
quick = parser.parse_args().quick
threadpool_limits(1)
rng = np.random.default_rng(1)
for solver in ("newton", "gradient"):  # Loads the kernels before anything is timed.
    bs.graphical.fit(draw_ladder(rng, ROWS, 30), solver=solver)
ladders(rng, 10 if quick else 1000)
for rungs, rows in [(3, ROWS)] if quick else [(3, ROWS), (100, ROWS), (100, 2 * ROWS)]:  # The first loads the sampler.
    intervals(rng, rungs, rows)
rng = np.random.default_rng(2)
for p in (20,) if quick else (50, 200, 1000):
    beside_scikit_learn("Chain", design(rng, ROWS, p, correlation=0.5), alpha=0.2)
for p in () if quick else (200,):
    loadings = rng.standard_normal((10, p)) * (rng.random((10, p)) < 0.15)
    beside_scikit_learn("Factors", rng.standard_normal((ROWS, 10)) @ loadings + rng.standard_normal((ROWS, p)), 0.3)
