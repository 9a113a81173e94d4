"""``bayesel demo``."""

from pathlib import Path

import click

import bayesel as bs
from bayesel.cli.options import level_option, out_option, seed_option


@click.command()
@level_option
@seed_option
@out_option
def demo(level: float, seed: int, out: Path | None) -> None:
    """Analyse the diabetes data that scikit-learn ships."""
    from bayesel.cli.output import check_out, deliver
    from bayesel.report.result import findings_of

    check_out(out)
    click.echo("Which baseline measurements predict the progression of diabetes a year later?")
    result = bs.fit(*bs.datasets.diabetes(), seed=seed)
    deliver(findings_of(result, level), result, out)
