"""Showing and writing a regression's result."""

import shutil
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import click
import pandas as pd

from bayesel.cli.folder import check_folder, fill_folder
from bayesel.data.tables import write_table
from bayesel.report import document, page, storage, text
from bayesel.report.findings import Findings
from bayesel.report.result import Result

# A summary to which the user has added a column is theirs.
_SIGNATURES = {
    "summary.csv": r"\Avariable,(mean|naive),[a-z_,]+,(r_hat|exact_p_value)(,caution)?(,(effect|other)_allele)*\n",
    "posterior.nc": storage.FORMAT,
    "report.html": page.SIGNATURE,
}


def check_out(out: Path | None, inputs: Iterable[Path] = ()) -> None:
    if out is not None:
        check_folder(out, _SIGNATURES, list(inputs))


def deliver(findings: Findings, result: Result | None, out: Path | None, variants: pd.DataFrame | None = None) -> None:
    """Print the table, and write the files into ``out`` if it is given, with the alleles of any ``variants``."""
    click.echo(text.describe(findings, shutil.get_terminal_size().columns if sys.stdout.isatty() else text.WIDTH))
    if out is None:
        return
    table = findings.table
    if variants is not None:
        table = table.assign(**{name: variants[name] for name in variants.filter(like="allele")})
    writers: dict[str, Callable[[Path], None]] = {
        "summary.csv": lambda path: write_table(table, path, index=True),
        **({"posterior.nc": result.save} if result else {}),
        "report.html": lambda path: document.write_report(path, findings),
    }
    done = fill_folder(out, writers)
    if result is None:
        (out / "posterior.nc").unlink(missing_ok=True)  # An earlier run's would pass for this one's.
    click.echo(f"\n{done}")
