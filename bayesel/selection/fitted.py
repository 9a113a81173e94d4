"""A fitted scikit-learn lasso or elastic net, taken as the query that it ran."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesel.data.design import Design
from bayesel.errors import InputError, listing
from bayesel.selection.problem import Outcome, Problem
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.solver import solve_lasso

_KINDS = {"ElasticNet", "ElasticNetCV", "LassoCV", "LassoLars", "LassoLarsCV"}
# Single precision can leave a fit's objective this share of ½‖y‖² above what its duality gap promises.
_ROUNDING = 1e-5


def is_scikit_learn(query: Any) -> bool:
    return hasattr(query, "get_params") and not hasattr(query, "run")


@dataclass(frozen=True, eq=False)
class FittedLasso:
    """scikit-learn minimizes ``‖y − Xb‖²/2n + α ρ ‖b‖₁ + ½ α (1 − ρ) ‖b‖²`` on unscaled columns."""

    model: Any

    def __post_init__(self) -> None:
        kind = type(self.model).__name__
        if not _KINDS & {base.__name__ for base in type(self.model).__mro__}:
            raise InputError(
                f"A scikit-learn {kind} cannot be used as a query; a Lasso or ElasticNet can. From a Pipeline, pass "
                "its last step and the transformed X; from a search, its best_estimator_."
            )
        if not hasattr(self.model, "coef_"):
            raise InputError(f"This {kind} has not been fitted. Fit it first, or use bayesel.Lasso.")
        if np.ndim(self.model.coef_) != 1:
            raise InputError(f"This {kind} was fitted to several responses. Fit one at a time.")
        if self.model.positive:
            raise InputError(f"A {kind} with positive=True is not a lasso. Use it in a bayesel.exact.Rule.")
        # The caller may go on to refit theirs.
        object.__setattr__(self, "model", copy.deepcopy(self.model))

    def __repr__(self) -> str:
        return f"scikit-learn {self.model!r}"

    def as_lasso(self, rows: int) -> Lasso:
        """The same objective on our scale."""
        model = self.model
        strength = rows * (model.alpha_ if hasattr(model, "alpha_") else model.alpha)
        share = getattr(model, "l1_ratio_", getattr(model, "l1_ratio", 1.0))
        if not strength * share > 0:
            raise InputError("With alpha=0 or l1_ratio=0 the model makes no selection to adjust for.")
        return Lasso(float(strength * share), ridge=float(strength * (1 - share)))

    def run(self, problem: Problem) -> Outcome:
        self._check_columns(problem.design)
        lasso = self.as_lasso(problem.design.shape[0])
        outcome = lasso.run(problem)
        if problem.noise_sd == 0:
            self._check_solution(problem, float(lasso.penalty), lasso.ridge or 0.0)
        return outcome

    def _check_columns(self, design: Design) -> None:
        if len(self.model.coef_) != len(design.all_names):
            raise InputError(
                f"The model was fitted to {len(self.model.coef_)} columns, but X has {len(design.all_names)}."
            )
        trained = list(getattr(self.model, "feature_names_in_", design.all_names))
        if trained != design.all_names and set(trained) == set(design.all_names):
            raise InputError("The model was fitted to these columns in another order. Reorder X to match.")

    def _check_solution(self, problem: Problem, penalty: float, ridge: float) -> None:
        design, response = problem.design, problem.response
        theirs = np.asarray(self.model.coef_, dtype=np.float64)[design.positions]
        ours = solve_lasso(design, response, np.full(len(theirs), penalty), ridge=ridge)

        def objective(b: Any) -> float:
            support = np.flatnonzero(b)
            residual = response - design.columns(support) @ b[support]
            return float(residual @ residual / 2 + penalty * np.abs(b).sum() + ridge * b @ b / 2)

        # On its own data, the fit is within its duality gap of the minimum. That gap is reported for one row.
        gap = len(response) * abs(float(getattr(self.model, "dual_gap_", 0.0)))
        if objective(theirs) - objective(ours) > gap + _ROUNDING * (response @ response) / 2:
            raise InputError(
                "The model's coefficients do not solve its lasso on this X and y. Pass just the rows that it was "
                "fitted to, scaled as they were then, without sample weights, covariates or duplicate columns."
            )
        if differing := [design.names[j] for j in np.flatnonzero(np.sign(theirs) != np.sign(ours))]:
            raise InputError(
                f"The model and the exact solution on this X and y disagree on selecting {listing(differing)}. "
                "Refit it on these data with tol=1e-10 and a larger max_iter."
            )
