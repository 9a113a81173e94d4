"""A default prior for effects that a selection has picked out."""

from dataclasses import dataclass

import numpy as np

from bayesel.priors.base import Context, Marginal, Prior, Resolved
from bayesel.priors.prior_terms import MIXTURE, STUDENT

#: A normal mixture, in standard errors, positive in the direction of selection. examples/studies/selected_prior.py
#: fits the first six weights. The rest are for effects of the other sign, and a tail that leaves any size alone.
WEIGHTS, MEANS, SDS = np.array(
    [
        [0.222, 0.0, 0.5],
        [0.066, 1.3, 1.1],
        [0.068, 3.0, 1.2],
        [0.104, 5.0, 1.6],
        [0.153, 8.0, 2.7],
        [0.217, 15.0, 5.0],
        [0.004, 0.0, 4.0],
        [0.100, 33.0, 11.0],
        [0.046, 80.0, 27.0],
        [0.0199, 250.0, 80.0],
        [1e-4, 0.0, 40.0],
        [1e-7, 0.0, 1e9],
    ]
).T
# Of the Cauchy prior that leaves an effect alone if selection did not pick it, in standard errors.
_VAGUE = 100.0


@dataclass(frozen=True)
class SelectedEffects(Prior):
    """What selected effects tend to be: often nothing, often a few standard errors, and sometimes any size.

    Each effect is measured in its own standard errors, in the direction in which it was selected, so there is nothing
    to tune. Intervals cover on average over the selected effects, and not at each size of effect. A target that was
    forced in, or not selected at all, gets a prior so wide that it changes nothing. In a group of several
    columns, either direction is as likely.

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
            if not sign or name in context.forced:
                marginals[name] = Marginal(STUDENT, scales=(_VAGUE * error,))
            elif name in context.grouped:
                both = np.append(MEANS, -MEANS), np.tile(SDS, 2)
                marginals[name] = Marginal(MIXTURE, error * both[0], error * both[1], np.tile(WEIGHTS / 2, 2))
            else:
                marginals[name] = Marginal(MIXTURE, sign * error * MEANS, error * SDS, WEIGHTS)
        return Resolved({name: marginals[name] for name in context.wanted}, smooth=True)
