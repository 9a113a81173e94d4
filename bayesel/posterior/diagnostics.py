"""Whether the chains have mixed.

Bulk ESS and R-hat are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner, *Rank-normalization, folding, and
localization*. They equal ArviZ's, whose own functions would take longer than the sampling does.
"""

import numpy as np
from scipy import fft, special

from bayesel.arrays import Array
from bayesel.errors import counted, listing, warn
from bayesel.posterior.inference_data import Draws

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
LARGEST_DIVERGING_SHARE = 0.01

# Variables are taken together while their draws fit in a core's cache.
_VALUES_AT_ONCE = 2**15


def diagnose(beta: Array) -> tuple[Array, Array]:
    """The bulk ESS and R-hat of each variable, from an array with the axes chain, draw and variable."""
    half = beta.shape[1] // 2
    count = 2 * len(beta) * half
    # The normal score of every whole and half rank; ties share their mean rank.
    scores = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    ess, r_hat = np.empty((2, beta.shape[2]))
    width = max(_VALUES_AT_ONCE // count, 1)
    for start in range(0, beta.shape[2], width):
        block = slice(start, start + width)
        halves = np.concatenate([beta[:, :half, block], beta[:, -half:, block]]).transpose(2, 0, 1).copy()
        bulk, ordered = _normalize(halves, scores)
        medians = (ordered[:, count // 2 - 1] + ordered[:, count // 2]) / 2
        folded = _normalize(np.abs(halves - medians[:, None, None]), scores)[0]
        stuck = ~(np.ptp(bulk, axis=2).any(axis=1) & np.ptp(folded, axis=2).any(axis=1))
        with np.errstate(divide="ignore", invalid="ignore"):
            ess[block] = np.where(stuck, 1.0, _ess(bulk))
            r_hat[block] = np.where(stuck, np.inf, np.maximum(_r_hat(bulk), _r_hat(folded)))
    return ess, r_hat


def _normalize(values: Array, scores: Array) -> tuple[Array, Array]:
    """Each variable's normal scores, and its values in order. Here and below the axes are variable, chain and draw."""
    count = values[0].size
    order = np.argsort(values.reshape(-1, count)) + np.arange(0, values.size, count)[:, None]
    ordered, fresh = values.ravel()[order], np.ones(order.shape, dtype=bool)
    fresh[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    firsts, normalized = np.flatnonzero(fresh), np.empty(values.size)
    ties = np.diff(firsts, append=values.size)
    normalized[order.ravel()] = np.repeat(scores[2 * (firsts % count) + ties - 1], ties)
    return normalized.reshape(values.shape), ordered


def _r_hat(chains: Array) -> Array:
    within, between = chains.var(axis=2, ddof=1).mean(axis=1), chains.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(1 - 1 / chains.shape[2] + between / within)


def _ess(chains: Array) -> Array:
    """By Geyer's initial monotone sequence of pairs of autocorrelations."""
    length, means, rows = chains.shape[2], chains.mean(axis=2), np.arange(len(chains))
    padded = fft.next_fast_len(2 * length, real=True)
    waves = fft.rfft(chains - means[..., None], padded)
    covariances = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), padded)[:, :length] / length
    within = covariances[:, :1] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[:, :1] + means.var(axis=1, ddof=1, keepdims=True))
    correlations[:, 0] = 1.0
    pairs = correlations[:, : 2 * max((length - 1) // 2, 1)].reshape(len(rows), -1, 2).sum(axis=2)
    kept = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    stop = kept.sum(axis=1)
    last = np.where(pairs[rows, stop] >= 0, correlations[rows, 2 * stop], np.maximum(correlations[rows, 2 * stop], 0))
    time = 2 * np.minimum.accumulate(pairs[:, :-1], axis=1).sum(axis=1, where=kept) - 1 + last
    return chains[0].size / np.maximum(time, 1 / np.log10(chains[0].size))


def warn_of_poor_draws(draws: Draws, names: list[str], ess: Array, r_hat: Array) -> None:
    poor = ~((ess > SMALLEST_ESS) & (r_hat < LARGEST_R_HAT))
    if poor.any():
        warn(
            f"The draws of {listing(np.array(names)[poor])} are too few or have not mixed (smallest ESS "
            f"{ess.min():.0f}, largest R-hat {r_hat.max():.3f}; wanted over {SMALLEST_ESS} and under "
            f"{LARGEST_R_HAT}). Take more draws; if that does not help, use a proper prior or select fewer variables."
        )
    diverging = draws.stats["diverging"]
    if diverging.mean() > LARGEST_DIVERGING_SHARE:
        warn(
            f"{counted(int(diverging.sum()), 'draw')} of {diverging.size:,} met a step that was unstable, so part of "
            "the posterior may be missed. Use a smoother prior, or select with more noise (a smaller fraction)."
        )
