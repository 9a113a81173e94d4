"""A resolved prior as a distribution in the user's units: its normalized density, its draws, and its stored form.

Where a block includes targets that have marginals, it is the normal law of its other targets given those.
"""

import json
from typing import Any

import numpy as np
from scipy import special

from bayesel.arrays import Array, Indices
from bayesel.priors.base import Marginal, Resolved, precision_of
from bayesel.priors.prior_terms import FLAT, LAPLACE, MIXTURE, STUDENT

_KINDS = {"flat": FLAT, "normal mixture": MIXTURE, "laplace": LAPLACE, "student": STUDENT}


def log_marginals(prior: Resolved, names: list[str], beta: Array) -> Array:
    """Each target's own term, or zero if it has none. The last axis of ``beta`` runs over ``names``."""
    values = np.zeros_like(beta)
    for j, name in enumerate(names):
        marginal = prior.marginals.get(name, Marginal())
        if marginal.kind != FLAT:
            components = _standard(marginal).logpdf((beta[..., j, None] - marginal.locations) / marginal.scales)
            values[..., j] = special.logsumexp(components, b=np.divide(marginal.weights, marginal.scales), axis=-1)
    return values


def log_block(prior: Resolved, names: list[str], beta: Array) -> Array:
    """The term of a prior's block."""
    members, own, mean, precision = _block(prior, names)
    offsets = beta[..., members] - mean
    log_constant = np.linalg.slogdet(precision[np.ix_(own, own)] / (2 * np.pi))[1]
    return (log_constant - np.sum(offsets @ precision * offsets, axis=-1)) / 2


def draw_prior(prior: Resolved, names: list[str], shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Independent draws of a proper prior, with a last axis for ``names``."""
    beta = np.zeros((*shape, len(names)))
    for name, marginal in prior.marginals.items():
        picks = rng.choice(len(marginal.weights), shape, p=np.divide(marginal.weights, np.sum(marginal.weights)))
        noise = _standard(marginal).rvs(size=shape, random_state=rng)
        beta[..., names.index(name)] = np.take(marginal.locations, picks) + np.take(marginal.scales, picks) * noise
    if prior.block:
        members, own, mean, precision = _block(prior, names)
        covariance = precision_of(precision[np.ix_(own, own)])
        shift = (beta[..., members[~own]] - mean[~own]) @ precision[np.ix_(~own, own)] @ covariance
        beta[..., members[own]] = rng.multivariate_normal(mean[own], covariance, shape, method="cholesky") - shift
    return beta


def to_json(prior: Resolved) -> str:
    """The marginals and the block. A function cannot be stored."""
    words = {kind: word for word, kind in _KINDS.items()}
    marginals = {name: terms._asdict() | {"kind": words[terms.kind]} for name, terms in prior.marginals.items()}
    return json.dumps({"marginals": marginals, "block": prior.block}, default=lambda array: array.tolist())


def from_json(text: str) -> Resolved:
    record = json.loads(text)
    marginals = {name: Marginal(_KINDS[terms.pop("kind")], **terms) for name, terms in record["marginals"].items()}
    if record["block"] is None:
        return Resolved(marginals)
    members, mean, precision = record["block"]
    return Resolved(marginals, (members, np.array(mean), np.array(precision)))


def _standard(marginal: Marginal) -> Any:
    """The law of each component before it is scaled and shifted."""
    from scipy import stats  # Slow to import, and sampling does not need it.

    if marginal.kind == STUDENT:
        return stats.t(marginal.dof)
    return stats.laplace if marginal.kind == LAPLACE else stats.norm


def _block(prior: Resolved, names: list[str]) -> tuple[Indices, Any, Array, Array]:
    """The places of the block's targets, which of them have no marginal, and its mean and precision."""
    assert prior.block is not None
    members, mean, precision = prior.block
    own = np.array([name not in prior.marginals for name in members])
    return np.array([names.index(name) for name in members]), own, mean, precision
