"""``bayesel drawer``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesel.cli.options import existing_file, level_option, out_option, share
from bayesel.errors import InputError, number_or_text

if TYPE_CHECKING:
    import pandas as pd

_OUTPUT = "corrected.csv"
_SITE = ["chrom", "pos", "effect_allele", "other_allele"]
_SIGNATURE = rf"\Avariable,mean,[a-z_,]+,naive_upper(,({'|'.join(_SITE)}))*\n"
_MOST_SHOWN, _ENOUGH_TO_LEARN = 40, 10


@click.command(no_args_is_help=True)
@click.argument("file", type=existing_file, required=False)
@click.option("--estimate", type=float, metavar="X", help="One estimate, in place of FILE.")
@click.option("--se", type=float, metavar="X", help="Its standard error.")
@click.option("--p", metavar="P|COLUMN", help="Its p-value, in place of --se; or the column of FILE that has them.")
@click.option("--columns", multiple=True, metavar="ROLE=NAME,...", help="For an unknown layout, as in beta=B,se=S.")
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
@click.option("--prior", default="flat", metavar="PRIOR", help="flat (default), learn, or as for `bayesel fit`.")
@level_option
@out_option
def drawer(
    file: Path | None,
    estimate: float | None,
    se: float | None,
    p: str | None,
    columns: tuple[str, ...],
    prior: str,
    level: float,
    out: Path | None,
    **rule: Any,
) -> None:
    """Correct the winner's curse of estimates that passed a threshold.

    FILE has a row for each estimate: an association program's output, or columns such as variant, beta and se. Rows
    that do not pass are left out.

    \b
        bayesel drawer --estimate 0.29 --se 0.05 --alpha 5e-8
    """
    import pandas as pd

    from bayesel.cli.drawer_file import read_hits
    from bayesel.cli.folder import check_folder, fill_folder
    from bayesel.cli.specifications import make_prior
    from bayesel.cli.wording import speaking_in_flags
    from bayesel.data.tables import write_table
    from bayesel.file_drawer import FileDrawer

    if (file is None and (estimate is None or (se is None) == (p is None) or columns)) or (
        file is not None and (estimate, se) != (None, None)
    ):
        raise InputError("Give either a FILE, or --estimate with one of --se and --p.")
    if (rule["alpha"] is None) == (rule["threshold"] is None):
        raise InputError("Say what the estimates had to pass: either --alpha, a p-value, or --threshold, a z-score.")
    learn = prior.strip().lower() == "learn"
    if not learn and Path(prior).is_file():
        raise InputError("--prior must be learn or a family here, such as normal:0,0.1.")
    if out is not None:
        check_folder(out, {_OUTPUT: _SIGNATURE}, [file] if file else [])
    with speaking_in_flags():
        chosen = "learn" if learn else make_prior(prior, None, None)
        if file is not None:
            hits = read_hits(file, columns, p, **rule)
        else:
            error = se if p is None else _error_from(estimate or 0.0, p, rule["alternative"])
            hits = pd.DataFrame({"beta": [estimate], "se": [error]}, ["estimate"])
        summary = FileDrawer(hits["beta"], hits["se"], **rule).summary(level, prior=chosen)
    summary = summary.assign(**{name: hits[name].array for name in _SITE if name in hits})
    if "pos" in summary:
        summary["pos"] = summary["pos"].round().astype("Int64")
    _show(summary, level)
    if prior == "flat" and len(summary) >= _ENOUGH_TO_LEARN:
        click.echo("Corrected one by one, many hits lose more accuracy than they gain. Use --prior learn.")
    if out is not None:
        click.echo(fill_folder(out, {_OUTPUT: lambda path: write_table(summary, path, index=True)}))


def _error_from(estimate: float, p: str, alternative: str) -> float:
    from bayesel.file_drawer import critical_values

    value = number_or_text(p)
    if isinstance(value, float) and 0 < value < 1 and estimate and (z := critical_values(value, 0.0, alternative)):
        return abs(estimate / float(z))
    raise InputError(f"With an --estimate other than 0, --p is its p-value, strictly between 0 and 1; got '{p}'.")


def _show(summary: "pd.DataFrame", level: float) -> None:
    from bayesel.report import text

    shown = summary[:_MOST_SHOWN]
    cells, sites = text.rounded(shown, level), shown.filter(_SITE).astype("string").fillna("?")
    labels = {"position": ("chrom", ":", "pos"), "effect/other": ("effect_allele", "/", "other_allele")}
    added = 0
    for label, (first, between, second) in labels.items():
        if first in sites and (second in sites or first == "effect_allele"):
            added += 1
            cells.insert(added, label, (sites[first] + between + sites.get(second, "?")).to_numpy())
    if "lfsr" in shown and "lfsr" not in cells:
        cells.insert(added + 3, "lfsr", list(map(text.p_value_text, shown["lfsr"])))
    click.echo(text.aligned(cells, labels=1 + added))
    if len(summary) > _MOST_SHOWN:
        click.echo(f"... and {len(summary) - _MOST_SHOWN:,} more, which --out DIR writes in full.")
    click.echo("\nThe naive columns ignore the threshold; all others account for it.")
