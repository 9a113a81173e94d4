"""A fitted scikit-learn lasso or elastic net, taken as the query that it ran."""

import copy
import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesel.arrays import Array
from bayesel.data.design import Design
from bayesel.errors import InputError, listing
from bayesel.selection.description import PenaltyRule, QueryFacts
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.queries.tilted import LARGEST_ERROR, TiltedLasso, optimal_scores
from bayesel.selection.solvers.positive import solve_positive_lasso
from bayesel.selection.solvers.working_set import solve_lasso

#: Each class, before those that it derives from, and how it chooses its penalty.
LASSOS = {
    "LassoLarsIC": PenaltyRule.CRITERION,
    "LassoLarsCV": PenaltyRule.CV_MIN,
    "LassoCV": PenaltyRule.CV_MIN,
    "ElasticNetCV": PenaltyRule.CV_MIN,
    "LassoLars": PenaltyRule.GIVEN,
    "ElasticNet": PenaltyRule.GIVEN,
}
# Single precision can leave a fit's objective this share of ½‖y‖² above what its duality gap promises.
_ROUNDING = 1e-5


def is_scikit_learn(query: Any) -> bool:
    return hasattr(query, "get_params") and not hasattr(query, "run")


@dataclass(frozen=True, eq=False)
class FittedLasso:
    """scikit-learn minimizes ``‖y − Xb‖²/2n + α ρ ‖b‖₁ + ½ α (1 − ρ) ‖b‖²`` on unscaled columns."""

    model: Any
    penalty_rule: PenaltyRule
    #: Whether the query sees just what the model did, and so must repeat its solution. Else it lends only its penalty.
    repeats: bool

    @classmethod
    def of(cls, model: Any, *, repeats: bool) -> "FittedLasso":
        kind, bases = type(model).__name__, {base.__name__ for base in type(model).__mro__}
        rule = next((rule for name, rule in LASSOS.items() if name in bases), None)
        if rule is None:
            raise InputError(
                f"A scikit-learn {kind} cannot be used as a query; a Lasso or ElasticNet can. bayesel.adjust() "
                "takes others, pipelines and searches too. Here, pass a pipeline's last step and the transformed X."
            )
        if not hasattr(model, "coef_"):
            raise InputError(f"This {kind} has not been fitted. Fit it first, or use bayesel.Lasso.")
        if len(np.atleast_2d(model.coef_)) != 1:
            raise InputError(f"This {kind} was fitted to several responses. Fit one at a time.")
        return cls(copy.deepcopy(model), rule, repeats)  # The caller may go on to refit theirs.

    def __repr__(self) -> str:
        return f"scikit-learn {self.model!r}"

    @property
    def facts(self) -> QueryFacts:
        caveat = ", whose choice of the penalty is not adjusted for" if self.penalty_rule.looks_at_response else ""
        return QueryFacts(f"the rule {self!r}{caveat}", self.penalty_rule)

    def as_lasso(self, problem: Problem) -> Lasso:
        """The same objective on our scale. If it must repeat the model's solution, it selects just those columns."""
        model, rows = self.model, problem.design.shape[0]
        check_columns(model, np.size(model.coef_), problem.design.all_names)
        alpha = np.ravel(getattr(model, "alpha_", getattr(model, "alpha", 0.0)))[0]
        if self.penalty_rule is PenaltyRule.CRITERION and (self.repeats or not alpha):
            alpha = self._off_the_knot(problem, alpha)
        share = getattr(model, "l1_ratio_", getattr(model, "l1_ratio", 1.0))
        if not alpha * share > 0:
            raise InputError("With alpha=0 or l1_ratio=0 the model makes no selection to adjust for.")
        ridge, positive = float(rows * alpha * (1 - share)), bool(model.positive)
        lasso = Lasso(float(rows * alpha * share), ridge=ridge, positive=positive)
        return self._repeating(problem, lasso) if self.repeats else lasso

    def run(self, problem: Problem) -> Outcome:
        return self.as_lasso(problem).run(problem)

    def _coefficients(self, problem: Problem) -> Array:
        """The model's, on the working columns. One that has just left the path is zero but for rounding."""
        values = np.ravel(self.model.coef_).astype(np.float64)[problem.design.positions]
        return np.where(np.abs(values) * problem.design.norms > 1e-12 * np.linalg.norm(problem.response), values, 0.0)

    def _off_the_knot(self, problem: Problem, knot: float) -> float:
        """A criterion stops where a column enters or leaves. Take the middle of the stretch that has the model's."""
        knots, signs = self.model.alphas_, np.sign(self._coefficients(problem))
        above, below = (knot + knots[knots > knot].min(initial=3 * knots[0])) / 2, knots[knots < knot].max(initial=0)
        ours = _solve(problem, Lasso(above * problem.design.shape[0], positive=bool(self.model.positive)))
        return above if not knot or np.array_equal(np.sign(ours), signs) else (knot + below) / 2

    def _repeating(self, problem: Problem, lasso: Lasso) -> Lasso:
        """The lasso, tilted by the solver's error if that was enough to change the selection."""
        design, response = problem.design, problem.response
        theirs, ours = self._coefficients(problem), _solve(problem, lasso)
        on_knot = self.penalty_rule is PenaltyRule.CRITERION
        penalty = len(response) * self.model.alpha_ if on_knot else lasso.penalty

        def objective(b: Array) -> float:
            residual = _residual(design, response, b)
            return float(residual @ residual / 2 + penalty * np.abs(b).sum() + (lasso.ridge or 0.0) * b @ b / 2)

        # On its own data, the fit is within its duality gap of the minimum. That gap is reported for one row.
        gap = len(response) * abs(float(getattr(self.model, "dual_gap_", 0.0)))
        if objective(theirs) - objective(ours) > gap + _ROUNDING * (response @ response) / 2:
            cause = _cause(self.model, problem, lasso, theirs)
            raise InputError(f"The model's coefficients do not solve its lasso on this X and y. {cause}")
        differing = [design.names[j] for j in np.flatnonzero(np.sign(theirs) != np.sign(ours))]
        if not differing:
            return lasso
        tilt, error = _tilt(design, response, lasso, theirs)
        if error > LARGEST_ERROR:
            tolerance = "tol=1e-10 and " if hasattr(self.model, "tol") else ""
            raise InputError(
                f"The model and the exact solution on this X and y disagree on selecting {listing(differing)}. "
                f"Refit it on these data with {tolerance}a larger max_iter."
            )
        return TiltedLasso.of(lasso, design.names, tilt)


def check_columns(model: Any, count: int, names: list[str]) -> None:
    if count != len(names):
        raise InputError(f"The model was fitted to {count} columns, but X has {len(names)}.")
    trained = list(getattr(model, "feature_names_in_", names))
    if trained != names and set(trained) == set(names):
        raise InputError("The model was fitted to these columns in another order. Reorder X to match.")


def _solve(problem: Problem, lasso: Lasso) -> Array:
    penalties, solve = (
        np.full(problem.design.shape[1], lasso.penalty),
        solve_positive_lasso if lasso.positive else solve_lasso,
    )
    return solve(problem.design, problem.response, penalties, ridge=lasso.ridge or 0.0)


def _residual(design: Design, response: Array, coefficients: Array) -> Array:
    support = np.flatnonzero(coefficients)
    return response - design.columns(support) @ coefficients[support]


def _tilt(design: Design, response: Array, lasso: Lasso, coefficients: Array) -> tuple[Array, float]:
    """The tilt under which these coefficients are optimal, and its largest entry in standard deviations of a score."""
    residual = _residual(design, response, coefficients)
    scores = design.correlate(residual)
    tilt = optimal_scores(lasso, coefficients, scores) - scores
    return tilt, float(np.abs(tilt / design.norms).max() / np.sqrt(np.mean(residual**2)))


def _cause(model: Any, problem: Problem, lasso: Lasso, coefficients: Array) -> str:
    """Tries the usual rescalings, to see if the model was fitted to one of them."""
    design, response = problem.design, problem.response
    if redundant := sorted({design.all_names[j] for j in np.flatnonzero(model.coef_)} - {*design.names}):
        return f"It selected {listing(redundant)}, which other columns make redundant. Refit it without those."
    sds = design.norms / np.sqrt(len(response))
    columns = {"X": design, "a standardized X": replace(design, scales=design.scales * sds, norms=design.norms / sds)}
    responses = {"y": response, "a standardized y": response / response.std()}
    for (x_words, X), (y_words, y) in itertools.product(columns.items(), responses.items()):
        if (X is not design or y is not response) and _tilt(X, y, lasso, coefficients)[1] < LARGEST_ERROR:
            return f"They do on {x_words} and {y_words}. Pass those, or give adjust() a Pipeline that scales."
    return (
        "Most often it was fitted to a training split, or to a transformed y. Pass just the rows that it was "
        "fitted to, scaled as they were then, without sample weights or covariates."
    )
