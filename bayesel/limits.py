"""The sizes past which a job is refused before it takes memory. docs/reference.md states them."""

import os

from bayesel.errors import InputError

#: Rows times columns of a table, as dense numbers.
MOST_ENTRIES = 2_000_000_000
#: Selected variables, or other targets.
MOST_TARGETS = 1_000
#: Chains times draws times targets.
MOST_DRAWN_VALUES = 100_000_000

# A drawn value is held with its gradient, and copied on the way to the summary.
_BYTES_PER_DRAWN_VALUE = 48
# What a draw records beside its values, counted in values.
_STATISTICS = 2


def check_table(what: str, rows: int, columns: int) -> None:
    """Call before a table is expanded to dense floats."""
    subject, entries = f"{what} has {rows:,} rows and {columns:,} columns", int(rows) * int(columns)
    remedy = "Screen or prune the columns without looking at the response."
    if entries > MOST_ENTRIES:
        raise InputError(f"{subject}, which need {_size(8 * entries)}; the limit is {MOST_ENTRIES:,} cells. {remedy}")
    check_memory(subject, 8 * entries, remedy)


def check_targets(count: int) -> None:
    if count > MOST_TARGETS:
        raise InputError(
            f"{count:,} effects are to be estimated, and the limit is {MOST_TARGETS:,}. Each draw would take about "
            f"{float(count) ** 3:.0e} operations. Select fewer, with a larger penalty."
        )


def check_draws(chains: int, draws: int, targets: int) -> None:
    subject = f"{chains:,} chains of {draws:,} draws of {targets:,} effects were asked for"
    needed = _BYTES_PER_DRAWN_VALUE * int(chains) * int(draws) * (targets + _STATISTICS)
    if int(chains) * int(draws) * max(targets, 1) > MOST_DRAWN_VALUES:
        raise InputError(
            f"{subject}, which need {_size(needed)}; the limit is {MOST_DRAWN_VALUES:,} values. Take fewer draws."
        )
    check_memory(subject, needed, "Take fewer draws.")


def check_memory(subject: str, needed: float, remedy: str) -> None:
    """Refuse what cannot fit in this machine, where the system says how large that is."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return
    if needed > total > 0:
        raise InputError(f"{subject}, which would take {_size(needed)}; this machine has {_size(total)}. {remedy}")


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB"
