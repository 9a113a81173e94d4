"""An effect that the user asked for, in a model that leaves out its confounders."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FALSE_ALARMS, FitView
from bayesel.data.least_squares import LeastSquares
from bayesel.errors import listing
from bayesel.likelihood.approach import TargetKind

_LEAST_CORRELATION = 0.1


def check(fit: FitView) -> Iterator[Caution]:
    design, names, description = fit.data.design, fit.target.names, fit.selection.description
    asked = {TargetKind.CHOSEN: names, TargetKind.SELECTED: description.query.forced}.get(fit.kind, [])
    asked = [name for name in asked if name in names and name not in description.treatment]
    if not asked or len(names) == design.shape[1]:
        return
    place = {name: j for j, name in enumerate(design.names)}
    model = np.array([place[name] for name in names])
    contrasts = LeastSquares.on(design, model).contrasts[[names.index(name) for name in asked]]
    # Of each column with what the rest of the model leaves of an asked one.
    correlations = np.abs(design.correlate(contrasts.T / np.linalg.norm(contrasts, axis=1))) / design.norms[:, None]
    correlations[model] = 0
    least = max(_LEAST_CORRELATION, -special.ndtri(FALSE_ALARMS / correlations.size) / fit.data.dof**0.5)
    if touched := [name for name, column in zip(asked, correlations.T, strict=True) if column.max() > least]:
        strongest = correlations.max(axis=1)
        omitted = [design.names[j] for j in np.argsort(-strongest)[: np.sum(strongest > least)]]
        yield Caution(
            "unadjusted",
            touched,
            f"The model leaves out {listing(omitted, most=4)}, correlated with {listing(touched)} (by up to "
            f"{strongest.max():.2f}), so the estimate includes their effects. For an effect with its confounders "
            f"held fixed, use treatment='{touched[0]}'.",
        )
