"""How a response depends on a linear predictor. Nothing outside this package knows a family by its name."""

from typing import Any

from bayesel.data.response import Response
from bayesel.errors import InputError, check_choice
from bayesel.families.binomial import Binomial
from bayesel.families.cox import Cox
from bayesel.families.family import Family, Wording
from bayesel.families.gaussian import Gaussian
from bayesel.families.independent_rows import IndependentRows
from bayesel.families.poisson import Poisson
from bayesel.families.quasipoisson import QuasiPoisson

__all__ = ["Binomial", "Cox", "Family", "Gaussian", "IndependentRows", "Poisson", "QuasiPoisson", "Response", "Wording"]

FAMILIES = {family.wording.name: family for family in (Gaussian(), Binomial(), Poisson(), QuasiPoisson(), Cox())}


def as_family(given: Any, ties: str | None = None) -> Family:
    """Read the ``family`` option."""
    if ties is not None:
        if given != "cox":
            raise InputError("ties goes with family='cox'.")
        return Cox(ties)
    if isinstance(given, Family):
        return given
    check_choice("family", given, FAMILIES)
    return FAMILIES[given]
