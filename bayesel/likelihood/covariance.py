"""How the response varies about the target's model: as the model says, or as the residuals do."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesel.arrays import Array
from bayesel.data.covariates import Covariates, column_norms
from bayesel.errors import InputError
from bayesel.families.family import Root
from bayesel.streams import stream

COVARIANCES = ("model", "sandwich", "bootstrap", "jackknife")

_RESAMPLES = 2000
_BLOCK_ENTRIES = 2**17


@dataclass(frozen=True, eq=False, repr=False)
class WorkingModel:
    """The linear model that defines a target. For a GLM it is the weighted one at the fit."""

    covariates: Covariates
    #: An orthonormal basis of the model's columns.
    basis: Array
    #: Selected columns that the model leaves out.
    others: Array
    response: Array
    #: What weighted the rows, if the loss is not quadratic.
    weighting: Root | None
    sigma: float
    covariance: str
    seed: int
    #: The fit's linear predictor, if the loss is not quadratic.
    predictor: Array | None = None
    #: Where rows are not independent terms of the loss: from maps, each independent unit's share of their scores.
    shares: Callable[[Array], Array] | None = None

    @property
    def robust(self) -> bool:
        return self.covariance != "model"

    @cached_property
    def span(self) -> Array:
        """An orthonormal basis of the model and the selected columns together."""
        return np.hstack([self.basis, outside(self.others / column_norms(self.others), self.basis)])

    @cached_property
    def span_root(self) -> Array:
        return self.root(self.span.T)

    def residual(self, vectors: Array) -> Array:
        """What the covariates, the model and the selected columns leave."""
        vectors = self.covariates.remove(vectors)
        return vectors - self.span @ (self.span.T @ vectors)

    def root(self, maps: Array) -> Array:
        """A matrix R with ``R Rᵀ = Cov(maps @ response)``."""
        if not self.robust or not len(maps):
            return compressed(self.sigma * maps)
        if self.shares is not None:
            return compressed(self.shares(maps))
        basis = np.hstack([np.linalg.qr(self.covariates.columns())[0], self.basis])
        residual = self.response - self.basis @ (self.basis.T @ self.response)
        leverages = np.sum(basis**2, axis=1)
        # Such a row has no residual. That matters only if the maps read it.
        alone = leverages > 1 - 1e-8
        if (read := alone & (np.abs(maps) > 1e-6 * np.abs(maps).max()).any(axis=0)).any():
            raise InputError(
                f"The model fits the row at position {read.argmax()} exactly, so no residual tells of its variance. "
                "Drop the column that singles it out, or use covariance='model'."
            )
        if self.covariance == "sandwich":
            return compressed(maps * np.where(alone, 0.0, residual / np.maximum(1 - leverages, 1e-8)))
        return compressed(_bootstrap(maps, basis, residual, stream(self.seed, "bootstrap")))


def compressed(root: Array) -> Array:
    """The Cholesky factor of ``R Rᵀ``, even a singular one, so that what follows depends on that product alone."""
    factor = np.asarray(np.linalg.qr(root.T, mode="r")).T
    return factor * np.where(np.diag(factor) < 0, -1.0, 1.0)


def outside(columns: Array, basis: Array) -> Array:
    """An orthonormal basis of what columns of about unit length add to an orthonormal ``basis``."""
    directions, strengths, _ = np.linalg.svd(columns - basis @ (basis.T @ columns), full_matrices=False)
    return directions[:, strengths > 1e-7]


def _bootstrap(maps: Array, basis: Array, residual: Array, rng: np.random.Generator) -> Array:
    """Resample the rows and refit: the response moves by the change of fit, and by the new residuals' scores."""
    rows, size = basis.shape
    inside = maps @ basis
    width = max(1, _BLOCK_ENTRIES // (rows * size))
    draws = []
    for start in range(0, _RESAMPLES, width):
        picks = rng.integers(rows, size=(min(width, _RESAMPLES - start), rows))
        counts = np.array([np.bincount(pick, minlength=rows) for pick in picks], dtype=np.float64)
        # A resample can miss every row of a rare level. The ridge then leaves that effect where it was.
        grams = (basis.T * counts[:, None, :]) @ basis + 1e-9 * np.eye(size)
        changes = np.linalg.solve(grams, ((counts * residual) @ basis)[..., None])[..., 0]
        draws.append(changes @ inside.T + (counts * (residual - changes @ basis.T)) @ maps.T)
    stacked = np.concatenate(draws)
    return (stacked - stacked.mean(axis=0)).T / np.sqrt(_RESAMPLES - 1)
