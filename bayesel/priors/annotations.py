"""The facts about a selected variable on which a learned prior depends, and their scores."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.errors import InputError, listing
from bayesel.priors.base import Context
from bayesel.selection.description import Description

#: What every analysis says of itself: how many variables it selected, and each one's variance inflation factor.
BUILT_IN = ("number_selected", "variance_inflation")

_KNOTS = 21


class Scale(NamedTuple):
    """An annotation's rank among those learned from, so that neither its units nor its outliers matter."""

    values: Array
    scores: Array

    @classmethod
    def of(cls, observed: Array) -> "Scale":
        ordered = np.sort(observed)
        values = np.unique(np.quantile(ordered, np.linspace(0, 1, _KNOTS), method="nearest"))
        ranks = (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / (2 * len(ordered))
        # Uniform ranks get mean 0 and variance 1.
        return cls(values, (ranks - 0.5) * 12**0.5)


def scores(scales: dict[str, Scale], facts: dict[str, Array]) -> Array:
    """A row for each variable: 1, and then each annotation's score."""
    columns = [np.interp(facts[name], *scale) for name, scale in scales.items()]
    return np.column_stack([np.ones_like(columns[0]), *columns])


def as_annotations(table: Any) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Annotations must be a DataFrame indexed by variable; got {type(table).__name__}.")
    table = table.rename(index=str, columns=str)
    for labels in (table.index, table.columns.append(pd.Index(BUILT_IN))):
        if not labels.is_unique:
            repeated = labels[labels.duplicated()].unique()
            raise InputError(f"The annotations repeat {listing(repeated)}. Names must differ, also from {BUILT_IN}.")
    return table


def procedure_of(description: Description) -> dict[str, str]:
    """The settings that shape the distribution of selected effects, in words."""
    noise, query = description.randomization, description.query
    fraction = "unstated" if noise.fraction is None else f"{noise.fraction:.3g}"
    return {"query": query.words, "randomization": str(noise.place), "law": noise.law, "fraction": fraction}


def facts_of(context: Context, names: list[str], annotations: pd.DataFrame | None) -> dict[str, Array]:
    """Every annotation of these targets, the built-in ones first."""
    inflation = np.diag(np.linalg.inv(context.correlation))[[context.names.index(name) for name in names]]
    # Rounding error must not rank variables that are all orthogonal to the others.
    built_in = np.full(len(names), float(np.count_nonzero(context.signs))), inflation.round(6)
    facts = dict(zip(BUILT_IN, built_in, strict=True))
    if annotations is None:
        return facts
    if missing := [name for name in names if name not in annotations.index]:
        raise InputError(f"The annotations have no row for {listing(missing)}. Index them by variable name.")
    for column, given in annotations.loc[names].items():
        values = pd.to_numeric(given, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
        if not np.isfinite(values).all():
            first = int(np.isfinite(values).argmin())
            raise InputError(
                f"Annotation '{column}' of '{names[first]}' is '{given.iloc[first]}', not a finite number. "
                "Fill in missing values, and code categories as indicators."
            )
        facts[column] = values
    return facts
