"""An LD matrix that is not the signed correlations of the study's own people."""

from collections.abc import Iterator

from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FitView
from bayesel.errors import listing

# Rounding in a file can call for this much shrinkage.
_ROUNDING = 1e-3


def check(fit: FitView) -> Iterator[Caution]:
    """Each joint effect rests on the whole matrix, so every row is touched."""
    doubts = fit.data.ld_doubts
    if doubts is None:
        return
    if doubts.squared:
        message = (
            "The LD matrix has no negative entry and looks like r squared, which makes one signal look like many. "
            "Signed r is needed, as PLINK's --r square writes, for the effect alleles of the study's own people."
        )
    elif len(doubts.conflicts):
        involved = doubts.conflicts[["variant", "other"]].stack().value_counts().index
        message = (
            f"The statistics of {listing(involved)} contradict the LD matrix. Check that it holds signed r for the "
            "same effect alleles, or drop these variants."
        )
    elif doubts.fault and (fit.data.source.shrinkage or 0) > _ROUNDING:
        message = (
            f"The LD matrix is not that of the study's own people: {doubts.fault}. Variants can be selected for its "
            "errors alone. Use signed r from the study, or if it is an outside panel's, give panel_size."
        )
    else:
        return
    yield Caution("ld_mismatch", fit.target.names, message)
