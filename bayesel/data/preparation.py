"""From the user's tables to a regression: rows dropped or filled, columns encoded, roles checked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data import redundancy
from bayesel.data.encoding import Columns, MissingValues, as_numbers, check_finite, check_present, encode, row_name
from bayesel.data.given import Given
from bayesel.data.imputation import impute
from bayesel.data.inputs import Tables
from bayesel.data.regression import Regression, Source, assemble
from bayesel.data.response import Response
from bayesel.errors import InputError, check_choice, counted, listing, warn, warn_of_set_aside

_PREDICTORS = {"X": "x", "covariates": "covariate"}
_FEWEST_CLUSTERS = 4


def prepare(
    tables: Tables,
    read: Callable[[pd.DataFrame], Response],
    *,
    missing: str = "error",
    intercept: bool,
    standardize: bool,
) -> Regression:
    """Check and encode the inputs; remove the covariates; set redundant columns aside."""
    check_choice("missing", missing, ["error", "drop", "impute"])
    size = len(tables.parts["y"])
    tables, kept = _without_rows(tables, incomplete=missing == "drop")
    tables, imputed = _imputed(tables) if missing == "impute" else (tables, 0)
    parts, formula = tables.parts, tables.formula
    try:
        columns = formula.expand(parts["X"]) if formula else encode(parts["X"], "X", "x")
        controls, outcome = _controls(parts), _outcome(parts)
        response = _with_roles(read(outcome), parts)
    except MissingValues as error:
        raise InputError(
            f"{error} missing='drop' drops such rows; missing='impute' fills gaps in predictors."
        ) from None
    intercept = intercept and (formula is None or formula.intercept)
    behind = redundancy.covariates_behind(columns, controls, intercept=intercept)
    data = assemble(columns, response, controls.values, intercept=intercept, standardize=standardize, behind=behind)
    warn_of_set_aside(data.set_aside, advice=redundancy.advice_on_repeats(data.set_aside))
    name, covariates = outcome.columns[0], parts.get("covariates")
    source = Source(
        response_name=name if isinstance(name, str) and isinstance(parts["y"], pd.DataFrame) else None,
        coding=response.coding,
        covariate_names=listing(covariates.columns, most=12) if isinstance(covariates, pd.DataFrame) else None,
        formula=formula.text if formula else None,
        **{role: tables.name_of(role) for role in ("strata", "offset", "sample_weight", "clusters")},  # type: ignore[arg-type]
        cluster_count=0 if response.clusters is None else int(response.clusters.max()) + 1,
        event_count=None if response.events is None else int(response.events.sum()),
        dropped=size - data.size,
        imputed=imputed,
    )
    labelled = [
        part.select_dtypes(exclude="number") for part in (parts["X"], covariates) if isinstance(part, pd.DataFrame)
    ]
    others = {str(label): column.to_numpy() for part in (*labelled, tables.spare) for label, column in part.items()}
    given = Given(outcome, response.values, [columns, controls], others)
    return replace(data, source=source, labels=tables.labels, given=given, kept=kept)


def _without_rows(tables: Tables, *, incomplete: bool) -> tuple[Tables, Indices | None]:
    """Without the rows of weight zero, and if asked those with a gap."""
    parts = tables.parts
    reasons = (
        {
            "that have a missing value": np.any(
                [np.asarray(pd.isna(part)).any(axis=1) for part in parts.values()], axis=0
            )
        }
        if incomplete
        else {}
    )
    if "sample_weight" in parts:
        reasons["of weight zero"] = np.asarray(parts["sample_weight"] == 0).all(axis=1)
    kept = ~np.any([np.zeros(len(parts["y"]), dtype=bool), *reasons.values()], axis=0)
    if kept.all():
        return tables, None
    counts = [f"{counted(int(rows.sum()), 'row')} {reason}" for reason, rows in reasons.items() if rows.any()]
    if not kept.any():
        raise InputError(f"No row is left without the {' and '.join(counts)}.")
    warn(f"Dropped {' and '.join(counts)}, of {len(kept):,}.")
    # Arrays become frames, so that messages go by the rows' first positions.
    labels = pd.RangeIndex(len(kept)) if tables.labels is None else tables.labels
    parts = {role: _as_frame(part, role, labels)[kept] for role, part in parts.items()}
    return Tables(parts, tables.formula, tables.spare[kept] if len(tables.spare) else tables.spare), np.flatnonzero(
        kept
    )


def _imputed(tables: Tables) -> tuple[Tables, int]:
    parts, labels = dict(tables.parts), tables.labels
    frames = {role: _as_frame(parts[role], role, labels) for role in _PREDICTORS if role in parts}
    if tables.formula:
        frames["X"] = frames["X"].assign(**{name: as_levels(frames["X"][name]) for name in tables.formula.categorical})
    joined = pd.concat([frame.reset_index(drop=True) for frame in frames.values()], axis="columns")
    gaps = joined.isna().sum()
    if not gaps.any():
        return tables, 0
    if joined.columns.has_duplicates:
        raise InputError(f"More than one column is named {listing(joined.columns[joined.columns.duplicated()])}.")
    filled, most = (
        impute(joined.set_axis(frames["X"].index)),
        gaps[gaps > 0].sort_values(ascending=False, kind="stable"),
    )
    named = ", ".join(f"'{name}' {count:,}" for name, count in most.head(6).items()) + " and more" * (len(most) > 6)
    warn(f"Imputed {counted(int(gaps.sum()), 'missing value')} in {counted(len(most), 'column')}: {named}.")
    parts |= {role: filled[frame.columns] for role, frame in frames.items()}
    return replace(tables, parts=parts), int(gaps.sum())


def as_levels(column: pd.Series) -> pd.Series:
    """Codes as levels in numerical order, and without the decimal point that a missing value gave them."""
    return column.astype("category").cat.rename_categories(lambda level: str(level).removesuffix(".0"))


def _as_frame(part: Any, role: str, labels: pd.Index | None = None) -> pd.DataFrame:
    if isinstance(part, pd.DataFrame):
        return part
    numbered = role in _PREDICTORS or part.shape[1] > 1
    names = [f"{_PREDICTORS.get(role, role)}{j}" for j in range(part.shape[1])] if numbered else [role]
    return pd.DataFrame(part, index=labels, columns=names)


def _outcome(parts: dict[str, Any]) -> pd.DataFrame:
    """y, and after it the event flag if that came apart."""
    outcome = _as_frame(parts["y"], "y")
    if "event" not in parts:
        return outcome
    return pd.concat([outcome, _as_frame(parts["event"], "event").set_axis(outcome.index)], axis="columns")


def _controls(parts: dict[str, Any]) -> Columns:
    if "covariates" not in parts:
        return Columns(np.empty((len(parts["y"]), 0)), [])
    controls = encode(parts["covariates"], "covariates", "covariate")
    if identifiers := [name for name, reason in controls.unusable.items() if reason != "constant"]:
        raise InputError(f"Covariate {listing(identifiers)} is text that differs in most rows. Leave it out.")
    return controls


def _with_roles(response: Response, parts: dict[str, Any]) -> Response:
    frames = {role: _as_frame(part, role) for role, part in parts.items() if role not in _PREDICTORS}
    if "offset" in frames:
        response = replace(response, offset=_numbers(frames["offset"], "The offset"))
    if "sample_weight" in frames:
        weights = _numbers(frames["sample_weight"], "The weight")
        if (weights < 0).any():
            place = row_name(frames["sample_weight"].index, int(weights.argmin()))
            raise InputError(f"sample_weight must not be negative, but is {weights.min():g} in {place}.")
        response = replace(response, weights=weights)
    if "strata" in frames:
        if response.strata is None:
            raise InputError("Strata are for family='cox'. In any other model, make that factor a covariate.")
        response = replace(response, strata=_codes(frames["strata"], "The stratum"))
    if "clusters" in frames:
        clusters = _codes(frames["clusters"], "The cluster")
        if (count := int(clusters.max()) + 1) < _FEWEST_CLUSTERS:
            raise InputError(
                f"{counted(count, 'cluster')} cannot show how clusters vary: at least {_FEWEST_CLUSTERS} are needed, "
                "and 30 are safer. Make that factor a covariate instead."
            )
        response = replace(response, clusters=clusters)
    return response


def _numbers(frame: pd.DataFrame, subject: str) -> Array:
    numbers = as_numbers(frame.iloc[:, 0]) if frame.shape[1] == 1 else None
    if numbers is None:
        raise InputError(f"{subject} {listing(frame.columns)} must be one column of numbers.")
    check_finite(numbers, f"{subject} '{frame.columns[0]}'", frame.index)
    return numbers.copy()


def _codes(frame: pd.DataFrame, subject: str) -> Indices:
    """0, 1 and so on for the distinct rows."""
    for name, column in frame.items():
        check_present(column, f"{subject} '{name}'")
    codes = np.column_stack([pd.factorize(column)[0] for _, column in frame.items()])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel() if frame.shape[1] > 1 else codes[:, 0]
