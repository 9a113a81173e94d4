"""The polyhedral lemma: a line meets a polyhedron in an interval, which truncates the estimate along it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.design import as_vector
from bayesel.data.frames import familiar
from bayesel.errors import InputError
from bayesel.exact.inference import Inference, assemble
from bayesel.selection.maps import Polyhedron
from bayesel.streams import fixed_stream

# A face at a smaller angle to the line is parallel to it, but for rounding.
_PARALLEL = 1e-11
_PROBES = 3


def chords(events: Sequence[Polyhedron], directions: Array) -> Array:
    """For each column d of ``directions``, the least and greatest t that keep ``observed + t d`` in every event."""
    rows, count = directions.shape
    # The faces are known only by their products, so random directions measure the size of each.
    probes = fixed_stream("faces").standard_normal((rows, _PROBES))
    low, high = np.full(count, -np.inf), np.full(count, np.inf)
    for event in events:
        rates, sizes = np.hsplit(event.rates @ np.hstack([directions, probes]), [count])
        rounding = _PARALLEL * np.outer(np.abs(sizes).mean(axis=1), np.linalg.norm(directions, axis=0))
        with np.errstate(all="ignore"):
            crossings = -event.slack[:, None] / rates
        low = np.maximum(low, crossings.max(axis=0, where=rates > rounding, initial=-np.inf))
        high = np.minimum(high, crossings.min(axis=0, where=rates < -rounding, initial=np.inf))
    return np.column_stack([low, high])


def polyhedral(y: Any, A: Any, b: Any, contrasts: Any, *, covariance: Any) -> Inference:
    """Inference for ``contrasts @ μ``, where ``y ~ N(μ, covariance)`` was kept only because ``A @ y ≤ b``.

    Parameters
    ----------
    y, A, b
        The observed vector, and the constraints, one a row.
    contrasts
        A vector, or a matrix with one in each row. A DataFrame's index names them.
    covariance
        A matrix, a vector of variances, or one variance for all.

    Examples
    --------
    The largest of three estimates, reported because it is the largest:

    >>> A = [[-1, 1, 0], [-1, 0, 1]]
    >>> bs.exact.polyhedral([2.9, 2.5, 0.3], A, [0, 0], [1, 0, 0], covariance=1).summary(0.9).round(2)
              estimate  lower  upper  p_value
    variable
    target0        2.9  -4.66   4.26      0.6
    """
    y = as_vector(y, "y", np.size(y), "observation")
    A, rows = _matrix(A, "A", len(y)), _matrix(contrasts, "contrasts", len(y))
    b = as_vector(np.atleast_1d(b), "b", len(A), "row of A")
    slack = b - A @ y
    if (broken := slack < -1e-9 * (np.abs(A) @ np.abs(y) + np.abs(b))).any():
        raise InputError(f"y breaks row {broken.argmax()} of A @ y ≤ b, so this is not the event that selected it.")
    covariances = _times_covariance(covariance, rows)
    variances = np.sum(rows * covariances, axis=1)
    if (variances <= 0).any():
        raise InputError(f"Contrast {variances.argmin()} has no variance, so there is nothing to infer.")
    errors = np.sqrt(variances)
    ranges = chords([Polyhedron(-A, np.maximum(slack, 0.0))], covariances.T / errors)
    labels = contrasts.index if isinstance(contrasts, pd.DataFrame) else [f"target{j}" for j in range(len(rows))]
    return assemble([str(label) for label in labels], rows @ y, errors, list(ranges[:, None]))


def _matrix(given: Any, what: str, width: int) -> Array:
    given = familiar(given, what)
    try:
        matrix = np.array(given, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a matrix of numbers.") from None
    if matrix.shape[1:] != (width,) or not np.isfinite(matrix).all():
        raise InputError(f"{what} needs finite entries and a column for each entry of y ({width}); got {matrix.shape}.")
    return matrix


def _times_covariance(covariance: Any, rows: Array) -> Array:
    size = rows.shape[1]
    if np.ndim(covariance) < 2:
        variances = _matrix([covariance] * size if np.ndim(covariance) == 0 else covariance, "covariance", size)
        if variances.min() < 0:
            raise InputError("covariance holds a negative variance.")
        return rows * variances
    matrix = _matrix(covariance, "covariance", size)
    rounding = 1e-8 * np.abs(matrix).max()
    if len(matrix) != size or np.abs(matrix - matrix.T).max() > rounding or np.linalg.eigvalsh(matrix)[0] < -rounding:
        raise InputError(f"covariance must be a symmetric, positive semidefinite matrix of {size} rows.")
    return rows @ matrix
