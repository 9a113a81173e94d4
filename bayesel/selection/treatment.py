"""A treatment that is always reported, with its controls.

The columns that predict the treatment are kept beside it, and the query adds those that predict the response:
Belloni, Chernozhukov and Hansen, *Inference on treatment effects after selection among high-dimensional controls*.
The first selection never sees y, so it needs no adjustment.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesel.data.covariates import column_norms
from bayesel.data.design import Design
from bayesel.data.regression import Regression, covariate_names
from bayesel.errors import InputError, listing
from bayesel.selection.checks import run_checked
from bayesel.selection.maps import Polyhedron
from bayesel.selection.pilot import pilot_sigma
from bayesel.selection.problem import Outcome, Problem, Query
from bayesel.selection.queries.group_lasso import GroupLasso
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import NoNoise


def treatment_columns(data: Regression, treatment: Any) -> list[str]:
    """Read the option: a column, a factor, a position, or a list of them."""
    design, listed = data.design, covariate_names(treatment)
    if listed is None:
        positions = np.ravel(treatment)
        if (
            positions.dtype.kind not in "iu"
            or len(positions) >= data.size
            or not np.isin(positions, np.arange(len(design.all_names))).all()
        ):
            raise InputError("treatment must name a column of X, or list several.")
        listed = [design.all_names[j] for j in positions]
    terms = {term.name: term.columns for term in design.terms}
    names = [column for name in listed for column in terms.get(name, [name])]
    for name in names:
        if name not in design.names:
            raise data.why_absent(name, "treatment")
    return names


def with_controls(query: Query, data: Regression, treatment: list[str]) -> Query:
    """The query, made to keep the treatment and the columns that predict it."""
    design = data.design
    own = np.isin(design.names, treatment)
    # A treatment's interactions predict it, and confound nothing.
    others = np.flatnonzero([not set(name.split(":")) & set(treatment) for name in design.names] & ~own)
    finder = GroupLasso("theory", query.groups) if isinstance(query, GroupLasso) else Lasso("theory")
    for column in design.columns(np.flatnonzero(own)).T if others.size else []:
        predicted = replace(data, design=design.subset(others), response=column)
        try:
            sigma = pilot_sigma(predicted)
        except InputError:
            raise InputError(
                f"The other columns determine {listing(treatment)}, so its effect cannot be told from theirs."
            ) from None
        own[others[finder.run(NoNoise().pose(predicted, sigma, 0)).indices]] = True
    if (isinstance(query, GroupLasso) or (isinstance(query, Lasso) and not query.positive)) and (
        weights := query.penalty_weights(design) * ~own
    ).any():
        return replace(query, weights=dict(zip(design.names, weights, strict=True)))
    return _Keeping(query, [name for name, kept in zip(design.names, own, strict=True) if kept])


@dataclass(frozen=True)
class _Keeping:
    """Any query, run on the other columns with the kept ones among the covariates."""

    query: Query
    names: list[str]

    def forced(self, design: Design) -> list[str]:
        return self.names

    def run(self, problem: Problem) -> Outcome:
        is_kept = np.isin(problem.design.names, self.names)
        kept, others = np.flatnonzero(is_kept), np.flatnonzero(~is_kept)
        if not others.size:
            everywhere, signs = Polyhedron(np.empty((0, len(problem.response))), np.empty(0)), np.ones(len(kept))
            return Outcome(kept, signs, [problem.response_map(kept, signs, everywhere)])
        design = _adjusted(problem.design.subset(others), problem.design.columns(kept))
        outcome = run_checked(self.query, replace(problem, design=design))
        indices, signs = np.append(others[outcome.indices], kept), np.append(outcome.signs, np.ones(len(kept)))
        maps = [one if one.event is None else problem.response_map(indices, signs, one.event) for one in outcome.maps]
        return Outcome(indices, signs, maps, outcome.penalty)


def _adjusted(design: Design, columns: Any) -> Design:
    basis = np.hstack([design.covariates.basis, np.linalg.qr(columns)[0]])
    adjusted = replace(design, covariates=replace(design.covariates, basis=basis))
    return replace(adjusted, norms=column_norms(adjusted.columns()))
