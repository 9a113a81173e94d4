"""The columns that a query keeps whatever the response."""

from typing import Any

from bayesel.data.design import Design


def forced_columns(query: Any, design: Design) -> set[str]:
    """Those that ``query.forced(design)`` names, in any stage. Their signs are the estimates', not the selection's."""
    own = set(query.forced(design)) if callable(getattr(query, "forced", None)) else set()
    return own.union(*(forced_columns(stage, design) for stage in getattr(query, "queries", ())))
