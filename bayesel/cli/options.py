"""Options that several commands share."""

from pathlib import Path

import click

DEFAULT_SEED = 1

seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=DEFAULT_SEED,
    show_default=True,
    metavar="N",
    help="Fixes all randomness. Choose it before you see any result.",
)
existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)
folder = click.Path(file_okay=False, path_type=Path)
