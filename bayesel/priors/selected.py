"""A default prior for effects that a selection has picked out."""

from dataclasses import dataclass

import numpy as np

from bayesel.priors.base import Context, Marginal, Prior, Resolved
from bayesel.priors.prior_terms import MIXTURE, STUDENT

# A normal mixture, in standard errors, positive in the direction of selection.
_WEIGHTS, _MEANS, _SDS = np.array(
    [
        [0.24, 0.0, 0.6],
        [0.17, 1.5, 0.9],
        [0.24, 3.2, 1.2],
        [0.20, 5.5, 2.0],
        [0.08, 10, 4],
        [0.04, 20, 8],
        [0.02, 50, 20],
        [0.01, 200, 60],
        [1e-9, 0, 1e9],
    ]
).T
# Of the Cauchy prior that leaves an effect alone if selection did not pick it, in standard errors.
_VAGUE = 100.0


@dataclass(frozen=True)
class SelectedEffects(Prior):
    """What selected effects tend to be: often nothing, often a few standard errors, and sometimes any size.

    Each effect is measured in its own standard errors, in the direction in which it was selected, so there is nothing
    to tune. Intervals cover on average over the selected effects, and not at each size of effect. A target that was
    forced in, or not selected at all, gets a prior so wide that it changes nothing.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> table = bs.fit(X, y, prior=bs.priors.SelectedEffects(), seed=1).summary()
    >>> bool(0 < table.loc["s6", "mean"] < table.loc["s6", "naive"])
    True
    """

    @property
    def description(self) -> str:
        return "bayesel's prior for selected effects (independent normal mixtures, in standard errors)"

    def resolve(self, context: Context) -> Resolved:
        marginals = {}
        for name, error, sign in zip(context.names, context.standard_errors, context.signs, strict=True):
            if sign and name not in context.forced:
                marginals[name] = Marginal(MIXTURE, sign * error * _MEANS, error * _SDS, _WEIGHTS)
            else:
                marginals[name] = Marginal(STUDENT, scales=(_VAGUE * error,))
        return Resolved({name: marginals[name] for name in context.wanted}, smooth=True)
