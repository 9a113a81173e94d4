"""A test of each selected group as a whole."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from bayesel.data.terms import Term
from bayesel.likelihood.mle import MLE


def group_tests(mle: MLE, groups: Iterable[Term]) -> pd.DataFrame:
    """Wald tests at the selective MLE: χ², or F if σ was integrated out."""
    rows = {}
    for group in groups:
        if (own := np.flatnonzero(np.isin(mle.names, group.columns))).size:
            errors = np.sqrt(np.diag(mle.covariance))[own]
            z, correlations = mle.estimate[own] / errors, mle.covariance[np.ix_(own, own)] / np.outer(errors, errors)
            statistic, dof = z @ np.linalg.solve(correlations, z), len(own)
            p = special.chdtrc(dof, statistic) if np.isinf(mle.dof) else special.fdtrc(dof, mle.dof, statistic / dof)
            rows[group.name] = dof, statistic, p
    return pd.DataFrame(rows.values(), pd.Index(rows, name="group", dtype=object), ["dof", "statistic", "p_value"])
