"""Wald inference from an estimate and its covariance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array
from bayesel.data.design import as_vector
from bayesel.errors import InputError, check_fraction, listing


class JointTest(NamedTuple):
    """An F statistic and its p-value."""

    statistic: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The region ``(θ − center)ᵀ covariance⁻¹ (θ − center) ≤ radius²``. Test a point with ``in``."""

    center: Array
    covariance: Array
    radius: float

    def __contains__(self, value: Any) -> bool:
        offset = as_vector(value, "The point", len(self.center), "variable") - self.center
        return _squared_distance(offset, self.covariance) <= self.radius**2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MLE:
    """The selective maximum-likelihood estimate, from :meth:`Likelihood.mle`.

    Attributes
    ----------
    names, estimate
        The targets, and their estimates in the user's units.
    covariance
        The inverse of the observed information.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> mle = bs.Likelihood(bs.select(X, y, seed=1)).mle()
    >>> list(mle.summary(level=0.9))
    ['estimate', 'se', 'lower', 'upper', 'p_value']
    >>> mle.joint_test(0).p_value < 1e-6, mle.estimate in mle.ellipsoid(0.9)
    (True, True)
    """

    names: list[str]
    estimate: Array
    covariance: Array
    #: Of the t distribution, when σ was integrated out; else infinite.
    dof: float = np.inf
    #: The n of the joint test: the rows, less those that estimating σ beside the covariates used up.
    rows: int = 0

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Standard errors, Wald intervals and two-sided p-values."""
        return wald_table(self.names, self.estimate, np.sqrt(np.diag(self.covariance)), self.dof, level)

    def pivot(self, value: Any = 0.0) -> Array:
        """For each target, the chance of a smaller estimate if ``value`` were true: uniform when it is.

        ``value`` is a number, one for each target, or a mapping by name.
        """
        return special.stdtr(self.dof, self._offset(value) / np.sqrt(np.diag(self.covariance)))

    def joint_test(self, value: Any = 0.0) -> JointTest:
        """Test all k targets at once: ``T²/k`` against F, on the residual degrees of freedom.

        If σ was not integrated out, it is Hotelling's ``(n − k) T² / (k (n − 1))`` against ``F(k, n − k)``.
        """
        size, dof, scaling = self._joint_scaling()
        statistic = scaling * _squared_distance(self._offset(value), self.covariance)
        return JointTest(statistic, float(special.fdtrc(size, dof, statistic)))

    def ellipsoid(self, level: float = 0.9) -> Ellipsoid:
        """The values that :meth:`joint_test` does not reject."""
        check_fraction("level", level)
        size, dof, scaling = self._joint_scaling()
        radius = np.sqrt(special.fdtri(size, dof, level) / scaling)
        return Ellipsoid(self.estimate, self.covariance, float(radius))

    def _joint_scaling(self) -> tuple[int, float, float]:
        size = len(self.names)
        if not 0 < size < self.rows:
            raise InputError(f"Joint inference needs between 1 and {self.rows - 1} targets; there are {size}.")
        if np.isfinite(self.dof):
            return size, self.dof, 1 / size
        return size, self.rows - size, (self.rows - size) / (size * (self.rows - 1))

    def _offset(self, value: Any) -> Array:
        return self.estimate - per_target(value, self.names)

    def __repr__(self) -> str:
        return f"Selective MLE, with 90% intervals\n{self.summary()}"


def per_target(value: Any, names: list[str]) -> Array:
    """A hypothesis given as one number, one for each target, or a mapping by name."""
    if isinstance(value, Mapping | pd.Series):
        by_name = {str(name): number for name, number in value.items()}
        if missing := [name for name in names if name not in by_name]:
            raise InputError(f"value has no entry for {listing(missing)}.")
        value = [by_name[name] for name in names]
    elif np.ndim(value) == 0:
        value = [value] * len(names)
    return as_vector(value, "value", len(names), "target")


def wald_table(names: list[str], estimate: Array, errors: Array, dof: float, level: float) -> pd.DataFrame:
    check_fraction("level", level)
    margin = errors * special.stdtrit(dof, 0.5 + level / 2)
    columns = {
        "estimate": estimate,
        "se": errors,
        "lower": estimate - margin,
        "upper": estimate + margin,
        "p_value": 2 * special.stdtr(dof, -np.abs(estimate / errors)),
    }
    return pd.DataFrame(columns, index=pd.Index(names, name="variable", dtype=object))


def _squared_distance(offset: Array, covariance: Array) -> float:
    errors = np.sqrt(np.diag(covariance))
    return float(offset / errors @ np.linalg.solve(covariance / np.outer(errors, errors), offset / errors))
