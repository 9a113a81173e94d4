"""Fitting one model, or a path of them."""

import math
import numbers
from typing import Any

import numpy as np

from bayesel.errors import InputError, check_choice, check_count, check_fraction, check_positive
from bayesel.graphical.model import Model
from bayesel.graphical.problem import Problem
from bayesel.graphical.sequence import Path, descend, search, split
from bayesel.graphical.table import Table, prepare
from bayesel.progress import progress_bar
from bayesel.streams import resolve_seed, stream

_HELD_OUT = 0.2
# Under independence the largest of the gradients is near 4 √(log p / n).
_THEORY = 5


def fit(
    frame: Any,
    *,
    penalty: float | str = "theory",
    held_out: Any = None,
    categorical: Any = None,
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
        A number; ``"theory"``, 5 √(log(variables) / rows), which lets few false edges in; or ``"held_out"``, which
        predicts best and keeps many weak edges.
    held_out
        For ``penalty="held_out"``: a table of other rows, or the share of rows to hold out (0.2), after which the
        model is fitted to all rows.
    categorical
        Names of numeric columns that are codes for categories.
    features, covariates
        Names of columns to condition on and not to model. A feature's effects are penalized and listed as edges.
        A covariate's are neither.
    method
        ``"pseudolikelihood"``, the exact ``"likelihood"`` of a small model, or separate ``"nodewise"`` regressions.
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
    if isinstance(penalty, str):
        check_choice("penalty", penalty, ("theory", "held_out"))
    else:
        check_positive("penalty", penalty, or_zero=True)
    if held_out is not None and penalty != "held_out":
        raise InputError("held_out is for choosing the penalty. Pass penalty='held_out' too, or use Model.score().")
    if penalty == "theory" and weights == "none":
        raise InputError("penalty='theory' holds only for calibrated weights. Give a number, or penalty='held_out'.")
    table = prepare(frame, features=features, covariates=covariates, categorical=categorical)
    problem, start = Problem(table, method, weights, solver, tolerance), None
    if not isinstance(penalty, str):
        value = penalty
    elif penalty == "theory":
        value = _THEORY * math.sqrt(math.log(table.layout.penalized) / table.count)
    elif held_out is None or isinstance(held_out, numbers.Number | str):
        share: Any = _HELD_OUT if held_out is None else held_out
        check_fraction("held_out", share)
        fitted, held = split(table, share, stream(resolve_seed(seed), "held-out rows"))
        value, start = search(Problem(table.take(fitted), method, weights, solver, tolerance), table.data[:, held])
    else:
        value, start = search(problem, table.layout.encode(held_out))
    return Model._of(problem, value, problem.solve(value, start))


def path(
    frame: Any,
    *,
    penalties: Any = 20,
    ratio: float | None = None,
    categorical: Any = None,
    features: Any = None,
    covariates: Any = None,
    method: str = "pseudolikelihood",
    weights: str = "approximate",
    solver: str = "auto",
    tolerance: float = 1e-6,
    progress: bool = True,
) -> Path:
    """Fit a sequence of models, each started from the one before. The other options are those of :func:`fit`.

    Parameters
    ----------
    penalties
        The penalties, or how many: evenly spaced on a log scale down from the smallest that leaves no edge.
    ratio
        The last penalty over the first. By default 0.01, or 0.1 with under 5 rows for each parameter of a regression.

    Examples
    --------
    >>> X, _ = bs.datasets.diabetes()
    >>> [len(model.edges) for model in bs.graphical.path(X, penalties=3)]
    [0, 26, 37]
    """
    table = prepare(frame, features=features, covariates=covariates, categorical=categorical)
    problem = Problem(table, method, weights, solver, tolerance)
    if np.ndim(penalties) == 0:
        check_count("penalties", penalties)
        values = problem.largest_penalty * np.geomspace(1, _ratio(table, ratio), penalties)
    else:
        if ratio is not None or not len(penalties):
            raise InputError("Give either a list of one or more penalties, or their number and a ratio.")
        for penalty in penalties:
            check_positive("Each penalty", penalty, or_zero=True)
        values = np.sort(np.array(penalties, dtype=float))[::-1]
    models = []
    with progress_bar("Fitting", len(values), show=progress) as report:
        for penalty, estimate in descend(problem, values):
            models.append(Model._of(problem, penalty, estimate))
            report(len(models))
    return Path(tuple(models))


def _ratio(table: Table, ratio: float | None) -> float:
    if ratio is None:
        return 0.01 if table.count >= 5 * table.layout.size else 0.1
    check_fraction("ratio", ratio)
    return ratio
