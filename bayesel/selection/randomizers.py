"""The noise that a query sees, which keeps part of the data's information for inference."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design, as_vector
from bayesel.data.regression import Regression
from bayesel.errors import InputError, check_choice, check_fraction, check_positive, counted
from bayesel.selection.description import Place, Randomization
from bayesel.selection.maps import InversionMap
from bayesel.selection.problem import Problem
from bayesel.streams import stream

_DEFAULT_FRACTION = 2 / 3
# Each law with mean 0 and variance 1.
_SAMPLERS: dict[str, Callable[[np.random.Generator, tuple[int, int]], Array]] = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "laplace": lambda rng, shape: rng.laplace(0.0, np.sqrt(0.5), shape),
    "logistic": lambda rng, shape: rng.logistic(0.0, np.sqrt(3) / np.pi, shape),
}


class Randomizer:
    """Turns the data into the problem that a query sees."""

    @property
    def facts(self) -> Randomization:
        return Randomization()

    def show(self, data: Regression, seed: int) -> tuple[Indices | None, Regression]:
        """The rows that selection may use, None for all, and those as data of their own."""
        return None, data

    def pose(self, data: Regression, sigma: float, seed: int) -> Problem:
        """The problem on the rows that are shown, with any noise."""
        return Problem(data.design, data.response, sigma, 0.0, seed, response_noise=np.zeros_like(data.response))

    def explain(self, problem: Problem, maps: Sequence[InversionMap]) -> tuple[InversionMap, ...]:
        """A query's maps as the likelihood needs them, with independent entries of noise."""
        return tuple(maps)


@dataclass(frozen=True, kw_only=True, eq=False)
class _AddedNoise(Randomizer):
    fraction: float | None = None
    sd: float | None = None
    draw: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.sd is None:
            if self.fraction is None:
                object.__setattr__(self, "fraction", _DEFAULT_FRACTION)
            check_fraction("fraction", self.fraction)
        elif self.fraction is not None:
            raise InputError("Give the noise a fraction or an sd, not both.")
        else:
            check_positive("sd", self.sd)

    def _sd(self, unit: float) -> float:
        """The noise's sd, given the sd of the error that it joins."""
        if self.fraction is None:
            return float(self.sd or 0)
        return float(unit * np.sqrt((1 - self.fraction) / self.fraction))


@dataclass(frozen=True, kw_only=True, eq=False)
class ResponseNoise(_AddedNoise):
    """Select on ``y + w`` with ``w ~ N(0, γ²I)``. The default randomizer.

    Parameters
    ----------
    fraction
        The share f of the information that selection may use, 2/3 by default: ``γ² = σ²(1 − f)/f``.
    sd
        γ itself, in the units of y, in place of ``fraction``.
    draw
        A vector w to replay, one entry a row. It must have been drawn with this γ, blind to y.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, randomizer=bs.ResponseNoise(fraction=0.5), sigma=54, seed=1).noise_sd
    54.0
    """

    @property
    def facts(self) -> Randomization:
        return Randomization(Place.RESPONSE, self.fraction and float(self.fraction))

    def pose(self, data: Regression, sigma: float, seed: int) -> Problem:
        sd, rows = self._sd(sigma), len(data.response)
        if self.draw is None:
            noise = sd * stream(seed, "response noise").standard_normal(rows)
        elif data.noise_with_scores:
            noise = data.noise_with_scores(self.draw)
        else:
            noise = as_vector(self.draw, "draw", rows, "row")
        return Problem(data.design, data.response + noise, sigma, sd, seed, response_noise=noise)


@dataclass(frozen=True, kw_only=True, eq=False)
class ObjectiveNoise(_AddedNoise):
    """Subtract ``ωᵀb`` from the query's objective, with independent entries ω of sd τ, as the papers do.

    Parameters
    ----------
    law
        The distribution of each entry: ``"gaussian"``, ``"laplace"`` or ``"logistic"``. τ is its standard
        deviation under each, not its scale parameter.
    fraction
        The share f of the information that selection may use, 2/3 by default: ``τ² = σ²(1 − f)/f`` for
        unit-norm columns, times the mean squared norm otherwise.
    sd
        τ itself, in place of ``fraction``.
    draw
        A vector ω to replay, one entry a column of X; or a list of them, one for each stage or step of the
        query. Each must have been drawn with this τ, blind to y and to the others.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, randomizer=bs.ObjectiveNoise(sd=40), seed=1).noise_sd
    40.0
    """

    law: str = "gaussian"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("law", self.law, _SAMPLERS)

    @property
    def facts(self) -> Randomization:
        return Randomization(Place.OBJECTIVE, self.fraction and float(self.fraction), self.law)

    def pose(self, data: Regression, sigma: float, seed: int) -> Problem:
        sd = self._sd(sigma * data.design.typical_norm)
        source = _Perturbations(self.law, sd, stream(seed, "objective noise"), self._replays())
        return Problem(data.design, data.response, sigma, sd, seed, perturbations=source)

    def _replays(self) -> list[Any] | None:
        given = self.draw
        if given is None:
            return None
        if isinstance(given, pd.DataFrame):
            return [row for _, row in given.iterrows()]
        if isinstance(given, list | tuple):
            several = any(isinstance(entry, Mapping) or np.ndim(entry) for entry in given)
        else:
            several = np.ndim(given) == 2
        return list(given) if several else [given]


@dataclass(frozen=True)
class NoNoise(Randomizer):
    """Select on y itself, as an analysis that is already finished did.

    Selection then uses all the information, so a posterior needs a proper prior.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.Lasso(190), randomizer=bs.NoNoise()).names
    ['bmi', 'bp', 's3', 's5']
    """


@dataclass
class _Perturbations:
    law: str
    sd: float
    rng: np.random.Generator
    replays: list[Any] | None
    taken: int = 0

    def draw(self, design: Design) -> Array:
        if self.replays is None:
            return self.simulate(self.rng, design, 1)[:, 0]
        # The stages' noises are taken to be independent, so one vector cannot serve twice.
        if self.taken == len(self.replays):
            raise InputError(
                f"This query takes more than {counted(self.taken, 'draw')} of objective noise: one for each stage "
                "or step. Give draw= a row for each."
            )
        self.taken += 1
        return design.per_column(self.replays[self.taken - 1], "draw")

    def simulate(self, rng: np.random.Generator, design: Design, count: int) -> Array:
        return self.sd * _SAMPLERS[self.law](rng, (design.shape[1], count))

    def sds(self, design: Design) -> Array:
        return np.full(design.shape[1], self.sd)
