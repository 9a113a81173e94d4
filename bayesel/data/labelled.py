"""Vectors that may carry names, put in one order."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, floats
from bayesel.data.frames import familiar
from bayesel.errors import InputError, listing


def labels_of(given: Any, role: str) -> list[str]:
    """The keys of a mapping, a Series' labels or a frame's columns; none for anything else."""
    given = familiar(given, role)
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame):
        return []
    keys = given.keys()
    if isinstance(keys, pd.Index) and keys.dtype.kind in "iu" and keys.name is None:
        return []  # These only number a table's rows.
    labels = [str(key) for key in keys]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"{role} names {listing(repeated)} more than once. Give each a name of its own.")
    return labels


def column(given: Any, role: str, names: list[str], unit: str, *, repeat: bool = False) -> Array:
    """A finite number for each name: by label if there are any, else in order. One number may ``repeat``."""
    given = familiar(given, role)
    if not isinstance(given, pd.DataFrame) and (labels := labels_of(given, role)):
        by_name = dict(zip(labels, pd.Series(given), strict=True))
        if missing := [name for name in names if name not in by_name]:
            raise InputError(f"{role} has no value for {listing(missing)}.")
        given = [by_name[name] for name in names]
    try:
        values = floats(given)
    except (TypeError, ValueError):
        raise InputError(f"{role} must hold a number for each {unit}, with none missing.") from None
    if repeat and not values.ndim:
        values = np.full(len(names), values)
    if values.shape != (len(names),):
        raise InputError(f"{role} needs one number for each {unit} ({len(names):,}); got shape {values.shape}.")
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(f"{role} is missing or infinite for {listing(names[j] for j in bad)}. Leave those out.")
    return values
