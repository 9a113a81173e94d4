"""Intervals for one node's neighbours, from a selection of that node's own."""

from typing import Any

import pandas as pd

from bayesel.errors import InputError
from bayesel.graphical.fitting.graph_table import names_in, read_column
from bayesel.graphical.model.nodes import as_frame
from bayesel.graphical.model.variables import as_levels
from bayesel.report.result import Result
from bayesel.workflow import fit


def neighbours(frame: Any, variable: str, *, categorical: Any = None, **options: Any) -> Result:
    """Select a continuous or binary variable's neighbours afresh, and estimate their effects given that selection.

    This is :func:`bayesel.fit` of the variable on all the other columns, and takes its options. The intervals account
    for this one regression's randomized selection. They are **not** adjusted for the joint graph's, whose edges may
    differ, nor for choosing the variable after seeing that graph. For a binary variable the effects are log odds of
    its second level. A categorical neighbour is selected a level at a time, each against its first.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> result = bs.graphical.neighbours(X.assign(progression=y), "progression", seed=1)
    >>> bool(result.summary().loc["bmi", "lower"] > 0)
    True
    """
    frame = as_frame(frame)
    if not len(frame):
        raise InputError("The table has no rows.")
    if len(named := names_in(frame, variable, "variable")) != 1:
        raise InputError(f"variable takes the name of one column; got {variable!r}.")
    if "family" in options:
        raise InputError("The variable's type sets the family. To set it yourself, call bayesel.fit().")
    name, declared = named[0], names_in(frame, categorical, "categorical")
    frame = frame.assign(**{column: as_levels(frame[column]) for column in declared})
    values, family = read_column(frame[name]), "gaussian"
    if isinstance(values, pd.Categorical):
        if len(values.categories) > 2:
            raise InputError(
                f"'{name}' has {len(values.categories)} levels, and intervals are for a continuous or binary variable. "
                "Merge its levels into two."
            )
        values, family = values.codes.astype(float), "binomial"
    return fit(frame.drop(columns=name), pd.Series(values, frame.index, name=name), family=family, **options)
