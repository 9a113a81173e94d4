"""The likelihood of a target, given that the selection came out as it did."""

from functools import cached_property
from typing import Any

import numpy as np

from bayesel.arrays import Array, private_copy
from bayesel.errors import check_choice, warn
from bayesel.likelihood.choices import has_cone, needs_program, resolve_normalizer
from bayesel.likelihood.kernel import log_likelihood
from bayesel.likelihood.mle import MLE
from bayesel.likelihood.optimize import Density, information, inverse_root, maximize
from bayesel.likelihood.programs import CUBES, reduce_to_program
from bayesel.likelihood.reduction import reduce_maps
from bayesel.likelihood.targets import Frame, resolve_target
from bayesel.normalizers.chernoff import Chernoff
from bayesel.normalizers.choice import NORMALIZERS
from bayesel.selection.selection import Selection

#: The normalizer's tolerance where gradients are differenced or handed to an optimizer.
TIGHT = 1e-9


class Likelihood:
    """The selective likelihood.

    Parameters
    ----------
    selection
        What :func:`select` returned.
    target
        ``"selected"``: the coefficients of the selected model. ``"full"``: the selected variables'
        coefficients in the model of all columns. A list of columns: the coefficients of that model, which may
        depend on the selection but not otherwise on y. A matrix F: ``F @ E[y]``.
    normalizer
        How the probability of the selection is approximated: ``"ep"`` (expectation propagation, the most
        accurate), or the papers' ``"primal"`` and ``"dual"`` bounds. ``"dual_log"`` is the marginalized dual
        with logarithmic walls on its cube. ``"auto"`` is EP where that applies, which is when conditioning
        under Gaussian noise; otherwise it is whichever of the primal and the dual has fewer variables.
    inactive
        ``"condition"`` holds the scores of the unselected columns fixed. ``"marginalize"`` integrates them out,
        which gives shorter intervals after :class:`ObjectiveNoise`. For the selected or a listed model, under
        ``covariance="model"``, it integrates out the residual too, and so assumes that the residual has mean zero.
        After a stepwise query that makes the intervals too short: prefer ``"condition"`` there.
    covariance
        Of the estimate. ``"model"`` trusts the model's variance. ``"sandwich"`` (HC3) and ``"bootstrap"`` (of the
        rows) allow a random design, unequal variances and a misspecified mean.

    Attributes
    ----------
    selection, names, normalizer
        The selection, the targets' names, and the normalizer in use.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> selection = bs.select(X, y, seed=1)
    >>> bs.Likelihood(selection, target=["bmi", "age"]).mle().names
    ['bmi', 'age']
    >>> selection = bs.select(X, y, randomizer=bs.ObjectiveNoise(), seed=1)
    >>> bs.Likelihood(selection, inactive="marginalize").normalizer
    'dual'
    """

    def __init__(
        self,
        selection: Selection,
        *,
        target: Any = "selected",
        normalizer: str = "auto",
        inactive: str = "condition",
        covariance: str = "model",
    ) -> None:
        check_choice("normalizer", normalizer, ["auto", *NORMALIZERS, "dual_log"])
        check_choice("inactive", inactive, ["condition", "marginalize"])
        self.selection = selection
        self._target = resolve_target(selection, target, covariance)
        self._frame = Frame.of(self._target)
        self.names = self._target.names
        self.normalizer = resolve_normalizer(selection, normalizer, inactive)
        kind = target if isinstance(target, str) else "a matrix" if np.ndim(target) == 2 else "a chosen model"
        if self.names and needs_program(selection, inactive):
            cubes = CUBES[self.normalizer] if inactive == "marginalize" else None
            trusted = cubes is not None and kind in ("selected", "a chosen model") and covariance == "model"
            if trusted and has_cone(selection):
                warn(
                    "After a stepwise query, inactive='marginalize' gives intervals that are too short: about three "
                    "quarters of the 90% ones cover. Use inactive='condition', or the default randomizer."
                )
            model = self._target.model if trusted else None
            self._form, self._state = reduce_to_program(selection, self._frame, cubes, model)
        else:
            self._form, self._orthant = reduce_maps(selection, self._target, self._frame)
            self._state = NORMALIZERS[self.normalizer.removesuffix("_log")](self._orthant)
        self._settings = {"target": kind, "normalizer": self.normalizer, "inactive": inactive, "covariance": covariance}

    def mle(self) -> MLE:
        """The maximum, with the inverse of the observed information as its covariance."""
        mode, curvature = self._maximum
        form, units, size = self._form, self._frame.units, len(self.names)
        # The unbiased estimate of σ² and t quantiles make a very strong effect's interval the classical one.
        dof, inflation = (form.N - size, form.N / (form.N - size)) if form.N else (np.inf, 1.0)
        return MLE(
            names=self.names,
            estimate=self._to_user(mode),
            covariance=inflation * np.linalg.inv(curvature) * np.outer(units, units),
            _dof=float(dof),
            _rows=self.selection.n_observations,
        )

    @cached_property
    def _maximum(self) -> tuple[Array, Array]:
        """The maximizer in φ, and the information there."""
        density, root = self._density(), inverse_root(self._unadjusted_information)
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
    def _unadjusted_information(self) -> Array:
        form = self._form
        return form.K * (form.N / form.rss if form.N else 1.0)

    def _density(self, normalizer: Any = None) -> Density:
        """The log likelihood and its gradient in φ, with a warm start of its own."""
        form, state = private_copy(self._form), private_copy(self._state if normalizer is None else normalizer)

        def density(phi: Array) -> tuple[float, Array]:
            gradient = np.empty(len(phi))
            return log_likelihood(form, state, phi, TIGHT, gradient), gradient

        return density

    def _state_at(self, phi: Array) -> Any:
        """A normalizer of its own, warmed up at this point."""
        state = private_copy(self._state)
        log_likelihood(private_copy(self._form), state, phi, TIGHT, np.empty(len(phi)))
        return state.anchored() if isinstance(state, Chernoff) else state

    def _to_user(self, phi: Array) -> Array:
        return self._target.estimate + self._frame.units * phi

    def __repr__(self) -> str:
        return f"Likelihood({self.names}, normalizer={self.normalizer!r})"
