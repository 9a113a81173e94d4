"""Effects as odds, rate or hazard ratios."""

import numpy as np
import pandas as pd

from bayesel.errors import InputError
from bayesel.families import Wording

_ON_THE_EFFECTS_SCALE = r"^(mean|map|mle|naive|exact_estimate|(mle_|naive_|exact_)?(lower|upper))$"


def check_has_ratios(family: Wording) -> None:
    if family.ratio is None:
        raise InputError(f"A {family.model} model has no ratios. They are for a binomial, Poisson or Cox model.")


def as_ratios(summary: pd.DataFrame) -> pd.DataFrame:
    """Estimates and intervals exponentiated. Standard deviations stay those of the logs."""
    with np.errstate(over="ignore"):
        return summary.assign(**np.exp(summary.filter(regex=_ON_THE_EFFECTS_SCALE)))
