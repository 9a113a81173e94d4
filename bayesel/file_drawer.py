"""The winner's curse of a single estimate, corrected exactly."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.optimize import elementwise

from bayesel.arrays import Array
from bayesel.data.frames import familiar
from bayesel.data.labelled import column, labels_of
from bayesel.errors import InputError, check_choice, check_fraction, check_positive, counted, listing
from bayesel.likelihood.threshold import evaluate
from bayesel.posterior.normal_mixtures import summarize_mixtures
from bayesel.posterior.scalar_posterior import Summary, log_priors, summarize
from bayesel.priors import Flat, Learned, Prior
from bayesel.priors.base import Context
from bayesel.priors.binding import bind
from bayesel.priors.from_hits import Sample, learn_from_hits

ALTERNATIVES = ("two-sided", "greater", "less")


class FileDrawer:
    """Estimates that are reported only because each passed a threshold, with the exact selective likelihood.

    An estimate is normal, with z-score Z. It left the drawer because ``|Z + W|`` exceeded a threshold, or
    ``Z + W`` or ``−(Z + W)`` did, where ``W ~ N(0, noise_sd²)``. Each estimate is analysed on its own.

    Parameters
    ----------
    estimate, se
        Numbers or vectors. Pandas labels name the estimates and align the other inputs.
    alpha
        The p-value to beat, such as 5e-8: one for all, or one for each. It is that of ``(Z + W)/√(1 + noise_sd²)``.
    threshold
        The value to exceed, in place of ``alpha``.
    noise_sd
        In standard errors; zero for an ordinary significance filter. If a share f of the sample had to pass,
        and ``estimate`` pools it with the rest, it is ``√((1 − f)/f)``.
    alternative
        ``"two-sided"``, ``"greater"`` or ``"less"``.

    Examples
    --------
    >>> table = bs.FileDrawer(0.29, 0.05, alpha=5e-8).summary()
    >>> table[["naive", "mean", "lower", "upper", "mle"]].round(2)
              naive  mean  lower  upper   mle
    variable
    x0         0.29  0.16   0.02   0.32  0.16
    """

    def __init__(
        self,
        estimate: Any,
        se: Any = 1.0,
        *,
        alpha: Any = None,
        threshold: Any = None,
        noise_sd: float = 0.0,
        alternative: str = "two-sided",
    ) -> None:
        check_choice("alternative", alternative, ALTERNATIVES)
        check_positive("noise_sd", noise_sd, or_zero=True)
        self.names: list[str] = labels_of(estimate, "estimate") or [f"x{j}" for j in range(_count(estimate))]
        estimates, errors = self._read(estimate, "estimate"), self._read(se, "se")
        self._refuse(errors <= 0, "se must be positive, and is not for {}.")
        self._noise_sd, self._alternative = float(noise_sd), alternative
        # In these units the lower tail is the upper one.
        self._units = -errors if alternative == "less" else errors
        self._z, self._thresholds = estimates / self._units, self._read_thresholds(alpha, threshold)
        if not noise_sd:
            self._refuse(
                (np.abs(self._z) if alternative == "two-sided" else self._z) <= self._thresholds,
                "The threshold was not passed by {}. Check alpha and alternative, or leave out what did not pass.",
            )

    def log_likelihood(self, beta: Any) -> Array:
        """``−½ ((estimate − β)/se)² − log P(passing | β)``. The last axis of ``beta`` runs over the estimates."""
        return self._evaluate(self._standardized(beta), self._z, self._thresholds)[0]

    def information(self, beta: Any) -> Array:
        """Minus the second derivative of :meth:`log_likelihood`; observed and expected information agree."""
        return self._evaluate(self._standardized(beta), self._z, self._thresholds)[2] / self._units**2

    def mle(self) -> Array:
        """The maximum of each likelihood."""
        return self._maximum * self._units

    def summary(self, level: float = 0.9, *, prior: Prior | str | None = None) -> pd.DataFrame:
        """The columns of :meth:`Result.summary` but for the sampler's, as the posterior comes from quadrature.

        The prior is flat by default. Near a sharp threshold the likelihood is far from normal, so ``mle_lower``,
        ``mle_upper`` and ``p_value`` come from the likelihood ratio; the test is of zero against ``alternative``.

        ``prior="learn"`` learns one from all the estimates, which must be independent and in the same units. It adds
        the column ``lfsr``: the chance that the effect is zero or has the other sign.
        """
        check_fraction("level", level)
        table = self._learned(level) if isinstance(prior, str) and prior == "learn" else self._given(prior, level)
        table.index = pd.Index(self.names, name="variable", dtype=object)
        mode, units = self._maximum, self._units
        top, _, information = self._evaluate(mode, self._z, self._thresholds)
        errors, quantile = information**-0.5, special.ndtri(0.5 + level / 2)
        ends = np.sort([units * self._drop(top - quantile**2 / 2, side * errors) for side in (-1, 1)], axis=0)
        signed_root = np.sign(mode) * np.sqrt(2 * np.maximum(top - self.log_likelihood(0.0), 0))
        two_sided = self._alternative == "two-sided"
        naive, se = self._z * units, np.abs(units)
        return table.assign(
            mle=mode * units,
            mle_se=errors * se,
            mle_lower=ends[0],
            mle_upper=ends[1],
            p_value=2 * special.ndtr(-np.abs(signed_root)) if two_sided else special.ndtr(-signed_root),
            naive=naive,
            naive_se=se,
            naive_lower=naive - quantile * se,
            naive_upper=naive + quantile * se,
        )

    def _learned(self, level: float) -> pd.DataFrame:
        se = np.abs(self._units)
        sample = Sample(self._z, se, self._thresholds, np.ones(len(se)))
        prior = learn_from_hits(sample, noise_sd=self._noise_sd)
        return summarize_mixtures(prior.posterior(self._z, se), self._units, level)

    def _given(self, prior: Prior | str | None, level: float) -> pd.DataFrame:
        prior = Flat() if prior is None else prior
        if not isinstance(prior, Prior) or isinstance(prior, Learned):
            raise InputError(
                f"prior must be one in the estimates' units, such as priors.Normal(0, 1), or 'learn'; got {prior!r}."
            )
        errors, known = self._evaluate(self._maximum, self._z, self._thresholds)[2] ** -0.5, set(self.names)
        rows = [self._posterior(j, prior, known, error, level) for j, error in enumerate(errors)]
        return pd.DataFrame(rows, columns=Summary._fields)

    @cached_property
    def _maximum(self) -> Array:
        return _root(lambda b, z, tau: self._evaluate(b, z, tau)[1], self._z - 1, self._z, (self._z, self._thresholds))

    def _drop(self, heights: Array, steps: Array) -> Array:
        """Where the log likelihood falls to these heights, in the direction of ``steps`` from its maximum."""

        def excess(length: Array, start: Array, step: Array, z: Array, tau: Array, height: Array) -> Array:
            return self._evaluate(start + length * step, z, tau)[0] - height

        given = self._maximum, steps, self._z, self._thresholds, heights
        return self._maximum + steps * _root(excess, 0.0, 2.0, given, least=0.0)

    def _posterior(self, j: int, prior: Prior, known: set[str], error: float, level: float) -> Summary:
        names, unit, z, tau = self.names[j : j + 1], self._units[j], self._z[j], self._thresholds[j]
        se, side = np.array([abs(unit)]), np.sign(unit)
        signs = np.array([0.0 if self._alternative == "two-sided" else side])
        context = Context(names, se, signs, known, correlation=np.eye(1), n_observations=0, whole_model=True)
        terms, callback = bind(prior.resolve(context), names, np.zeros(1), se)

        def log_density(points: Array) -> Array:
            values = log_priors(terms, points)
            if callback is not None:
                callback.raise_pending()
            return values + self._evaluate(side * points, z, tau)[0]

        landmarks = np.concatenate([[side * self._maximum[j], side * z], terms.locations[0], terms.centre])
        scales = np.concatenate([[error, 1.0], terms.scales[0], np.diag(terms.precision) ** -0.5])
        *located, prob_positive = summarize(log_density, landmarks, scales, level)
        return Summary._make([*(se[0] * np.array(located)), prob_positive])

    def _evaluate(self, b: Any, z: Any, tau: Any) -> Array:
        shape = np.broadcast_shapes(np.shape(b), np.shape(z))
        flat = [np.full(shape, part, dtype=np.float64).ravel() for part in (b, z, tau)]
        return evaluate(flat[0], flat[1], flat[2], self._noise_sd, self._alternative == "two-sided").reshape(3, *shape)

    def _standardized(self, beta: Any) -> Array:
        beta = familiar(beta, "beta")
        try:
            values = self._read(beta, "beta") if labels_of(beta, "beta") else np.asarray(beta, dtype=np.float64)
            standardized = values / self._units
        except (TypeError, ValueError):
            raise InputError(f"beta must be numbers, with a last axis of 1 or {len(self.names):,}.") from None
        if not np.isfinite(standardized).all():
            raise InputError("beta must be finite.")
        return standardized

    def _read(self, given: Any, role: str) -> Array:
        return column(given, role, self.names, "estimate", repeat=True)

    def _read_thresholds(self, alpha: Any, threshold: Any) -> Array:
        if (alpha is None) == (threshold is None):
            raise InputError("Say what the estimates had to pass: either alpha, a p-value, or threshold, a z-score.")
        if alpha is None:
            thresholds = self._read(threshold, "threshold")
            if self._alternative != "greater":
                self._refuse(thresholds < 0, "threshold is a size here, so it cannot be negative as it is for {}.")
            return thresholds
        alphas = self._read(alpha, "alpha")
        self._refuse((alphas <= 0) | (alphas >= 1), "alpha must lie strictly between 0 and 1, and does not for {}.")
        return critical_values(alphas, self._noise_sd, self._alternative)

    def _refuse(self, bad: Any, message: str) -> None:
        if bad.any():
            raise InputError(message.format(listing(np.array(self.names)[bad])))

    def __repr__(self) -> str:
        return f"FileDrawer({counted(len(self.names), 'estimate')}, {self._alternative}, noise_sd={self._noise_sd:g})"


def critical_values(alpha: Any, noise_sd: float, alternative: str) -> Array:
    """The thresholds that pure noise exceeds with these probabilities."""
    return -np.hypot(1, noise_sd) * special.ndtri(alpha / 2 if alternative == "two-sided" else alpha)


def _count(estimate: Any) -> int:
    count = len(estimate) if hasattr(estimate, "__len__") and getattr(estimate, "shape", None) != () else 1
    if not count:
        raise InputError("There is no estimate to correct.")
    return count


def _root(
    function: Callable[..., Array], left: Any, right: Any, given: tuple[Array, ...], least: float | None = None
) -> Array:
    bracket = elementwise.bracket_root(function, left, right, xmin=least, args=given).bracket
    return elementwise.find_root(function, bracket, args=given, tolerances={"xatol": 1e-12, "xrtol": 1e-12}).x
