"""``bayesel fit``: its flags. docs/command-line.md explains them."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click

from bayesel.cli.options import Command, existing_file, folder, level_option, option, seed_option, share

_COLUMNS: dict[str, Any] = {"multiple": True, "metavar": "A,B"}
_COUNT = click.IntRange(min=1)


def _choice(*names: str) -> dict[str, Any]:
    return {"type": click.Choice(names, case_sensitive=False), "metavar": "NAME"}


@click.command(cls=Command, no_args_is_help=True)
@click.argument("file", type=existing_file)
@option("--response", metavar="NAME", heading="Data", help="The column to explain.")
@option("--formula", metavar="TEXT", help="In place of --response and --predictors: 'y ~ age + C(race) * log(dose)'.")
@option("--covariates", **_COLUMNS, help="Columns to adjust for, never to select.")
@option("--predictors", **_COLUMNS, help="Columns to select from. By default, all others.")
@option("--exclude", **_COLUMNS, help="Columns to leave out.")
@option("--categorical", **_COLUMNS, help="Columns whose numbers are codes for groups.")
@option("--numeric", **_COLUMNS, help="Dates to count in days, and codes to take as numbers.")
@option(
    "--missing", **_choice("drop", "impute", "error"), help="drop such rows (default), impute predictors, or error."
)
@option("--sheet", metavar="NAME", help="A workbook's sheet. By default, the first.")
@option("--ld", type=existing_file, heading="Summary statistics", help="The correlations of the variables in FILE.")
@option("--genotypes", multiple=True, metavar="FILE", help="Take the correlations from these people, in place of --ld.")
@option("--region", metavar="CHR:START-END", help="The part of FILE to analyse.")
@option("--columns", multiple=True, metavar="ROLE=NAME,...", help="For an unknown layout, as in beta=B,se=S.")
@option("--panel-size", type=_COUNT, metavar="N", help="The people behind --ld, if they are not the study's.")
@option("--n", type=_COUNT, metavar="N", help="The sample size, unless FILE has a column of them.")
@option("--shrinkage", metavar="S|estimate", help="Shrink correlations that come from another sample.")
@option(
    "--family",
    **_choice("gaussian", "binomial", "poisson", "quasipoisson", "cox"),
    heading="Model",
    help="gaussian (default), binomial, poisson, quasipoisson or cox.",
)
@option("--event", metavar="COLUMN[=VALUE]", help="For cox: what marks a time as an event's, and not censored.")
@option("--strata", metavar="A,B", help="For cox: the groups with a baseline hazard of their own.")
@option("--ties", **_choice("efron", "breslow"), help="For cox: efron (default) or breslow.")
@option("--offset", metavar="COLUMN", help="The known part of the linear predictor, such as 'log(years)'.")
@option("--sample-weight", metavar="COLUMN", help="Each row's weight.")
@option("--clusters", metavar="COLUMN", help="What dependent rows share, such as a subject's identifier.")
@option("--kinship", type=existing_file, help="The rows' relationship matrix, with IDs that one column holds.")
@option("--sigma", type=float, metavar="SD", help="The error's standard deviation, if it is known.")
@option(
    "--covariance",
    **_choice("model", "sandwich", "bootstrap", "jackknife"),
    help="model (default), sandwich, bootstrap, or for clusters jackknife.",
)
@option("--no-intercept", is_flag=True, help="Fit no constant.")
@option("--no-standardize", is_flag=True, help="Select on the columns in their own units.")
@option(
    "--query",
    multiple=True,
    metavar="RULE",
    heading="Selection",
    help="lasso (default), screen:top=K, screen:level=P, stepwise:K, step:both,aic, lar:K, pursuit:K, slope, "
    "nonnegative or knockoffs. Repeat it for rules in turn; A+B selects what either does.",
)
@option("--factors", **_choice("indicators", "whole"), help="indicators (default), or whole as with --formula.")
@option("--treatment", metavar="A,B", help="Always report this column, with the controls that predict it.")
@option("--penalty", metavar="VALUE", help="The lasso's: a number, auto (default), theory, cv_min or cv_1se.")
@option("--weights", type=existing_file, help="The lasso's penalty weights: a name and a number on each line.")
@option("--prune", type=float, metavar="R", help="Select among prototypes of the columns correlated at R or more.")
@option(
    "--randomizer",
    **_choice("response", "objective", "carving", "none"),
    help="response (default), objective, carving (default unless gaussian) or none.",
)
@option(
    "--fraction", type=share, metavar="F", help="The share of the information that selection may use; 2/3 by default."
)
@option("--noise-sd", type=float, metavar="SD", help="The added noise's size, in place of --fraction.")
@option(
    "--law", **_choice("gaussian", "laplace", "logistic"), help="Of objective noise: gaussian, laplace or logistic."
)
@option("--pilot", metavar="COLUMN[=VALUE]", help="Carve: select on the rows where COLUMN is true, or is VALUE.")
@option(
    "--target",
    default="selected",
    metavar="MODEL",
    heading="Inference",
    help="Whose coefficients: selected (default), full, debiased or a list of columns A,B.",
)
@option(
    "--prior",
    metavar="PRIOR",
    help="flat (default), selected (for effects that were selected), "
    "normal:MEAN,SD, laplace:LOCATION,SCALE, student:DOF,LOCATION,SCALE, "
    "mixture:W1/W2,M1/M2,SD1/SD2, or a file: a learned prior or an earlier study's table.",
)
@option("--heterogeneity", type=float, metavar="SD", help="How far true effects differ from the earlier study's.")
@option("--prior-columns", multiple=True, metavar="ROLE=NAME,...", help="As --columns, for the earlier study.")
@option("--prior-threshold", metavar="P|COLUMN", help="The p-value that the earlier study's rows had to pass.")
@option(
    "--normalizer",
    **_choice("auto", "ep", "primal", "dual", "dual_log", "unsmoothed"),
    help="auto (default), ep, primal, dual, dual_log or unsmoothed.",
)
@option(
    "--inactive",
    **_choice("condition", "marginalize"),
    help="The unselected scores: condition (default) or marginalize.",
)
@option("--draws", type=_COUNT, metavar="N", help="Of each chain; 1000 by default.")
@option("--chains", type=_COUNT, metavar="N", help="4 by default.")
@option("--method", **_choice("hmc", "mala", "ula"), help="The sampler: hmc (default), mala or the unadjusted ula.")
@option("--step-size", type=float, metavar="SDS", help="Of --method ula, in posterior standard deviations.")
@option("--threads", type=_COUNT, metavar="N", help="The most to use. It changes no result.")
@option("--check", is_flag=True, help="Measure how far the posterior is from the exact one.")
@option("--exact", is_flag=True, help="Add exact frequentist intervals and p-values.")
@option(
    "--condition",
    **_choice("signs", "model", "variable"),
    help="What --exact holds fixed: signs (default), model or variable.",
)
@option("--ratios", is_flag=True, help="Show odds, rate or hazard ratios in place of their logs.")
@level_option
@seed_option
@option(
    "--out", type=folder, metavar="DIR", heading="Output", help="Write summary.csv, posterior.nc and report.html here."
)
def fit(**flags: Any) -> None:
    """Select among a table's columns, and estimate the effects of those selected.

    FILE is CSV, TSV, whitespace-separated, Parquet or xlsx, with a row for each observation. With --ld or
    --genotypes it has a row for each variable instead: its name, effect and standard error.

    \b
        bayesel fit data.csv --response y --covariates age,sex --out results
    """
    from bayesel.cli.analysis import analyse

    analyse(SimpleNamespace(**flags), _as_typed(click.get_current_context()))


def _as_typed(context: click.Context) -> list[str]:
    """The arguments that repeat this analysis. Files go by their names alone, since the report is handed on."""
    words = []
    for parameter in context.command.params:
        name = str(parameter.name)
        given = context.get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE
        if name in ("out", "threads") or not (given or name == "seed"):
            continue
        for value in context.params[name] if parameter.multiple else [context.params[name]]:
            is_file = isinstance(value, Path) or (name in ("prior", "genotypes") and Path(value).is_file())
            words += parameter.opts[:1] if isinstance(parameter, click.Option) else []
            words += [] if value is True else [Path(value).name if is_file else str(value)]
    return words
