"""From checked options and prepared data to a selection."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesel.arrays import Indices
from bayesel.data.design import Design
from bayesel.data.regression import Regression
from bayesel.data.terms import Term
from bayesel.errors import InputError, check_positive
from bayesel.families import Family, as_family
from bayesel.limits import check_targets
from bayesel.selection.carving import Carving
from bayesel.selection.checks import is_query, run_checked
from bayesel.selection.description import Description, QueryFacts
from bayesel.selection.generalized import as_least_squares, pilot_scale
from bayesel.selection.grouping import completed
from bayesel.selection.problem import Outcome, Query
from bayesel.selection.queries.group_lasso import GroupLasso
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import Randomizer, ResponseNoise
from bayesel.selection.selection import Selection, Trace
from bayesel.selection.treatment import treatment_columns, with_controls
from bayesel.streams import resolve_seed


@dataclass(frozen=True)
class Recipe:
    """How to select, whatever form the data came in."""

    query: Query
    randomizer: Randomizer
    family: Family
    #: None if it must be estimated.
    sigma: float | None
    seed: int
    treatment: Any = None

    @classmethod
    def of(cls, query: Any, randomizer: Any, family: Any = "gaussian", sigma: Any = None, seed: Any = None) -> "Recipe":
        """Check the options of :func:`select`, and fill in their defaults."""
        family, query = as_family(family), Lasso() if query is None else query
        if randomizer is None:
            randomizer = ResponseNoise() if family.is_quadratic else Carving()
        if not is_query(query):
            is_function = callable(query) and not isinstance(query, type)
            remedy = " Wrap a function in bayesel.exact.Rule." if is_function else ""
            raise InputError(f"query must be a selection rule such as Lasso(); got {query!r}.{remedy}")
        if not isinstance(randomizer, Randomizer):
            raise InputError(f"randomizer must be one such as ResponseNoise(); got {randomizer!r}.")
        subject = f"family='{family.wording.name}'"
        if randomizer.facts.adds_noise and not family.is_quadratic:
            raise InputError(f"{subject} takes no added noise. Use Carving(fraction=), which is its default.")
        if sigma is None:
            sigma = family.dispersion and family.dispersion**0.5
        elif family.dispersion is not None:
            raise InputError(f"{subject} has no sigma. To allow for more variance, use covariance='sandwich'.")
        else:
            check_positive("sigma", sigma)
        return cls(query, randomizer, family, sigma and float(sigma), resolve_seed(seed))

    def select(self, data: Regression) -> Selection:
        treatment = [] if self.treatment is None else treatment_columns(data, self.treatment)
        query = with_controls(self.query, data, treatment) if treatment else self.query
        rows, shown = self.randomizer.show(data, self.seed)
        query = query.for_design(shown.design) if isinstance(query, GroupLasso) else query
        sigma = self.sigma or pilot_scale(shown, self.family)
        seen, root, query = as_least_squares(shown, self.family, query, sigma, self.seed)
        problem = self.randomizer.pose(seen, sigma, self.seed)
        outcome = run_checked(query, problem)
        terms = self.query.terms(data.design) if isinstance(self.query, GroupLasso) else []
        active, signs = _reported(data.design, seen.design, outcome, treatment, terms)
        check_targets(len(active))
        # The query must not learn σ from the held-out rows, but inference should.
        sigma = sigma if rows is None else self.sigma or pilot_scale(data, self.family)
        names = {data.design.all_names[position] for position in data.design.positions[active]}
        description = replace(
            self._describe(data, None if rows is None else len(rows)),
            treatment=tuple(treatment),
            groups=tuple(term for term in terms if names & set(term.columns)),
        )
        return Selection(
            indices=data.design.positions[active],
            signs=signs,
            columns=data.design.all_names,
            set_aside=shown.set_aside,
            penalty=outcome.penalty,
            sigma=sigma,
            sigma_known=self.sigma is not None,
            noise_sd=problem.noise_sd if rows is None else sigma * (data.size / len(rows) - 1) ** 0.5,
            n_observations=data.size,
            seed=self.seed,
            settings={"query": repr(self.query), "randomizer": repr(self.randomizer), **description.settings()},
            maps=self.randomizer.explain(problem, outcome.maps),
            description=description,
            trace=Trace(data, self.family, active, query, problem, rows, root, self),
        )

    def _describe(self, data: Regression, selection_rows: int | None) -> Description:
        covariates = (data.unwhitened or data).design.covariates
        return Description(
            query=QueryFacts.of(self.query, data.design),
            randomization=self.randomizer.facts,
            family=self.family.wording,
            is_linear=self.family.is_quadratic,
            source=data.source,
            intercept=covariates.intercept or data.source.is_summarized,
            standardized=data.design.standardized,
            covariate_terms=covariates.basis.shape[1],
            selection_rows=selection_rows,
        )


def _reported(
    design: Design, seen: Design, outcome: Outcome, treatment: list[str], terms: list[Term]
) -> tuple[Indices, Indices]:
    """The outcome's columns and signs in ``design``, with those that go with them though the query never saw them."""
    chosen = seen.positions[np.asarray(outcome.indices, dtype=np.int64)]
    signs = dict(zip((seen.all_names[position] for position in chosen), outcome.signs, strict=True))
    names, whole = design.names, completed([*signs, *treatment], terms)
    active = np.array([j for j, name in enumerate(names) if name in whole], dtype=np.int64)
    return active, np.array([signs.get(names[j], 1) for j in active], dtype=np.int64)
