"""The library's messages name Python options. On the command line they name the flags."""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from bayesel.errors import BayeselWarning, InputError, printable

if TYPE_CHECKING:
    from bayesel.cautions.caution import Caution


def _flag(comma: str | None, name: str, value: str) -> str:
    return f"{' ' * bool(comma)}--{name} {value}"


_SPELLINGS: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"\b(target|normalizer|inactive|covariance|family|law|condition|penalty|shrinkage)='(\w+)'": r"--\1 \2",
    r"\b(factors|missing|ties)='(\w+)'": r"--\1 \2",
    r"(, )?\b(response|event|clusters|strata|treatment|offset)='([\w.]+)'": lambda m: _flag(*m.groups()),
    r"(, )?\b(response|event|clusters|strata|treatment|offset)=('.+?')(?=[.,; ]|$)": lambda m: _flag(*m.groups()),
    r"\b(clusters|strata|treatment|offset)=(?= )": r"--\1",
    r"\bsample_weight\b=?": "--sample-weight",
    r"\bmake '([\w.]+)' categorical\b": r"add --categorical \1",
    r"\bObjectiveNoise\(--law (\w+)\)": r"--randomizer objective --law \1",
    r"\b(randomizer=)?ResponseNoise\((fraction=)?\)": "--randomizer response",
    r"\b(randomizer=)?ObjectiveNoise\(\)": "--randomizer objective",
    r"\bCarving\((fraction=)?\)": "--randomizer carving",
    r"\bNoNoise\(\)": "--randomizer none",
    r"\bSequence\(MarginalScreen\(top=\.\.\.\), NonNegative\(\)\)": "--query screen:top=K --query nonnegative",
    r"\bLasso, and Inference\.discoveries\(\)": "--query lasso with --exact",
    r"\bLikelihood\(selection\)\.mle\(\)": "the mle columns",
    r"\bgive panel_size\b": "give --panel-size",
    r"\bWith panel_size\b(.*)Leave shrinkage unset": r"With --genotypes or --panel-size\1Leave out --shrinkage",
    r", or in Python with columns=\{.*?\}": "",
    r"; the conflicts attribute lists every pair": "",
    r"\b((bayesel|bs)\.)?exact\.infer\((selection)?\)": "--exact",
    r"\bpriors\.SelectedEffects\(\)": "--prior selected",
    r"\bprune (?=must|is a)": "--prune ",
    r"\bneeds a heterogeneity\b": "needs --heterogeneity",
    r"\b(a smaller|a larger) fraction\b": r"\1 --fraction",
    r"\bconvert them to (days|numbers)\b": r"convert them to \1, as --numeric COLUMN does",
    r"\bleave one out yourself\b": "leave one out with --exclude",
    r"\bboth the covariates and the target\b": "both --covariates and --target",
    r"\bX (has|does not have)\b": r"the table \1",
    r"\bcolumn of X\b": "column of the table",
}


def in_flags(message: str) -> str:
    for python, flag in _SPELLINGS.items():
        message = re.sub(python, flag, message)
    return message[0].upper() + message[1:] if message.startswith("the table") else message


def reworded(cautions: "list[Caution]") -> "list[Caution]":
    return [replace(caution, message=in_flags(caution.message)) for caution in cautions]


@contextlib.contextmanager
def speaking_in_flags() -> Iterator[list[str]]:
    """Reword errors and warnings. Yields the list of the warnings shown so far."""
    shown: list[str] = []
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: object, **more: object) -> None:
            if not issubclass(category, BayeselWarning):
                show_other(message, category, *place, **more)  # type: ignore[arg-type]
            elif (text := printable(in_flags(str(message)))) not in shown:
                shown.append(text)
                click.echo(f"Warning: {text}", err=True)

        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield shown
        except InputError as error:
            raise InputError(printable(in_flags(str(error)))) from None
