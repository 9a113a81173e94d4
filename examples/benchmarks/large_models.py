"""How the sampler's rate and a whole fit's time grow with the number selected, and with the query that selects them.

The rate is the smallest bulk ESS for a CPU second, from the selection on. Each case runs in a process of its own, on
public names only, so that ``--beside`` can run it again in the Python of an environment with another version.
"""

from timing import QUICK, cpu_seconds, regression  # isort: skip

import argparse
import json
import os
import resource
import subprocess
import sys

import numpy as np

import bayesel as bs
from bayesel.posterior.diagnostics import diagnose

# Rows, columns, the query, and about how many it selects.
CASES = {f"lasso{count}": (500, 1000, "lasso", count) for count in (7, 10, 30, 60, 100)}
CASES |= {f"lasso{count}": (4000, 2000, "lasso", count) for count in (300, 500, 990)}
CASES |= {f"{kind}60": (500, 1000, kind, 60) for kind in ("screen", "slope")}


def query_for(X, y, kind, count):
    if kind == "screen":
        return bs.MarginalScreen(top=count)
    shape = np.linspace(1, 0.7, X.shape[1]) ** 4
    low, high = 0.5, 8.0
    for _ in range(10):
        middle = (low + high) / 2
        query = bs.Slope(middle * shape) if kind == "slope" else bs.Lasso(middle)
        try:
            selected = len(bs.select(X, y, query, seed=1).names)
        except bs.InputError:  # Past the limit on targets.
            selected = X.shape[1]
        if abs(selected - count) <= count / 100:
            break
        low, high = (middle, high) if selected > count else (low, middle)
    return query


def measure(n, p, kind, count):
    X, y = regression(n, p, count, correlation=0.5)
    query = query_for(X, y, kind, count)
    selection, repeats = bs.select(X, y, query, seed=1), max(200 // count - 1, 1)
    seconds, idata = cpu_seconds(lambda: bs.Posterior(bs.Likelihood(selection)).sample(threads=1), repeats)
    rate = diagnose(idata.posterior["beta"].to_numpy())[0].min() / seconds
    whole, result = cpu_seconds(lambda: bs.fit(X, y, query, seed=1, threads=1), repeats, warm=count > 50)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return len(selection.names), rate, whole, peak, result.settings.get("shortcut_error", "")


def in_a_process(python, case):
    environment = {
        name: value for name, value in os.environ.items() if python == sys.executable or name != "PYTHONPATH"
    }
    return json.loads(subprocess.check_output([python, __file__, "--alone", case], env=environment))


def show(label, selected, rate, whole, peak, error):
    print(f"{label:10} {selected:8} {rate:9,.0f} {whole:9.3f} {peak:8.0f} {error:>15}", flush=True)


def compare(case, beside):
    show(case, *(ours := in_a_process(sys.executable, case)))
    if beside and CASES[case][3] <= 100:
        show("  beside", *(theirs := in_a_process(beside, case)))
        print(f"  {ours[1] / theirs[1]:.2f} times its rate; a whole fit takes {ours[2] / theirs[2]:.2f} of its time")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"all by default: {', '.join(CASES)}")
    parser.add_argument("--beside", metavar="PYTHON", help="also run cases of up to 100 selected in this Python")
    parser.add_argument("--alone", choices=CASES, help="print one case's figures as JSON")
    parser.add_argument("--quick", action="store_true", help="one small case, to check that the script runs")
    arguments = parser.parse_args()
    if arguments.alone:
        print(json.dumps(measure(*CASES[arguments.alone])))
        return
    print("case       selected     ESS/s    fit, s  peak MB  shortcut error")
    if QUICK:
        show("small", *measure(100, 50, "lasso", 7))
        return
    for case in arguments.cases or CASES:
        compare(case, arguments.beside)


if __name__ == "__main__":
    main()
