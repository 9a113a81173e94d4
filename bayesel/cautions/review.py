"""Running every check on a fit. A new check is a file with a function of this type, and a line in the list."""

from collections.abc import Callable, Iterable
from typing import Any

from bayesel.cautions import (
    censoring,
    dependent_rows,
    few_clusters,
    few_rows,
    ld_mismatch,
    overdispersion,
    prior_conflict,
    prior_mismatch,
    reference_level,
    suspect_values,
    unadjusted,
    unequal_variance,
)
from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FitView
from bayesel.errors import InputError
from bayesel.likelihood.approach import TargetKind
from bayesel.likelihood.targets import resolve_target
from bayesel.selection.selection import Selection

# Faults of the data and of the model come first, as mending one often clears those below it.
CHECKS: list[Callable[[FitView], Iterable[Caution]]] = [
    suspect_values.check,
    ld_mismatch.check,
    censoring.check,
    dependent_rows.check,
    overdispersion.check,
    unadjusted.check,
    reference_level.check,
    few_clusters.check,
    few_rows.check,
    unequal_variance.check,
    prior_conflict.check,
    prior_mismatch.check,
]


def review(fit: FitView) -> list[Caution]:
    return [caution for check in CHECKS for caution in check(fit)]


def review_selection(selection: Selection, target: Any = "selected") -> list[Caution]:
    """For inference without a likelihood. A target that least squares cannot fit is judged by the selected model."""
    try:
        return review(FitView(selection, resolve_target(selection, target), TargetKind.of(target)))
    except InputError:
        return review(FitView(selection, resolve_target(selection, "selected"), TargetKind.SELECTED))
