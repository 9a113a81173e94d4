"""The record of what was selected, and how."""

import html
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.regression import Regression
from bayesel.errors import InputError
from bayesel.families.family import Family, Root
from bayesel.selection.description import Description
from bayesel.selection.maps import InversionMap
from bayesel.selection.problem import Problem, Query


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """The data behind a selection, and how the query saw them."""

    data: Regression
    family: Family
    #: Where the selected columns stand in the working design, which omits those set aside.
    active: Indices
    query: Query
    problem: Problem
    #: The rows of the problem, if not all.
    rows: Indices | None
    #: What weighted the problem, if it approximates a loss that is not quadratic.
    root: Root | None
    #: The ``Recipe`` that made the selection, which can make it again under another seed.
    recipe: Any = None

    @property
    def is_direct(self) -> bool:
        """Whether the problem's rows are just those of the data."""
        return self.rows is None and self.root is None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection:
    """The outcome of :func:`select`.

    Attributes
    ----------
    indices, names, signs
        The selected columns in ascending order, and the sign that the query saw for each.
    columns
        The names that ``indices`` point into: the columns of X, with a factor's indicators in its place.
    set_aside
        Columns that the query never saw, each with the reason.
    penalty
        The penalty used; None for a query without one.
    sigma, sigma_known
        The error's standard deviation: the one given, or else the pilot estimate. It is 1 for a GLM.
    noise_sd
        The standard deviation of the noise added for selection; after carving, that of the equivalent noise.
    n_observations, seed, settings
        The number of rows, the seed that repeats this selection, and the options in words.
    maps
        The inversion maps, through which alone inference knows the query. Empty after :func:`load`.
    description, trace
        For the later stages: how the selection was made, and the data. A stored result has no trace.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> selection = bs.select(X, y, bs.Lasso(400), seed=1)
    >>> selection.names, selection.penalty
    (['bmi', 'bp', 's5'], 400.0)
    """

    indices: Indices
    signs: Indices
    columns: list[str]
    set_aside: dict[str, str]
    penalty: float | None
    sigma: float
    sigma_known: bool
    noise_sd: float
    n_observations: int
    seed: int
    settings: dict[str, str]
    maps: tuple[InversionMap, ...] = ()
    description: Description = field(default_factory=Description)
    trace: Trace | None = None

    @property
    def names(self) -> list[str]:
        return [self.columns[index] for index in self.indices]

    @property
    def response(self) -> Array:
        """The y of the inversion maps: the response less its fit on the intercept and covariates.

        After carving it is that of the selection rows, and for a GLM their weighted working response.
        """
        trace = trace_of(self)
        return trace.data.response if trace.is_direct else trace.problem.response

    def __repr__(self) -> str:
        return f"Selection({self.names}, of {len(self.columns):,} columns, seed={self.seed})"

    def _repr_html_(self) -> str:
        table = pd.DataFrame({"variable": self.names, "column": self.indices, "sign": self.signs})
        how = f"{self.description.query.words} (seed {self.seed})"
        caption = html.escape(f"Selected {len(table):,} of {len(self.columns):,} columns by {how}.")
        rows = table.to_html(index=False, max_rows=60, border=0) if len(table) else ""
        # The classes keep a notebook from typesetting a name that holds dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{caption}</p>{rows}</div>'


def trace_of(selection: Selection) -> Trace:
    """The trace of what a user passed as a selection."""
    if not isinstance(selection, Selection):
        raise InputError(f"Expected the Selection that select() returns; got {type(selection).__name__}.")
    if selection.trace is None:
        raise InputError("A stored result does not hold X and y. Call select() again with its seed and settings.")
    return selection.trace
