"""Factors whose indicators were selected one by one."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FALSE_ALARMS, FitView
from bayesel.data.terms import Term
from bayesel.errors import listing
from bayesel.likelihood.approach import TargetKind
from bayesel.likelihood.covariance import outside

_MOST_TESTED = 50


def check(fit: FitView) -> Iterator[Caution]:
    design = fit.data.design
    factors = [term for term in design.terms if term.reference is not None and len(term.columns) > 1]
    if not factors or fit.selection.description.query.selects_groups or fit.kind is not TargetKind.SELECTED:
        return
    chosen, place = set(fit.target.names), {name: j for j, name in enumerate(design.names)}
    split, missed = [], []
    for term in factors:
        offered = [name for name in term.columns if name in place]
        if chosen & set(offered) and not chosen >= set(offered):
            split.append(term)
        elif offered and not chosen & set(offered) and len(factors) <= _MOST_TESTED and fit.has_rows:
            missed += [term] * bool(_joint_chance(fit, [place[name] for name in offered]) < FALSE_ALARMS / len(factors))
    remedy = "Another reference level would give another answer. Use factors='whole'."
    if split:
        names = [name for term in split for name in term.columns if name in chosen]
        seen = f"Only some levels of {_named(split)} were selected, so each is compared with all those left out"
        yield Caution("reference_level", names, f"{seen}, and not with the reference alone. {remedy}")
    if missed:
        seen = f"No level of {_named(missed)} was selected, though together they explain more than chance would"
        yield Caution("reference_level", [], f"{seen}. {remedy}")


def _joint_chance(fit: FitView, indices: list[int]) -> float:
    """The score test of adding these columns to the model."""
    model, columns = fit.target.model, fit.data.design.columns(np.array(indices))
    columns = columns if model.weighting is None else model.weighting @ columns
    basis = outside(model.covariates.remove(columns / np.linalg.norm(columns, axis=0)), model.span)
    statistic = np.sum((basis.T @ fit.residual) ** 2) / (fit.residual @ fit.residual / fit.dof)
    return float(special.chdtrc(basis.shape[1], statistic)) if basis.size else 1.0


def _named(terms: list[Term]) -> str:
    return listing(term.name for term in terms)
