"""A prior for many z-scores, learned from those that passed their thresholds.

Effect i is ``μ ~ Σ π_k N(0, (s_k u_i^γ)²)`` in its own standard errors, where u is its precision ``1/se`` over the
typical one. With γ = 0 the z-scores are alike and with γ = 1 the effects are; in a genetic study u stands for allele
frequency and sample size. Having been seen only past its threshold c, the z-score has the density

    Σ π_k φ(z; 0, 1 + s_k² u^2γ) / Σ π_k P(passing c | k)

A few hits say little about π and γ, and a point estimate of them gives intervals that are too short. So both are
integrated out: γ on a grid, and log π by importance sampling around its mode.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from bayesel.arrays import Array

_POWERS = np.linspace(0, 1, 5)
# The log weights are a Gaussian process over log s, with this sd and length. On average each rung of s holds the same
# share of the variance. The weight of no effect at all has an uncertainty of its own, since every hit may be false.
_SPREAD, _LENGTH, _NULL_SPREAD = 2.5, 0.7, 4.0
_DRAWS, _BATCH = 2048, 2_000_000
# A value of γ whose log evidence is this far below the best is left out.
_NEGLIGIBLE = 10.0
_MOST_STRETCH = 100.0


class Sample(NamedTuple):
    """Z-scores, each seen only because its size passed its threshold. One may stand for ``counts`` like it."""

    z: Array
    se: Array
    thresholds: Array
    counts: Array


class Mixtures(NamedTuple):
    """A normal mixture in each row. An sd of zero is a point mass."""

    weights: Array
    means: Array
    sds: Array


@dataclass(frozen=True)
class HitPrior:
    """Weighted draws of π, in an array for each value of γ. The draws' ``shares`` sum to one over all of them."""

    scales: Array
    typical_se: float
    powers: Array
    weights: Array
    shares: Array

    @property
    def power(self) -> float:
        """The posterior mean of γ."""
        return float(self.powers @ self.shares.sum(axis=1))

    def posterior(self, z: Array, se: Array) -> Mixtures:
        """Of effects that were in the sample, in their standard errors. Given the prior, selection changes nothing."""
        parts = []
        for power, weights, shares in zip(self.powers, self.weights, self.shares, strict=True):
            variances = _variances(self.scales, self.typical_se / se, power)
            densities = _relative(_log_densities(z, variances))
            averaged = np.vstack([(shares / (part @ weights.T)) @ weights for part in _batches(densities)])
            kept = variances / (1 + variances)
            parts.append((densities * averaged, kept * z[:, None], np.sqrt(kept)))
        return Mixtures(*map(np.hstack, zip(*parts, strict=True)))


def learn_from_hits(sample: Sample, *, noise_sd: float = 0.0) -> HitPrior:
    """``noise_sd`` is that of any noise which was added to the z-scores before the test."""
    typical_se = float(np.exp(np.average(np.log(sample.se), weights=sample.counts)))
    # The widest component must reach every estimate, whichever γ holds.
    largest = np.max(np.abs(sample.z) * np.clip(sample.se / typical_se, 1, _MOST_STRETCH))
    scales = np.append(0, 2 ** (np.arange(-2, 2 * np.log2(max(2 * largest, 32)) + 1) / 2))
    powers = _POWERS if np.ptp(np.log(sample.se)) > 1e-3 else _POWERS[:1]
    usual = np.tile(special.softmax(-np.log1p(scales**2)), (len(powers), 1, 1))
    return relearn(HitPrior(scales, typical_se, powers, usual, np.ones((len(powers), 1))), sample, noise_sd=noise_sd)


def relearn(start: HitPrior, sample: Sample, *, noise_sd: float = 0.0) -> HitPrior:
    """The prior of a sample whose effects are expected to be like those behind ``start``, but need not be."""
    root, fits = _covariance_root(start.scales), []
    # Any effect is as likely to pass a threshold of zero, so those rows share one denominator.
    cut = sample.thresholds != 0
    counts = np.concatenate([sample.counts, -sample.counts[cut], [-sample.counts[~cut].sum()]])
    for power, weights, shares in zip(start.powers, start.weights, start.shares, strict=True):
        variances = _variances(start.scales, start.typical_se / sample.se, power)
        passing = _log_passing(sample.thresholds[cut, None], variances[cut], noise_sd)
        logs = np.vstack([_log_densities(sample.z, variances), passing, np.zeros(len(start.scales))])
        fits.append(_Fit(logs, counts, np.average(np.log(weights), axis=0, weights=shares), root))
    log_priors = np.log(start.shares.sum(axis=1))
    evidence = log_priors + [fit.log_evidence for fit in fits]
    kept = np.flatnonzero(evidence > evidence.max() - _NEGLIGIBLE)
    points = _normal_points(root.shape[1])
    weights, log_shares = map(np.array, zip(*(fits[j].draw(points) for j in kept), strict=True))
    shares = special.softmax(log_priors[kept, None] + log_shares)
    return replace(start, powers=start.powers[kept], weights=weights, shares=np.maximum(shares, 1e-250))


class _Fit:
    """The posterior of x, where ``log π = centre + root @ x`` and x is standard normal beforehand.

    ``logs`` has a row for each numerator of the likelihood, and one, with a negative count, for each denominator.
    """

    def __init__(self, logs: Array, counts: Array, centre: Array, root: Array) -> None:
        self._terms, self._counts = _relative(logs), counts
        self._centre, self._root, self._constant = centre, root, self._counts @ logs.max(axis=1)
        start = np.zeros(root.shape[1])
        self._mode = optimize.minimize(self._loss, start, jac=True, hess=self._curvature, method="trust-exact").x
        values, vectors = np.linalg.eigh(self._curvature(self._mode))
        # Where the posterior is flatter than the prior it is far from normal, and the prior's width serves better.
        sds = np.maximum(values, 1) ** -0.5
        self._spread, self._log_volume = (vectors * sds) @ vectors.T, np.log(sds).sum()
        self.log_evidence = self._log_volume - self._loss(self._mode)[0]

    def draw(self, points: Array) -> tuple[Array, Array]:
        """Values of π, and the logs of their importance weights."""
        x = self._mode + points @ self._spread
        weights = self._weights(x)
        pairs = zip(_batches(self._terms), _batches(self._counts), strict=True)
        fit = self._constant + sum(counts @ np.log(terms @ weights.T) for terms, counts in pairs)
        logs = fit + self._log_volume + 0.5 * (points**2 - x**2).sum(axis=1)
        # The posterior has the longer tails, so no draw may outweigh √n average ones (Ionides 2008).
        return weights, np.minimum(logs, special.logsumexp(logs) - 0.5 * np.log(len(logs)))

    def _weights(self, x: Array) -> Array:
        return np.maximum(special.softmax(self._centre + x @ self._root.T, axis=-1), 1e-250)

    def _loss(self, x: Array) -> tuple[float, Array]:
        weights = self._weights(x)
        totals = self._terms @ weights
        pull = weights * ((self._counts / totals) @ self._terms)
        return 0.5 * x @ x - self._counts @ np.log(totals) - self._constant, x - pull @ self._root

    def _curvature(self, x: Array) -> Array:
        parts = self._terms * self._weights(x)
        parts /= parts.sum(axis=1, keepdims=True)
        bend = (parts.T * self._counts) @ parts - np.diag(self._counts @ parts)
        return np.eye(len(x)) + self._root.T @ bend @ self._root


def _covariance_root(scales: Array) -> Array:
    """Of log π, with the widest directions first."""
    places = np.log(np.hypot(scales, 0.3))
    values, vectors = np.linalg.eigh(np.exp(-0.5 * (np.subtract.outer(places, places) / _LENGTH) ** 2))
    root = _SPREAD * (vectors * np.sign(vectors[0]) * np.sqrt(np.abs(values)))[:, values > 0.01][:, ::-1]
    return np.column_stack([_NULL_SPREAD * (scales == 0), root])


def _normal_points(dimension: int) -> Array:
    """Always the same ones, in mirrored pairs. A further dimension leaves the earlier ones as they were."""
    half = np.random.default_rng(0).standard_normal((dimension, _DRAWS // 2)).T
    return np.vstack([half, -half])


def _variances(scales: Array, precisions: Array, power: float) -> Array:
    return np.outer(precisions**power, scales) ** 2


def _log_densities(z: Array, variances: Array) -> Array:
    return -0.5 * (z[:, None] ** 2 / (1 + variances) + np.log1p(variances))


def _log_passing(thresholds: Array, variances: Array, noise_sd: float) -> Array:
    """For one tail. The prior is symmetric, so two tails only double it."""
    return special.log_ndtr(-thresholds / np.sqrt(1 + noise_sd**2 + variances))


def _relative(logs: Array) -> Array:
    return np.exp(logs - logs.max(axis=1, keepdims=True))


def _batches(rows: Array) -> list[Array]:
    return np.array_split(rows, len(rows) * _DRAWS // _BATCH + 1)
