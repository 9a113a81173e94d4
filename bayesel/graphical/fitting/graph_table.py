"""The user's table, checked and sorted into variables."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.codes import is_identifier
from bayesel.data.design import Design
from bayesel.data.encoding import as_predictor, check_finite, check_present, warn_of_slips
from bayesel.data.redundancy import duplicates
from bayesel.errors import InputError, counted, listing, warn, warn_of_set_aside
from bayesel.graphical.model.count_variable import Count, as_counts
from bayesel.graphical.model.nodes import Layout, as_frame
from bayesel.graphical.model.variables import Role, Variable, as_levels
from bayesel.limits import check_table

Values: TypeAlias = Array | pd.Categorical

_FEWEST_ROWS = 5
# An edge between two such variables would have a million parameters.
_MOST_LEVELS = 1000
# Values that differ by less than this share of their size differ only by rounding.
_ROUNDING = 1e-13
# Squares and precisions of larger or smaller numbers would leave the range of a float.
_LARGEST = 1e100
# A column with less than this share of its spread left is determined by the others.
_EXPLAINED = 1e-6
# Two columns are compared on about so many rows, and must agree on the order of at least so many values.
_RANKED_ROWS, _FEWEST_RANKS = 500, 20


@dataclass(frozen=True, eq=False)
class Table:
    layout: Layout
    #: A row for each of the layout's numbers, and a column for each observation.
    data: Array
    #: The columns left out, with the reason.
    set_aside: dict[str, str]

    @property
    def count(self) -> int:
        return self.data.shape[1]

    def at(self, rows: Indices) -> "Table":
        """These observations, with the variables coded as before."""
        return replace(self, data=np.ascontiguousarray(self.data[:, rows]))

    def unexplained(self) -> Array:
        """The share of each variable's spread that the covariates leave. The covariates themselves are not listed."""
        layout, first = self.layout, self.layout.starts[self.layout.penalized]
        if layout.penalized == len(layout.nodes):
            return np.ones(layout.penalized)
        variances = np.mean(_residuals(self.data[:first], self.data[first:]) ** 2, axis=0)
        spreads = np.sqrt(np.add.reduceat(variances, layout.starts[: layout.penalized]))
        self._refuse(spreads, "the covariates. Leave it out, or make them features")
        return spreads

    def check_full_rank(self) -> None:
        """Refuse a continuous variable that the others determine: only a penalty would bound its precision."""
        continuous = self.layout.continuous
        if continuous:
            pivots = np.diag(np.linalg.qr(_residuals(self.data[:continuous], self.data[continuous:]), mode="r"))
            spreads = np.pad(np.abs(pivots), (0, continuous - len(pivots))) / np.sqrt(self.count)
            self._refuse(spreads, "the other columns, so there is no fit without a penalty. Use a positive one")

    def _refuse(self, spreads: Array, cause: str) -> None:
        if (explained := spreads < _EXPLAINED).any():
            name = self.layout.nodes[int(explained.argmax())].name
            raise InputError(f"In these {self.count:,} rows, column '{name}' is a linear function of {cause}.")


def prepare(
    table: Any, *, features: Any = None, covariates: Any = None, categorical: Any = None, counts: Any = None
) -> Table:
    frame = as_frame(table)
    if len(frame) < _FEWEST_ROWS:
        raise InputError(f"The table has {counted(len(frame), 'row')}; a graph needs at least {_FEWEST_ROWS}.")
    features, covariates = names_in(frame, features, "features"), names_in(frame, covariates, "covariates")
    if both := [name for name in features if name in covariates]:
        raise InputError(f"{listing(both)} cannot be both a feature (penalized) and a covariate (not penalized).")
    roles: dict[str, Role] = dict.fromkeys(frame, "modelled")
    roles |= dict.fromkeys(features, "feature") | dict.fromkeys(covariates, "covariate")
    declared, counts = names_in(frame, categorical, "categorical"), names_in(frame, counts, "counts")
    if both := [name for name in counts if name in declared]:
        raise InputError(f"{listing(both)} cannot be both a count and categorical.")
    columns = {
        name: as_counts(column) if name in counts else read_column(column, name in declared)
        for name, column in frame.items()
    }
    set_aside = {name: reason for name, values in columns.items() if (reason := _fault(values))}
    # Of two equal columns, the one that is conditioned on stays.
    usable = sorted((name for name in columns if name not in set_aside), key=lambda name: roles[name] == "modelled")
    set_aside |= _duplicates({name: columns[name] for name in usable})
    warn_of_set_aside(set_aside)
    _warn_of_transforms({name: columns[name] for name in usable if name not in set_aside}, roles)
    layout = Layout(
        [
            _variable(name, roles[name], columns[name], frame.index, name in counts)
            for name in columns
            if name not in set_aside
        ]
    )
    if layout.modelled < 1 or layout.penalized < 2:
        raise InputError(
            "A graph needs two usable columns besides the covariates, and one of them must not be a feature. "
            f"The table has {counted(layout.modelled, 'column')} to model."
        )
    check_table("The encoded table", len(frame), layout.size)
    check_table(
        "The table of each level's probability", len(frame), sum(len(node.codes) for node in layout.categorical)
    )
    data = np.vstack([*(node.numbers(columns[node.name]) for node in layout.nodes), np.ones(len(frame))])
    return Table(layout, np.ascontiguousarray(data), set_aside)


def names_in(frame: pd.DataFrame, given: Any, option: str) -> list[str]:
    """An option's column names, checked against the table."""
    if isinstance(given, pd.DataFrame | pd.Series) or np.ndim(given) > 1:
        raise InputError(f"{option} takes the names of columns of the table. Join the values to it first.")
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [] if given is None else [given]
    names = [str(name) for name in given]
    if unknown := [name for name in names if name not in frame]:
        raise InputError(f"{option} names {listing(unknown)}, but the columns are {listing(frame.columns, most=12)}.")
    return names


def read_column(column: pd.Series, categorical: bool = False) -> Values:
    """A column's numbers or its categories. Numbers with only two values are categories: no normal law fits them."""
    subject = f"Column '{column.name}'"
    numbers = None if categorical else as_predictor(column)
    if isinstance(numbers, np.ndarray):
        check_finite(numbers, subject, column.index)
        if (size := np.abs(numbers).max(initial=0)) and not 1 / _LARGEST < size < _LARGEST:
            raise InputError(f"{subject} reaches a size of {size:.0e}. Rescale it, or take its logarithm.")
        if ((numbers != numbers.min()) & (numbers != numbers.max())).any() or _fault(numbers):
            return numbers
    check_present(column, subject)
    return as_levels(column)


def _residuals(rows: Array, given: Array) -> Array:
    return rows.T - given.T @ np.linalg.lstsq(given.T, rows.T)[0]


def _fault(values: Values) -> str | None:
    if isinstance(values, pd.Categorical):
        return "constant" if len(values.categories) < 2 else "an identifier" if is_identifier(values) else None
    return "constant" if np.ptp(values) <= _ROUNDING * np.abs(values).max() else None


def _duplicates(columns: dict[str, Values]) -> dict[str, str]:
    """Columns that repeat an earlier one in other units, or under other labels."""
    if not columns:
        return {}
    numbered = [pd.factorize(each.codes)[0] if isinstance(each, pd.Categorical) else each for each in columns.values()]
    matrix, names = np.array(numbered, dtype=np.float64).T, list(columns)
    design = replace(Design.from_matrix(matrix - matrix.mean(axis=0)), all_names=names)
    return {names[position]: reason for position, reason in sorted(duplicates(design).items())}


def _warn_of_transforms(columns: dict[str, Values], roles: dict[str, Role]) -> None:
    """A modelled column beside its logarithm, say: neither is normal given the other."""
    orders: dict[bytes, str] = {}
    for name, values in columns.items():
        if isinstance(values, pd.Categorical):
            continue
        distinct, ranks = np.unique(values[:: 1 + len(values) // _RANKED_ROWS], return_inverse=True)
        first = orders.setdefault(min(ranks.tobytes(), (ranks.max() - ranks).tobytes()), name)
        if first != name and len(distinct) >= _FEWEST_RANKS and roles[name] == "modelled":
            warn(
                f"'{first}' and '{name}' put the rows in one order, so one is probably a transform of the other. "
                "They would split their edges to other columns. Leave one out."
            )


def _variable(name: str, role: Role, values: Values, rows: pd.Index, is_count: bool) -> Variable:
    if not isinstance(values, pd.Categorical):
        # What is conditioned on needs no distribution.
        return Count.of(name, values) if is_count and role == "modelled" else Variable.continuous(name, role, values)
    if len(values.categories) > _MOST_LEVELS:
        raise InputError(f"Column '{name}' has {len(values.categories):,} levels. Merge them, or leave it out.")
    warn_of_slips(values, name, rows)
    return Variable.categorical(name, role, values)
