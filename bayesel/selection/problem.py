"""The contract between a query and the rest: it is given a ``Problem`` and returns an ``Outcome``."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.errors import InputError
from bayesel.selection.maps import Cube, InversionMap, Operator, Polyhedron
from bayesel.streams import fixed_stream

_NULL_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a :class:`Query` returns.

    Attributes
    ----------
    indices, signs
        The chosen columns of ``problem.design``, in any order, and the sign (1 or −1) seen for each.
    maps
        The inversion maps that explain the choice: one from :meth:`Problem.response_map`, or under objective
        noise one for each draw.
    penalty
        Reported as ``selection.penalty``.

    Examples
    --------
    >>> class KeepFirst:
    ...     def run(self, problem):
    ...         everywhere = bs.Polyhedron(np.empty((0, len(problem.response))), np.empty(0))
    ...         return bs.Outcome([0], [1], [problem.response_map([0], [1], everywhere)])
    >>> bs.select(*bs.datasets.diabetes(), KeepFirst(), seed=1).names
    ['age']
    """

    indices: Indices
    signs: Array
    maps: Sequence[InversionMap]
    penalty: float | None = None


class Perturbations(Protocol):
    """The source of objective noise. Each stage of a query takes its own draw."""

    law: str

    def draw(self, design: Design) -> Array:
        """The next vector ω, with an entry for each column."""

    def simulate(self, rng: np.random.Generator, design: Design, count: int) -> Array:
        """Noise of the same law, for calibration: ``count`` vectors, one a column."""

    def sds(self, design: Design) -> Array:
        """The standard deviation of each entry."""


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """What a :class:`Query` is given.

    Attributes
    ----------
    design
        The working X: covariates removed, columns scaled, redundant ones left out. It has ``shape``, ``names``,
        ``norms``, ``columns(indices)`` for ``X[:, indices]`` and ``correlate(v)`` for ``X.T @ v``.
    response
        The working y, with any response noise already in it.
    sigma
        The error's standard deviation, known or estimated.
    noise_sd, noise_law
        The standard deviation and the distribution of the added noise.

    Examples
    --------
    >>> class Looking:
    ...     def run(self, problem):
    ...         print(problem.design.shape, problem.design.names[:2], problem.noise_sd)
    ...         return bs.Lasso().run(problem)
    >>> selection = bs.select(*bs.datasets.diabetes(), Looking(), randomizer=bs.ResponseNoise(sd=30))
    (442, 10) ['age', 'sex'] 30.0
    """

    design: Design
    response: Array
    sigma: float
    noise_sd: float
    seed: int
    #: Exactly one of these two is set.
    response_noise: Array | None = None
    perturbations: Perturbations | None = None
    #: False for one stage among several, of whose map only the event is used.
    final: bool = True

    @property
    def noise_law(self) -> str:
        return "gaussian" if self.perturbations is None else self.perturbations.law

    def objective_noise(self) -> Array | None:
        """A fresh ω, with an entry for each column; None unless the randomizer is ``ObjectiveNoise``."""
        return None if self.perturbations is None else self.perturbations.draw(self.design)

    def response_map(self, indices: Any, signs: Any, event: Polyhedron) -> InversionMap:
        """The map of any rule whose outcome is a polyhedron in the response that it saw.

        The part of that response outside the span of the chosen columns is held fixed. The variables
        are its least-squares coefficients inside the span, times the signs.
        """
        if self.response_noise is None:
            raise InputError(
                "This query selects on a noisy response. Use ResponseNoise() in place of ObjectiveNoise()."
            )
        indices, signs = checked_choice(indices, signs, self.design)
        basis, variables = self._coordinates(indices, signs)
        slack = np.asarray(event.slack, dtype=np.float64)
        rates = _rates_along(event, basis, slack)
        # A face parallel to the span, as the lasso's inactive ones are, has only rounding error for a rate.
        reach = np.abs(rates) @ (np.linalg.norm(self.response) / np.linalg.norm(basis, axis=0))
        reachable = reach > 1e-7 * np.maximum(slack, 0.0)
        constraints = rates[reachable]
        return InversionMap(
            data_term=Operator(np.negative),
            variable_term=basis,
            offset=self.response - basis @ variables,
            variables=variables,
            constraints=constraints,
            bounds=constraints @ variables - slack[reachable],
            noise=self.response_noise,
            noise_sd=self.noise_sd,
            event=Polyhedron(event.rates, slack),
        )

    def _coordinates(self, indices: Indices, signs: Array) -> tuple[Array, Array]:
        """The signed columns and the response's coefficients; none, so that all is held fixed, if not unique."""
        rows = len(self.response)
        if self.final and len(indices) <= rows:
            basis, norms = self.design.columns(indices) * signs, self.design.norms[indices]
            coefficients, _, rank, _ = np.linalg.lstsq(basis / norms, self.response, rcond=1e-9)
            if rank == len(indices):
                return basis, coefficients / norms
        return np.empty((rows, 0)), np.empty(0)

    def objective_map(
        self, noise: Array, variable_term: Array, offset: Array, variables: Array, constraints: Array, cube: Cube | None
    ) -> InversionMap:
        """The map ``ω = −Xᵀy + variable_term @ o + offset``, with ``constraints @ o ≥ 0``."""
        return InversionMap(
            data_term=Operator(partial(_negative_scores, self.design)),
            variable_term=variable_term,
            offset=offset,
            variables=variables,
            constraints=constraints,
            bounds=np.zeros(len(constraints)),
            noise=noise,
            noise_sd=self.noise_sd,
            noise_law=self.noise_law,
            cube=cube,
        )

    def stage(self, columns: Indices | None = None) -> "Problem":
        """The problem of one stage among several, which sees these columns or else all."""
        return replace(self, design=self.design if columns is None else self.design.subset(columns), final=False)

    def score_sds(self) -> Array:
        """The standard deviation of each score ``xᵀy`` as the query sees it."""
        norms, source = self.design.norms, self.perturbations
        return np.hypot(self.sigma * norms, self.noise_sd * norms if source is None else source.sds(self.design))

    def null_scores(self, *, randomized: bool = True) -> Array:
        """Draws, one a column, of the scores ``Xᵀy`` as the query would see them if no effect were real."""
        rng = fixed_stream("null scores")
        sd = np.hypot(self.sigma, self.noise_sd) if randomized and self.perturbations is None else self.sigma
        scores = sd * self.design.correlate(rng.standard_normal((self.design.shape[0], _NULL_DRAWS)))
        if randomized and self.perturbations is not None:
            scores += self.perturbations.simulate(rng, self.design, _NULL_DRAWS)
        return scores


@runtime_checkable
class Query(Protocol):
    """A selection rule: any object with a method ``run(problem)`` that returns an :class:`Outcome`.

    Examples
    --------
    Keep the columns whose score is above a threshold. The event is that each score stays on its side.

    >>> class Above:
    ...     def run(self, problem):
    ...         X = problem.design.columns()
    ...         excess = X.T @ problem.response - 700
    ...         event = bs.Polyhedron(rates=np.sign(excess)[:, None] * X.T, slack=np.abs(excess))
    ...         chosen = np.flatnonzero(excess > 0)
    ...         signs = np.ones(len(chosen))
    ...         return bs.Outcome(chosen, signs, [problem.response_map(chosen, signs, event)])
    >>> "bmi" in bs.select(*bs.datasets.diabetes(), Above(), seed=1).names
    True
    """

    def run(self, problem: Problem) -> Outcome:
        """Select columns of ``problem.design``."""


def checked_choice(indices: Any, signs: Any, design: Design) -> tuple[Indices, Array]:
    """A query's columns and signs as arrays."""
    indices, signs, count = np.asarray(indices), np.asarray(signs), design.shape[1]
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InputError("A query's indices must be a list of whole numbers. Convert a mask with np.flatnonzero.")
    if indices.size and not (indices.min() >= 0 and indices.max() < count and len(set(indices)) == len(indices)):
        raise InputError(f"A query's indices must be distinct columns of problem.design, from 0 to {count - 1}.")
    if signs.shape != indices.shape or signs.dtype.kind not in "iuf" or (np.abs(signs) != 1).any():
        raise InputError(f"A query's signs must be 1 or -1, one for each of its {len(indices)} indices.")
    return indices.astype(np.int64), signs.astype(np.float64)


def _rates_along(event: Polyhedron, basis: Array, slack: Array) -> Array:
    expected = (slack.size, basis.shape[1])
    shape = getattr(event.rates, "shape", (slack.size, len(basis)))
    if slack.ndim == 1 and shape == (slack.size, len(basis)):
        rates = np.asarray(event.rates @ basis) if basis.size else np.empty(expected)
        if rates.shape == expected and np.isfinite(rates.sum()):
            return rates
    raise InputError(
        f"A Polyhedron needs a vector of slacks, and finite rates with a row for each slack ({slack.size:,}) "
        f"and a column for each entry of problem.response ({len(basis):,})."
    )


def _negative_scores(design: Design, vectors: Array) -> Array:
    return -design.correlate(vectors)
