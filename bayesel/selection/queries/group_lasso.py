"""The group lasso. Its map follows Panigrahi, MacDonald and Kessler, *Approximate post-selective inference for
regression with the group lasso*: each selected group's direction is held fixed, and its length is a variable."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from bayesel.arrays import Array, Indices
from bayesel.data.design import Design
from bayesel.data.least_squares import LeastSquares
from bayesel.data.regression import Regression
from bayesel.data.terms import Term
from bayesel.errors import InputError, check_choice, check_positive
from bayesel.selection.description import PenaltyRule, QueryFacts
from bayesel.selection.generalized import PenalizedQuery, Penalty
from bayesel.selection.grouping import Grouping, terms_of
from bayesel.selection.maps import InversionMap, Jacobian, Operator
from bayesel.selection.penalties import RULES
from bayesel.selection.problem import Outcome, Problem, Query
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.queries.pattern import PatternFit, default_ridge
from bayesel.selection.solvers.block_descent import group_norms, solve_group_lasso


@dataclass(frozen=True, eq=False, repr=False)
class GroupLasso:
    """Select the nonzero groups of ``argmin ½‖y − Xb‖² + λ Σ w_g √d_g ‖X_g b_g‖``, for groups of d_g columns.

    Parameters
    ----------
    penalty
        λ, or ``"auto"`` or ``"theory"`` as for :class:`Lasso`.
    groups
        A mapping from names to lists of columns, or a label for each column. Of the rest, each factor and each
        term of a formula is a group, and any other column is a group of one.
    weights
        The w_g, by the name of a group or a column; 1 by default. A group of weight zero is always selected.
    orthonormalize
        If false, the penalty is on ``‖b_g‖``, which depends on how a group is coded. By default it follows
        ``standardize``.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.select(X, y, bs.GroupLasso(groups={"serum": ["s1", "s2", "s5"]}), seed=1).names
    ['sex', 'bmi', 'bp', 's1', 's2', 's4', 's5', 's6']
    """

    penalty: float | str = "auto"
    groups: Any = None
    _: KW_ONLY
    weights: Any = None
    orthonormalize: bool | None = None

    def __post_init__(self) -> None:
        if isinstance(self.penalty, str):
            check_choice("A group lasso's penalty, unless it is a number,", self.penalty, ["auto", "theory"])
        else:
            check_positive("penalty", self.penalty)

    @classmethod
    def like(cls, lasso: Lasso) -> "GroupLasso | None":
        """The group lasso with this lasso's options, if it has them all."""
        is_plain = not (lasso.ridge or lasso.positive or lasso.facts.penalty_rule.looks_at_response)
        return cls(lasso.penalty, weights=lasso.weights) if is_plain else None

    def __repr__(self) -> str:
        given = "".join(f", {name}=..." for name in ("groups", "weights") if getattr(self, name) is not None)
        return f"GroupLasso(penalty={self.penalty!r}{given})"

    @property
    def facts(self) -> QueryFacts:
        rule = PenaltyRule(self.penalty) if isinstance(self.penalty, str) else PenaltyRule.GIVEN
        penalty = f"its penalty {RULES[rule]}" if rule in RULES else f"penalty {self.penalty}"
        return QueryFacts(f"the group lasso with {penalty}", rule, default_ridge=True, selects_groups=True)

    def terms(self, design: Design) -> list[Term]:
        return terms_of(design, self.groups)

    def penalty_weights(self, design: Design) -> Array:
        """Each working column's w_g: the least that is given for its group or for one of that group's columns."""
        terms, given = self.terms(design), self.weights
        if isinstance(given, Mapping):
            members = {term.name: term.columns for term in terms}
            given = {column: weight for name, weight in given.items() for column in members.get(name, [name])}
        weights = dict(zip(design.names, Lasso(weights=given).penalty_weights(design), strict=True))
        for term in terms:
            present = [name for name in term.columns if name in weights]
            weights |= dict.fromkeys(present, min(map(weights.__getitem__, present), default=1.0))
        return np.array(list(weights.values()))

    def forced(self, design: Design) -> list[str]:
        return list(compress(design.names, self.penalty_weights(design) == 0))

    def for_design(self, design: Design) -> Query:
        """The query with its groups' bases fixed, so that reweighting the rows does not change the penalty."""
        terms, weights = self.terms(design), self.penalty_weights(design)
        if all(len(term.columns) == 1 and not term.margins for term in terms):
            return Lasso(
                self.penalty, weights=None if self.weights is None else dict(zip(design.names, weights, strict=True))
            )
        orthonormalize = design.standardized if self.orthonormalize is None else self.orthonormalize
        grouping = Grouping.of(design, terms, orthonormalize=orthonormalize)
        sizes = np.bincount(grouping.labels)
        return _Grouped(self.penalty, grouping, np.bincount(grouping.labels, weights) / np.sqrt(sizes))

    def run(self, problem: Problem) -> Outcome:
        return self.for_design(problem.design).run(problem)


@dataclass(frozen=True, eq=False)
class _Grouped(PenalizedQuery):
    penalty: float | str
    grouping: Grouping
    #: For each group, ``w √d``.
    weights: Array

    def forced(self, design: Design) -> list[str]:
        return list(compress(design.names, self.weights[self.grouping.labels] == 0))

    def run(self, problem: Problem) -> Outcome:
        if not problem.final and problem.perturbations is None:
            raise InputError("A group lasso can be one of several queries only under ObjectiveNoise(). Run it alone.")
        problem, labels = replace(problem, design=self.grouping.design(problem.design)), self.grouping.labels
        penalty, ridge, noise = self._value(problem), default_ridge(problem), problem.objective_noise()
        penalties, perturbation = penalty * self.weights, 0.0 if noise is None else noise
        found = solve_group_lasso(
            problem.design, problem.response, labels, penalties, ridge=ridge, perturbation=perturbation
        )
        active = np.flatnonzero(((group_norms(found, labels) > 0) | (penalties == 0))[labels])
        inversion = _inversion(problem, ridge, noise, active, found[active], labels[active], penalties[labels[active]])
        signs = np.where((self.grouping.transform @ found)[active] < 0, -1.0, 1.0)
        return Outcome(active, signs, [inversion], penalty)

    def penalty_for(self, problem: Problem) -> Penalty:
        grouping = self.grouping
        penalty = self._value(replace(problem, design=grouping.design(problem.design)))

        def solve(local: Regression, start: Array) -> Array:
            design, penalties = grouping.design(local.design), penalty * self.weights
            found = solve_group_lasso(design, local.response, grouping.labels, penalties, start=coordinates(start))
            return np.asarray(grouping.transform @ found)

        def coordinates(b: Array) -> Array:
            c = grouping.coordinates(b)
            return np.where(np.abs(c) > 1e-13 * np.abs(c).max(), c, 0.0)

        def value(b: Array) -> float:
            return float(penalty * self.weights @ group_norms(coordinates(b), grouping.labels))

        return Penalty(replace(self, penalty=penalty), value, solve)

    def _value(self, problem: Problem) -> float:
        """A rule is the expected least penalty at which no null group enters."""
        labels, penalized = self.grouping.labels, self.weights > 0
        if not isinstance(self.penalty, str) or not penalized.any():
            return 0.0 if isinstance(self.penalty, str) else float(self.penalty)
        members = sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
        lengths = np.sqrt(members @ problem.null_scores(randomized=self.penalty == "auto") ** 2)
        return float((lengths[penalized] / self.weights[penalized, None]).max(axis=0).mean())


def _inversion(
    problem: Problem,
    ridge: float,
    noise: Array | None,
    active: Indices,
    values: Array,
    labels: Indices,
    penalties: Array,
) -> InversionMap:
    """The last three have an entry for each active column. A column without a penalty is a variable of its own."""
    labels = np.unique(np.where(penalties > 0, labels, -1 - np.arange(len(labels))), return_inverse=True)[1]
    members = labels[:, None] == np.arange(labels.max(initial=-1) + 1)
    sizes = np.sqrt(values**2 @ members)
    pattern = members * np.divide(values, sizes[labels], out=np.ones(len(values)), where=sizes[labels] > 0)[:, None]
    fit, limits = (
        PatternFit.of(problem, ridge, noise, active, pattern, sizes),
        (penalties @ members) / members.sum(axis=0),
    )
    constraints = np.eye(len(sizes))[limits > 0]
    if not ridge:
        LeastSquares.on(problem.design, active)  # Names any that are collinear.
    jacobian = _jacobian(problem.design.columns(active), ridge, pattern, members, sizes, limits)
    if noise is not None:
        return replace(fit.objective_map(problem, noise, constraints, None), jacobian=jacobian)
    assert problem.response_noise is not None
    return InversionMap(
        data_term=Operator(np.negative),
        variable_term=fit.columns,
        offset=problem.response - fit.columns @ sizes,
        variables=sizes,
        constraints=constraints,
        bounds=np.zeros(len(constraints)),
        noise=problem.response_noise,
        noise_sd=problem.noise_sd,
        jacobian=jacobian,
        has_curved_event=True,
    )


def _jacobian(
    columns: Array, ridge: float, pattern: Array, members: NDArray[np.bool_], sizes: Array, limits: Array
) -> Jacobian | None:
    """``log det(Γ Λ⁻¹ + Vᵀ H⁻¹ V)``, where V spans the ways in which the groups' directions can turn."""
    owners = np.repeat(np.arange(len(sizes)), members.sum(axis=0) - 1)
    if not owners.size:
        return None
    turns = np.zeros((len(pattern), len(owners)))
    for g in np.unique(owners):
        turns[np.ix_(members[:, g], owners == g)] = linalg.null_space(pattern[members[:, g], g][None])
    gram = columns.T @ columns + ridge * np.eye(len(pattern))
    inverse = np.linalg.inv(np.diag(sizes[owners] / limits[owners]) + turns.T @ np.linalg.solve(gram, turns))
    rates = (owners[:, None] == np.arange(len(sizes))) / limits[owners, None]
    return Jacobian(gradient=np.diag(inverse) @ rates, curvature=rates.T @ inverse**2 @ rates)
