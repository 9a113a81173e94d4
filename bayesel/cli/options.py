"""Options that several commands share, and help that lists a command's options under headings."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

DEFAULT_SEED = 1

existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)
folder = click.Path(file_okay=False, path_type=Path)
share = click.FloatRange(0, 1, min_open=True, max_open=True)

seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=DEFAULT_SEED,
    show_default=True,
    metavar="N",
    help="Fixes all randomness. Choose it before you see any result.",
)
level_option = click.option(
    "--level", type=share, default=0.9, show_default=True, metavar="P", help="Of the intervals."
)
out_option = click.option("--out", type=folder, metavar="DIR", help="Write the results into this folder.")


class Option(click.Option):
    """An option that may open a new heading of the help."""

    def __init__(self, *arguments: Any, heading: str = "", **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.heading = heading


def option(*names: str, **keywords: Any) -> Callable[[Any], Any]:
    return click.option(*names, cls=Option, **keywords)


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        heading = "Options"
        for parameter in self.get_params(ctx):
            heading = getattr(parameter, "heading", "") or heading
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=24)
