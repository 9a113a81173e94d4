"""The flags that give each row a role, such as --offset and --clusters."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesel.data.expressions import Expression
from bayesel.data.tables import find_column, find_columns, first_column


def by_row(table: pd.DataFrame, roles: Mapping[str, str], source: str) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """The options of ``select``, with names spelt as in the table; and the columns that each flag is first to read."""
    options: dict[str, Any] = {}
    columns: dict[str, list[str]] = {}
    for role, text in roles.items():
        name, equals, value = text.partition("=")
        if found := first_column(table, [text]):
            options[role], read = found, [found]
        elif role == "event" and equals and "=" not in value and not name.endswith(("<", ">", "!")):
            read = [find_column(table, name.strip(), source)]
            options[role] = f"{read[0]}={value}"
        elif role == "strata" and "(" not in text:
            options[role] = read = find_columns(table, [text], source)
        else:
            options[role], read = text, Expression(text, list(table)).columns
        columns[role.replace("_", "-")] = [one for one in read if not any(one in taken for taken in columns.values())]
    return options, columns
