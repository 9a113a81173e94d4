"""A resolved prior, moved to the likelihood's coordinates ``β = origin + units · φ`` for the kernel."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from bayesel.arrays import Array
from bayesel.errors import InputError
from bayesel.priors.base import Marginal, Resolved
from bayesel.priors.prior_terms import Terms

_POINTER = ctypes.POINTER(ctypes.c_double)
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, _POINTER, _POINTER)
_DIFFERENCE = 1e-5


class Callback:
    """A Python prior that compiled code can call. An exception cannot cross that code, so it waits here."""

    def __init__(self, function: Callable[[Array], Any], origin: Array, units: Array) -> None:
        self.function, self.origin, self.units = function, origin, units
        self.error: BaseException | None = None
        self.pointer = _SIGNATURE(self._call)
        self.address = ctypes.cast(self.pointer, ctypes.c_void_p).value or 0

    def raise_pending(self) -> None:
        error, self.error = self.error, None
        if error is not None:
            raise error

    def _call(self, phi: Any, gradient: Any) -> float:
        if self.error is None:
            try:
                value, slope = self._evaluate(self.origin + self.units * phi[: len(self.units)])
                for j, entry in enumerate(slope.tolist()):
                    gradient[j] += entry
                return value
            except BaseException as error:
                self.error = error
        return np.nan

    def _evaluate(self, beta: Array) -> tuple[float, Array]:
        answer = self.function(beta.copy())
        value, gradient = answer if isinstance(answer, tuple | list) and len(answer) == 2 else (answer, None)
        if np.ndim(value) != 0 or np.asarray(value).dtype.kind not in "iuf" or not value < np.inf:
            raise InputError(f"The Custom prior must return one log density, but gave {value} at {beta}.")
        if value == -np.inf:
            return -np.inf, np.zeros(len(beta))
        if gradient is None:
            steps = _DIFFERENCE * np.diag(self.units)
            changes = np.array([self.function(beta + step) - self.function(beta - step) for step in steps])
            # At the edge of the support a difference is infinite. Any force there leaves the sampler exact.
            return float(value), np.where(np.isfinite(changes), changes, 0.0) / (2 * _DIFFERENCE)
        if np.shape(gradient) != beta.shape or not np.isfinite(gradient).all():
            raise InputError(f"The Custom prior's gradient must be {len(beta)} finite numbers; got {gradient}.")
        return float(value), self.units * gradient


def bind(prior: Resolved, names: list[str], origin: Array, units: Array) -> tuple[Terms, Callback | None]:
    """The kernel's terms, and the callback that must outlive them."""
    marginals = [prior.marginals.get(name, Marginal()) for name in names]
    counts = np.array([len(marginal.weights) for marginal in marginals], dtype=np.int64)
    locations, scales, log_heights = np.ones((3, len(names), counts.max(initial=1)))
    for j, (marginal, count) in enumerate(zip(marginals, counts, strict=True)):
        locations[j, :count] = (np.array(marginal.locations) - origin[j]) / units[j]
        scales[j, :count] = np.array(marginal.scales) / abs(units[j])
        log_heights[j, :count] = np.log(np.array(marginal.weights) / scales[j, :count])
    centre, precision = np.zeros(0), np.zeros((0, 0))
    if prior.block:
        members, mean, inverse = prior.block
        rows = [names.index(name) for name in members]
        centre, precision = np.zeros(len(names)), np.zeros((len(names), len(names)))
        centre[rows] = (mean - origin[rows]) / units[rows]
        precision[np.ix_(rows, rows)] = inverse * np.outer(units[rows], units[rows])
    callback = Callback(prior.function, origin, units) if prior.function and names else None
    terms = Terms(
        kinds=np.array([marginal.kind for marginal in marginals], dtype=np.int64),
        counts=counts,
        locations=locations,
        scales=scales,
        log_heights=log_heights,
        dofs=np.array([marginal.dof for marginal in marginals], dtype=np.float64),
        labels=np.full(len(names), -1, dtype=np.int64),
        centre=centre,
        precision=precision,
        callback=callback.address if callback else 0,
    )
    return terms, callback
