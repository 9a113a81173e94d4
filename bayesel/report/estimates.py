"""The summary table, from draws and point estimates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.exact.inference import Inference
from bayesel.likelihood.approach import TargetKind
from bayesel.likelihood.likelihood import Likelihood
from bayesel.likelihood.mle import MLE, wald_table
from bayesel.posterior.diagnostics import diagnose
from bayesel.posterior.inference_data import Draws
from bayesel.posterior.posterior import Posterior
from bayesel.priors.base import Context
from bayesel.selection.selection import trace_of


class Estimates(NamedTuple):
    """What the table needs beside the draws and the MLE."""

    map: Array
    naive: Array
    naive_se: Array
    naive_dof: float
    ess_bulk: Array
    r_hat: Array
    #: Neither is in a file of format version 1. The products of the targets' columns are in the user's units.
    naive_covariance: Array | None = None
    gram: Array | None = None
    exact: Inference | None = None

    @classmethod
    def of(cls, posterior: Posterior, draws: Draws) -> "Estimates":
        target = posterior.likelihood.target
        naive = target.estimate, target.naive_sigma * target.unit_errors, float(target.naive_dof)
        correlation = Context.of(posterior.likelihood).correlation
        covariance = correlation * np.outer(naive[1], naive[1])
        return cls(posterior.map(), *naive, *diagnose(draws.beta), covariance, _gram(posterior.likelihood))


def _gram(likelihood: Likelihood) -> Array | None:
    if likelihood.approach.target is TargetKind.MATRIX:
        return None
    design = trace_of(likelihood.selection).data.design
    place = {name: j for j, name in enumerate(design.names)}
    indices = np.array([place[name] for name in likelihood.names], dtype=np.int64)
    columns = design.columns(indices) * design.scales[indices]
    return columns.T @ columns


def exact_columns(inference: Inference, level: float) -> pd.DataFrame:
    return inference.summary(level).assign(estimate=inference.median_unbiased()).add_prefix("exact_")


def summarize(beta: Array, mle: MLE, estimates: Estimates, level: float) -> pd.DataFrame:
    """``beta`` has the axes chain, draw and variable."""
    selective = mle.summary(level)
    naive = wald_table(mle.names, estimates.naive, estimates.naive_se, estimates.naive_dof, level)
    pooled = beta.reshape(beta.shape[0] * beta.shape[1], -1)
    lower, upper = np.quantile(pooled, [0.5 - level / 2, 0.5 + level / 2], axis=0)
    columns = {
        "mean": pooled.mean(axis=0),
        "sd": pooled.std(axis=0, ddof=1),
        "lower": lower,
        "upper": upper,
        "map": estimates.map,
        "prob_positive": (pooled > 0).mean(axis=0),
        "mle": mle.estimate,
        **{f"mle_{name}": selective[name].to_numpy() for name in ("se", "lower", "upper")},
        "p_value": selective["p_value"].to_numpy(),
        "naive": estimates.naive,
        **{f"naive_{name}": naive[name].to_numpy() for name in ("se", "lower", "upper")},
        "ess_bulk": estimates.ess_bulk,
        "r_hat": estimates.r_hat,
    }
    table = pd.DataFrame(columns, index=selective.index)
    return table if estimates.exact is None else table.join(exact_columns(estimates.exact, level))
