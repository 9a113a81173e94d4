"""A fitted scikit-learn model, pipeline or search, read as one query on the user's own columns."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.adjusting.as_fitted import AsFitted, PenalizedAsFitted
from bayesel.adjusting.selectors import Step, is_a, read_step
from bayesel.arrays import Array
from bayesel.data.encoding import encode
from bayesel.data.inputs import gather
from bayesel.data.summary_statistics import SummaryStatistics
from bayesel.errors import InputError
from bayesel.selection.description import PenaltyRule, QueryFacts
from bayesel.selection.fitted import LASSOS, check_columns
from bayesel.selection.generalized import PenalizedQuery
from bayesel.selection.queries.combine import Sequence

_SCALERS = ("StandardScaler", "MinMaxScaler", "MaxAbsScaler", "RobustScaler")
# These options would change what the query sees from what the model saw.
_UNUSED = dict.fromkeys(
    ["covariates", "prune", "treatment", "strata", "offset", "sample_weight", "clusters", "kinship"]
)


class Reading(NamedTuple):
    query: Any
    #: Those of :func:`bayesel.fit` that the model decides.
    options: dict[str, Any]
    #: The names that the query must select.
    selected: list[str] | None


def read_model(model: Any, X: Any, y: Any) -> Reading:
    if isinstance(X, SummaryStatistics) or y is None:
        raise InputError("A scikit-learn model needs the X and y that it was fitted to.")
    if is_a(model, *LASSOS):  # select() takes it as it stands, and exact inference knows its closed forms.
        return Reading(model, {}, None)
    if not hasattr(model, "n_features_in_"):
        raise InputError(f"This {type(model).__name__} has not been fitted. Fit it first.")
    tables = gather(X, y).parts
    columns = encode(tables["X"], "X", "x")
    check_columns(model, model.n_features_in_, columns.names)
    seen, y = pd.DataFrame(columns.values, columns=columns.names), pd.DataFrame(tables["y"]).reset_index(drop=True)
    parts = list(_parts(model))
    with warnings.catch_warnings(action="ignore"):  # Of names that a step has not seen; fit() repeats our own.
        stages = list(_stages([part for part in parts if not hasattr(part, "best_estimator_")], seen, y))
    if not stages:
        raise InputError("No step of this pipeline selects variables, so there is nothing to adjust for.")
    steps, searched = [step for step, _ in stages], any(hasattr(part, "best_estimator_") for part in parts)
    if len(steps) > 1 and any(step.options != steps[0].options or not step.is_linear for step in steps):
        raise InputError("Several selecting steps can be adjusted for only if all are linear, with an intercept.")
    query = _combined(stages, searched, f"scikit-learn {' '.join(repr(model).split())}")
    return Reading(query, steps[0].options | _UNUSED, steps[-1].selected)


def _parts(model: Any) -> Iterator[Any]:
    """The steps in order, out of any pipelines. A search comes before those of its best model."""
    if hasattr(model, "best_estimator_"):
        yield model
        yield from _parts(model.best_estimator_)
    elif is_a(model, "Pipeline"):
        for _, step in model.steps:
            yield from [] if step in (None, "passthrough") else _parts(step)
    else:
        yield model


def _stages(parts: list[Any], seen: pd.DataFrame, y: Any) -> Iterator[tuple[Step, Array]]:
    """Each step that selects, with what the scalers before it divided the columns by."""
    divisors, selecting, centred = pd.Series(1.0, index=seen.columns), False, False
    for part in parts:
        if is_a(part, *_SCALERS):
            scaled = pd.DataFrame(np.asarray(part.transform(seen.to_numpy())), seen.index, seen.columns)
            divisors[seen.columns] *= (seen.std() / scaled.std()).where(scaled.std() > 0, 1.0)
            seen, centred = scaled, bool((scaled.mean().abs() <= 1e-5 * scaled.std())[scaled.std() > 0].all())
        elif step := read_step(part, seen, y):
            # On centred columns, a linear model selects the same with an intercept as without.
            options = step.options | ({"intercept": True} if centred and step.is_linear else {})
            yield step._replace(options=options), divisors.to_numpy(copy=True)
            seen, selecting = seen[step.selected], True
        elif not (selecting and part is parts[-1] and hasattr(part, "predict")):  # It only refits what was chosen.
            raise InputError(
                f"A {type(part).__name__} is neither a scaler nor a selection that adjust() knows: a lasso, an elastic "
                "net, an l1 LogisticRegression, Lars, OrthogonalMatchingPursuit or SelectKBest. If it is a step that "
                "never looks at y, pass the later steps and the X that it makes. Any rule can be a bayesel.exact.Rule."
            )


def _combined(stages: list[tuple[Step, Array]], searched: bool, source: str) -> AsFitted:
    queries = []
    for step, divisors in stages:
        facts = replace(QueryFacts.of(step.query), words=step.words, penalty_rule=step.rule)
        kind = PenalizedAsFitted if isinstance(step.query, PenalizedQuery) else AsFitted
        queries.append(kind(step.query, divisors, facts, source))
    whole = queries[0]
    if len(queries) > 1:
        whole = AsFitted(Sequence(*queries), np.ones_like(whole.divisors), Sequence(*queries).facts, source)
    rule = PenaltyRule.CV_MIN if searched else whole.facts.penalty_rule
    scaled = ", on scaled columns" * any((divisors != 1).any() for _, divisors in stages)
    caveat = ", tuned on the same data, a choice that is not adjusted for" * rule.looks_at_response
    return replace(whole, facts=replace(whole.facts, words=whole.facts.words + scaled + caveat, penalty_rule=rule))
