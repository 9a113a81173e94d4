"""What a query's outcome says about the data and the noise."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, NamedTuple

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

    Examples
    --------
    The responses whose first entry is the largest of three, when ``(5, 1, 2)`` was observed:

    >>> A = np.array([[1.0, -1.0, 0.0], [1.0, 0.0, -1.0]])
    >>> bs.Polyhedron(rates=A, slack=A @ [5, 1, 2]).slack
    array([4., 3.])
    """

    rates: Any
    slack: Array


def intersection(events: Sequence[Polyhedron]) -> Polyhedron:
    """The responses that give all of these outcomes at once."""
    return Polyhedron(Operator(partial(_stacked_rates, events)), np.concatenate([event.slack for event in events]))


def _stacked_rates(events: Sequence[Polyhedron], directions: Array) -> Array:
    return np.concatenate([event.rates @ directions for event in events])


@dataclass(frozen=True, eq=False, repr=False)
class Cube:
    """Where the unselected scores ``z = offset[rows]`` may lie: ``|z| ≤ limits + widening @ o``.

    With ``widening`` it is a cone, as when the scores only had to lose to a winner. The map's other rows
    keep their offsets fixed, and there may be more of them than variables.
    """

    rows: Indices
    limits: Array
    widening: Array | None = None
    #: The map's constraints that hold only because z is held fixed, and go when it is integrated out.
    conditional: tuple[int, ...] = ()
    #: Whether z has no lower limit: ``z ≤ limits``.
    one_sided: bool = False


class Jacobian(NamedTuple):
    """A map's log Jacobian, as ``gradientᵀd − ½ dᵀ curvature d`` in the variables' distance d from those seen."""

    gradient: Array
    curvature: Array


@dataclass(frozen=True, eq=False, repr=False)
class InversionMap:
    """The noise that explains a query's outcome: ``noise = data_term @ y + variable_term @ o + offset``.

    The outcome stays the same while the optimization variables o keep ``constraints @ o >= bounds``.
    Here y is the working response, ``selection.response``.

    Attributes
    ----------
    data_term, variable_term, offset
        The map. ``data_term`` is a matrix, or anything whose ``@`` takes a vector or a matrix of them.
    variables, constraints, bounds
        The observed o, and where it may lie.
    noise, noise_sd, noise_law
        The noise that was drawn, and the standard deviation and distribution of its independent entries.
    event
        When the noise was added to the response: the whole :class:`Polyhedron`, of which this map is a slice.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> selection = bs.select(X, y, randomizer=bs.ObjectiveNoise(), seed=1)
    >>> inversion = selection.maps[0]
    >>> np.allclose(inversion.noise_at(selection.response), inversion.noise)
    True
    """

    data_term: Any
    variable_term: Array
    offset: Array
    variables: Array
    constraints: Array
    bounds: Array
    noise: Array
    noise_sd: float
    _: KW_ONLY
    noise_law: str = "gaussian"
    #: When the noise was added to the objective: what ``inactive="marginalize"`` integrates over.
    cube: Cube | None = None
    event: Polyhedron | None = None
    #: None if it is constant, as for any rule whose outcome is a polyhedron.
    jacobian: Jacobian | None = None
    #: Whether the noise was added to the response, though the outcome is no polyhedron.
    has_curved_event: bool = False

    @property
    def is_on_response(self) -> bool:
        return self.event is not None or self.has_curved_event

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
