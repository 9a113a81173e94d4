"""The reduced problem: all that the MLE, the priors and the sampler know of the data and the selection."""

import contextlib
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayesel.arrays import Array, private_copy
from bayesel.errors import warn
from bayesel.likelihood.canonical import Canonical, log_likelihood
from bayesel.likelihood.optimize import Density, bend, information, inverse_root, maximize
from bayesel.likelihood.site_information import chained_information, scaled_means
from bayesel.normalizers.conditional.blocked import is_blocked, refit
from bayesel.normalizers.conditional.ep import EP
from bayesel.normalizers.conditional.expansion import Expansion
from bayesel.normalizers.conditional.polyhedral_ep import PolyhedralEP
from bayesel.normalizers.marginalized.chernoff import Chernoff
from bayesel.normalizers.orthant import Orthant

#: The normalizer's tolerance where gradients are differenced or handed to an optimizer.
TIGHT = 1e-9
#: From this many targets on, refitting EP is most of the work, and its expansion is used where it passes a check.
MANY = 40
# The closed form of the information must agree this well with a difference of gradients.
_AGREEMENT = 1e-4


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
    def peak(self) -> tuple[Array, bool]:
        """Where the search for the maximum ended, and whether it converged."""
        return maximize(self.density(), np.zeros(len(self.origin)), inverse_root(self.unadjusted_information))

    @cached_property
    def maximum(self) -> tuple[Array, Array]:
        """The maximizer, and the information there."""
        mode, converged = self.peak
        curvature = self._information(mode)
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

    @property
    def has_sites(self) -> bool:
        """Whether the likelihood can be expanded in closed form: the normalizer is EP, and σ has no prior given."""
        return isinstance(self.normalizer, EP | PolyhedralEP) and not self.form.precisions.size

    def density(self, normalizer: Any = None, tolerance: float = TIGHT) -> Density:
        """The log likelihood and its gradient, with a warm start of its own."""
        form, state = private_copy(self.form), private_copy(self.normalizer if normalizer is None else normalizer)
        return partial(self._evaluate, form, state, tolerance)

    def normalizer_at(self, phi: Array) -> Any:
        """A normalizer of its own, warmed up at this point."""
        state = private_copy(self.normalizer)
        self._evaluate(private_copy(self.form), state, TIGHT, phi)
        return state.anchored() if isinstance(state, Chernoff) else state

    def _evaluate(self, form: Canonical, state: Any, tolerance: float, phi: Array) -> tuple[float, Array]:
        if is_blocked(state) and self.has_sites:
            refit(state, scaled_means(form, phi)[0], tolerance)
        gradient = np.empty(len(phi))
        return log_likelihood(form, state, phi, tolerance, gradient), gradient

    def _information(self, phi: Array) -> Array:
        state, root = self.normalizer_at(phi), inverse_root(self.unadjusted_information)
        density = self.density(state)
        if len(phi) >= MANY and self.has_sites:
            expansion, u = Expansion.at(state), scaled_means(self.form, phi)[0]
            with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
                curvature = chained_information(self.form, phi, expansion.slope(u), expansion.hessian(u))
                # Rounding spoils it between faces that nearly touch.
                probe = root.mean(axis=1) * np.sqrt(len(phi))
                change = bend(density, phi, probe)
                if np.linalg.norm((curvature @ probe - change) @ root) < _AGREEMENT * np.linalg.norm(change @ root):
                    return (curvature + curvature.T) / 2
        return information(density, phi, root)

    def to_user(self, phi: Array) -> Array:
        return self.origin + self.units * phi

    def from_user(self, beta: Array) -> Array:
        return (beta - self.origin) / self.units
