"""``bayesel demo``."""

from pathlib import Path

import click

import bayesel as bs
from bayesel.cli.options import folder, seed_option
from bayesel.cli.output import deliver


@click.command()
@seed_option
@click.option("--out", type=folder, metavar="DIR", help="Write the results into this folder.")
def demo(seed: int, out: Path | None) -> None:
    """Analyse the diabetes data that scikit-learn ships."""
    click.echo("Which baseline measurements predict the progression of diabetes a year later?")
    deliver(bs.fit(*bs.datasets.diabetes(), seed=seed), 0.9, out)
