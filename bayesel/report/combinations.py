"""Linear combinations of the effects: a contrast, and the joint effect of near twins.

Their weights depend only on X and the selection, so their posterior is read off the draws with no further adjustment.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.cautions.caution import Caution
from bayesel.data.twins import twin_sets
from bayesel.errors import InputError, listing
from bayesel.likelihood.mle import MLE
from bayesel.posterior.diagnostics import diagnose
from bayesel.priors.base import numbers
from bayesel.report.estimates import Estimates, summarize

#: The least absolute correlation of near twins.
TWINS = 0.8


class Effects(NamedTuple):
    """The draws, with the axes chain, draw and variable, and the estimates that stand beside them."""

    beta: Array
    mle: MLE
    estimates: Estimates
    cautions: list[Caution]

    def contrast(self, weights: Any, level: float) -> pd.DataFrame:
        names = self.mle.names
        if not isinstance(weights, Mapping | pd.Series):
            raise InputError(f"A contrast maps names to weights, as in {{'a': 1, 'b': -1}}; got {weights!r}.")
        given = {str(name): float(numbers(value, f"The weight of '{name}'")) for name, value in weights.items()}
        if unknown := [name for name in given if name not in names]:
            raise InputError(
                f"The contrast names {listing(unknown)}, which this result has no effect for. It has "
                f"{listing(names) or 'none'}. To add one that was not selected, fit with a list of columns as target=."
            )
        if len(given) < len(weights) or not any(given.values()):
            raise InputError("A contrast must name each variable once, and give some weight other than zero.")
        return self._table(np.array([[given.get(name, 0.0) for name in names]]), [_formula(given)], level)

    def blocks(self, level: float, threshold: float) -> pd.DataFrame:
        """A block's effect is ``Σ βⱼ cov(xⱼ, lead) / var(lead)``: that of its lead, were the others left out."""
        gram, names = self.estimates.gram, self.mle.names
        if gram is None:
            raise InputError(
                "Blocks need effects that are columns of X, and their correlations. A target matrix has none, and a "
                "file of format version 1 did not keep them: fit again with its seed."
            )
        sets = twin_sets(gram, threshold)
        weights = np.zeros((len(sets), len(names)))
        for row, members in zip(weights, sets, strict=True):
            row[members] = gram[members[0], members] / gram[members[0], members[0]]
        variables = [[names[j] for j in members] for members in sets]
        table = self._table(weights, [f"{lead} with {', '.join(rest)}" for lead, *rest in variables], level)
        table.insert(0, "variables", pd.Series(variables, index=table.index, dtype=object))
        return table.rename_axis("block")

    def _table(self, weights: Array, labels: list[str], level: float) -> pd.DataFrame:
        beta, mle, known = self.beta @ weights.T, self.mle, self.estimates
        if known.naive_covariance is None:
            raise InputError("A file of format version 1 did not keep the naive covariance. Fit again with its seed.")
        errors = np.sqrt(np.sum(weights @ known.naive_covariance * weights, axis=1))
        estimates = Estimates(weights @ known.map, weights @ known.naive, errors, known.naive_dof, *diagnose(beta))
        covariance = weights @ mle.covariance @ weights.T
        combined = replace(mle, names=labels, estimate=weights @ mle.estimate, covariance=covariance)
        return summarize(beta, combined, estimates, level).assign(caution=[self._kinds(row) for row in weights])

    def _kinds(self, weights: Array) -> str:
        """Of the cautions that touch any of its effects."""
        names = {self.mle.names[j] for j in np.flatnonzero(weights)}
        return ",".join(dict.fromkeys(caution.kind for caution in self.cautions if names & {*caution.variables}))


def _formula(weights: dict[str, float]) -> str:
    """Such as ``a - 0.5 b``."""
    sizes = {name: "" if abs(weight) == 1 else f"{abs(weight):g} " for name, weight in weights.items() if weight}
    terms = " ".join(f"{'-' if weights[name] < 0 else '+'} {size}{name}" for name, size in sizes.items())
    return terms.removeprefix("+ ")
