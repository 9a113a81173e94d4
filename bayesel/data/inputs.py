"""The user's data and the options that give its columns their roles, gathered into aligned tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayesel.data.encoding import as_table
from bayesel.data.expressions import Expression
from bayesel.data.formula import Formula
from bayesel.data.regression import covariate_names
from bayesel.data.rows import align_rows
from bayesel.errors import InputError, listing

#: The options that hold one value for each row.
ROLES = ("event", "strata", "offset", "sample_weight", "clusters")


@dataclass(frozen=True, eq=False)
class Tables:
    """Tables with the same rows, by role: X, y, and any of ``covariates`` and :data:`ROLES`."""

    parts: dict[str, Any]
    formula: Formula | None = None
    #: The columns of ``data`` that have no role.
    spare: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def labels(self) -> pd.Index | None:
        return next((part.index for part in self.parts.values() if isinstance(part, pd.DataFrame)), None)

    def name_of(self, role: str) -> str | None:
        """For a report; None if the role is not filled."""
        part = self.parts.get(role)
        return None if part is None else ", ".join(map(str, getattr(part, "columns", [role])))


def gather(X: Any, y: Any, data: Any = None, covariates: Any = None, roles: dict[str, Any] | None = None) -> Tables:
    """An option that is text names a column of X or of ``data``, or computes one. That column is then no candidate."""
    roles = {role: given for role, given in (roles or {}).items() if given is not None}
    frame = None if data is None else as_table(data, "data")
    if frame is not None and not isinstance(frame, pd.DataFrame):
        raise InputError("data must be a table with named columns, such as a DataFrame.")
    if isinstance(X, str):
        return _from_formula(X, y, frame, covariates, roles)
    if y is None:
        raise InputError("The response y is missing.")
    parts = {"X": as_table(X, "X")} | ({} if frame is None else {"data": frame})
    reader = _Reader([part for part in align_rows(parts).values() if isinstance(part, pd.DataFrame)])
    parts = {"X": parts["X"], "y": reader.table(y, "y"), **reader.tables(covariates, roles)}
    used = [str(name) for part in parts.values() for name in getattr(part, "columns", [])] + reader.taken
    spare = (
        pd.DataFrame() if frame is None else reader.frames[-1].rename(columns=str).drop(columns=used, errors="ignore")
    )
    if reader.taken and isinstance(parts["X"], pd.DataFrame):
        parts["X"] = parts["X"].loc[:, ~parts["X"].columns.map(str).isin(reader.taken)]
    if parts["X"].shape[1] == 0:
        once = ", once the covariates are taken out" if reader.taken else ""
        raise InputError(f"X has no columns to select from{once}.")
    return Tables(align_rows(parts), spare=spare)


def _from_formula(text: str, y: Any, frame: pd.DataFrame | None, covariates: Any, roles: dict[str, Any]) -> Tables:
    if frame is None or y is not None:
        raise InputError("Text in place of X is a formula, as in fit('y ~ age + sex', data=frame). It takes no y.")
    frame = frame.rename(columns=str)
    if len(repeated := frame.columns[frame.columns.duplicated()]):
        raise InputError(f"data has more than one column named {listing(repeated)}. Rename them.")
    reader = _Reader([frame])
    options = reader.tables(covariates, roles)
    formula = Formula.parse(text, list(frame.columns), reader.taken)
    if twice := [role for role in formula.roles if role in roles]:
        raise InputError(f"The formula and an option both give {listing(twice)}. Keep one.")
    parts = {"X": frame[formula.columns], "y": as_table(formula.response.on(frame), "y")}
    parts |= options | reader.tables(None, formula.roles)
    spare = frame.drop(columns=[*formula.columns, *formula.response.columns, *reader.taken])
    return Tables(align_rows(parts), formula, spare)


class _Reader:
    """Looks names up in some frames, and notes the columns that it took."""

    def __init__(self, frames: list[pd.DataFrame]) -> None:
        self.frames, self.taken = frames, list[str]()

    def tables(self, covariates: Any, roles: dict[str, Any]) -> dict[str, Any]:
        names = covariate_names(covariates)
        tables = {"covariates": as_table(covariates, "covariates")} if names is None else {}
        if names:
            if not self.frames:
                raise InputError("Covariates can be given by name only when X is a DataFrame. Pass their values.")
            if unknown := [name for name in names if name not in self._known()]:
                raise InputError(f"X has no column {listing(unknown)} to use as a covariate.")
            tables["covariates"] = self._columns(names)
        return tables | {role: self.table(given, role) for role, given in roles.items()}

    def table(self, given: Any, role: str) -> Any:
        if not isinstance(given, str):
            names = covariate_names(given) if role == "strata" else None
            return self._columns(names) if names and set(names) <= set(self._known()) else as_table(given, role)
        if not self.frames:
            raise InputError(f"{role} can be given by name only when X is a DataFrame. Pass its values.")
        known, (name, equals, value) = self._known(), given.partition("=")
        if role == "event" and given not in known and equals and name.strip() in known and "=" not in value:
            return _is_among(self._columns([name.strip()]).iloc[:, 0], value).rename(given).to_frame()
        expression = Expression(given, known)
        found = expression.on(self._columns(expression.columns))
        return pd.concat(found, axis="columns") if isinstance(found, tuple) else as_table(found, role)

    def _known(self) -> list[str]:
        return [str(name) for frame in self.frames for name in frame.columns]

    def _columns(self, names: list[str]) -> pd.DataFrame:
        self.taken += names
        renamed = [frame.rename(columns=str) for frame in self.frames]
        parts = [next(frame[[name]] for frame in renamed if name in frame) for name in names]
        return pd.concat(parts, axis="columns") if parts else pd.DataFrame()


def _is_among(column: pd.Series, values: str) -> pd.Series:
    """For ``status=2`` or ``status=1,2``: 1 where the column has such a value."""
    cells = column.astype(object).map(lambda cell: str(cell).removesuffix(".0"), na_action="ignore")
    wanted = [value.strip().strip("'\"").removesuffix(".0") for value in values.split(",")]
    if absent := [value for value in wanted if value not in set(cells)]:
        raise InputError(
            f"'{column.name}' is never {listing(absent)}. It holds {listing(sorted(set(cells.dropna())))}."
        )
    return cells.isin(wanted).astype(float).mask(column.isna())
