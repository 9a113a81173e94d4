"""Refusing, before any work, the options that would fail for every phenotype."""

from typing import Any

from bayesel.errors import InputError, check_choice, check_count, check_fraction
from bayesel.genomics.cis.locus_analysis import CHAINS
from bayesel.genomics.cis.scan_format import Settings
from bayesel.limits import check_draws
from bayesel.normalizers.choice import NORMALIZERS
from bayesel.posterior.sampling import Options
from bayesel.selection.description import Place
from bayesel.selection.problem import Query
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import Randomizer, ResponseNoise
from bayesel.selection.recipe import Recipe


def checked_recipe(settings: Settings, query: Any, randomizer: Any) -> tuple[Query, Randomizer]:
    """The query and the randomizer: those given, or else the lasso and the noise that the settings describe."""
    if query is not None and settings.penalty != "auto":
        raise InputError("penalty is for the default query. Give it to your own, as in Lasso(penalty).")
    if randomizer is not None and settings.fraction != 2 / 3:
        raise InputError("fraction is for the default randomizer. Give it to your own, as in Carving(fraction=).")
    recipe = Recipe.of(
        Lasso(settings.penalty) if query is None else query,
        ResponseNoise(fraction=settings.fraction) if randomizer is None else randomizer,
    )
    check_fraction("level", settings.level)
    check_fraction("fdr", settings.fdr)
    check_count("seed", settings.seed, least=0)
    Options(settings.draws, CHAINS, settings.method, settings.seed)
    check_draws(CHAINS, settings.draws, 1)
    check_choice("normalizer", settings.normalizer, ["auto", *NORMALIZERS, "dual_log"])
    check_choice("inactive", settings.inactive, ["condition", "marginalize"])
    check_choice("covariance", settings.covariance, ["model", "sandwich", "bootstrap"])
    marginalizes = settings.inactive == "marginalize"
    if marginalizes and recipe.randomizer.facts.place is not Place.OBJECTIVE:
        raise InputError("inactive='marginalize' integrates over objective noise. Use randomizer=ObjectiveNoise().")
    if settings.normalizer == ("ep" if marginalizes else "dual_log"):
        raise InputError(
            f"normalizer={settings.normalizer!r} does not go with inactive={settings.inactive!r}. Use 'dual'."
        )
    return recipe.query, recipe.randomizer
