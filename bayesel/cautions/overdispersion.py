"""Counts that vary more than Poisson's."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FALSE_ALARMS, FitView

# Below this, intervals are less than a tenth too short.
_LARGEST_RATIO = 1.2


def check(fit: FitView) -> Iterator[Caution]:
    if not (fit.family.can_be_overdispersed and fit.has_rows) or fit.target.model.robust:
        return
    ratio = fit.residual @ fit.residual / fit.dof
    # A squared Pearson residual has the variance 2 + 1/μ. The ratio is taken as gamma, with their moments.
    shape = fit.dof / np.mean(2 + 1 / np.maximum(fit.curvatures, 0.02))
    if ratio > _LARGEST_RATIO and special.gammaincc(shape, shape * ratio) < FALSE_ALARMS:
        yield Caution(
            "overdispersion",
            fit.target.names,
            f"The counts vary {ratio:.1f} times as much as a Poisson model allows, so too much is selected and the "
            f"intervals are {ratio**0.5:.1f} times too short. Use family='quasipoisson'.{_exposure(fit)}",
        )


def _exposure(fit: FitView) -> str:
    """Advice on a column to which the counts are about proportional."""
    if fit.given is None or fit.data.observed.offset is not None:
        return ""
    columns, counts = fit.given.numbers[0], np.log(fit.data.observed.values + 0.5)
    for j in np.flatnonzero((columns.values.min(axis=0) > 0) & (np.ptp(columns.values, axis=0) > 0)):
        logs = np.log(columns.values[:, j])
        if np.corrcoef(logs, counts)[0, 1] > 0.85 and 0.7 < np.polyfit(logs, counts, 1)[0] < 1.3:
            name = columns.names[j]
            return f" The counts grow in step with '{name}': if that is the exposure, use offset='log({name})'."
    return ""
