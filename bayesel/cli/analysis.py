"""What ``bayesel fit`` does with its flags."""

import shlex
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace as Flags
from typing import Any

import pandas as pd

import bayesel as bs
from bayesel.cautions.review import review_selection
from bayesel.cli.observations import Inputs, Request, read_regression, read_weights, spelt_as_in
from bayesel.cli.output import check_out, deliver
from bayesel.cli.specifications import make_prior, make_query, make_randomizer
from bayesel.cli.wording import in_flags, reworded, speaking_in_flags
from bayesel.data.inputs import ROLES
from bayesel.data.tables import first_column
from bayesel.errors import InputError, check_positive
from bayesel.families import as_family
from bayesel.likelihood.approach import Approach, TargetKind
from bayesel.report.findings import Findings
from bayesel.report.procedure import Procedure
from bayesel.report.ratios import check_has_ratios
from bayesel.report.result import Result, findings_of, from_shell, with_exact

_TABLE_ONLY = (
    "response",
    "predictors",
    "exclude",
    "categorical",
    "numeric",
    "sheet",
    "pilot",
    "formula",
    "missing",
    "kinship",
    *ROLES,
)
_SAMPLING = ("normalizer", "inactive", "draws", "chains", "method", "step_size", "threads")


def analyse(flags: Flags, typed: list[str]) -> None:
    with speaking_in_flags() as warned:
        files = [flags.file, flags.ld, flags.kinship, flags.weights, flags.prior and Path(flags.prior)]
        check_out(flags.out, [file for file in files if file and file.is_file()])
        flags.exact |= _is_finished(flags)
        prior = make_prior(
            flags.prior or "flat",
            flags.heterogeneity,
            flags.prior_threshold,
            flags.prior_columns,
        )
        weights = {"weights": read_weights(flags.weights)} if flags.weights else {}
        query = make_query(flags.query, _given(flags, "penalty") | weights)
        reason = _why_no_posterior(flags, prior)
        if reason is not None:
            _refuse(flags, (*_SAMPLING, "check"), f"is for a posterior, and {reason}")
        elif not flags.exact:
            _refuse(flags, ("condition",), "goes with --exact")
        if flags.step_size is not None:
            check_positive("--step-size", flags.step_size)
            if flags.method != "ula":
                raise InputError("--step-size goes with --method ula. The other samplers tune their own step.")
        X, y, covariates, pilot, roles = _read(flags)
        prior = _for_these_variants(prior, X)
        variants = X.variants if flags.ld or flags.genotypes else None
        options = _selection_options(flags, covariates, pilot) | dict(roles)
        table = roles["data"] if isinstance(X, str) else X
        if flags.treatment:
            options["treatment"] = _columns(flags.treatment, table)
        if flags.exact or reason is not None:
            _require_exact(options.pop("covariance", "model"), options["randomizer"])
        target = _target(flags.target, table)
        file, command = flags.file.name, shlex.join(["bayesel", "fit", *typed])
        if reason is not None:
            selection = bs.select(X, y, query, **options)
            procedure = Procedure(Approach(TargetKind.of(target)), None, _condition(flags), file, command)
            findings = Findings.of_exact(selection, _infer(selection, target, flags), flags.level, procedure)
            findings = findings.with_cautions(reworded(review_selection(selection, target)))
            remarks = [f"There is no posterior: {reason}."]
            findings = replace(findings, notes=tuple(warned), remarks=remarks, ratios=flags.ratios)
            deliver(findings, None, flags.out, variants)
            return
        result = bs.fit(X, y, query, **options, target=target, prior=prior, **_given(flags, *_SAMPLING))
        if flags.exact:
            result = with_exact(result, _infer(result.selection, target, flags), _condition(flags))
        remarks = _verdict(result, flags.level) if flags.check else []
        result = from_shell(result, file, command, tuple(warned), reworded(result.cautions))
        findings = replace(findings_of(result, flags.level, ratios=flags.ratios), remarks=remarks)
        deliver(findings, result, flags.out, variants)


def _read(flags: Flags) -> Inputs:
    if flags.ld is not None or flags.genotypes:
        from bayesel.cli.statistics_files import read_summary_statistics

        _refuse(flags, _TABLE_ONLY, "is for a table of observations. With --ld, FILE holds summary statistics")
        if flags.genotypes:
            _refuse(flags, ("ld", "panel_size"), "does not go with --genotypes, which gives the LD and its people")
        named = _given(flags, "columns", "region", "panel_size")
        statistics = read_summary_statistics(flags.file, flags.ld or flags.genotypes, flags.n, flags.shrinkage, **named)
        return Inputs(statistics, None, [name for given in flags.covariates for name in _split(given)])
    _refuse(
        flags, ("n", "shrinkage", "columns", "region", "panel_size"), "is for summary statistics, which need --ld too"
    )
    if flags.formula is not None:
        _refuse(flags, ("response", "predictors"), "does not go with --formula, which names the columns")
    elif flags.response is None:
        raise InputError("Name the column to explain with --response NAME, or give --ld for summary statistics.")
    lists = {name: getattr(flags, name) for name in ("covariates", "predictors", "exclude", "categorical", "numeric")}
    named = {name: getattr(flags, name) for name in ("response", "formula", "family", "pilot", "missing", "kinship")}
    return read_regression(flags.file, flags.sheet, Request(**named, lists=lists, roles=_given(flags, *ROLES)))


def _for_these_variants(prior: Any, X: Any) -> Any:
    """An earlier study's effects, per copy of the alleles that the summary statistics count."""
    if not isinstance(prior, bs.priors.EarlierStudy):
        return prior
    from bayesel.cli.statistics_files import harmonised

    return harmonised(prior, X)


def _selection_options(flags: Flags, covariates: list[str], pilot: Any) -> dict[str, Any]:
    family = as_family(flags.family or "gaussian")
    randomizer = make_randomizer(
        flags.randomizer, family=family, fraction=flags.fraction, sd=flags.noise_sd, law=flags.law, pilot=pilot
    )
    if flags.ratios:
        check_has_ratios(family.wording)
    return _given(flags, "family", "ties", "factors", "sigma", "covariance", "prune", "seed") | {
        "randomizer": randomizer,
        "covariates": covariates,
        "intercept": not flags.no_intercept,
        "standardize": not flags.no_standardize,
    }


def _is_finished(flags: Flags) -> bool:
    """Whether these flags ask for what ``adjust`` gives: exact intervals beside the posterior."""
    plain = flags.target.lower() == "selected" and flags.covariance in (None, "model") and not _uses_knockoffs(flags)
    return flags.randomizer == "none" and str(flags.prior).lower() == "selected" and plain


def _why_no_posterior(flags: Flags, prior: Any) -> str | None:
    """Where there can be none, exact inference takes its place."""
    if _uses_knockoffs(flags) or flags.target.lower() == "debiased":
        reason = f"{'the knockoff filter' if _uses_knockoffs(flags) else 'the debiased target'} has no likelihood"
        _refuse(flags, ("prior",), f"is for a posterior, and {reason}")
        return reason
    if flags.randomizer == "none" and isinstance(prior, bs.priors.Flat):
        return "without randomization it needs a proper prior. For shorter intervals beside these, add --prior selected"
    return None


def _require_exact(covariance: str, randomizer: Any) -> None:
    if covariance != "model":
        raise InputError(f"Exact inference takes the model's covariance. Leave out --covariance {covariance}.")
    if isinstance(randomizer, bs.ObjectiveNoise | bs.Carving):
        raise InputError(
            "Exact inference needs --randomizer response or none; for any family but gaussian, --randomizer none."
        )


def _verdict(result: Result, level: float) -> list[str]:
    try:
        return result.check(level=level).sentences()
    except InputError as error:  # The analysis stands without its check.
        return [in_flags(str(error))]


def _infer(selection: Any, target: Any, flags: Flags) -> Any:
    return bs.exact.infer(selection, target=target, condition=_condition(flags))


def _condition(flags: Flags) -> str:
    return str(flags.condition or ("model" if _uses_knockoffs(flags) else "signs"))


def _uses_knockoffs(flags: Flags) -> bool:
    return any("knockoffs" in stage.lower() for stage in flags.query)


def _target(given: str, X: Any) -> str | list[str]:
    return given.lower() if given.lower() in ("selected", "full", "debiased") else _columns(given, X)


def _columns(given: str, X: Any) -> list[str]:
    if not isinstance(X, pd.DataFrame):
        return _split(given)
    return [first_column(X, [name]) or spelt_as_in(X, name) for name in _split(given)]


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",") if name.strip()]


def _given(flags: Flags, *names: str) -> dict[str, Any]:
    """The flags that were set. The library has the defaults of the others."""
    values = {name: getattr(flags, name) for name in names}
    return {name: value for name, value in values.items() if value is not None and value is not False and value != ()}


def _refuse(flags: Flags, names: tuple[str, ...], reason: str) -> None:
    for name in _given(flags, *names):
        raise InputError(f"--{name.replace('_', '-')} {reason}.")
