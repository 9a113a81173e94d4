"""The selective likelihood as a term of a PyMC model."""

import threading
from typing import Any

import numpy as np

from bayesel.errors import InputError, counted, listing
from bayesel.extras import require
from bayesel.likelihood.reduced import Reduced

pm = require("pymc", "Likelihood.to_pymc()")
pytensor = require("pytensor", "Likelihood.to_pymc()")


def potential(reduced: Reduced, names: list[str], beta: Any, name: str) -> Any:
    if not names:
        raise InputError("Nothing was selected, so there is no likelihood to add to a model.")
    beta = pytensor.tensor.as_tensor_variable(beta).astype("float64")
    if beta.ndim != 1 or beta.type.shape[0] not in (None, len(names)):
        raise InputError(f"beta must be a vector of {_expected(names)}; got shape {beta.type.shape}.")
    return pm.Potential(name, LogLikelihood(reduced, names)(beta)[0])


def _expected(names: list[str]) -> str:
    return f"{counted(len(names), 'effect')}, in the order {listing(names)}"


class LogLikelihood(pytensor.graph.Op):  # type: ignore[name-defined]
    """From effects in the user's units to the log likelihood and its gradient, which one call computes together."""

    def __init__(self, reduced: Reduced, names: list[str]) -> None:
        self.reduced, self.names, self._workspace = reduced, names, threading.local()

    def make_node(self, beta: Any) -> Any:
        return pytensor.graph.Apply(self, [beta], [pytensor.tensor.dscalar(), beta.type()])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        (beta,), reduced = inputs, self.reduced
        if len(beta) != len(self.names):
            raise InputError(f"beta must be a vector of {_expected(self.names)}; got {len(beta)}.")
        if not hasattr(self._workspace, "density"):
            self._workspace.density = reduced.density()
        value, gradient = self._workspace.density(reduced.from_user(beta))
        if not np.isfinite(value):  # So far out that the normalizer failed. PyMC counts that as a divergence.
            del self._workspace.density
            value, gradient = -np.inf, np.zeros(len(beta))
        outputs[0][0], outputs[1][0] = np.array(value), gradient / reduced.units

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        if not isinstance(cotangents[1].type, pytensor.gradient.DisconnectedType):
            return [pytensor.gradient.grad_not_implemented(self, 0, inputs[0], "It has no second derivatives.")]
        return [cotangents[0] * outputs[1]]

    #: Its name before PyTensor 3.
    L_op = pullback

    def __reduce__(self) -> tuple[Any, ...]:
        return LogLikelihood, (self.reduced, self.names)
