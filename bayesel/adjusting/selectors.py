"""Each scikit-learn model that selects, read as the query that it ran on the columns that it saw."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from bayesel.arrays import Array
from bayesel.data.inputs import gather
from bayesel.data.preparation import prepare
from bayesel.errors import InputError
from bayesel.families import Binomial, Gaussian, as_family
from bayesel.selection.description import PenaltyRule
from bayesel.selection.fitted import LASSOS, FittedLasso
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.queries.least_angle import LeastAngle
from bayesel.selection.queries.screening import MarginalScreen
from bayesel.selection.queries.stepwise import MatchingPursuit
from bayesel.selection.queries.tilted import LARGEST_ERROR, TiltedLasso, optimal_scores
from bayesel.selection.select import select
from bayesel.selection.selection import trace_of

# The family in which each score ranks the columns as our screen does.
_SCORES = (("f_regression", "gaussian"), ("f_classif", "binomial"))
_SAME_ROWS = "Pass just the rows that it was fitted to, scaled as they were then, without sample or class weights."


class Step(NamedTuple):
    query: Any
    selected: list[str]
    #: For the report.
    words: str
    rule: PenaltyRule
    options: dict[str, Any]
    is_linear: bool


def is_a(model: Any, *kinds: str) -> bool:
    """By name, so that scikit-learn is not imported."""
    return any(base.__name__ in kinds for base in type(model).__mro__)


def read_step(model: Any, X: pd.DataFrame, y: Any) -> Step | None:
    """None if this is no selection that we know."""
    if is_a(model, *LASSOS):
        selection = select(X, y, model, sigma=1.0)
        trace = trace_of(selection)
        assert isinstance(trace.query, FittedLasso)
        lasso = _step(model, trace.query.as_lasso(trace.problem), selection.names)
        return lasso._replace(rule=trace.query.penalty_rule)
    if is_a(model, "SelectFromModel") and (step := read_step(getattr(model, "estimator_", model.estimator), X, y)):
        if step.selected != list(X.columns[model.get_support()]):
            raise InputError(
                "SelectFromModel dropped some nonzero coefficients. Give it threshold=1e-300 and no limit."
            )
        return step
    if is_a(model, "SelectKBest", "SelectPercentile"):
        return _screen(model, X, y)
    if is_a(model, "OrthogonalMatchingPursuit", "OrthogonalMatchingPursuitCV", "Lars"):
        return _greedy(model, X, y)
    if is_a(model, "LogisticRegression") and (share := _l1_share(model)):
        return _logistic(model, X, y, share)
    return None


def _step(model: Any, query: Any, selected: Any, family: str = "gaussian") -> Step:
    kind = type(model).__name__
    rule = PenaltyRule.CV_MIN if kind.endswith("CV") else PenaltyRule.GIVEN
    options = {"family": family, "intercept": bool(getattr(model, "fit_intercept", True)), "standardize": False}
    return Step(query, list(selected), f"scikit-learn's {kind}", rule, options, as_family(family).is_quadratic)


def _screen(model: Any, X: pd.DataFrame, y: Any) -> Step:
    score, kept = getattr(model.score_func, "__name__", repr(model.score_func)), X.columns[model.get_support()]
    family = dict(_SCORES).get(score)
    if family is None or (score == "f_classif" and len(pd.unique(np.ravel(y))) != 2):
        raise InputError(
            f"This {type(model).__name__} ranks by {score}. adjust() knows f_regression, and f_classif for a response "
            "with two classes. Any other rule can be a bayesel.exact.Rule."
        )
    if not np.allclose(
        model.score_func(X.to_numpy(), np.ravel(y))[0], model.scores_, rtol=1e-3, atol=1e-3, equal_nan=True
    ):
        raise InputError(f"The {type(model).__name__}'s scores are not those of this X and y. {_SAME_ROWS}")
    return _step(model, MarginalScreen(top=len(kept)), kept, family)


def _greedy(model: Any, X: pd.DataFrame, y: Any) -> Step:
    if len(np.atleast_2d(model.coef_)) != 1:
        raise InputError(f"This {type(model).__name__} was fitted to several responses. Fit one at a time.")
    kept = X.columns[np.ravel(model.coef_) != 0]
    if kept.empty:
        raise InputError(f"This {type(model).__name__} selected nothing, so there is no effect to estimate.")
    if is_a(model, "Lars"):
        return _step(model, LeastAngle(len(kept)), kept)
    data = prepare(gather(X[kept], y), Gaussian().read, intercept=model.fit_intercept, standardize=False)
    columns, theirs = data.design.columns(), np.ravel(model.coef_)[np.ravel(model.coef_) != 0][data.design.positions]
    residual = data.response - columns @ theirs
    if np.abs(residual @ columns / data.design.norms).max() > LARGEST_ERROR * residual.std():
        raise InputError(f"The model's coefficients are not the least-squares fit of this X and y. {_SAME_ROWS}")
    step = _step(model, MatchingPursuit(len(kept)), kept)
    return step if getattr(model, "tol", None) is None else step._replace(rule=PenaltyRule.CRITERION)


def _l1_share(model: Any) -> float:
    """Since scikit-learn 1.8 ``l1_ratio`` alone says what ``penalty`` did."""
    penalty = getattr(model, "penalty", "deprecated")
    if penalty in ("elasticnet", "deprecated"):
        return float(np.ravel(getattr(model, "l1_ratio_", getattr(model, "l1_ratio", 0)))[0] or 0)
    return float(penalty == "l1")


def _strength(model: Any) -> float:
    """The penalty's multiplier: 1/C, which since scikit-learn 1.10 may be given as ``alpha``."""
    if hasattr(model, "alpha_"):
        return float(np.ravel(model.alpha_)[0])
    inverse = getattr(model, "C_", getattr(model, "C", "deprecated"))
    return float(model.alpha) if isinstance(inverse, str) else 1 / float(np.ravel(inverse)[0])


def _logistic(model: Any, X: pd.DataFrame, y: Any, share: float) -> Step:
    """It minimizes ``C · loss + ρ‖b‖₁ + ½ (1 − ρ)‖b‖²``. liblinear penalizes the intercept too, which is a tilt."""
    if len(model.classes_) != 2:
        raise InputError(f"This model has {len(model.classes_)} classes. Fit one class against the rest.")
    strength = _strength(model)
    lasso, values = Lasso(strength * share, ridge=strength * (1 - share)), X.to_numpy()
    events = prepare(gather(X, y), Binomial().read, intercept=model.fit_intercept, standardize=False).observed.values

    def misfit(sign: float) -> tuple[float, Array, Array]:
        predictor = sign * (values @ model.coef_[0] + np.ravel(model.intercept_)[0])
        chances = special.expit(predictor)
        scores = values.T @ (events - chances)
        optimal = optimal_scores(lasso, sign * model.coef_[0], scores)
        sds = np.sqrt(chances * (1 - chances) @ values**2)
        return float((np.abs(optimal - scores)[sds > 0] / sds[sds > 0]).max()), predictor, optimal

    # An ordered response can count as 1 the class that scikit-learn counts as 0.
    error, predictor, optimal = min(map(misfit, (1.0, -1.0)), key=lambda found: found[0])
    if error > LARGEST_ERROR:
        stopped = np.max(model.n_iter_) >= model.max_iter
        cause = "It stopped at max_iter: raise that, or scale the columns, and refit." if stopped else _SAME_ROWS
        raise InputError(f"The model's coefficients do not solve its penalized problem on this X and y. {cause}")
    if model.fit_intercept:
        predictor = predictor + optimize.brentq(
            lambda shift: np.sum(events - special.expit(predictor + shift)), -50, 50
        )
    query = TiltedLasso.of(lasso, list(X.columns), optimal - values.T @ (events - special.expit(predictor)))
    return _step(model, query, X.columns[model.coef_[0] != 0], "binomial")
