"""Running a query that may be the user's own, whose mistakes would otherwise pass as wrong intervals."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesel.errors import InputError
from bayesel.selection.maps import InversionMap
from bayesel.selection.problem import Outcome, Problem, Query, checked_choice

# Relative to the terms involved, a larger discrepancy is not a solver's rounding error.
_TOLERANCE = 1e-6
_ARRAYS = ("variable_term", "offset", "variables", "constraints", "bounds", "noise")


def is_query(candidate: Any) -> bool:
    return isinstance(candidate, Query) and not isinstance(candidate, type)


def run_checked(query: Query, problem: Problem) -> Outcome:
    """``query.run(problem)``, checked as far as one run can show unless the query is one of ours."""
    outcome = query.run(problem)
    if type(query).__module__.startswith("bayesel."):
        return outcome
    name = f"{type(query).__name__}.run()"
    if not isinstance(outcome, Outcome):
        raise InputError(f"{name} must return a bayesel.Outcome; got {type(outcome).__name__}.")
    indices, signs = checked_choice(outcome.indices, outcome.signs, problem.design)
    if not isinstance(outcome.maps, list | tuple) or not all(isinstance(one, InversionMap) for one in outcome.maps):
        raise InputError(f"The maps that {name} returns must be a list of InversionMap.")
    maps = [_checked_map(one, problem, f"Map {number} from {name}") for number, one in enumerate(outcome.maps)]
    if problem.perturbations is None and (len(maps) != 1 or maps[0].event is None):
        raise InputError(
            f"Without objective noise, {name} must return one map, made by problem.response_map() from a "
            "Polyhedron that holds all of its constraints. For a rule that has none, see bayesel.exact.Rule."
        )
    if problem.perturbations is not None and not maps:
        raise InputError(f"{name} returned no map. It needs one for each draw of problem.objective_noise().")
    if len({one.noise.tobytes() for one in maps}) < len(maps):
        raise InputError(f"Two maps from {name} share their noise. Each needs its own problem.objective_noise().")
    return Outcome(indices, signs, maps, None if outcome.penalty is None else float(outcome.penalty))


def _checked_map(given: InversionMap, problem: Problem, name: str) -> InversionMap:
    arrays: dict[str, Any] = {field: np.asarray(getattr(given, field), dtype=np.float64) for field in _ARRAYS}
    inversion = replace(given, **arrays)
    rows, size, faces = inversion.noise.size, inversion.variables.size, inversion.bounds.size
    shapes = [(rows, size), (rows,), (size,), (faces, size), (faces,), (rows,)]
    for (field, array), shape in zip(arrays.items(), shapes, strict=True):
        if array.shape != shape:
            raise InputError(f"{name} has {field} of shape {array.shape}; its other parts call for {shape}.")
        if not np.isfinite(array).all():
            raise InputError(f"{name} has {field} with a value that is not finite.")
    if inversion.noise_sd != problem.noise_sd or inversion.noise_law != problem.noise_law:
        raise InputError(f"{name} must take its noise_sd and noise_law from the problem.")
    slack = inversion.slack if inversion.event is None else inversion.event.slack
    if not (slack >= -_TOLERANCE * np.abs(slack).max(initial=0.0)).all():
        raise InputError(
            f"{name} excludes the data that were observed: constraint {slack.argmin()} has slack {slack.min():.3g}. "
            "Constraints read 'at least', so check that row's sign."
        )
    if inversion.event is None:
        _check_identity(inversion, problem, name)
    # A row of zeros constrains nothing, and has no direction to be scaled by.
    binding = inversion.constraints.any(axis=1) | (inversion.cube is not None)
    return replace(inversion, constraints=inversion.constraints[binding], bounds=inversion.bounds[binding])


def _check_identity(inversion: InversionMap, problem: Problem, name: str) -> None:
    shape = (len(inversion.noise), len(problem.response))
    if getattr(inversion.data_term, "shape", shape) != shape:
        raise InputError(f"{name} has data_term of shape {inversion.data_term.shape}; it needs {shape}.")
    if problem.perturbations is None:
        return
    errors = np.abs(inversion.noise_at(problem.response) - inversion.noise)
    scale = np.abs(inversion.data_term @ problem.response).max(initial=problem.noise_sd)
    if not (errors <= _TOLERANCE * scale).all():
        raise InputError(
            f"{name} does not return the noise that was drawn: data_term @ y + variable_term @ o + offset is off "
            f"by {errors.max():.3g} in row {errors.argmax()}. Check the signs in its optimality conditions."
        )
    if len(inversion.variables) and np.linalg.matrix_rank(inversion.variable_term) < len(inversion.variables):
        raise InputError(f"{name} has linearly dependent columns in variable_term. Use fewer variables.")
