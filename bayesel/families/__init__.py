"""How a response depends on a linear predictor. Nothing outside this package knows a family by its name."""

from typing import Any

from bayesel.data.response import Response
from bayesel.errors import check_choice
from bayesel.families.binomial import Binomial
from bayesel.families.family import Family, Wording
from bayesel.families.gaussian import Gaussian
from bayesel.families.independent_rows import IndependentRows
from bayesel.families.poisson import Poisson

__all__ = ["Binomial", "Family", "Gaussian", "IndependentRows", "Poisson", "Response", "Wording"]

FAMILIES = {family.wording.name: family for family in (Gaussian(), Binomial(), Poisson())}


def as_family(given: Any) -> Family:
    """Read the ``family`` option."""
    if isinstance(given, Family):
        return given
    check_choice("family", given, FAMILIES)
    return FAMILIES[given]
