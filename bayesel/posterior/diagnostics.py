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


def diagnose(beta: Array) -> tuple[Array, Array]:
    """The bulk ESS and R-hat of each variable, from an array with the axes chain, draw and variable."""
    half = beta.shape[1] // 2
    count = 2 * len(beta) * half
    # The normal score of every whole and half rank; ties share their mean rank.
    scores = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    ess, r_hat = np.empty((2, beta.shape[2]))
    for j in range(beta.shape[2]):
        halves = np.concatenate([beta[:, :half, j], beta[:, -half:, j]])
        bulk, folded = (_normalize(values, scores) for values in (halves, np.abs(halves - np.median(halves))))
        stuck = not (np.ptp(bulk, axis=1).any() and np.ptp(folded, axis=1).any())
        ess[j], r_hat[j] = (1.0, np.inf) if stuck else (_ess(bulk), max(_r_hat(bulk), _r_hat(folded)))
    return ess, r_hat


def _normalize(values: Array, scores: Array) -> Array:
    _, inverse, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    return scores[2 * np.cumsum(counts) - counts - 1][inverse].reshape(values.shape)


def _r_hat(chains: Array) -> float:
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    return float(np.sqrt(1 - 1 / chains.shape[1] + between / within))


def _ess(chains: Array) -> float:
    """By Geyer's initial monotone sequence of pairs of autocorrelations."""
    length, means = chains.shape[1], chains.mean(axis=1)
    padded = fft.next_fast_len(2 * length, real=True)
    power = np.abs(fft.rfft(chains - means[:, None], padded)) ** 2
    covariances = fft.irfft(power.mean(axis=0), padded)[:length] / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + means.var(ddof=1))
    correlations[0] = 1.0
    pairs = correlations[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    stop = int(np.append(pairs[:-1] > 0, False).argmin())
    last = correlations[2 * stop] if pairs[stop] >= 0 else max(correlations[2 * stop], 0.0)
    time = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1 + last
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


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
