"""From a file and the flags that name its columns to the inputs of a regression."""

import re
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.cli.gaps import complete_rows
from bayesel.cli.row_flags import by_row, kinship_of
from bayesel.data.codes import padded_code
from bayesel.data.encoding import as_numbers
from bayesel.data.formula import Formula
from bayesel.data.preparation import as_levels
from bayesel.data.tables import (
    Observed,
    drop_unusable,
    find_column,
    find_columns,
    first_column,
    read_table,
)
from bayesel.errors import InputError, listing, warn

# A column that ranks this many rows just as the response does is no coincidence.
_FEWEST_RANKS, _MOST_RANKS = 12, 200


class Inputs(NamedTuple):
    X: Any
    y: Any
    covariates: list[str]
    #: The rows of a pilot study.
    pilot: Any = None
    #: Further options of ``select``.
    options: Mapping[str, Any] = MappingProxyType({})


class Request(NamedTuple):
    """The flags that say what a table's columns are for."""

    response: str | None
    #: The values of --covariates, --predictors, --exclude, --categorical and --numeric, by name.
    lists: dict[str, tuple[str, ...]]
    #: Those of --offset, --clusters and the like, by the name of their option in Python.
    roles: Mapping[str, str] = MappingProxyType({})
    formula: str | None = None
    family: str | None = None
    pilot: str | None = None
    missing: str | None = None
    kinship: Path | None = None


def read_regression(file: Path, sheet: str | None, request: Request) -> Inputs:
    observed = Observed.read(file, sheet)
    table, source, pilot = observed.table, f"'{file}'", request.pilot
    named = {flag: find_columns(table, given, source) for flag, given in request.lists.items()}
    categorical, numeric = named.pop("categorical"), named.pop("numeric", [])
    options, special = by_row(table, request.roles, source)
    named |= {"pilot": [find_column(table, pilot.partition("=")[0], source)] if pilot else [], **special}
    if request.kinship is not None:
        kinship, ids = kinship_of(request.kinship, table)
        named["kinship"] = [name for name in ids if name not in named["exclude"]]
    if request.formula is None:
        formula, named["response"] = None, [find_column(table, str(request.response), source)]
        asked = named["predictors"] + named["covariates"]
    else:
        formula = Formula.parse(request.formula, list(table), [name for names in named.values() for name in names])
        own = by_row(table, formula.roles, source)[1]
        named |= {"response": formula.response.columns, "predictors": formula.columns}
        named["formula"] = [name for names in own.values() for name in names if name not in formula.columns]
        asked = [name for name in formula.columns if name in formula.text] + named["covariates"]
    roles = _roles(named)
    if named["response"][0] in categorical:
        raise InputError("--categorical is for predictors. For a response with two values, use --family binomial.")
    offered = named["predictors"] or [name for name in table.columns if name not in roles]
    if not offered:
        raise InputError(f"{source} has no column left to select from, of {listing(table.columns)}.")
    read = observed.predictors(offered + named["covariates"], named=asked, numeric=numeric, categorical=categorical)
    # A column that the user asked for by name is not taken for an identifier.
    read = drop_unusable(read, keep=asked + categorical + numeric)
    candidates = [name for name in offered if name in read]
    outcome = _response(observed, named["response"][0], numeric)
    table = pd.concat([read, outcome, table.drop(columns=[*read, outcome.name])], axis="columns")[table.columns]
    used = {*candidates, *(name for name, role in roles.items() if role not in ("exclude", "predictors"))}
    table = table.loc[
        complete_rows(table[[name for name in table if name in used]], list(read), candidates, request.missing)
    ]
    table = table.assign(**{name: as_levels(table[name]) for name in categorical if name in used})
    if request.kinship is not None:
        kept = observed.table.index.get_indexer(table.index)
        options["kinship"] = kinship[np.ix_(kept, kept)]
    rows = _pilot_rows(table[named["pilot"][0]], pilot.partition("=")[2].strip(), observed) if pilot else None
    options["missing"], y = "impute" if request.missing == "impute" else "error", table[named["response"][0]]
    if formula is not None:
        # A dot must not bring back the columns that have no part in the model.
        left_out = "".join(
            f" - `{name}`"
            for name in Formula.parse(formula.text, list(table)).columns
            if name not in candidates and name not in formula.text
        )
        return Inputs(formula.text + left_out, None, named["covariates"], rows, options | {"data": table})
    _warn_of_oversights(table[candidates], y, request.family)
    X = table[[name for name in table if name in read]]
    return Inputs(X, y, named["covariates"], rows, options | {"data": table.drop(columns=[*X, y.name])})


def read_weights(file: Path) -> dict[str, float]:
    """Penalty weights: a column of names, and one of numbers."""
    table = read_table(file, text=[0], header=None)
    weights = as_numbers(table.iloc[:, -1]) if table.shape[1] == 2 else None
    if weights is None or table.isna().any(axis=None) or not table.iloc[:, 0].is_unique:
        raise InputError(f"'{file}' must have two columns without gaps: each variable's name, once, and its weight.")
    return dict(zip(table.iloc[:, 0], weights.tolist(), strict=True))


def spelt_as_in(X: pd.DataFrame, name: str) -> str:
    """An indicator's name with its code padded as the table's levels are: clinic[12] for clinic[012], or back."""
    parts = re.fullmatch(r"(.+)\[(\d+)\]", name)
    column = first_column(X, [parts[1]]) if parts else None
    return f"{column}[{_level(X[column], parts[2])}]" if parts and column else name


def _level(column: pd.Series, value: str) -> str:
    """The level that a value names, with or without zeros in front."""
    levels = list(as_levels(column).cat.categories)
    same = [level for level in levels if value.isdecimal() and level.isdecimal() and int(level) == int(value)]
    return same[0] if len(same) == 1 else value


def _response(observed: Observed, name: str, numeric: list[str]) -> pd.Series:
    """A response is a quantity even if it is padded with zeros, or is a scale with a label on each of its points."""
    column = observed.table[name]
    is_scale = name in observed.codes and column.nunique() > 2
    return observed.numbers(name) if is_scale or name in numeric or padded_code(column) else column


def _roles(named: dict[str, list[str]]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for flag, names in named.items():
        for name in names:
            if roles.setdefault(name, flag) != flag:
                raise InputError(f"Column '{name}' is in both --{roles[name]} and --{flag}. Give it one role.")
    return roles


def _pilot_rows(column: pd.Series, value: str, observed: Observed) -> pd.Series:
    codes = observed.codes.get(str(column.name), {})
    if (codes and value not in codes) or padded_code(column):
        column = column if value in set(column) else observed.numbers(str(column.name))[column.index]
    wanted = {"true": "1", "false": "0", "": "1"}.get(value.lower(), value) if column.dtype.kind in "iuf" else value
    levels = as_levels(column)
    rows = levels == _level(column, wanted)
    if not rows.any() or (not value and len(levels.cat.categories) > 2):
        raise InputError(
            f"Write --pilot {column.name}=VALUE, with the value that marks the rows to select on. "
            f"The column holds {listing(levels.cat.categories)}."
        )
    return rows


def _warn_of_oversights(X: pd.DataFrame, y: pd.Series, family: str | None) -> None:
    """A two-valued response under the default family, and a predictor that is the response on another scale."""
    if family is None and y.nunique() == 2:
        advice = f"The response '{y.name}' has two values. For logistic regression, add --family binomial"
        if y.dtype.kind not in "iuf":
            raise InputError(f"{advice}.")
        warn(f"{advice}; this is a linear model.")
    if y.dtype.kind not in "iuf":
        return
    order = np.unique(y.to_numpy(), return_index=True)[1]
    sample = X.iloc[order[:: 1 + len(order) // _MOST_RANKS]].select_dtypes("number")
    with np.errstate(invalid="ignore"):
        steps = np.sign(np.diff(sample.to_numpy(dtype=np.float64), axis=0))
    monotone = np.abs(steps.sum(axis=0)) == len(steps)
    if len(sample) >= _FEWEST_RANKS and monotone.any():
        warn(
            f"{listing(sample.columns[monotone])} ranks the rows just as the response '{y.name}' does. If it was "
            "computed from the response, leave it out with --exclude."
        )
