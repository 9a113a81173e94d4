"""Samples are matched by their IDs, as text."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from bayesel.arrays import Indices
from bayesel.errors import InputError, listing


def as_ids(given: Iterable[object]) -> list[str]:
    """IDs are text, and one ID is a list of one."""
    return [given] if isinstance(given, str) else [str(name) for name in given]


def places(wanted: Sequence[str], offered: Sequence[str], owner: str) -> Indices:
    """Where each wanted sample stands among those offered."""
    counts, place = Counter(offered), {name: index for index, name in enumerate(offered)}
    if absent := [name for name in wanted if name not in place]:
        raise InputError(f"There is no sample {listing(absent)} in {owner}, whose samples are {listing(offered, 3)}.")
    if repeated := [name for name in dict.fromkeys(wanted) if counts[name] > 1]:
        raise InputError(f"Sample {listing(repeated)} appears more than once in {owner}. Give each its own ID.")
    return np.array([place[name] for name in wanted], dtype=np.int64)
