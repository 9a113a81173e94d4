"""What a likelihood is of, and how it was formed, as facts that priors, reports and stored files read."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np


class TargetKind(StrEnum):
    SELECTED = "selected"
    FULL = "full"
    DEBIASED = "debiased"
    CHOSEN = "a chosen model"
    MATRIX = "a matrix"

    @classmethod
    def of(cls, target: Any) -> "TargetKind":
        """The kind of a ``target`` option that has been checked."""
        return cls(target) if isinstance(target, str) else cls.MATRIX if np.ndim(target) == 2 else cls.CHOSEN


@dataclass(frozen=True)
class Approach:
    """The options of :class:`Likelihood`, as they were resolved."""

    target: TargetKind = TargetKind.SELECTED
    normalizer: str = "ep"
    inactive: str = "condition"
    covariance: str = "model"

    @property
    def marginalizes(self) -> bool:
        return self.inactive == "marginalize"

    @property
    def is_robust(self) -> bool:
        return self.covariance != "model"

    @property
    def is_whole_model(self) -> bool:
        """Whether the targets are all the coefficients of one model, with a covariance proportional to ``(XᵀX)⁻¹``."""
        return self.target in (TargetKind.SELECTED, TargetKind.CHOSEN) and not self.is_robust
