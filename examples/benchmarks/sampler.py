"""Effective draws a CPU second, warm-up included, beside nutpie's NUTS on the same ``Posterior.log_density``.

A call is an evaluation of the true normalizer. The default sampler steers by a cheaper one, and calls once a draw.
"""

from timing import QUICK, cpu_seconds, regression  # isort: skip

import importlib.util
import time

import numpy as np

import bayesel as bs
from bayesel.posterior.diagnostics import diagnose
from bayesel.posterior.tuning import warmup_length

DRAWS, CHAINS = 1000, 4


def selecting(count):
    """About ``count`` variables, selected from 500 rows and 1,000 columns of correlation 0.5."""
    X, y = regression(500, 1000, count, correlation=0.5)
    selections = (bs.select(X, y, bs.Lasso(penalty), seed=1) for penalty in np.arange(6, 1, -0.05))
    return next(selection for selection in selections if len(selection.names) >= count)


def ours(selection, method):
    def sample(draws=DRAWS):
        return bs.Posterior(bs.Likelihood(selection)).sample(draws=draws, chains=CHAINS, method=method, threads=1)

    seconds, idata = cpu_seconds(sample, repeats=1 if len(selection.names) > 50 else 3)
    calls_a_draw = 1 if method == "hmc" else float(idata.sample_stats["n_steps"].mean())
    return seconds, idata, calls_a_draw * (CHAINS * DRAWS + warmup_length(len(selection.names)))


def nuts(selection):
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    posterior, calls = bs.Posterior(bs.Likelihood(selection)), [0]

    def density(beta):
        calls[0] += 1
        return posterior.log_density(beta)

    def expander(*_):
        return lambda beta: {"beta": np.array(beta)}

    layout = [np.dtype(float)], [(len(posterior.names),)], ["beta"]
    model = from_pyfunc(
        len(posterior.names), lambda: density, expander, *layout, make_initial_point_fn=lambda _: posterior.map()
    )
    start = time.process_time()
    idata = nutpie.sample(model, draws=DRAWS, chains=CHAINS, cores=1, seed=1, progress_bar=False)
    return time.process_time() - start, idata, calls[0]


def report(name, seconds, idata, calls):
    ess = diagnose(idata.posterior["beta"].to_numpy())[0].min()
    rates = f"{ess / seconds:9,.0f} ESS/s, {ess / calls:.3f} ESS/call, {1e6 * seconds / calls:6,.1f} µs/call"
    print(f"  {name:7}{rates}", flush=True)
    return ess / seconds


for count in [7] if QUICK else [7, 30, 100]:
    selection = selecting(count)
    print(f"{len(selection.names)} selected")
    default, _ = (report(method, *ours(selection, method)) for method in ("hmc", "mala"))
    if importlib.util.find_spec("nutpie") and not QUICK:
        print(f"  The default is {default / report('nutpie', *nuts(selection)):.0f} times as fast as nutpie.")
