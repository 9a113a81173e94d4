"""The reduced problem: all that the MLE, the priors and the sampler know of the data and the selection."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesel.arrays import Array, private_copy
from bayesel.errors import warn
from bayesel.likelihood.canonical import Canonical, log_likelihood
from bayesel.likelihood.optimize import Density, information, inverse_root, maximize
from bayesel.normalizers.marginalized.chernoff import Chernoff
from bayesel.normalizers.orthant import Orthant

#: The normalizer's tolerance where gradients are differenced or handed to an optimizer.
TIGHT = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Reduced:
    """The likelihood in the coordinates φ, where the target is ``origin + units · φ``."""

    #: K, h, A, b and the degrees of freedom.
    form: Canonical
    #: The constraints, and the covariance C of what they constrain; None if the probability is no orthant's.
    orthant: Orthant | None
    #: The normalizer's state, of which every user takes a copy.
    normalizer: Any
    #: The estimate that ignores selection.
    origin: Array
    #: Its standard errors, with its signs.
    units: Array
    #: Its precision in φ.
    precision: Array

    @cached_property
    def maximum(self) -> tuple[Array, Array]:
        """The maximizer, and the information there."""
        density, root = self.density(), inverse_root(self.unadjusted_information)
        mode, converged = maximize(density, np.zeros(len(root)), root)
        curvature = information(density, mode, root)
        if not (converged and np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature).min(initial=1) > 0):
            warn(
                "The selective likelihood is too flat to locate its maximum, so the MLE is reported as missing. "
                "Select with more noise (a smaller fraction), or rely on the posterior under a proper prior."
            )
            return np.full_like(mode, np.nan), np.full_like(curvature, np.nan)
        return mode, curvature

    @property
    def unadjusted_information(self) -> Array:
        form = self.form
        return form.K * (form.N / form.rss if form.N else 1.0)

    def density(self, normalizer: Any = None) -> Density:
        """The log likelihood and its gradient, with a warm start of its own."""
        form, state = private_copy(self.form), private_copy(self.normalizer if normalizer is None else normalizer)

        def density(phi: Array) -> tuple[float, Array]:
            gradient = np.empty(len(phi))
            return log_likelihood(form, state, phi, TIGHT, gradient), gradient

        return density

    def normalizer_at(self, phi: Array) -> Any:
        """A normalizer of its own, warmed up at this point."""
        state = private_copy(self.normalizer)
        log_likelihood(private_copy(self.form), state, phi, TIGHT, np.empty(len(phi)))
        return state.anchored() if isinstance(state, Chernoff) else state

    def to_user(self, phi: Array) -> Array:
        return self.origin + self.units * phi

    def from_user(self, beta: Array) -> Array:
        return (beta - self.origin) / self.units
