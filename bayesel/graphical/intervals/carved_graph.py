"""A graph selected on some of the rows, and its edges' posterior from all of them."""

from functools import partial
from typing import Any

import numpy as np

from bayesel.errors import InputError, check_fraction, counted, listing, warn
from bayesel.graphical.fitting.count_check import warn_of_overdispersion
from bayesel.graphical.fitting.edge_weights import Weights
from bayesel.graphical.fitting.graph_table import Table, prepare
from bayesel.graphical.fitting.held_rows import split_rows
from bayesel.graphical.fitting.penalty_rules import check_rule, solve_by_rule
from bayesel.graphical.fitting.working_edges import Problem
from bayesel.graphical.intervals.edge_covariance import sandwich
from bayesel.graphical.intervals.edge_draws import Drawn, draw_edges
from bayesel.graphical.intervals.edge_inference import EdgeInference
from bayesel.graphical.intervals.edge_likelihood import Selected, reduce_edges
from bayesel.graphical.intervals.free_entries import FEWEST_ROWS, free_entries
from bayesel.graphical.intervals.refit import refit
from bayesel.graphical.model.graph_model import model_of
from bayesel.graphical.model.support import Estimate
from bayesel.limits import check_draws, check_memory, check_targets
from bayesel.posterior.sampling import Options
from bayesel.streams import resolve_seed, stream

_METHOD = "pseudolikelihood"


def infer(
    frame: Any,
    *,
    penalty: float | str = "auto",
    fraction: float = 2 / 3,
    categorical: Any = None,
    counts: Any = None,
    features: Any = None,
    covariates: Any = None,
    weights: str = "approximate",
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    progress: bool = True,
) -> EdgeInference:
    """Select a graph, and estimate its edges given that selection. The other options are those of :func:`fit`.

    The graph is selected on a random share of the rows, so it differs from that of :func:`fit`. All rows then give
    the posterior, under a flat prior, of the selected graph's ``pairs`` as they would be refitted to the population.

    Parameters
    ----------
    penalty
        For the selecting rows. ``"fdr"`` and ``"held_out"`` look at the data, which the intervals do not allow for.
    fraction
        The share of the rows that selects. A larger one finds weaker edges, and leaves them longer intervals.
    draws, chains, progress
        As in :meth:`bayesel.Posterior.sample`.
    seed
        Fixes the selecting rows and the draws. Choose it before you see any result.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> edges = bs.graphical.infer(X[["bmi", "bp", "s5"]].assign(progression=y), seed=1).summary()
    >>> bool(edges.loc["bmi – progression", "lower"] > 0)
    True
    """
    check_rule(penalty, weights)
    check_fraction("fraction", fraction)
    if penalty == 0:
        raise InputError("Without a penalty nothing is selected. Give a positive one; a tiny one keeps every edge.")
    options = Options(draws, chains, "hmc", resolve_seed(seed), progress=progress)
    table = prepare(frame, features=features, covariates=covariates, categorical=categorical, counts=counts)
    rows, _ = split_rows(table, 1 - fraction, stream(options.seed, "selecting rows"))
    part, pose = table.at(rows), partial(Problem, method=_METHOD, weights=weights, solver="auto", tolerance=1e-6)
    value, estimate = solve_by_rule(pose, part, penalty, None, options.seed)
    model = model_of(estimate, part.data, value, _METHOD, table.set_aside)
    warn_of_overdispersion(part, estimate)
    support = estimate.support
    _check_size(table, estimate, options)
    labels, entries, firsts = free_entries(table, support, model.edges)
    result = partial(EdgeInference, model, table.count, options.seed, _labels=labels, _firsts=firsts)
    if labels.empty:
        return result(_drawn=Drawn.nothing(options))
    if len(thin := labels.index[labels["caution"] != ""]):
        warn(
            f"{counted(len(thin), 'interval')} ({listing(thin, most=2)}) may be wrong: a level, or a pair of levels, "
            f"that is compared has fewer than {FEWEST_ROWS} rows. Merge rare levels, and put a common level first."
        )
    fit = refit(table, estimate)
    selected = Selected(
        values=estimate.values[support.in_edges],
        starts=np.r_[0, np.cumsum(support.edge_sizes)],
        thresholds=value * Weights(part, weights, twice=True).between(*support.pairs)[support.is_edge],
        noise=fit.influences[:, rows].mean(axis=1),
        fraction=len(rows) / table.count,
    )
    reduced = reduce_edges(selected, fit.values, sandwich(support, fit), fit.inverse_hessian, entries)
    return result(_drawn=draw_edges(reduced, list(labels.index), options))


def _check_size(table: Table, estimate: Estimate, options: Options) -> None:
    targets, size = int(estimate.support.edge_sizes.sum()), len(estimate.values)
    check_targets(targets)
    check_draws(options.chains, options.draws, targets)
    # The Hessian and the rows' scores, each with its working copies.
    needed = 8 * size * (5 * size + 4 * table.count)
    check_memory(f"The selected graph has {size:,} parameters", needed, "Model fewer columns.")
