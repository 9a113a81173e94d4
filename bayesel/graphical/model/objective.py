"""What the solvers need of a smooth loss."""

from dataclasses import dataclass
from typing import Any, Protocol

from bayesel.arrays import Array
from bayesel.graphical.model.support import Support


@dataclass(frozen=True)
class Point:
    """The loss for one observation on average, and its gradient in the coefficients of a support."""

    value: float
    gradient: Array


class Objective(Protocol):
    def evaluate(self, support: Support, values: Array) -> Any:
        """A :class:`Point` of the loss's own kind, or None where the coefficients describe no distribution."""

    def curvature(self, support: Support, point: Any) -> Array:
        """Positive numbers near the diagonal of the Hessian."""

    def full_gradient(self, point: Any, symmetric: bool, rows: slice, first: int) -> Array:
        """The gradient for every coefficient in these rows, from column ``first`` on, in or out of the support."""
