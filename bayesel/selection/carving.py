"""Selecting on some of the rows, and inferring from all of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Indices
from bayesel.data.covariates import column_norms
from bayesel.data.encoding import Columns
from bayesel.data.frames import familiar
from bayesel.data.regression import Regression, assemble
from bayesel.data.response import Response
from bayesel.errors import InputError, check_fraction, counted, listing, warn_of_set_aside
from bayesel.selection.description import Place, Randomization
from bayesel.selection.randomizers import Randomizer
from bayesel.streams import stream

# Splitting a matched set of fewer rows would lose much of its information.
_SMALL_STRATUM = 20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Carving(Randomizer):
    """Select on some of the rows, and infer from all of them. The default for any family but the Gaussian.

    The query runs as it would on those rows alone, under ``NoNoise()``: they set the columns' scales, the pilot
    noise level and the penalty. All rows must come from one population.

    Parameters
    ----------
    fraction
        The share of the rows, drawn at random, that selection may use: 2/3 by default.
    rows
        The rows themselves, such as those of a pilot study: a boolean mask, positions, a slice, or labels of
        X as a ``pandas.Index`` or as text. They must have been chosen without looking at y.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> pilot = bs.select(X[:150], y[:150], randomizer=bs.NoNoise())
    >>> bs.select(X, y, randomizer=bs.Carving(rows=range(150))).names == pilot.names
    True
    """

    fraction: float | None = None
    rows: Any = None

    def __post_init__(self) -> None:
        if self.rows is None:
            if self.fraction is None:
                object.__setattr__(self, "fraction", 2 / 3)
            check_fraction("fraction", self.fraction)
        elif self.fraction is not None:
            raise InputError("Give Carving a fraction or rows, not both.")

    @property
    def facts(self) -> Randomization:
        return Randomization(Place.ROWS, self.fraction and float(self.fraction))

    def show(self, data: Regression, seed: int) -> tuple[Indices, Regression]:
        rows = self._choose(data, seed)
        return rows, _restrict(data, rows)

    def _choose(self, data: Regression, seed: int) -> Indices:
        if not data.design.has_rows:
            raise InputError("Summary statistics have no rows to split. ResponseNoise(fraction=) is the equivalent.")
        if self.fraction is not None:
            return _draw(data.observed, self.fraction, stream(seed, "carving"))
        rows = np.sort(_positions(self.rows, data.size, data.labels))
        if len(repeated := rows[1:][np.diff(rows) == 0]):
            raise InputError(f"rows lists position {repeated[0]} more than once. A mask must hold True and False.")
        if len(rows) == data.size:
            raise InputError("rows holds every row, which leaves no new data. That is NoNoise().")
        return rows

    def __repr__(self) -> str:
        return "Carving(rows=...)" if self.fraction is None else f"Carving(fraction={float(self.fraction)})"


def _draw(response: Response, fraction: float, rng: np.random.Generator) -> Indices:
    """Clusters stay whole, and so do small strata. Otherwise each stratum gives its share of events and of the rest."""
    size, strata, units = len(response.values), response.strata, response.clusters
    if units is None and strata is not None and size < _SMALL_STRATUM * (strata.max() + 1):
        units = strata
    if units is None and strata is not None and response.events is not None:
        order = np.lexsort((rng.random(size), strata, response.events))
        steps = np.diff(np.floor(fraction * np.arange(size + 1) + rng.random()))
        return np.sort(order[steps > 0][: size - 1])
    count = size if units is None else int(units.max()) + 1
    drawn = rng.permutation(count)[: min(round(fraction * count), count - 1)]
    return np.sort(drawn) if units is None else np.flatnonzero(np.isin(units, drawn))


def _restrict(data: Regression, rows: Indices) -> Regression:
    """These rows as data of their own. The columns keep their names and positions."""
    design, response, intercept = data.design, data.observed.at(rows), data.design.covariates.intercept
    controls = design.covariates.basis[rows]
    # What is left of a covariate that vanishes on these rows is rounding error.
    controls = controls[:, column_norms(controls) > 1e-10]
    columns = Columns(design.values[np.ix_(rows, design.stored)], design.names)
    try:
        part = assemble(columns, response, controls, intercept=intercept, standardize=design.standardized)
    except InputError as error:
        raise InputError(f"In the {counted(len(rows), 'row')} for selection: {error} Carve off more rows.") from None
    unseen = {name: f"{reason} in the selection rows" for name, reason in part.set_aside.items()}
    warn_of_set_aside(unseen)
    return replace(part, design=part.design.within(design), set_aside=data.set_aside | unseen)


def _positions(rows: Any, size: int, labels: pd.Index | None) -> Indices:
    if isinstance(rows, slice):
        return np.arange(size)[rows]
    rows = familiar(rows, "rows")
    given = np.asarray(sorted(rows) if isinstance(rows, set | frozenset) else rows)
    if given.ndim != 1 or not given.size or pd.isna(given).any():
        raise InputError("rows must be a boolean mask, positions, a slice or row labels, with none missing.")
    if pd.api.types.infer_dtype(given) == "boolean":
        if len(given) != size:
            raise InputError(f"The mask in rows has {len(given):,} entries, but X has {counted(size, 'row')}.")
        if isinstance(rows, pd.Series) and labels is not None and not rows.index.equals(labels):
            return _look_up(rows.index, labels)[given.astype(bool)]
        return np.flatnonzero(given)
    if labels is not None and (isinstance(rows, pd.Index) or given.dtype.kind not in "iuf"):
        return _look_up(pd.Index(rows if isinstance(rows, pd.Index) else given), labels)
    if given.dtype.kind not in "iu":
        raise InputError(f"rows must hold whole numbers, booleans or labels of a DataFrame's rows; got '{given[0]}'.")
    if given.min() < 0 or given.max() >= size:
        raise InputError(
            f"Positions in rows must lie between 0 and {size - 1:,}; they run from {given.min():,} to "
            f"{given.max():,}. To match numeric row labels, pass a pandas.Index."
        )
    return given.astype(np.int64)


def _look_up(wanted: pd.Index, labels: pd.Index) -> Indices:
    if not labels.is_unique:
        raise InputError("X repeats some row labels, so rows cannot be matched by label. Give positions.")
    positions = labels.get_indexer(wanted)
    if (positions < 0).any():
        raise InputError(f"rows names {listing(wanted[positions < 0])}, which X does not have.")
    return positions
