"""Rates whose variance is a multiple of Poisson's."""

import pandas as pd

from bayesel.data.encoding import row_name
from bayesel.data.response import Response
from bayesel.errors import InputError
from bayesel.families.family import Wording
from bayesel.families.independent_rows import IndependentRows
from bayesel.families.poisson import Poisson


class QuasiPoisson(Poisson):
    """Poisson's estimates, with ``Var(y) = σ² E[y]`` and σ² from Pearson's residuals: ``family="quasipoisson"``.

    Examples
    --------
    >>> bs.select(*bs.datasets.diabetes(), family="quasipoisson", seed=1).sigma_known
    False
    """

    wording = Wording("quasipoisson", "quasi-Poisson", "log rate ratio", "rate ratio")
    dispersion = None
    can_be_overdispersed = False

    def read(self, table: pd.DataFrame) -> Response:
        """Any numbers that are not negative."""
        response = IndependentRows.read(self, table)
        if (least := response.values.min()) < 0:
            raise InputError(
                f"The response '{table.columns[0]}' must not be negative for family='quasipoisson', but is "
                f"{least:g} in {row_name(table.index, int(response.values.argmin()))}."
            )
        return response
