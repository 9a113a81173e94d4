"""From flags such as ``--query screen:top=50`` to the library's queries, randomizers and priors."""

import inspect
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bayesel as bs
from bayesel.errors import InputError, listing
from bayesel.families import Family

# Each name's class, and how its arguments are written.
_QUERIES = {
    "lasso": ("Lasso", "lasso[:PENALTY][,ridge=R][,positive=true]"),
    "screen": ("MarginalScreen", "screen:top=K or screen:level=P"),
    "stepwise": ("ForwardStepwise", "stepwise:STEPS"),
    "step": ("Stepwise", "step[:both|forward|backward[,aic|bic]][,start=empty|full][,steps=K]"),
    "lar": ("LeastAngle", "lar:STEPS"),
    "pursuit": ("MatchingPursuit", "pursuit:STEPS"),
    "slope": ("Slope", "slope[:auto|bh|L1/L2/...][,fdr=Q][,ridge=R]"),
    "nonnegative": ("NonNegative", "nonnegative"),
    "knockoffs": ("Knockoffs", "knockoffs[:fdr=Q]"),
}
_PRIORS = {
    "flat": ("Flat", "flat"),
    "selected": ("SelectedEffects", "selected"),
    "normal": ("Normal", "normal:MEAN,SD"),
    "laplace": ("Laplace", "laplace:LOCATION,SCALE"),
    "student": ("StudentT", "student:DOF,LOCATION,SCALE"),
    "mixture": ("NormalMixture", "mixture:W1/W2,M1/M2,SD1/SD2"),
}
# The sign in 1e+3 joins no queries.
_UNION = re.compile(r"\+(?!\d)")


def make_query(stages: tuple[str, ...], lasso: dict[str, Any]) -> Any:
    """Stages run in turn, and ``a+b`` is a union. ``lasso`` has the arguments that other flags give every lasso."""
    parsed = [[_parse(text, "--query", _QUERIES) for text in _UNION.split(stage)] for stage in stages or ["lasso"]]
    lassos = [(arguments, keywords) for stage in parsed for name, arguments, keywords in stage if name == "lasso"]
    if lasso and not lassos:
        raise InputError(f"--{next(iter(lasso))} is for a lasso, and --query has none.")
    for arguments, keywords in lassos:
        if "penalty" in lasso and (arguments or "penalty" in keywords):
            raise InputError("Give the lasso its penalty in --query or by --penalty, not both.")
        keywords |= {key: _value(value) if key == "penalty" else value for key, value in lasso.items()}

    def query(name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        return _build(bs.exact if name == "knockoffs" else bs, _QUERIES[name], "--query", arguments, keywords)

    unions = [_combined(bs.Union, [query(*part) for part in stage]) for stage in parsed]
    return _combined(bs.Sequence, unions)


def make_randomizer(
    name: str | None, *, family: Family, fraction: float | None, sd: float | None, law: str | None, pilot: Any
) -> Any:
    """Without ``--randomizer``, the other flags say which is meant."""
    if name is None:
        name = "objective" if law else "carving" if pilot is not None or not family.is_quadratic else "response"
    given = {"--fraction": fraction, "--noise-sd": sd, "--law": law, "--pilot": pilot}
    allowed = {
        "response": ["--fraction", "--noise-sd"],
        "objective": ["--fraction", "--noise-sd", "--law"],
        "carving": ["--fraction", "--pilot"],
        "none": [],
    }
    for flag, value in given.items():
        if value is not None and flag not in allowed[name]:
            takers = " or ".join(other for other in allowed if flag in allowed[other])
            raise InputError(f"{flag} goes with --randomizer {takers}, and the randomizer here is '{name}'.")
    if name == "response":
        return bs.ResponseNoise(fraction=fraction, sd=sd)
    if name == "objective":
        return bs.ObjectiveNoise(fraction=fraction, sd=sd, law=law or "gaussian")
    return bs.Carving(fraction=fraction, rows=pilot) if name == "carving" else bs.NoNoise()


def make_prior(text: str, heterogeneity: float | None, threshold: str | None, columns: Iterable[str] = ()) -> Any:
    """A family with its parameters, or else a file."""
    from bayesel.priors.opening import open_prior, refuse_study_options

    if text.partition(":")[0].strip().lower() not in _PRIORS:
        if not Path(text).exists():
            forms = "; ".join(usage for _, usage in _PRIORS.values())
            raise InputError(f"--prior '{text}' is neither a file nor one of: {forms}.")
        return open_prior(Path(text), heterogeneity=heterogeneity, threshold=threshold, columns=columns)
    refuse_study_options(heterogeneity, threshold, columns)
    name, arguments, keywords = _parse(text, "--prior", _PRIORS)
    return _build(bs.priors, _PRIORS[name], "--prior", arguments, keywords)


def _parse(text: str, flag: str, known: dict[str, tuple[str, str]]) -> tuple[str, list[Any], dict[str, Any]]:
    """``name:value,key=value``."""
    name, _, rest = (part.strip() for part in text.lower().partition(":"))
    if name not in known:
        raise InputError(f"{flag} must be one of {listing(known, most=20)}; got '{name}'.")
    items = [item.rpartition("=") for item in rest.split(",") if item.strip()]
    keywords = {key.strip(): _value(value) for key, _, value in items if key}
    return name, [_value(value) for key, _, value in items if not key], keywords


def _value(text: str) -> Any:
    if "/" in text:
        return [_value(part) for part in text.split("/")]
    try:
        return int(text) if text.strip().lstrip("-").isdecimal() else float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.strip(), text.strip())


def _build(module: Any, entry: tuple[str, str], flag: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    kind, usage = getattr(module, entry[0]), entry[1]
    try:
        inspect.signature(kind).bind(*arguments, **keywords)
    except TypeError:
        raise InputError(f"Write {flag} {usage}.") from None
    try:
        return kind(*arguments, **keywords)
    except InputError as error:
        raise InputError(f"{error} Write {flag} {usage}.") from None


def _combined(kind: Any, queries: list[Any]) -> Any:
    return queries[0] if len(queries) == 1 else kind(*queries)
