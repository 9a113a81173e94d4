"""Whether a table's effects, standard errors and p-values can belong together."""

import numpy as np
import pandas as pd

from bayesel.data.associations.roles import Roles
from bayesel.data.associations.significance import log10p_to_z
from bayesel.errors import InputError, warn

_MOST_ROWS, _FEWEST_ROWS = 2000, 5
# As factors between a typical row's two z-scores.
_AGREE, _DISAGREE = np.log(1.1), np.log(1.5)


def check_scale(rows: pd.DataFrame, roles: Roles, source: str) -> None:
    """Refuse ratios that are labelled as effects, and warn of p-values that are of something else."""
    beta, se, log10p = (rows[name].to_numpy()[:_MOST_ROWS] for name in ("beta", "se", "log10p"))
    if not len(beta) or roles.dialect.adjusted or "se" not in roles.columns:
        return
    may_be_ratios = "beta" in roles.columns and (beta > 0).all()
    label = roles.columns.get("beta")
    remedy = f"Say so with --columns ratio={label}, or call the column 'OR', and its logarithm is taken."
    p = roles.columns.get("log10p") or roles.columns.get("p")
    if p is None:
        around_one = len(beta) >= _FEWEST_ROWS and beta.min() < 1 < beta.max() and abs(np.median(beta) - 1) < 0.1
        if may_be_ratios and around_one and "effect_allele" in rows:
            warn(f"Column '{label}' of {source} is positive and centred on 1. Does it hold odds ratios? {remedy}")
        return
    z = log10p_to_z(log10p)
    telling = (z > 0.5) & (beta != 0)

    def gap(effects: np.ndarray) -> float:
        with np.errstate(divide="ignore"):
            return float(np.median(np.abs(np.log(np.abs(effects / se)[telling] / z[telling]))))

    if not telling.any() or gap(beta) < _DISAGREE:
        return
    if may_be_ratios and gap(np.log(beta)) < _AGREE:
        raise InputError(f"Column '{label}' of {source} holds ratios: its logarithms are what '{p}' tests. {remedy}")
    if telling.sum() >= _FEWEST_ROWS:
        warn(
            f"The p-values in column '{p}' of {source} are far from those of its effects and standard errors: the "
            f"z-scores typically differ by a factor of {np.exp(gap(beta)):.1f}. Check that the columns belong together."
        )
