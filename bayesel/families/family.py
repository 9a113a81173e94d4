"""All that the rest of the package may ask of a model for the response."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from bayesel.arrays import Array
from bayesel.data.response import Response


@dataclass(frozen=True)
class Wording:
    """How results speak of a family.

    Attributes
    ----------
    name
        As in ``family="binomial"``.
    model
        As in "a logistic regression".
    effect
        What a coefficient is, such as "log odds ratio"; None for a change in the response itself.
    ratio
        What its exponential is, if that has a meaning.

    Examples
    --------
    >>> bs.families.Binomial.wording.ratio
    'odds ratio'
    """

    name: str
    model: str
    effect: str | None = None
    ratio: str | None = None


class Root(Protocol):
    """A matrix R, known by what it does to a vector or to each column of a matrix."""

    @property
    def T(self) -> "Root": ...
    def __matmul__(self, vectors: Array) -> Array: ...
    def solve(self, vectors: Array) -> Array: ...


class Family(ABC):
    """A convex loss of the rows' linear predictors. If each row has a term of its own, see :class:`IndependentRows`.

    Attributes
    ----------
    wording
        Its :class:`Wording`.
    dispersion
        The score's variance over the information; None if that must be estimated, as σ² is.
    is_quadratic
        Whether the loss is the residual sum of squares, so that noise can be added to the response itself.
    can_be_overdispersed
        Whether real responses may well vary more than ``dispersion`` allows, as counts do.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> family: bs.families.Family = bs.families.Binomial()
    >>> bs.select(X, y > 140, family=family, seed=1).settings["family"]
    'binomial'
    """

    wording: Wording
    dispersion: float | None = 1.0
    is_quadratic: bool = False
    can_be_overdispersed: bool = False

    @abstractmethod
    def read(self, table: pd.DataFrame) -> Response:
        """The user's y as numbers. What the model cannot have produced is an :class:`InputError`."""

    @abstractmethod
    def loss(self, response: Response, predictor: Array) -> float:
        """Minus the log likelihood, up to a constant."""

    @abstractmethod
    def score(self, response: Response, predictor: Array) -> Array:
        """Minus the loss's gradient. Times a column, it is each row's share of that column's score."""

    @abstractmethod
    def information(self, response: Response, predictor: Array) -> Root:
        """A root R of the loss's Hessian, or of its expectation: columns X have the information ``(RX)ᵀ(RX)``."""

    def curvatures(self, response: Response, predictor: Array) -> Array:
        """About the diagonal of the information. Only the checks of assumptions use it."""
        return self.score(response, predictor) ** 2

    def shares(self, response: Response, predictor: Array, columns: Array) -> Array:
        """Each row's share of each column's score, such that independent rows have independent shares."""
        return columns * self.score(response, predictor)[:, None]

    def start(self, response: Response) -> float:
        """A first guess of the intercept."""
        return 0.0
