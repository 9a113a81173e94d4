"""The command line. A command imports the numerical code only when it runs, so that ``--help`` is instant."""

import atexit
import errno
import gc
import io
import sys
import warnings
from typing import Any

import click

from bayesel.cli.demo import demo
from bayesel.cli.drawer import drawer
from bayesel.cli.fit import fit
from bayesel.cli.graph import graph
from bayesel.cli.gwas import gwas
from bayesel.cli.scan import scan
from bayesel.errors import BayeselWarning, InputError, printable
from bayesel.version import __version__


@click.group(commands=[demo, fit, drawer, gwas, scan, graph], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="bayesel")
def commands() -> None:
    """Effect sizes and intervals that account for how the variables were selected."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A mistake gets one line and a non-zero exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Redirected on Windows, it has no code for most scripts.
        sys.stdout.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # Collecting what Numba has loaded would only delay the exit.
    with warnings.catch_warnings():
        warnings.simplefilter("default", BayeselWarning)
        warnings.showwarning = _show_warning
        try:
            commands(arguments, prog_name="bayesel", standalone_mode=False)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
        except click.ClickException as error:
            _fail(error.format_message(), error.exit_code)
        except click.Abort:
            _fail("Stopped.", 130)
        except InputError as error:
            _fail(str(error), 1)
        except MemoryError:
            _fail("This machine has too little memory for that. Use fewer rows, columns or draws.", 1)
        except OSError as error:
            place = f" '{error.filename}'" if error.filename else ""
            _fail("The disk is full." if error.errno == errno.ENOSPC else f"{error.strerror or error}{place}.", 1)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {_one_line(message)}", err=True)


def _one_line(message: Any) -> str:
    """A message quotes the user's names, which must not steer the terminal."""
    return " ".join(printable(message).split())


def _fail(message: str, status: int) -> None:
    click.echo(f"Error: {_one_line(message)}", err=True)
    sys.exit(status)
