"""Models along a sequence of penalties."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.errors import InputError, check_count, check_fraction, check_positive, counted
from bayesel.graphical.fitting.count_check import warn_of_overdispersion
from bayesel.graphical.fitting.graph_table import prepare
from bayesel.graphical.fitting.sampled_problem import problem_for
from bayesel.graphical.model.graph_model import Model, model_of
from bayesel.progress import progress_bar


@dataclass(frozen=True, repr=False)
class Path(Sequence[Model]):
    """The models of :func:`path`, from the largest penalty to the smallest.

    Examples
    --------
    >>> X, _ = bs.datasets.diabetes()
    >>> models = bs.graphical.path(X[:300], penalties=8)
    >>> models.summary(X[300:]).columns.tolist()
    ['penalty', 'edges', 'score']
    >>> len(models.best(X[300:]).edges) > 10
    True
    """

    _models: tuple[Model, ...]

    @property
    def penalties(self) -> Array:
        return np.array([model.penalty for model in self])

    def summary(self, held_out: Any = None) -> pd.DataFrame:
        """Each model's penalty and number of edges, and its :meth:`Model.score` on ``held_out`` if that is given."""
        table = pd.DataFrame({"penalty": self.penalties, "edges": [len(model.edges) for model in self]})
        return table if held_out is None else table.assign(score=[model.score(held_out) for model in self])

    def best(self, held_out: Any) -> Model:
        """The model that scores highest on these rows."""
        return self[int(self.summary(held_out)["score"].argmax())]

    @overload
    def __getitem__(self, index: int) -> Model: ...
    @overload
    def __getitem__(self, index: slice) -> "Path": ...
    def __getitem__(self, index: int | slice) -> "Model | Path":
        return Path(self._models[index]) if isinstance(index, slice) else self._models[index]

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        return f"{counted(len(self), 'graphical model')}\n{self.summary().to_string(float_format='{:.3g}'.format)}"


def path(
    frame: Any,
    *,
    penalties: Any = 20,
    ratio: float | None = None,
    categorical: Any = None,
    counts: Any = None,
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
    table = prepare(frame, features=features, covariates=covariates, categorical=categorical, counts=counts)
    problem = problem_for(table, method, weights, solver, tolerance)
    if np.ndim(penalties) == 0:
        check_count("penalties", penalties)
        if ratio is None:
            ratio = 0.01 if table.count >= 5 * table.layout.size else 0.1
        check_fraction("ratio", ratio)
        values = problem.largest_penalty * np.geomspace(1, ratio, penalties)
    else:
        if ratio is not None or not len(penalties):
            raise InputError("Give either a list of one or more penalties, or their number and a ratio.")
        for penalty in penalties:
            check_positive("Each penalty", penalty, or_zero=True)
        values = np.sort(np.array(penalties, dtype=float))[::-1]
    models, estimate = [], None
    with progress_bar("Fitting", len(values), show=progress) as report:
        for penalty in values:
            estimate = problem.solve(penalty, estimate)
            models.append(model_of(estimate, table.data, penalty, method, table.set_aside))
            report(len(models))
    assert estimate is not None
    warn_of_overdispersion(table, estimate)
    return Path(tuple(models))
