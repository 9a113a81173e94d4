"""Poisson regression."""

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.encoding import row_name
from bayesel.data.response import Response
from bayesel.errors import InputError
from bayesel.families.family import Wording
from bayesel.families.independent_rows import IndependentRows


class Poisson(IndependentRows):
    """Counts, under the log link. It is ``family="poisson"``.

    Examples
    --------
    >>> bs.families.Poisson().row_derivatives(np.array([3.0]), np.array([0.0]))
    (array([2.]), array([1.]))
    """

    wording = Wording("poisson", "Poisson", "log rate ratio", "rate ratio")
    can_be_overdispersed = True

    def read(self, table: pd.DataFrame) -> Response:
        response = super().read(table)
        counts = response.values
        if (bad := (counts < 0) | (counts != np.round(counts))).any():
            first = int(bad.argmax())
            raise InputError(
                f"The response '{table.columns[0]}' must hold counts for family='{self.wording.name}', but has "
                f"{counts[first]:g} in {row_name(table.index, first)}. Give the counts themselves, or use "
                "family='gaussian'."
            )
        return response

    def row_loss(self, y: Array, predictor: Array) -> Array:
        return np.exp(predictor) - y * predictor

    def row_derivatives(self, y: Array, predictor: Array) -> tuple[Array, Array]:
        mean = np.exp(predictor)
        return y - mean, mean

    def start(self, response: Response) -> float:
        exposure = 1.0 if response.offset is None else np.exp(response.offset).mean()
        return float(np.log(response.values.mean() / exposure))
