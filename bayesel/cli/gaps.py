"""The rows that missing values cost a table, and what to type if they are many."""

import shlex

import pandas as pd

from bayesel.data.tables import drop_incomplete

_MOST_NAMED = 15
# A column that lacks more than this share of its values costs more rows than it is likely to be worth.
_SPARSE = 0.05


def complete_rows(table: pd.DataFrame, predictors: list[str], optional: list[str], missing: str | None) -> pd.Index:
    """The rows to keep under ``--missing``. Only the gaps of ``predictors`` can be imputed."""
    if missing == "error":
        return table.index
    if missing == "impute":
        return drop_incomplete(table.drop(columns=predictors)).index
    return drop_incomplete(table, lambda: advice_on_gaps(table, optional)).index


def advice_on_gaps(table: pd.DataFrame, optional: list[str], *, can_impute: bool = True) -> str:
    """Flags that work as they stand. ``optional`` has the columns that may be left out."""
    missing = table.isna()
    shares = missing[optional].mean().sort_values(ascending=False, kind="stable")
    complete, sparse = [name for name in optional if not shares[name]], list(shares.index[shares > _SPARSE])
    ways = ["--missing impute fills the predictors' gaps"] if can_impute and shares.any() else []
    if can_impute and 0 < len(complete) <= min(_MOST_NAMED, len(optional) - 1):
        kept = ~missing.drop(columns=shares.index[shares > 0]).any(axis="columns")
        ways.append(f"--predictors {_typed(complete)} takes the complete columns and keeps {kept.sum():,} rows")
    elif 0 < len(sparse) <= min(2 * _MOST_NAMED, len(optional) - 1):
        kept = ~missing.drop(columns=sparse).any(axis="columns")
        ways.append(f"--exclude {_typed(sparse)} leaves out the emptiest columns and keeps {kept.sum():,} rows")
    else:
        ways.append("--exclude leaves out columns")
    return "; or ".join(ways) + "."


def _typed(names: list[str]) -> str:
    return shlex.quote(",".join(names))
