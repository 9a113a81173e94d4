"""The cost of a warm-started gradient of the marginalized likelihood, against forming one Hessian of its program.

The points are independent draws from the posterior's normal approximation, as far apart as a sampler's are.
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

import bayesel as bs
from bayesel.likelihood.canonical import log_likelihood
from bayesel.normalizers.choice import guide_for
from bayesel.posterior.state import TOLERANCE

CASES = [
    ("gaussian", "primal"),
    ("gaussian", "dual"),
    ("gaussian", "dual_log"),
    ("laplace", "primal"),
    ("logistic", "primal"),
]


def milliseconds(function, arguments):
    function(arguments[-1])
    start = time.process_time()
    for argument in arguments:
        function(argument)
    return 1000 * (time.process_time() - start) / len(arguments)


def measure(likelihood, rng, count):
    """A gradient, a gradient of the guide that steers the sampler, and a dense Newton step through BLAS."""
    mode, information = likelihood.reduced.maximum
    points = rng.multivariate_normal(mode, np.linalg.inv(information), count)
    state, gradient = likelihood.reduced.normalizer_at(mode), np.empty(len(mode))
    exact, guide = (
        milliseconds(
            lambda phi, each=each: log_likelihood(likelihood.reduced.form, each, phi, TOLERANCE, gradient), points
        )
        for each in (state, guide_for(state))
    )
    identity = np.eye(len(state.point))
    dense = milliseconds(lambda matrix: np.linalg.cholesky(identity + matrix.T @ matrix), [state.program.matrix] * 20)
    return exact, guide, dense


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few points, to check that the script runs")
    count = 3 if parser.parse_args().quick else 300
    threadpool_limits(1)
    rng = np.random.default_rng(1)
    print("    n     p  law       normalizer  selected  gradient ms  guide ms  one dense step / gradient")
    for n, p in [(200, 1000), (1000, 200)]:
        X, y = rng.standard_normal((n, p)), rng.standard_normal(n)
        for law, normalizer in CASES:
            randomizer = bs.ObjectiveNoise(law=law, sd=1)
            selection = bs.select(X, y, bs.Lasso("theory"), randomizer=randomizer, sigma=1, seed=1)
            likelihood = bs.Likelihood(selection, inactive="marginalize", normalizer=normalizer)
            exact, guide, dense = measure(likelihood, rng, count)
            size = len(selection.names)
            print(f"{n:5} {p:5}  {law:9} {normalizer:11} {size:8} {exact:12.2f} {guide:9.3f} {dense / exact:26.1f}")


if __name__ == "__main__":
    main()
