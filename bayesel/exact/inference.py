"""Exact p-values and confidence intervals, one target at a time."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.errors import InputError, check_choice, check_fraction, listing, warn
from bayesel.exact.truncated import TruncatedNormal
from bayesel.likelihood.mle import per_target

# An estimate this many standard errors from the end of its range is on it, but for rounding.
_TIE = 1e-11


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inference:
    """The law of each estimate given the selection, from :func:`infer` or :func:`polyhedral`.

    Attributes
    ----------
    names, estimate
        The targets, and their ordinary estimates, which are not adjusted for selection.
    laws
        A :class:`TruncatedNormal` for each name, with its ``limits`` and ``sd``. None where the data sit on
        a tie of the selection rule, and so say nothing.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> exact = bs.exact.infer(bs.select(X, y, bs.Lasso(190), randomizer=bs.NoNoise()))
    >>> exact.laws["s3"].limits.round(3)
    array([[-5.792, -0.429]])
    >>> exact.median_unbiased().round(2)
    array([ 5.98,  0.93, -0.68, 44.21])
    """

    names: list[str]
    estimate: Array
    laws: dict[str, TruncatedNormal | None]

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """The ordinary estimates, with equal-tailed intervals and two-sided p-values that allow for selection."""
        check_fraction("level", level)
        ends = np.reshape([law.interval(x, level) if law else (-np.inf, np.inf) for law, x in self._pairs()], (-1, 2))
        columns = {"estimate": self.estimate, "lower": ends[:, 0], "upper": ends[:, 1], "p_value": self.p_values()}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="variable", dtype=object))

    def pivot(self, value: Any = 0.0) -> Array:
        """For each target, the chance of a smaller estimate if ``value`` were true: uniform when it is.

        ``value`` is a number, one for each target, or a mapping by name.
        """
        return self._tails(value, at_tie=0.5)[0]

    def p_values(self, value: Any = 0.0, *, alternative: str = "two-sided") -> Array:
        """Test that each target equals ``value``, against ``"two-sided"``, ``"greater"`` or ``"less"``."""
        check_choice("alternative", alternative, ["two-sided", "greater", "less"])
        below, above = self._tails(value, at_tie=1.0)
        return {"less": below, "greater": above}.get(alternative, np.minimum(2 * np.minimum(below, above), 1.0))

    def median_unbiased(self) -> Array:
        """Estimates that allow for selection: each is too large as often as too small. NaN at a tie."""
        return np.array([law.median_unbiased(x) if law else np.nan for law, x in self._pairs()])

    def discoveries(self, fdr: float = 0.1) -> list[str]:
        """The targets that Benjamini and Yekutieli's procedure declares nonzero at this false discovery rate."""
        from scipy.stats import false_discovery_control

        check_fraction("fdr", fdr)
        adjusted = false_discovery_control(self.p_values(), method="by")
        return [name for name, p in zip(self.names, adjusted, strict=True) if p <= fdr]

    def _pairs(self) -> list[tuple[TruncatedNormal | None, float]]:
        return list(zip(self.laws.values(), self.estimate.tolist(), strict=True))

    def _tails(self, value: Any, at_tie: float) -> Array:
        tails = [
            (law.cdf(x, mean), law.sf(x, mean)) if law else (at_tie, at_tie)
            for (law, x), mean in zip(self._pairs(), per_target(value, self.names), strict=True)
        ]
        return np.reshape(tails, (-1, 2)).T

    def __repr__(self) -> str:
        if not self.names:
            return "Nothing was selected, so there is no effect to estimate."
        return f"Exact selective inference, with 90% intervals\n{self.summary()}"


def laws_to_json(inference: Inference) -> str:
    """For each target, its estimate and then its limits, sd and noise; these are null at a tie."""
    laws = [law and [law.limits.tolist(), law.sd, law.noise_sd] for law in inference.laws.values()]
    return json.dumps({"estimate": inference.estimate.tolist(), "laws": laws})


def laws_from_json(text: str, names: list[str]) -> Inference:
    record = json.loads(text)
    laws = [law and TruncatedNormal(law[0], sd=law[1], noise_sd=law[2]) for law in record["laws"]]
    return Inference(names=names, estimate=np.array(record["estimate"]), laws=dict(zip(names, laws, strict=True)))


def assemble(
    names: list[str], estimate: Array, errors: Array, ranges: Sequence[Array], *, noise: float = 0.0
) -> Inference:
    """``ranges`` holds each target's limits in standard errors from its estimate; ``noise`` is in them too."""
    if len(set(names)) < len(names):
        raise InputError("Two targets have the same name. Give each row of the matrix a label of its own.")
    laws: dict[str, TruncatedNormal | None] = {}
    for name, x, error, pieces in zip(names, estimate, errors, ranges, strict=True):
        limits = x + error * pieces
        limits = limits[limits[:, 0] < limits[:, 1]]
        usable = len(limits) and (noise or ((pieces[:, 0] < -_TIE) & (pieces[:, 1] > _TIE)).any())
        laws[name] = TruncatedNormal(limits, sd=error, noise_sd=noise * error) if usable else None
    if tied := [name for name, law in laws.items() if law is None]:
        warn(
            f"The data sit on a tie of the selection rule, so nothing can be learned of {listing(tied)}: the interval "
            "is the whole line and the p-value 1. Selecting with ResponseNoise() avoids ties."
        )
    return Inference(names=names, estimate=estimate, laws=laws)
