"""A prior from a file of either kind, for the commands."""

import os
from collections.abc import Iterable
from pathlib import Path

from bayesel.data.associations import parse_columns
from bayesel.errors import InputError, number_or_text
from bayesel.priors.earlier import EarlierStudy
from bayesel.priors.learned import Learned, load

# What may come before a JSON file's brace: space, a byte-order mark, and the zeros of UTF-16.
_LEADING = b" \t\r\n\xef\xbb\xbf\xff\xfe\x00"


def open_prior(
    path: str | os.PathLike[str],
    *,
    heterogeneity: float | None,
    threshold: float | str | None,
    columns: Iterable[str] = (),
) -> Learned | EarlierStudy:
    """A saved prior or an earlier study's table, told apart by content. A threshold may be a number in text."""
    if not Path(path).is_file():
        raise InputError(f"There is no file '{path}' to take the prior from.")
    with Path(path).open("rb") as file:
        saved = file.read(256).lstrip(_LEADING).startswith(b"{")
    if saved:
        refuse_study_options(heterogeneity, threshold, columns)
        return load(path)
    if heterogeneity is None:
        raise InputError(
            f"'{path}' is taken as an earlier study's table, which needs a heterogeneity: the standard deviation "
            "of the difference between a true effect there and here. Zero pools the two studies."
        )
    try:
        named = parse_columns(columns)
        return EarlierStudy(path, heterogeneity=heterogeneity, threshold=number_or_text(threshold), columns=named)
    except InputError as error:
        raise InputError(str(error).replace("--columns", "--prior-columns")) from None


def refuse_study_options(
    heterogeneity: float | None, threshold: float | str | None, columns: Iterable[str] = ()
) -> None:
    if columns:
        raise InputError("Columns can be named only when the prior is an earlier study's table.")
    if heterogeneity is not None or threshold is not None:
        raise InputError("A heterogeneity and a threshold apply only when the prior is an earlier study's table.")
