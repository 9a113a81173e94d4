"""``bayesel graph``."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import bayesel as bs
from bayesel.cli.folder import check_folder, fill_folder
from bayesel.cli.options import existing_file, out_option, seed_option
from bayesel.cli.wording import speaking_in_flags
from bayesel.errors import counted, listing, warn

if TYPE_CHECKING:
    from bayesel.graphical import Model

_SIGNATURES = {
    "edges.csv": r"\Asource,target,strength,sign\n",
    "variables.csv": r"\Avariable,kind,levels,role,edges,signed\n",
    "graph.png": r"Software\x00bayesel",
    "graph.svg": "<dc:title>bayesel</dc:title>",
}
_MOST_PRINTED = 30
# Whole numbers with no more values than this may well be codes.
_FEW_VALUES = 10


def _penalty(_context: click.Context, _option: click.Parameter, given: str) -> float | str:
    rule = given.lower().replace("-", "_")
    try:
        return rule if rule in ("theory", "held_out") else float(given)
    except ValueError:
        raise click.BadParameter(f"'{given}' is not theory, held-out or a number.") from None


def _columns_option(name: str, purpose: str) -> Any:
    return click.option(name, multiple=True, metavar="A,B", help=purpose)


@click.command()
@click.argument("file", type=existing_file)
@click.option(
    "--penalty",
    default="theory",
    show_default=True,
    callback=_penalty,
    metavar="RULE|X",
    help="theory (few false edges), held-out (best prediction, many weak edges), or a number from 0 to 2.",
)
@_columns_option("--categorical", "Numeric columns that are codes for categories.")
@_columns_option("--numeric", "Dates to count in days, and codes to take as numbers.")
@_columns_option("--features", "Columns to condition on, whose effects are selected as edges are.")
@_columns_option("--covariates", "Columns to adjust every variable for.")
@_columns_option("--exclude", "Columns to leave out.")
@click.option("--sheet", metavar="NAME", help="The sheet of an Excel workbook.")
@seed_option
@out_option
@speaking_in_flags()
def graph(
    file: Path, penalty: float | str, sheet: str | None, seed: int, out: Path | None, **lists: tuple[str, ...]
) -> None:
    """Find which columns of a table depend on which, numbers and categories together.

    With --out, writes edges.csv, variables.csv, graph.png and graph.svg.
    """
    from bayesel.cli.gaps import advice_on_gaps
    from bayesel.data.tables import Observed, drop_incomplete, drop_unusable, find_columns

    if out is not None:
        check_folder(out, _SIGNATURES, inputs=[file])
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
    model = bs.graphical.fit(table, penalty=penalty, seed=seed, **named)
    click.echo(_describe(model))
    if codes := _possible_codes(table, model):
        click.echo(f"Taken as continuous: {listing(codes)}. Name any that are codes with --categorical.")
    if out is not None:
        click.echo(_write(model, out))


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


def _write(model: "Model", out: Path) -> str:
    import matplotlib
    import pandas as pd

    from bayesel.data.tables import write_table
    from bayesel.report.page import SVG_STYLE

    unused = pd.DataFrame({"kind": model.set_aside, "levels": 0, "role": "set aside", "edges": 0})
    variables = pd.concat([model.variables, unused] if model.set_aside else [model.variables]).rename_axis("variable")
    with matplotlib.rc_context(SVG_STYLE), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        figure = model.plot()
        written = fill_folder(
            out,
            {
                "edges.csv": lambda path: write_table(model.edges, path),
                "variables.csv": lambda path: write_table(variables, path, index=True),
                "graph.png": lambda path: figure.savefig(path, dpi=150, metadata={"Software": "bayesel"}),
                "graph.svg": lambda path: figure.savefig(path, metadata={"Creator": "bayesel", "Date": None}),
            },
        )
    if any(str(complaint.message).startswith("Glyph") for complaint in complaints):
        warn("The font of graph.png lacks some letters of the names. Open graph.svg in a browser to read them.")
    return written
