"""Which normalizers can serve a selection, and which of them ``"auto"`` means."""

from bayesel.errors import InputError, check_choice
from bayesel.normalizers.marginalized.laws import LAWS
from bayesel.selection.description import Place
from bayesel.selection.selection import Selection, trace_of


def needs_program(selection: Selection, inactive: str) -> bool:
    """Whether the selection's probability is more than that of a normal vector in an orthant."""
    return inactive == "marginalize" or any(inversion.noise_law != "gaussian" for inversion in selection.maps)


def resolve_normalizer(selection: Selection, normalizer: str, inactive: str) -> str:
    """The normalizer to use. One that cannot serve is refused, with the nearest that can."""
    for inversion in selection.maps:
        check_choice("An inversion map's noise_law", inversion.noise_law, LAWS)
    if needs_program(selection, inactive) and any(inversion.jacobian for inversion in selection.maps):
        raise InputError("Groups of several columns need Gaussian noise, and inactive='condition'.")
    if normalizer == "unsmoothed" and needs_program(selection, "condition"):
        raise InputError("normalizer='unsmoothed' needs Gaussian noise. Use 'primal', or select with law='gaussian'.")
    if inactive == "marginalize" and is_carved(selection):
        if normalizer == "dual_log":
            raise InputError("normalizer='dual_log' is for objective noise. After carving, use 'dual'.")
        return "ep" if normalizer == "auto" else normalizer
    if inactive == "marginalize":
        return _marginalizing(selection, normalizer)
    if normalizer == "dual_log":
        raise InputError(
            "normalizer='dual_log' differs from 'dual' only in how it integrates over the unselected scores. "
            "Use normalizer='dual', or inactive='marginalize'."
        )
    if not needs_program(selection, inactive):
        return "ep" if normalizer == "auto" else normalizer
    if normalizer == "ep":
        raise InputError(
            "normalizer='ep' needs Gaussian noise. Use normalizer='primal', or select with law='gaussian'."
        )
    return "primal" if normalizer == "auto" else normalizer


def _marginalizing(selection: Selection, normalizer: str) -> str:
    maps = selection.maps
    if not maps or selection.description.randomization.place is not Place.OBJECTIVE:
        raise InputError(
            "inactive='marginalize' integrates over noise in a query's objective, or over the split of a carved "
            "polyhedral query. Use inactive='condition', or select with randomizer=ObjectiveNoise()."
        )
    if any(inversion.cube is None and len(inversion.noise) > len(inversion.variables) for inversion in maps):
        raise InputError(
            "inactive='marginalize' needs each unselected score to have a limit of its own and independent noise, "
            f"and those of {selection.description.query.words} here do not. Use inactive='condition'."
        )
    if normalizer == "ep":
        raise InputError(
            "normalizer='ep' conditions on the unselected scores. Use normalizer='primal' to marginalize them, "
            "or inactive='condition'."
        )
    cone = has_cone(selection)
    if normalizer == "auto":
        primal_size = len(trace_of(selection).data.response) + sum(len(inversion.variables) for inversion in maps)
        return "primal" if cone or primal_size <= sum(len(inversion.noise) for inversion in maps) else "dual"
    if cone and normalizer not in ("primal", "unsmoothed"):
        raise InputError(
            f"In {selection.description.query.words} the unselected scores are limited by the winner's. That is a "
            "cone, which has no separable dual. Use normalizer='primal'."
        )
    return normalizer


def is_carved(selection: Selection) -> bool:
    """Whether the selection is that some of the rows fell in a polyhedron."""
    return trace_of(selection).rows is not None and any(inversion.event is not None for inversion in selection.maps)


def has_cone(selection: Selection) -> bool:
    """Whether some unselected scores only had to lose to a winner, as in a stepwise query."""
    cubes = [inversion.cube for inversion in selection.maps if inversion.cube is not None]
    return any(cube.widening is not None and cube.widening.any() for cube in cubes)
