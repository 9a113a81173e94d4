"""What to type when missing values would cost a table most of its rows."""

import shlex

import pandas as pd

_MOST_NAMED = 15
# A column that lacks more than this share of its values costs more rows than it is likely to be worth.
_SPARSE = 0.05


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
