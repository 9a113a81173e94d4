"""The barrier ``B(s) = log(1 + c/s)`` on a slack s > 0, and its conjugate.

The papers print c = 1, which makes the answer depend on the units of y. Here c carries the slack's units.
"""

import math

from bayesel.compiler import lean_jit


@lean_jit
def barrier(s: float, c: float) -> float:
    return math.log1p(c / s) if s > 0.0 else math.inf


@lean_jit
def barrier_force(s: float, c: float) -> float:
    """``−B′(s)``."""
    return c / (s * (s + c))


@lean_jit
def barrier_curvature(s: float, c: float) -> float:
    """``B″(s)``."""
    return c * (2.0 * s + c) / (s * (s + c)) ** 2


@lean_jit
def slack_at_force(u: float, c: float) -> float:
    """The s at which ``−B′(s) = u > 0``."""
    return 2.0 / (u * (1.0 + math.sqrt(1.0 + 4.0 / (c * u))))


@lean_jit
def barrier_conjugate(u: float, c: float) -> float:
    """``B*(−u)``, the supremum of ``−us − B(s)``."""
    if u <= 0.0:
        return math.inf
    s = slack_at_force(u, c)
    return -u * s - barrier(s, c)
