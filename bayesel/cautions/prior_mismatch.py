"""A learned prior describes the effects that one rule selects, and another rule selects others."""

from collections.abc import Iterator, Mapping

from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FitView
from bayesel.priors.annotations import procedure_of
from bayesel.priors.base import Prior
from bayesel.priors.learned import Learned


def check(fit: FitView) -> Iterator[Caution]:
    if fit.posterior is not None and fit.target.names:
        yield from compare(fit.posterior.prior, procedure_of(fit.selection.description), fit.target.names)


def compare(prior: Prior, now: Mapping[str, str], touched: list[str]) -> Iterator[Caution]:
    then = prior.learned_under if isinstance(prior, Learned) else {}
    changed = [name for name in now if name in then and then[name] != now[name]]
    if changes := [f"{name} '{then[name]}' (now '{now[name]}')" for name in changed]:
        yield Caution(
            "prior_mismatch",
            touched,
            f"The prior was learned with {', '.join(changes)}, which selects effects of other sizes. Select as it was "
            "learned, or learn it again.",
        )
