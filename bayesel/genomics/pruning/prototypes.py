"""The prototypes of a table's columns, as a scan chooses them."""

from typing import Any

import numpy as np
import pandas as pd

from bayesel.data.encoding import encode
from bayesel.data.pruner import Pruner, check_threshold
from bayesel.errors import InputError, listing


def prune(X: Any, *, threshold: float = 0.8) -> pd.DataFrame:
    """Cluster the columns of X by minimax linkage, so that each has ``|r| ≥ threshold`` with its cluster's prototype.

    Returns a row for each column: its ``prototype``, and the correlation ``r`` of the two. Of equally good prototypes
    the first is taken.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.genomics.prune(X).loc[["s1", "s2", "s3"]].round(2)
             prototype    r
    variable
    s1              s1  1.0
    s2              s1  0.9
    s3              s3  1.0
    """
    check_threshold("threshold", threshold)
    columns = encode(X, "X", "x")
    names, count = np.array(columns.names, dtype=object), len(columns.names)
    if len(columns.values) < 2 or not count:
        raise InputError(f"X needs a column and at least two rows; got shape {columns.values.shape}.")
    if (constant := np.ptp(columns.values, axis=0) == 0).any():
        raise InputError(f"Column {listing(names[constant])} is constant, so it has no correlation. Drop it.")
    prototypes, r = Pruner(columns.values.T, np.full(count, count), threshold).within(0, count)
    return pd.DataFrame({"prototype": names[prototypes], "r": r}, index=pd.Index(names, name="variable"))
