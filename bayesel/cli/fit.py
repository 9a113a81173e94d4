"""``bayesel fit``."""

from pathlib import Path

import click

import bayesel as bs
from bayesel.cli.options import existing_file, folder, seed_option
from bayesel.cli.output import deliver


@click.command()
@click.argument("file", type=existing_file)
@click.option("--response", required=True, metavar="NAME", help="The column to explain.")
@click.option("--covariates", default="", metavar="A,B", help="Columns to adjust for, never to select.")
@click.option(
    "--level",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.9,
    show_default=True,
    help="Of the intervals.",
)
@seed_option
@click.option("--out", type=folder, metavar="DIR", help="Write the results into this folder.")
def fit(file: Path, response: str, covariates: str, level: float, seed: int, out: Path | None) -> None:
    """Select among the columns of a table, and estimate the effects of those selected."""
    from bayesel.data.tables import read_table

    table = read_table(file).dropna()
    controls = [name for name in covariates.split(",") if name]
    deliver(bs.fit(table.drop(columns=response), table[response], covariates=controls, seed=seed), level, out)
