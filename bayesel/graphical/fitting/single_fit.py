"""Fitting one model."""

from functools import partial
from typing import Any

from bayesel.errors import InputError
from bayesel.graphical.fitting.count_check import warn_of_overdispersion
from bayesel.graphical.fitting.graph_table import prepare
from bayesel.graphical.fitting.penalty_rules import check_rule, solve_by_rule
from bayesel.graphical.fitting.sampled_problem import problem_for
from bayesel.graphical.model.graph_model import Model, model_of


def fit(
    frame: Any,
    *,
    penalty: float | str = "theory",
    held_out: Any = None,
    categorical: Any = None,
    counts: Any = None,
    features: Any = None,
    covariates: Any = None,
    method: str = "pseudolikelihood",
    weights: str = "approximate",
    solver: str = "auto",
    tolerance: float = 1e-6,
    seed: int | None = None,
) -> Model:
    """Find which columns of a table depend on which, given all the others.

    Minimizes the mean negative log pseudolikelihood plus ``penalty`` · Σ weight · ‖edge's parameters‖.

    Parameters
    ----------
    frame
        Text, categorical and boolean columns are categorical, and so are numbers with only two values.
    penalty
        A number; ``"theory"``, 5 √(log(variables) / rows), which lets few false edges in; ``"auto"``, at which chance
        brings in half an edge; ``"fdr"``, at which it accounts for 5% of the edges, and which is the best at finding
        them; or ``"held_out"``, which predicts best and keeps many weak edges.
    held_out
        For ``penalty="held_out"``: a table of other rows, or the share of rows to hold out (0.2), after which the
        model is fitted to all rows.
    categorical
        Names of numeric columns that are codes for categories.
    counts
        Names of columns that are Poisson given the rest, up to their largest value.
    features, covariates
        Names of columns to condition on and not to model. A feature's effects are penalized and listed as edges.
        A covariate's are neither.
    method
        ``"pseudolikelihood"``, the exact ``"likelihood"`` of a small model, its Monte Carlo approximation
        ``"sampled"``, or separate ``"nodewise"`` regressions.
    weights
        ``"approximate"`` or ``"monte_carlo"`` put edges of all kinds on one footing; ``"none"`` does not.
    solver, tolerance
        Proximal ``"newton"``, accelerated proximal ``"gradient"``, or ``"auto"``. Either stops when no edge violates
        the optimality conditions by more than ``tolerance``, in standardized units.
    seed
        Fixes the rows that are held out. Nothing else is random.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.graphical.fit(X.assign(progression=y))
    19 edges among 10 continuous and 1 categorical variables (442 rows, penalty 0.368)
    """
    check_rule(penalty, weights)
    if held_out is not None and penalty != "held_out":
        raise InputError("held_out is for choosing the penalty. Pass penalty='held_out' too, or use Model.score().")
    table = prepare(frame, features=features, covariates=covariates, categorical=categorical, counts=counts)
    pose = partial(problem_for, method=method, weights=weights, solver=solver, tolerance=tolerance)
    value, estimate = solve_by_rule(pose, table, penalty, held_out, seed)
    warn_of_overdispersion(table, estimate)
    return model_of(estimate, table.data, value, method, table.set_aside)
