"""A result of format version 1 kept its options only as text. This recovers the facts that later versions store."""

import ast
import contextlib
from typing import Any

from bayesel.data.regression import Source
from bayesel.families import as_family
from bayesel.likelihood.approach import Approach, TargetKind
from bayesel.priors import Flat, Laplace, Normal, NormalMixture, StudentT
from bayesel.report.procedure import Procedure, Sampling
from bayesel.selection.carving import Carving
from bayesel.selection.description import Description, Place, QueryFacts, Randomization
from bayesel.selection.queries.combine import Sequence, Union
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.queries.nonnegative import NonNegative
from bayesel.selection.queries.screening import MarginalScreen
from bayesel.selection.queries.slope import Slope
from bayesel.selection.queries.stepwise import ForwardStepwise, MatchingPursuit
from bayesel.selection.randomizers import NoNoise, ObjectiveNoise, ResponseNoise

_QUERIES = (Lasso, MarginalScreen, ForwardStepwise, MatchingPursuit, NonNegative, Slope, Sequence, Union)
_OTHERS = (Carving, NoNoise, ObjectiveNoise, ResponseNoise, Flat, Laplace, Normal, NormalMixture, StudentT)
_CLASSES: dict[str, Any] = {kind.__name__: kind for kind in (*_QUERIES, *_OTHERS)}


def description_from(settings: dict[str, str]) -> Description:
    family, query, randomizer = as_family(settings["family"]), settings["query"], _rebuilt(settings["randomizer"])
    return Description(
        query=getattr(_rebuilt(query), "facts", QueryFacts(f"the rule {query}")),
        randomization=randomizer.facts if randomizer else Randomization(Place.UNKNOWN),
        family=family.wording,
        is_linear=family.is_quadratic,
        source=Source(
            response_name=settings.get("response_name"),
            coding=settings.get("response"),
            covariate_names=settings.get("covariate_names"),
            shrinkage=float(settings["shrinkage"]) if "shrinkage" in settings else None,
        ),
        intercept=settings["intercept"] == "True",
        standardized=settings["standardize"] == "True",
        covariate_terms=int(settings["covariates"]),
        selection_rows=int(settings["selection_rows"]) if "selection_rows" in settings else None,
    )


def procedure_from(settings: dict[str, str], version: str) -> Procedure:
    prior = getattr(_rebuilt(settings["prior"]), "description", f"the prior {settings['prior']}")
    return Procedure(
        Approach(TargetKind(settings["target"]), settings["normalizer"], settings["inactive"], settings["covariance"]),
        Sampling(prior, settings["method"], int(settings["chains"]), int(settings["draws"])),
        file=settings.get("file"),
        command=settings.get("command"),
        version=version,
    )


def _rebuilt(text: str) -> Any:
    """The option that has this ``repr``; None if it is not one of ours, or the text does not hold all of it."""
    with contextlib.suppress(SyntaxError, ValueError, TypeError):
        return _value(ast.parse(text, mode="eval").body)
    return None


def _value(node: ast.expr) -> Any:
    if not isinstance(node, ast.Call):
        return ast.literal_eval(node)
    name, arguments = ast.unparse(node.func), list(map(_value, node.args))
    if name.startswith("np.") and arguments:  # NumPy's numbers print as np.float64(2.5).
        return arguments[0]
    if name not in _CLASSES:
        raise ValueError(name)
    return _CLASSES[name](*arguments, **{str(keyword.arg): _value(keyword.value) for keyword in node.keywords})
