"""What is estimated: a linear function θ of the response's mean, and its least-squares estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.least_squares import LeastSquares
from bayesel.data.regression import FEWEST_RESIDUAL_DOF, Regression
from bayesel.errors import InputError, check_choice, counted, listing
from bayesel.selection.selection import Selection, working_data, working_indices


@dataclass(frozen=True, eq=False, repr=False)
class Target:
    """``θ = contrasts @ E[y]`` in the user's units, with the classical inference that ignores selection."""

    names: list[str]
    contrasts: Array
    estimate: Array
    #: The error's sd in the target's own model, and its degrees of freedom: infinite if it is not estimated.
    naive_sigma: float
    naive_dof: float

    @property
    def unit_errors(self) -> Array:
        """The estimate's standard errors if σ were 1."""
        return np.linalg.norm(self.contrasts, axis=1)


def resolve_target(selection: Selection, target: Any) -> Target:
    """Read the ``target`` option: "selected", "full", a list of columns, or a matrix."""
    data, selected = working_data(selection), working_indices(selection)
    if isinstance(target, str):
        check_choice("target, unless it is a list of columns or a matrix,", target, ["selected", "full"])
        if target == "selected":
            remedy = "Too many were selected: raise the penalty."
            return _coefficients(selection, selected, np.arange(len(selected)), remedy)
        remedy = "Use target='selected', or a list of columns."
        return _coefficients(selection, np.arange(data.design.shape[1]), selected, remedy)
    if np.ndim(target) == 2:
        return _matrix(selection, target)
    if np.ndim(target) != 1:
        raise InputError(f"target must be 'selected', 'full', a list of columns or a matrix; got {target!r}.")
    model = _working_columns(data, list(target))
    return _coefficients(selection, model, np.arange(len(model)), "Choose a smaller model.")


def _coefficients(selection: Selection, model: Indices, reported: Indices, remedy: str) -> Target:
    """Some coefficients of the least-squares fit on the columns ``model``."""
    data = working_data(selection)
    design, dof = data.design, data.dof - len(model)
    if dof < (0 if selection.sigma_known else FEWEST_RESIDUAL_DOF):
        raise InputError(f"{counted(data.size, 'row')} cannot support a model of {len(model):,} columns. {remedy}")
    fit = LeastSquares.on(design, model)
    columns = model[reported]
    contrasts = fit.contrasts[reported] / design.scales[columns, None]
    names = [design.all_names[position] for position in design.positions[columns]]
    noise = (selection.sigma, np.inf) if selection.sigma_known else ((fit.rss(data.response) / dof) ** 0.5, dof)
    if noise[0] <= 1e-9 * selection.sigma:
        raise InputError("These columns explain the response exactly. Remove any that was computed from it.")
    return Target(names, contrasts, contrasts @ data.response, *noise)


def _working_columns(data: Regression, wanted: list[Any]) -> Indices:
    """Columns given by name or by position."""
    known = data.design.all_names
    names = [known[j] if isinstance(j, int | np.integer) and 0 <= j < len(known) else str(j) for j in wanted]
    place = {name: j for j, name in enumerate(data.design.names)}
    for name in names:
        if name in data.set_aside:
            raise InputError(f"The target names '{name}', which was set aside: it is {data.set_aside[name]}.")
    if unknown := [name for name in names if name not in place]:
        raise InputError(f"The target names {listing(unknown)}, which X does not have.")
    if len(set(names)) < len(names) or any(isinstance(j, bool) for j in wanted):
        raise InputError("The target must list each of its columns once, by name or by position.")
    return np.array([place[name] for name in names], dtype=np.int64)


def _matrix(selection: Selection, matrix: Any) -> Target:
    data = working_data(selection)
    try:
        contrasts = np.array(matrix, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("A target matrix must hold numbers.") from None
    if contrasts.shape[1] != len(data.response) or not np.isfinite(contrasts).all():
        raise InputError(
            f"A target matrix needs finite entries and a column for each observation ({len(data.response):,}); "
            f"got shape {contrasts.shape}."
        )
    norms = np.linalg.norm(contrasts, axis=1, keepdims=True)
    if not norms.all() or np.linalg.matrix_rank(contrasts / norms, tol=1e-7) < len(contrasts):
        raise InputError("The rows of the target matrix are linearly dependent. Drop those that repeat others.")
    labels = matrix.index if isinstance(matrix, pd.DataFrame) else [f"target{j}" for j in range(len(contrasts))]
    return Target([str(label) for label in labels], contrasts, contrasts @ data.raw_response, selection.sigma, np.inf)
