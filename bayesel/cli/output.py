"""Showing and writing a regression's result."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from bayesel.report.result import Result


def deliver(result: "Result", level: float, out: Path | None) -> None:
    """Print the table, and write the files into ``out`` if it is given."""
    from bayesel.files import atomic_path
    from bayesel.report.text import describe

    summary = result.summary(level)
    click.echo(describe(result.selection, summary, level))
    if out is None:
        return
    out.mkdir(parents=True, exist_ok=True)
    result.save(out / "posterior.nc")
    with atomic_path(out / "summary.csv") as scratch:
        summary.to_csv(scratch)
    click.echo(f"Wrote summary.csv and posterior.nc in {out}")
