"""Effective draws a CPU second, warm-up included, beside nutpie's NUTS on the same ``Posterior.log_density``."""

from timing import QUICK, cpu_seconds, regression  # isort: skip

import importlib.util

import numpy as np
import pandas as pd

import bayesel as bs
from bayesel.posterior.diagnostics import diagnose

DRAWS, CHAINS = 1000, 4


def selecting(count):
    """A selection of about ``count`` variables from 500 rows and 1,000 columns of correlation 0.5."""
    X, y = regression(500, 1000, count, correlation=0.5)
    selections = (bs.select(X, y, bs.Lasso(penalty), sigma=1, seed=1) for penalty in np.arange(6, 1, -0.05))
    return bs.select(X, y, bs.Lasso(next(s.penalty for s in selections if len(s.names) >= count)), seed=1)


def ours(selection, method):
    posterior = bs.Posterior(bs.Likelihood(selection))
    return posterior.sample(draws=DRAWS, chains=CHAINS, method=method, threads=1).posterior["beta"].to_numpy()


def nuts(posterior, calls):
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    size, mode = len(posterior.names), posterior.map()

    def density(beta):
        calls.append(None)
        return posterior.log_density(beta)

    model = from_pyfunc(
        size,
        lambda: density,
        lambda *_: lambda beta: {"beta": np.array(beta)},
        [np.dtype(float)],
        [(size,)],
        ["beta"],
        make_initial_point_fn=lambda _: mode.copy(),
    )
    calls.clear()
    return nutpie.sample(model, draws=DRAWS, chains=CHAINS, cores=1, seed=1, progress_bar=False).posterior["beta"].values


rows = {}
for count in [7] if QUICK else [7, 30, 100]:
    selection = selecting(count)
    size, posterior = len(selection.names), bs.Posterior(bs.Likelihood(selection))
    for method in ("hmc", "mala"):
        seconds, beta = cpu_seconds(lambda: ours(selection, method), repeats=2)  # noqa: B023
        ess = diagnose(beta)[0].min()
        rows[size, method] = {"seconds": seconds, "ESS": ess}
    if importlib.util.find_spec("nutpie") and not QUICK:
        calls = []
        seconds, beta = cpu_seconds(lambda: nuts(posterior, calls), repeats=1)  # noqa: B023
        rows[size, "nutpie"] = {"seconds": seconds, "ESS": diagnose(beta)[0].min(), "calls": len(calls)}
table = pd.DataFrame.from_dict(rows, orient="index")
table["ESS a second"] = table["ESS"] / table["seconds"]
print(table.to_string(float_format="{:.3f}".format))
