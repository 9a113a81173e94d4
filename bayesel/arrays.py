"""The array types used throughout, and the tuples of arrays that kernels work on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


def floats(given: Any) -> Array:
    """A copy as floats, with NaN for what is masked. ``np.array`` would take the number under the mask."""
    parts = given if isinstance(given, list | tuple) else [given]
    if any(map(np.ma.isMaskedArray, parts)):
        given = np.ma.filled(np.ma.asarray(given).astype(np.float64), np.nan)
    return np.array(given, dtype=np.float64)


def private_copy(state: Any) -> Any:
    """A kernel's nested named tuples with arrays of their own, for another thread to write to."""
    if isinstance(state, tuple):
        return type(state)(*map(private_copy, state))
    return state.copy() if isinstance(state, np.ndarray) else state
