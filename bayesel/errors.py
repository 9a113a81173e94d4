"""What goes wrong, and the checks on options that every stage shares."""

import math
import numbers
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """The data or an option cannot be used. The message says what, where and what to do.

    Examples
    --------
    >>> try:
    ...     bs.Lasso(-1)
    ... except bs.InputError as error:
    ...     print(error)
    penalty must be a positive number; got -1.
    """


class BayeselWarning(UserWarning):
    """Something that the reader of a result should know: a column set aside, a chain that did not mix.

    Examples
    --------
    >>> import warnings
    >>> X, y = bs.datasets.diabetes()
    >>> with warnings.catch_warnings(action="ignore", category=bs.BayeselWarning):
    ...     bs.select(X.assign(one=1), y, seed=1).set_aside
    {'one': 'constant'}
    """


def warn(message: str) -> None:
    """Issue a warning that points at the caller's own line, however deep in the package it arose."""
    package = Path(__file__).parent
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BayeselWarning, stacklevel=level)


def warn_of_set_aside(reasons: Mapping[str, str], most: int = 6, advice: str = "") -> None:
    """Name the columns that take no part in an analysis, each with its reason."""
    if reasons:
        named = [f"'{name}' is {reason}" for name, reason in list(reasons.items())[:most]]
        rest = f"; and {len(reasons) - most:,} more" if len(reasons) > most else ""
        warn(f"Set aside {counted(len(reasons), 'column')}: {'; '.join(named)}{rest}. {advice}".rstrip())


def listing(items: Iterable[Any], most: int = 6) -> str:
    """Quote the first few items for a message, and count the rest."""
    quoted = [f"'{item}'" for item in items]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def counted(count: int, noun: str) -> str:
    """``1 row``, ``3 rows``."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def number_or_text(given: float | str | None) -> float | str | None:
    """An option that takes a number or a name, with a number that was typed as text converted."""
    try:
        return float(given) if isinstance(given, str) else given
    except ValueError:
        return given


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {listing(choices, most=20)}; got {value!r}.")


def check_positive(name: str, value: Any, *, or_zero: bool = False) -> None:
    if not (_is_number(value) and (value > 0 or (or_zero and value == 0))):
        kind = "zero or a positive number" if or_zero else "a positive number"
        raise InputError(f"{name} must be {kind}; got {value!r}.")


def check_fraction(name: str, value: Any) -> None:
    if not (_is_number(value) and 0 < value < 1):
        raise InputError(f"{name} must be a number strictly between 0 and 1; got {value!r}.")


def check_count(name: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}.")


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def printable(name: object) -> str:
    """Text without the control characters that would move a cursor, recolour a terminal or reverse a line."""
    text = str(name)
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)
