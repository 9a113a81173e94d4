"""Standard errors that the residuals contradict."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FALSE_ALARMS, FitView
from bayesel.errors import listing
from bayesel.families import IndependentRows
from bayesel.likelihood.approach import TargetKind

# Of the variances. Within it, a standard error is off by less than 14%.
_LARGEST_RATIO = 1.3


def check(fit: FitView) -> Iterator[Caution]:
    model, weights = fit.target.model, fit.data.observed.weights
    if (
        weights is not None
        and fit.family.dispersion
        and not model.robust
        and (np.any(weights % 1) or weights.min() > 5)
    ):
        yield Caution(
            "unequal_variance",
            fit.target.names,
            f"The weights count as numbers of rows, {weights.sum():,.0f} in all. If they are sampling weights, the "
            "intervals are wrong: use covariance='sandwich'.",
        )
        return
    applies = isinstance(fit.family, IndependentRows) and not model.robust and fit.kind is not TargetKind.MATRIX
    if not (applies and fit.has_rows and fit.target.names):
        return
    leverages = np.sum(model.span**2, axis=1) + np.sum(model.covariates.basis**2, axis=1)
    squares = fit.residual**2 / np.maximum(1 - leverages, 0.05)
    squares /= squares.mean()
    shares = fit.directions**2
    ratios = shares @ squares
    # Under equal variances each ratio is about gamma, with mean 1 and the variance that these rows give it.
    spreads = np.full(len(squares), max(squares.var(), 2.0 * fit.family.is_quadratic))
    if not fit.family.is_quadratic:
        spreads = np.maximum(spreads, 1 / fit.curvatures - 4)
    shapes = 1 / np.maximum(shares**2 @ spreads - spreads.mean() / len(squares), 1e-9)
    chances = np.minimum(special.gammaincc(shapes, shapes * ratios), special.gammainc(shapes, shapes * ratios))
    flagged = (chances < FALSE_ALARMS / len(ratios)) & (np.abs(np.log(ratios + 1e-12)) > np.log(_LARGEST_RATIO))
    if names := fit.named(flagged):
        worst = max(ratios[flagged], key=lambda ratio: abs(np.log(ratio + 1e-12))) ** 0.5
        yield Caution(
            "unequal_variance",
            names,
            f"The residuals' size changes with {listing(names)}: a robust standard error is {worst:.2f} times the "
            "model's. Use covariance='sandwich'.",
        )
