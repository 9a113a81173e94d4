"""How well a scan and an earlier study agree, by the MLE, which owes nothing to that study."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesel.errors import counted

COLUMNS = ["mle", "mle_se", "earlier_effect", "earlier_z"]
# An effect is clear, in either study, from this z-score on.
CLEAR = 2.5


class Concordance(NamedTuple):
    #: The effects that are clear in both studies, and how many of them have one sign.
    compared: int
    same_sign: int
    #: The median of the earlier effect over ours, among those.
    ratio: float

    @classmethod
    def of(cls, effects: pd.DataFrame) -> "Concordance":
        clear = effects[(effects["mle"].abs() > CLEAR * effects["mle_se"]) & (effects["earlier_z"].abs() > CLEAR)]
        ratios = (clear["earlier_effect"] / clear["mle"]).to_numpy(dtype=np.float64)
        return cls(len(ratios), int((ratios > 0).sum()), float(np.median(np.abs(ratios))) if len(ratios) else np.nan)

    def __str__(self) -> str:
        if not self.compared:
            return "No effect is clear both here and in the earlier study, so it says little."
        return (
            f"Of {counted(self.compared, 'effect')} clear in both studies, {self.same_sign / self.compared:.0%} agree "
            f"in sign, and the earlier ones are a median {self.ratio:.3g} times as large."
        )

    def cautions(self) -> list[str]:
        """If the signs differ more often than chance would have them."""
        if not self.compared or special.bdtr(self.same_sign, self.compared, 0.5) > 0.01:
            return []
        return [
            f"prior_conflict: the earlier study has the other sign for {self.compared - self.same_sign:,} of "
            f"{self.compared:,} clear effects. It may count the other allele: check that, since the prior has learned "
            "to reverse it."
        ]
