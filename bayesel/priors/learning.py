"""Empirical Bayes: the mixture weights under which many analyses' selected effects are most likely.

With ``L[i, c]`` the evidence of effect i for component c and ``x[i]`` its annotations' scores, the weights are
``w[i] = softmax(x[i] @ B)``, and B maximizes ``Σᵢ log(w[i] @ L[i])`` less a quadratic penalty.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array
from bayesel.errors import InputError, counted, listing, warn
from bayesel.likelihood.likelihood import Likelihood
from bayesel.priors.agreement import HINTS, Agreement, Hints, TwoStudies
from bayesel.priors.annotations import Scale, as_annotations, scores
from bayesel.priors.evidence import MEANS, SDS, Evidence
from bayesel.priors.learned import Learned

FEWEST_EFFECTS = 50

# Penalties on the intercepts, on the slopes, and on the difference between neighbouring components' slopes. The
# first keeps every weight above zero, and the last makes an annotation shift the prior smoothly.
_INTERCEPT_PENALTY, _SLOPE_PENALTY, _ROUGHNESS_PENALTY = 0.05, 0.1, 5.0


def learn(analyses: Iterable[Any], *, annotations: Any = None) -> Learned:
    """Learn the distribution of selected effects from many analyses, such as one for each gene.

    The weights always depend on how many variables an analysis selected, and on each one's variance inflation.

    Parameters
    ----------
    analyses
        Likelihoods, or the results of :func:`bayesel.fit`, that used one selection rule and hold at least 50
        selected effects in all. A generator keeps one in memory at a time. Include every analysis: keeping
        only the significant ones is a further selection.
    annotations
        Numeric facts about the variables, known without the response: a DataFrame indexed by variable, or one
        for each analysis. They are ranked, so need no transforming. Never use an estimate or a p-value.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame(rng.normal(size=(80, 30))).add_prefix("snp")
    >>> facts = pd.DataFrame({"distance": range(30)}, index=X.columns)
    >>> responses = [X.iloc[:, :3].sum(axis=1) + rng.normal(size=80) for _ in range(20)]
    >>> likelihoods = [bs.Likelihood(bs.select(X, y, seed=i)) for i, y in enumerate(responses)]
    >>> prior = bs.priors.learn(likelihoods, annotations=facts)
    >>> bs.Posterior(likelihoods[0], prior=prior.given(facts)).prior
    Learned(<... effects of 20 analyses, by distance>)
    """
    if not isinstance(analyses, Iterable) or isinstance(analyses, str | pd.DataFrame):
        raise InputError(f"learn() needs a list of likelihoods or results; got {type(analyses).__name__}.")
    return learn_from(_gather(analyses.values() if isinstance(analyses, dict) else analyses, annotations))


def _gather(analyses: Iterable[Any], annotations: Any) -> Iterator[Evidence]:
    shared = annotations is None or isinstance(annotations, pd.DataFrame | dict) or np.isscalar(annotations)
    table = as_annotations(annotations) if shared and annotations is not None else None
    absent = object()
    pairs = itertools.zip_longest(analyses, [] if shared else annotations, fillvalue=absent)
    for index, (analysis, own) in enumerate(pairs):
        if not shared and (analysis is absent or own is absent):
            raise InputError("annotations must be one DataFrame, or a list with one for each analysis.")
        try:
            yield Evidence.of(_likelihood(analysis), table if shared else as_annotations(own))
        except InputError as error:
            raise InputError(f"In analysis {index}: {error}") from None


def _likelihood(analysis: Any) -> Likelihood:
    posterior = getattr(analysis, "posterior", analysis)
    likelihood = getattr(posterior, "likelihood", posterior)
    if posterior is None and analysis is not None:
        raise InputError("A stored result does not hold X and y. Call select() again with its seed and settings.")
    if not isinstance(likelihood, Likelihood):
        raise InputError(f"Expected a Likelihood(selection) or the result of fit(); got {type(analysis).__name__}.")
    return likelihood


def learn_from(evidence: Iterable[Evidence]) -> Learned:
    """:func:`learn`, for evidence that was gathered elsewhere."""
    found = [item for item in evidence if len(item.likelihoods)]
    count = sum(len(item.likelihoods) for item in found)
    if count < FEWEST_EFFECTS:
        raise InputError(
            f"These analyses selected {counted(count, 'effect')}, and learning a prior takes at least "
            f"{FEWEST_EFFECTS}. Add analyses, or use a flat or a saved prior."
        )
    columns = [set(item.facts) for item in found]
    if uneven := set.union(*columns) - set.intersection(*columns):
        raise InputError(f"Only some analyses have the annotations {listing(sorted(uneven))}. All need the same.")
    facts = {name: np.concatenate([item.facts[name] for item in found]) for name in found[0].facts}
    scales = {name: Scale.of(values) for name, values in facts.items() if name not in HINTS}
    likelihoods = np.concatenate([item.likelihoods for item in found])
    # The ladder stops a rung above the largest effect. The widest component takes anything beyond.
    kept = np.append(np.arange(len(MEANS) - 1) <= max(likelihoods[:, :-1].argmax(axis=1).max() + 1, 5), True)
    design, agreement = scores(scales, facts), None
    if facts.keys() >= set(HINTS):
        moments = np.concatenate([item.moments for item in found if item.moments is not None], axis=1)[:, :, kept]
        studies = TwoStudies(Hints.of(facts), likelihoods[:, kept], moments[0], moments[1], MEANS[kept], SDS[kept])
        coefficients, point = _fit_weights(studies.score, design, kept.sum(), studies.start())
        agreement = Agreement.at(point)
    else:
        coefficients, _ = _fit_weights(partial(_one_study, likelihoods[:, kept]), design, kept.sum(), np.empty(0))
    # A setting that differed between the analyses, such as a penalty for each, binds nothing.
    shared = set.intersection(*(set(item.procedure.items()) for item in found))
    return Learned(
        n_analyses=len(found),
        n_effects=count,
        n_observations=round(float(np.median([item.n_observations for item in found]))),
        _means=MEANS[kept],
        _sds=SDS[kept],
        learned_under=dict(sorted(shared)),
        agreement=agreement,
        _coefficients=coefficients,
        _scales=scales,
    )


def _one_study(likelihoods: Array, weights: Array, others: Array) -> tuple[float, Array, Array]:
    joint = weights * likelihoods
    totals = joint.sum(axis=1, keepdims=True) + np.finfo(float).tiny
    return np.log(totals).sum(), joint / totals - weights, others


def _fit_weights(
    score: Callable[[Array, Array], tuple[float, Array, Array]], design: Array, components: int, others: Array
) -> tuple[Array, Array]:
    """``score`` gives the log likelihood, and its gradients in the log weights and in any other parameters."""
    from scipy import optimize  # Slow to import, and every fit imports this module.

    identity = np.eye(components)
    steps = np.diff(identity, axis=0)
    penalty = _SLOPE_PENALTY * identity + _ROUGHNESS_PENALTY * steps.T @ steps

    size = design.shape[1] * components

    def loss(flat: Array) -> tuple[float, Array]:
        coefficients = flat[:size].reshape(-1, components)
        value, by_weight, by_other = score(special.softmax(design @ coefficients, axis=1), flat[size:])
        pull = np.vstack([_INTERCEPT_PENALTY * coefficients[0], coefficients[1:] @ penalty])
        return 0.5 * np.sum(pull * coefficients) - value, np.append(pull - design.T @ by_weight, -by_other)

    start = np.append(np.zeros(size), others)
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxcor": 40, "ftol": 1e-11})
    if np.abs(found.jac).max() > 1e-3 * len(design) ** 0.5:
        warn("The learned prior's weights did not converge, so they are approximate. Use fewer annotations.")
    return found.x[:size].reshape(-1, components), found.x[size:]
