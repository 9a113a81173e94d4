"""Objective noise of any covariance: §3.1 of Panigrahi and Taylor's paper on the selective MLE.

The query sees the correlated noise. Its maps are then whitened, so that all later stages see independent entries.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from bayesel.arrays import Array, floats
from bayesel.data.design import Design
from bayesel.data.frames import familiar
from bayesel.data.labelled import labels_of
from bayesel.data.regression import Regression
from bayesel.errors import InputError, listing
from bayesel.selection.description import Place, Randomization
from bayesel.selection.maps import InversionMap, Operator
from bayesel.selection.problem import Problem
from bayesel.selection.randomizers import Randomizer
from bayesel.streams import stream

# An entry of the noise must keep this share of its variance given the others.
_LEAST_SHARE = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class CorrelatedNoise(Randomizer):
    """Subtract ``ωᵀb`` from the query's objective, with ``ω ~ N(0, covariance)``, afresh for each stage and step.

    Parameters
    ----------
    covariance
        A positive definite matrix with a row and a column for each column of X; a DataFrame is matched by name.
        Like :class:`ObjectiveNoise`'s ``sd²``, it is for unit-norm columns if ``standardize``. It must be chosen
        without looking at y. ``selection.noise_sd`` is the root of its mean variance.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> round(bs.select(X, y, randomizer=bs.CorrelatedNoise(40**2 * X.corr()), seed=1).noise_sd)
    40
    """

    covariance: Any

    @property
    def facts(self) -> Randomization:
        return Randomization(Place.OBJECTIVE, law="correlated normal")

    def pose(self, data: Regression, sigma: float, seed: int) -> Problem:
        source = _Source(_read(self.covariance, data.design), stream(seed, "objective noise"))
        sd = float(np.sqrt(np.mean(source.sds(data.design) ** 2)))
        return Problem(data.design, data.response, sigma, sd, seed, perturbations=source)

    def explain(self, problem: Problem, maps: Sequence[InversionMap]) -> tuple[InversionMap, ...]:
        assert isinstance(problem.perturbations, _Source)
        return tuple(map(problem.perturbations.whitened, maps))

    def __repr__(self) -> str:
        return "CorrelatedNoise(covariance=...)"


@dataclass
class _Source:
    #: Over all of the user's columns.
    covariance: Array
    rng: np.random.Generator
    law: str = "gaussian"
    #: The column of each entry that was drawn. A map may hold any of a draw's entries, in any order.
    owners: dict[float, int] = field(default_factory=dict)

    def draw(self, design: Design) -> Array:
        noise = self.simulate(self.rng, design, 1)[:, 0]
        self.owners.update(zip(noise.tolist(), design.positions.tolist(), strict=True))
        return noise

    def simulate(self, rng: np.random.Generator, design: Design, count: int) -> Array:
        return self._root(design.positions) @ rng.standard_normal((design.shape[1], count))

    def sds(self, design: Design) -> Array:
        return np.sqrt(np.diag(self.covariance)[design.positions])

    def whitened(self, inversion: InversionMap) -> InversionMap:
        """The same map for independent noise. Its scores no longer have limits of their own, so it has no cube."""
        if not self.owners.keys() >= set(entries := inversion.noise.tolist()):
            raise InputError("Under CorrelatedNoise, a map's noise must be entries of problem.objective_noise().")
        root = self._root([self.owners[entry] for entry in entries]) / inversion.noise_sd
        whiten = partial(linalg.solve_triangular, root, lower=True)
        return replace(
            inversion,
            data_term=Operator(partial(_whitened_product, root, inversion.data_term)),
            variable_term=whiten(inversion.variable_term),
            offset=whiten(inversion.offset),
            noise=whiten(inversion.noise),
            cube=None,
        )

    def _root(self, positions: Any) -> Array:
        block = self.covariance[np.ix_(positions, positions)]
        root, failure = linalg.lapack.dpotrf(block, lower=True)
        if failure or (np.diag(root) ** 2 < _LEAST_SHARE * np.diag(block)).any():
            raise InputError("covariance must be positive definite. For a multiple of XᵀX, use ResponseNoise().")
        return root


def _whitened_product(root: Array, data_term: Any, vectors: Array) -> Array:
    return linalg.solve_triangular(root, data_term @ vectors, lower=True)


def _read(given: Any, design: Design) -> Array:
    given, names = familiar(given, "covariance"), design.all_names
    if isinstance(given, pd.DataFrame) and (labels := labels_of(given, "covariance")):
        rows = labels_of(given.T, "covariance") or labels
        if missing := [name for name in design.names if name not in labels or name not in rows]:
            raise InputError(f"covariance needs a row and a column for {listing(missing)}.")
        if len(rows) == len(given):
            given = pd.DataFrame(given.to_numpy(), rows, labels).reindex(index=names, columns=names)
    try:
        matrix = floats(given)
    except (TypeError, ValueError):
        raise InputError("covariance must be a matrix of numbers.") from None
    if matrix.shape != (len(names), len(names)):
        raise InputError(
            f"covariance needs a row and a column for each column of X ({len(names)}); got {matrix.shape}."
        )
    used = matrix[np.ix_(design.positions, design.positions)]
    if not np.isfinite(used).all() or np.diag(used).min() <= 0 or abs(used - used.T).max() > 1e-8 * used.max():
        raise InputError("covariance must be finite and symmetric, with positive variances.")
    return matrix
