"""Models along a sequence of penalties, and choosing among them on held-out rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, counted
from bayesel.graphical.model import Model
from bayesel.graphical.problem import Problem
from bayesel.graphical.pseudolikelihood import Conditionals
from bayesel.graphical.support import Estimate
from bayesel.graphical.table import Table

# The search for the best held-out score lowers the penalty in these steps, until so many in a row have done worse.
_RATIO = 0.85
_MOST_STEPS = 45
_PATIENCE = 3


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
        if held_out is None:
            return table
        data = self[0]._layout.encode(held_out)
        return table.assign(score=[model._scores(data).sum() for model in self])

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


def descend(problem: Problem, penalties: Iterable[float]) -> Iterator[tuple[float, Estimate]]:
    """Solve at each penalty, starting from the solution before."""
    estimate = None
    for penalty in penalties:
        estimate = problem.solve(penalty, estimate)
        yield penalty, estimate


def search(problem: Problem, held_out: Array) -> tuple[float, Estimate]:
    """The penalty with the highest pseudolikelihood on held-out data, and its solution."""
    tried, losses = [], []
    for penalty, estimate in descend(problem, problem.largest_penalty * _RATIO ** np.arange(_MOST_STEPS)):
        tried.append((penalty, estimate))
        losses.append(Conditionals.of(*estimate, held_out).losses.sum())
        if len(losses) - np.argmin(losses) > _PATIENCE:
            break
    return tried[int(np.argmin(losses))]


def split(table: Table, fraction: float, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """Rows to fit and rows to hold out. Every level is among the first, and every variable varies there."""
    layout = table.layout
    fitted = rng.permutation(table.count) >= round(fraction * table.count)
    for position, node in enumerate(layout.nodes):
        numbers = table.data[layout.rows(position)]
        if node.levels is not None:
            levels = (node.codes @ numbers - np.vecdot(node.codes, node.codes)[:, None] / 2).argmax(axis=0)
            for level in np.flatnonzero(np.bincount(levels[fitted], minlength=len(node.levels)) == 0):
                fitted[rng.choice(np.flatnonzero(levels == level))] = True
        elif not fitted.any() or np.ptp(numbers[0, fitted]) == 0:
            fitted[[numbers.argmin(), numbers.argmax()]] = True
    if fitted.all():
        raise InputError(
            f"None of the {table.count:,} rows can be held out. Raise held_out, merge rare levels, "
            "or use penalty='theory'."
        )
    return np.flatnonzero(fitted), np.flatnonzero(~fitted)
