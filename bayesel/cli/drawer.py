"""``bayesel drawer``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesel.cli.options import existing_file, level_option, out_option, share
from bayesel.errors import InputError, counted, warn

if TYPE_CHECKING:
    import pandas as pd

_OUTPUT = "corrected.csv"
_MOST_SHOWN = 40


@click.command(no_args_is_help=True)
@click.argument("file", type=existing_file, required=False)
@click.option("--estimate", type=float, metavar="X", help="One estimate, in place of FILE.")
@click.option("--se", type=float, metavar="X", help="Its standard error.")
@click.option("--alpha", type=share, metavar="P", help="The p-value that had to be beaten, such as 5e-8.")
@click.option("--threshold", type=float, metavar="Z", help="The z-score to exceed, in place of --alpha.")
@click.option(
    "--alternative",
    type=click.Choice(["two-sided", "greater", "less"], case_sensitive=False),
    default="two-sided",
    show_default=True,
    help="Which estimates would have passed.",
)
@click.option("--noise-sd", type=float, default=0.0, metavar="SD", help="Of noise that was added to the z-score.")
@click.option("--prior", default="flat", metavar="PRIOR", help="flat (default), or a family as for `bayesel fit`.")
@level_option
@out_option
def drawer(
    file: Path | None, estimate: float | None, se: float | None, prior: str, level: float, out: Path | None, **rule: Any
) -> None:
    """Correct the winner's curse of estimates that passed a threshold.

    FILE has a row for each estimate, with columns such as variant, beta and se. Rows that do not pass are left out.

    \b
        bayesel drawer --estimate 0.29 --se 0.05 --alpha 5e-8
    """
    from bayesel.cli.folder import check_folder, fill_folder
    from bayesel.cli.specifications import make_prior
    from bayesel.cli.wording import speaking_in_flags
    from bayesel.data.tables import write_table
    from bayesel.file_drawer import FileDrawer
    from bayesel.report import text

    if (estimate is None, se is None) != (file is not None,) * 2:
        raise InputError("Give either a FILE, or both --estimate and --se.")
    if (rule["alpha"] is None) == (rule["threshold"] is None):
        raise InputError("Say what the estimates had to pass: either --alpha, a p-value, or --threshold, a z-score.")
    if Path(prior).is_file():
        raise InputError("--prior must be a family here, such as normal:0,0.1.")
    if out is not None:
        check_folder(out, {_OUTPUT: r"\Avariable,mean,[a-z_,]+,naive_upper\n"}, [file] if file else [])
    with speaking_in_flags():
        given = ({"estimate": estimate}, se) if file is None else _passing(file, **rule)
        summary = FileDrawer(*given, **rule).summary(level, prior=make_prior(prior, None, None))
    click.echo(text.aligned(text.rounded(summary[:_MOST_SHOWN], level)))
    if len(summary) > _MOST_SHOWN:
        click.echo(f"... and {len(summary) - _MOST_SHOWN:,} more, which --out DIR writes in full.")
    click.echo("\nThe naive columns ignore the threshold; all others account for it.")
    if out is not None:
        click.echo(fill_folder(out, {_OUTPUT: lambda path: write_table(summary, path, index=True)}))


def _passing(
    file: Path, alpha: float | None, threshold: float | None, noise_sd: float, alternative: str
) -> "tuple[pd.Series, pd.Series]":
    """The file's estimates and standard errors, less the rows that a sharp threshold rules out."""
    from bayesel.cli.statistics_files import EFFECTS, ERRORS, NAMES, numbers_by_name, required_column
    from bayesel.data.encoding import row_name
    from bayesel.data.tables import first_column, read_table
    from bayesel.file_drawer import critical_values

    table = read_table(file, text=NAMES)
    columns = {"beta": required_column(table, EFFECTS, file), "se": required_column(table, ERRORS, file)}
    name = first_column(table, NAMES) or next(iter(table.select_dtypes(exclude="number")), None)
    if name is None or name in columns.values():
        name = "variable"
        table[name] = [row_name(table.index, j) for j in range(len(table))]
    numbers = numbers_by_name(table, name, columns, file)
    if not noise_sd:
        z = numbers["beta"] / numbers["se"]
        z = {"two-sided": z.abs(), "greater": z, "less": -z}[alternative]
        limit = threshold if alpha is None else critical_values(alpha, 0.0, alternative)
        # A row with an impossible standard error stays, so that it is refused by name.
        short = (z <= limit) & (numbers["se"] > 0)
        if short.all():
            raise InputError(f"No row of '{file}' passes the threshold z = {limit:.3g}; the nearest has {z.max():.3g}.")
        if short.any():
            warn(f"Left out {short.sum():,} of {counted(len(z), 'row')} that did not pass z = {limit:.3g}.")
        numbers = numbers[~short]
    return numbers["beta"], numbers["se"]
