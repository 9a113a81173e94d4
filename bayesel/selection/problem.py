"""The contract between a query and the rest: it is given a ``Problem`` and returns an ``Outcome``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.selection.maps import InversionMap, Operator, Polyhedron
from bayesel.streams import fixed_stream

_NULL_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Outcome:
    """The columns that a query chose, the signs it saw, and the maps that explain the choice."""

    indices: Indices
    signs: Array
    maps: Sequence[InversionMap]
    penalty: float | None = None


class Perturbations(Protocol):
    """The source of objective noise. Each stage of a query takes its own draw."""

    law: str

    def draw(self, design: Design) -> Array:
        """The next vector ω, with an entry for each column."""

    def simulate(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        """Noise of the same law, for calibration."""


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """What a query sees. Exactly one of ``response_noise`` and ``perturbations`` is set."""

    design: Design
    #: The working response, with the response noise already in it.
    response: Array
    #: The error's standard deviation, known or estimated, and that of the added noise.
    sigma: float
    noise_sd: float
    seed: int
    response_noise: Array | None = None
    perturbations: Perturbations | None = None

    def null_scores(self, *, randomized: bool = True) -> Array:
        """Draws, one a column, of the scores ``Xᵀy`` as the query would see them if no effect were real."""
        rng = fixed_stream("null scores")
        sd = np.hypot(self.sigma, self.noise_sd) if randomized and self.perturbations is None else self.sigma
        scores = sd * self.design.correlate(rng.standard_normal((self.design.shape[0], _NULL_DRAWS)))
        if randomized and self.perturbations is not None:
            scores += self.perturbations.simulate(rng, scores.shape)
        return scores

    def response_map(self, indices: Indices, signs: Array, event: Polyhedron) -> InversionMap:
        """The map of any rule whose outcome is a polyhedron in the response that it saw.

        The part of that response outside the span of the chosen columns is held fixed. The variables
        are its least-squares coefficients inside the span, times the signs.
        """
        if self.response_noise is None:
            raise TypeError("response_map() is for problems whose noise was added to the response.")
        basis = self.design.columns(indices) * np.where(signs < 0, -1.0, 1.0)
        norms = self.design.norms[indices]
        variables = np.linalg.lstsq(basis / norms, self.response)[0] / norms
        rates = event.rates @ basis
        # A face parallel to the span, as the lasso's inactive ones are, has only rounding error for a rate.
        reachable = np.abs(rates / norms).sum(axis=1) * np.linalg.norm(self.response) > 1e-7 * event.slack
        return InversionMap(
            data_term=Operator(np.negative),
            variable_term=basis,
            offset=self.response - basis @ variables,
            variables=variables,
            constraints=rates[reachable],
            bounds=rates[reachable] @ variables - event.slack[reachable],
            noise=self.response_noise,
            noise_sd=self.noise_sd,
            event=event,
        )


@runtime_checkable
class Query(Protocol):
    """A selection rule: any object with this method."""

    def run(self, problem: Problem) -> Outcome:
        """Select columns of ``problem.design``."""
