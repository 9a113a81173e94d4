"""A fit as the checks see it."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from bayesel.arrays import Array
from bayesel.data.given import Given
from bayesel.data.regression import Regression
from bayesel.families import Family
from bayesel.likelihood.approach import TargetKind
from bayesel.likelihood.targets import Target
from bayesel.posterior.posterior import Posterior
from bayesel.selection.selection import Selection, trace_of

#: How often one check may speak up by chance on data that meet its assumption.
FALSE_ALARMS = 0.005


@dataclass(frozen=True, eq=False)
class FitView:
    """What several checks need is worked out once."""

    selection: Selection
    target: Target
    kind: TargetKind
    posterior: Posterior | None = None

    @property
    def data(self) -> Regression:
        return trace_of(self.selection).data

    @property
    def family(self) -> Family:
        return trace_of(self.selection).family

    @property
    def given(self) -> Given | None:
        """None for summary statistics and in a scan."""
        return self.data.given

    @property
    def has_rows(self) -> bool:
        """Whether there are residuals to look at."""
        return self.data.design.has_rows and self.dof > 3 and bool(self.residual.any())

    @property
    def dof(self) -> int:
        return self.data.dof - self.target.model.span.shape[1]

    @cached_property
    def residual(self) -> Array:
        """Of the target's model. Where the loss is not quadratic, Pearson's."""
        return self.target.model.residual(self.target.model.response)

    @cached_property
    def directions(self) -> Array:
        """A row η of unit length for each estimate, which is a multiple of ``η @ response``."""
        return self.target.contrasts / np.linalg.norm(self.target.contrasts, axis=1, keepdims=True)

    @cached_property
    def unweighted_directions(self) -> Array:
        """The same with an entry for each observation, where the loss weighted the rows."""
        assert self.target.model.weighting is not None
        return self.target.model.weighting.solve(self.directions.T).T

    @cached_property
    def curvatures(self) -> Array:
        """Each row's information under a loss that is not quadratic: about its expected number of events."""
        assert self.target.model.predictor is not None
        return np.maximum(self.family.curvatures(self.data.observed, self.target.model.predictor), 1e-12)

    def named(self, flagged: Any) -> list[str]:
        """The estimates that a mask marks."""
        return [name for name, flag in zip(self.target.names, flagged, strict=True) if flag]


@lru_cache(maxsize=1024)
def words_of(name: object) -> frozenset[str]:
    """``PatientID`` and ``patient_id2`` both have the words patient and id."""
    return frozenset(word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(name)))
