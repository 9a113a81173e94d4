"""Intervals for a coefficient that is only near the target: Corollary 3.4.5 of Lee's thesis."""

from dataclasses import replace

from bayesel.arrays import Array
from bayesel.exact.inference import Inference
from bayesel.exact.truncated import TruncatedNormal


class Widened(TruncatedNormal):
    """A law whose mean is within ``margin`` of the value in question. Each tail is the largest that this allows."""

    def __init__(self, law: TruncatedNormal, margin: float) -> None:
        super().__init__(law.limits, sd=law.sd, noise_sd=law.noise_sd)
        self.margin = float(margin)

    def logcdf(self, x: float, mean: float = 0.0) -> float:
        return super().logcdf(x, mean - self.margin)

    def logsf(self, x: float, mean: float = 0.0) -> float:
        return super().logsf(x, mean + self.margin)

    def interval(self, x: float, level: float = 0.9) -> tuple[float, float]:
        low, high = super().interval(x, level)
        return low - self.margin, high + self.margin

    def __repr__(self) -> str:
        return f"{super().__repr__()} ± {self.margin:g}"


def widened(inference: Inference, margins: Array) -> Inference:
    """Each interval gains its margin at both ends, and the p-values agree with the intervals."""
    pairs = zip(inference.laws.items(), margins, strict=True)
    return replace(inference, laws={name: law and Widened(law, margin) for (name, law), margin in pairs})
