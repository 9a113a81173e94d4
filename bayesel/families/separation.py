"""Why a likelihood has no maximum."""

import numpy as np

from bayesel.arrays import Array
from bayesel.data.design import Design
from bayesel.data.regression import Regression
from bayesel.data.response import Response
from bayesel.errors import InputError, listing
from bayesel.families.family import Family
from bayesel.families.independent_rows import IndependentRows

# A linear predictor this large is as good as infinite.
_FAR = 30.0


def escapes(family: Family, response: Response) -> Array:
    """For each row, 1 or −1 if its loss falls for ever as its predictor goes that way, and else 0."""
    low, high = (np.sign(family.score(response, np.full(len(response.values), end))) for end in (-_FAR, _FAR))
    return np.where(low * high < 0, 0.0, np.sign(low + high))


def separation(model: Regression, family: Family, step: Array) -> InputError:
    """Name a small set of columns along which the likelihood rises for ever."""
    design = model.design
    sizes, outcome = np.abs(step) * design.norms, "the order of the events"
    if isinstance(family, IndependentRows):
        ways = escapes(family, model.observed)
        sizes = _sparsest(design, ways, sizes)
        outcome = "the response" if model.observed.values[ways != 0].any() else "a count of zero"
    names = [name for name, size in zip(design.names, sizes, strict=True) if size > 1e-4 * sizes.max()]
    subject = f"{listing(names)} predicts" if len(names) == 1 else f"together, {listing(names)} predict"
    return InputError(
        f"Separation: {subject} {outcome} without error in some or all rows, so the effect has no finite estimate. "
        + ("Select fewer columns." if len(names) > 3 else "Drop the column, or list the others as the target.")
    )


def _sparsest(design: Design, ways: Array, otherwise: Array) -> Array:
    """The sizes of the coefficients in the shortest such direction, by linear programming."""
    from scipy.optimize import linprog

    columns, controls, fixed = design.columns() / design.norms, design.covariates.columns(), ways == 0
    terms = np.hstack([columns, -columns, controls, -controls])
    # A predictor may move only the way in which it escapes.
    margins = terms[~fixed] * ways[~fixed, None]
    solution = linprog(
        np.repeat([1.0, 0.0], [2 * columns.shape[1], 2 * controls.shape[1]]),
        A_ub=-np.vstack([margins, margins.sum(axis=0)]),
        b_ub=np.append(np.zeros(len(margins)), -1.0),
        A_eq=terms[fixed],
        b_eq=np.zeros(fixed.sum()),
    )
    if solution.success and solution.fun > 1e-9:
        return np.asarray(solution.x[: 2 * len(otherwise)].reshape(2, -1).sum(axis=0))
    return otherwise
