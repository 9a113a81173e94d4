"""What a query's outcome says about the data and the noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesel.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Operator:
    """A matrix known only by its products, so that an n × n or p × n one is never formed."""

    apply: Callable[[Array], Array]

    def __matmul__(self, vectors: Array) -> Array:
        return self.apply(vectors)


@dataclass(frozen=True, eq=False, repr=False)
class Polyhedron:
    """The responses u that give the same outcome: ``slack + rates @ (u − observed) ≥ 0``.

    For a rule written as ``A u ≥ b``, ``rates`` is A and ``slack`` is ``A @ observed − b``. ``rates`` is a
    matrix, or anything whose ``@`` takes a matrix with a direction in each column.
    """

    rates: Any
    slack: Array


@dataclass(frozen=True, eq=False, repr=False)
class Cube:
    """Where the unselected scores ``z = offset[rows]`` may lie: ``|z| ≤ limits + widening @ o``.

    With ``widening`` it is a cone, as when the scores only had to lose to a winner.
    """

    rows: Indices
    limits: Array
    widening: Array | None = None
    #: The map's constraints that hold only because z is held fixed, and go when it is integrated out.
    conditional: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class InversionMap:
    """The noise that explains a query's outcome: ``noise = data_term @ y + variable_term @ o + offset``.

    The outcome stays the same while the optimization variables o keep ``constraints @ o >= bounds``.
    Here y is the working response, ``selection.response``.
    """

    #: A matrix, or anything with ``@``.
    data_term: Any
    variable_term: Array
    offset: Array
    #: The observed o.
    variables: Array
    constraints: Array
    bounds: Array
    #: The noise that was drawn, and the standard deviation of its independent entries.
    noise: Array
    noise_sd: float
    noise_law: str = "gaussian"
    #: When the noise was added to the objective: what ``inactive="marginalize"`` integrates over.
    cube: Cube | None = None
    #: When the noise was added to the response: the whole event, of which this map is one slice.
    event: Polyhedron | None = None

    @property
    def slack(self) -> Array:
        """How far the observed variables are inside each constraint."""
        return self.constraints @ self.variables - self.bounds

    def noise_at(self, response: Array, variables: Array | None = None) -> Array:
        """The noise that leads from this response to these variables, the observed ones by default."""
        variables = self.variables if variables is None else variables
        return self.data_term @ np.asarray(response) + self.variable_term @ variables + self.offset

    def __repr__(self) -> str:
        constraints, variables = self.constraints.shape
        return f"InversionMap(noise={len(self.noise)}, variables={variables}, constraints={constraints})"
