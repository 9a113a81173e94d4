"""``bayesel graph``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

import bayesel as bs
from bayesel.cli.graph_files import check_graph_folder, write_graph
from bayesel.cli.options import existing_file, level_option, out_option, seed_option, share
from bayesel.cli.wording import speaking_in_flags
from bayesel.errors import counted, listing

if TYPE_CHECKING:
    from bayesel.graphical import Model

_MOST_PRINTED = 30
# Whole numbers with no more values than this may well be codes.
_FEW_VALUES = 10


def _penalty(_context: click.Context, _option: click.Parameter, given: str | None) -> float | str | None:
    if given is None:
        return None
    rule = given.lower().replace("-", "_")
    try:
        return rule if rule in ("theory", "auto", "fdr", "held_out") else float(given)
    except ValueError:
        raise click.BadParameter(f"'{given}' is not theory, held-out or a number, nor auto or fdr.") from None


def _columns_option(name: str, purpose: str) -> Any:
    return click.option(name, multiple=True, metavar="A,B", help=purpose)


@click.command()
@click.argument("file", type=existing_file)
@click.option(
    "--penalty",
    show_default="theory; auto with --intervals",
    callback=_penalty,
    metavar="RULE|X",
    help="theory (few false edges), auto (half an edge by chance), fdr (5% by chance; finds the most), "
    "held-out (best prediction, many weak edges), or a number from 0 to 2.",
)
@click.option("--intervals", is_flag=True, help="Select on part of the rows, and give intervals that allow for it.")
@click.option("--fraction", type=share, default=2 / 3, show_default="2/3", metavar="P", help="The part that selects.")
@level_option
@click.option(
    "--draws", type=click.IntRange(min=4), default=1000, show_default=True, metavar="N", help="Of each chain."
)
@_columns_option("--categorical", "Numeric columns that are codes for categories.")
@_columns_option("--counts", "Columns that are Poisson counts.")
@_columns_option("--numeric", "Dates to count in days, and codes to take as numbers.")
@_columns_option("--features", "Columns to condition on, whose effects are selected as edges are.")
@_columns_option("--covariates", "Columns to adjust every variable for.")
@_columns_option("--exclude", "Columns to leave out.")
@click.option("--sheet", metavar="NAME", help="The sheet of an Excel workbook.")
@seed_option
@out_option
@speaking_in_flags()
def graph(
    file: Path,
    penalty: float | str | None,
    intervals: bool,
    fraction: float,
    level: float,
    draws: int,
    sheet: str | None,
    seed: int,
    out: Path | None,
    **lists: tuple[str, ...],
) -> None:
    """Find which columns of a table depend on which, numbers and categories together.

    With --out, writes edges.csv, variables.csv, graph.png and graph.svg; with --intervals also intervals.csv,
    intervals.png and intervals.svg.
    """
    from bayesel.cli.gaps import advice_on_gaps
    from bayesel.data.tables import Observed, drop_incomplete, drop_unusable, find_columns

    for name in () if intervals else ("fraction", "level", "draws"):
        if click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise click.UsageError(f"--{name} is for --intervals. Add that, or leave it out.")
    if out is not None:
        check_graph_folder(out, file, intervals=intervals)
    observed = Observed.read(file, sheet)
    table = observed.table
    named: dict[str, Any] = {option: find_columns(table, given, f"'{file}'") for option, given in lists.items()}
    excluded = named.pop("exclude")
    wanted = [name for names in named.values() for name in names]
    if both := [name for name in excluded if name in wanted]:
        raise click.UsageError(f"{listing(both)} is given to --exclude and to another option. Choose one.")
    numeric, names = named.pop("numeric"), table.columns.drop(excluded)
    read = observed.predictors(names, named=wanted, numeric=numeric, categorical=named["categorical"])
    usable = drop_unusable(read, keep=wanted)
    optional = [name for name in usable if name not in wanted]
    table = drop_incomplete(usable, lambda: advice_on_gaps(usable, optional, can_impute=False))
    named |= {} if penalty is None else {"penalty": penalty}
    result = bs.graphical.infer(table, fraction=fraction, draws=draws, seed=seed, **named) if intervals else None
    model = result.model if result else bs.graphical.fit(table, seed=seed, **named)
    click.echo(result.describe(level) if result else _describe(model))
    if codes := _possible_codes(table, model):
        click.echo(f"Taken as continuous: {listing(codes)}. Name any that are codes with --categorical.")
    if out is not None:
        click.echo(write_graph(model, result, level, out))


def _describe(model: "Model") -> str:
    from bayesel.report.text import aligned

    edges = model.edges.head(_MOST_PRINTED)
    if edges.empty:
        return f"{model}.\nNo dependence is strong enough at this penalty. --penalty held-out admits weaker ones."
    cells = edges.assign(
        source=edges["source"].map(model.variables["signed"]),
        target=edges["target"].map(model.variables["signed"]),
        strength=edges["strength"].map("{:.3f}".format),
        sign=edges["sign"].map({1: "+", -1: "-", 0: ""}),
    )
    rest = [f"and {counted(len(model.edges) - len(edges), 'weaker edge')}"] if len(model.edges) > len(edges) else []
    legend = "Strengths are like partial correlations, shrunk by the penalty. They are not tests."
    return "\n".join([f"{model}.", "", *map(str.rstrip, aligned(cells, labels=2).splitlines()), *rest, "", legend])


def _possible_codes(table: Any, model: "Model") -> list[str]:
    numbers = table[model.variables.query("kind == 'continuous'").index].select_dtypes("number")
    whole = numbers.loc[:, (numbers % 1 == 0).all()]
    return [name for name, column in whole.items() if column.nunique() <= _FEW_VALUES]
