"""Priors on all the effects together."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.errors import InputError, listing
from bayesel.priors.base import (
    Context,
    Prior,
    Resolved,
    by_name,
    check_default,
    is_named,
    numbers,
    precision_of,
    resolve_rest,
)


@dataclass(frozen=True, repr=False, eq=False)
class MultivariateNormal(Prior):
    """Correlated normal effects.

    Parameters
    ----------
    mean
        A number, a mapping by name, or a vector in the order of ``covariance``.
    covariance
        A DataFrame labelled by variable, of which the selected rows and columns are used; or an array with a
        row for each target, in the order of ``likelihood.names``.
    default
        The prior of the variables that a DataFrame leaves out.

    Examples
    --------
    >>> names = ["bmi", "bp"]
    >>> covariance = pd.DataFrame([[4.0, 1.0], [1.0, 1.0]], index=names, columns=names)
    >>> bs.priors.MultivariateNormal(0, covariance, default=bs.priors.Flat())
    MultivariateNormal(<2 variables>, default=Flat())
    """

    mean: Any
    covariance: Any
    _: KW_ONLY
    default: Prior | None = None

    def __post_init__(self) -> None:
        check_default(self.default)
        self._matrix()

    def _matrix(self) -> Array:
        given = self.covariance
        if isinstance(given, pd.DataFrame):
            if not given.index.is_unique or set(given.index) != set(given.columns):
                raise InputError("The covariance needs the same distinct labels on its rows and its columns.")
            given = given[given.index]
        matrix = numbers(given, "covariance", ndim=2)
        if len(matrix) == matrix.shape[1] and (np.diag(matrix) > 0).all():
            sds = np.sqrt(np.diag(matrix))
            correlation = matrix / np.outer(sds, sds)
            if np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-12:
                return matrix
        raise InputError("The covariance must be square, symmetric and positive definite.")

    def resolve(self, context: Context) -> Resolved:
        matrix, labelled = self._matrix(), isinstance(self.covariance, pd.DataFrame)
        labels = [str(label) for label in self.covariance.index] if labelled else context.wanted
        if len(labels) != len(matrix):
            raise InputError(
                f"The covariance has {len(matrix)} rows, but the targets are {listing(labels)}. "
                "Give it as a DataFrame labelled by variable."
            )
        if is_named(self.mean):
            means = by_name(self.mean)
        elif np.ndim(self.mean) == 0 or np.shape(self.mean) == (len(labels),):
            means = dict(zip(labels, np.broadcast_to(self.mean, len(labels)), strict=True))
        else:
            raise InputError(f"mean needs one number for each row of the covariance ({len(labels)}).")
        covered = [name for name in context.wanted if name in means and name in labels]
        rest = resolve_rest(self, self.default, context, [*labels, *means], covered)
        if not covered:
            return rest
        rows, mean = [labels.index(name) for name in covered], [means[name] for name in covered]
        block = covered, numbers(mean, "mean", ndim=1), precision_of(matrix[np.ix_(rows, rows)])
        return Resolved(rest.marginals, block)

    def __repr__(self) -> str:
        default = f", default={self.default!r}" if self.default else ""
        return f"MultivariateNormal(<{len(self.covariance)} variables>{default})"


@dataclass(frozen=True, repr=False)
class Custom(Prior):
    """Any log density, written in Python.

    ``fn(beta)`` gets the effects in the order of ``likelihood.names``, and returns the log prior up to a
    constant and its gradient. If it returns the value alone, the gradient is differenced, which is slower.
    Outside the prior's support it returns ``-inf``.

    Examples
    --------
    >>> def ridge(beta):
    ...     return -beta @ beta / 200, -beta / 100
    >>> bs.priors.Custom(ridge)
    Custom(ridge)
    """

    fn: Callable[[Array], Any]

    def __post_init__(self) -> None:
        if not callable(self.fn):
            raise InputError(f"Custom needs a function that returns a log density; got {self.fn!r}.")

    def resolve(self, context: Context) -> Resolved:
        return Resolved(function=self.fn)

    def __repr__(self) -> str:
        return f"Custom({getattr(self.fn, '__name__', type(self.fn).__name__)})"
