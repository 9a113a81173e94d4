"""Goodness of fit by the ℓ₂ norm of the scores left out: §2.8.2 of Lee's thesis.

Let r be the part of the residual that the other columns span, in d dimensions. Given its direction, the statistic is a
multiple of ``t = ‖r‖/σ``, which is χ on d degrees of freedom. The selection confines t, plus any noise along r, to an
interval. With σ unknown, the residual's whole length is held fixed too, and t follows a beta law instead.
"""

import numpy as np
from scipy import special

from bayesel.arrays import Array
from bayesel.data.least_squares import LeastSquares
from bayesel.data.regression import FEWEST_RESIDUAL_DOF
from bayesel.errors import InputError
from bayesel.exact.events import Event
from bayesel.exact.peaks import log_integral
from bayesel.exact.polyhedra import chords
from bayesel.likelihood.programs import orthonormal_span

# In standard deviations past both the statistic and the χ law's centre, with nothing left beyond.
_REACH = 100.0


def l2_test(event: Event) -> tuple[str | None, float, float]:
    """The strongest column left out, ``‖Xᵀ(I − P)y‖₂``, and the p-value."""
    design, selection, sigma = event.problem.design, event.selection, event.selection.sigma
    fit, polyhedra = LeastSquares.on(design, event.active), event.polyhedra
    residual = fit.residual(event.data.response)
    scores = design.correlate(residual)
    if (np.abs(scores) <= 1e-9 * sigma * design.norms).all():
        return None, 0.0, 1.0
    basis = orthonormal_span(fit.residual(design.columns() / design.norms))
    inside, dimensions = basis @ (basis.T @ residual), basis.shape[1]
    length, spare = float(np.linalg.norm(inside)), event.data.dof - len(event.active) - dimensions
    if not selection.sigma_known and spare < FEWEST_RESIDUAL_DOF:
        raise InputError(
            "With this many columns the whole residual is in their span, so norm=2 cannot tell a poor fit from a large "
            "σ. Give sigma= to select(), or use the default norm."
        )
    seen, whole, blur = length / sigma, np.linalg.norm(residual) / sigma, selection.noise_sd / sigma
    low, high = chords(polyhedra, sigma * inside[:, None] / length)[0] + seen + event.noise @ inside / (length * sigma)

    def log_density(t: Array) -> Array:
        if selection.sigma_known:
            height = special.xlogy(dimensions - 1, t) - t**2 / 2
        else:
            height = special.xlogy(dimensions - 1, t) + special.xlogy(spare / 2 - 1, np.maximum(whole**2 - t**2, 0))
        return height + _log_mass((low - t) / blur, (high - t) / blur) if blur else height

    start, end = 0.0, seen + dimensions**0.5 + _REACH if selection.sigma_known else float(whole)
    start, end = (start, end) if blur else (max(start, low), min(end, high))
    odds = log_integral(log_density, seen, end) - log_integral(log_density, start, seen)
    # On a tie of the rule the statistic cannot move, and so says nothing.
    p_value = 1.0 if np.isnan(odds) else float(special.expit(odds))
    return design.names[np.abs(scores).argmax()], float(np.linalg.norm(scores)), p_value


def _log_mass(low: Array, high: Array) -> Array:
    """``log (Φ(high) − Φ(low))``, from whichever tail keeps its precision."""
    side = np.where(low > -high, -1.0, 1.0)
    bottom, top = special.log_ndtr(np.sort([side * low, side * high], axis=0))
    return top + np.log(-np.expm1(bottom - top))
