"""The sizes past which a job is refused before it takes memory. docs/reference.md states them."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path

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
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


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
    """Refuse what cannot fit in the memory that this process may use, where the system says how much that is."""
    if exceeded := [(size, wording) for size, wording in _memory_limits() if needed > size > 0]:
        size, wording = min(exceeded)
        raise InputError(f"{subject}, which would take {_size(needed)}; {wording.format(_size(size))}. {remedy}")


def _memory_limits() -> Iterator[tuple[int, str]]:
    """Each limit in bytes, with the words for it. One that is not set may be negative."""
    with contextlib.suppress(AttributeError, ValueError, OSError):
        yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), "this machine has {}"
    with contextlib.suppress(ImportError):  # Windows has no such limits.
        import resource

        yield resource.getrlimit(resource.RLIMIT_AS)[0], "this process may use {} (ulimit -v)"
        yield resource.getrlimit(resource.RLIMIT_DATA)[0], "this process may use {} (ulimit -d)"
    for size in _group_limits(_OWN_GROUPS, _GROUPS):
        yield size, "this process may use {} (the limit of its job or container)"


@functools.cache
def _group_limits(membership: Path, root: Path) -> list[int]:
    """The limits of this process's control group and of those above it, in versions 1 and 2 of Linux's cgroups."""
    sizes = []
    with contextlib.suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for level in (Path(group), *Path(group).parents):
                # A container sees only some levels, other controllers have no such file, and "max" is no limit.
                with contextlib.suppress(OSError, ValueError):
                    sizes.append(int((root / controllers / level.relative_to("/") / name).read_text()))
    return sizes


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB"
