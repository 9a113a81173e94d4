"""The probability that every normalizer approximates."""

from typing import NamedTuple

from bayesel.arrays import Array


class Orthant(NamedTuple):
    """``Z(mean, scale) = P(mean + scale · factor @ ξ ≥ 0)``, with ξ standard normal.

    There is a row for each constraint, and the vector inside is its slack. With more rows than columns,
    this is a polyhedron in ξ.
    """

    factor: Array
    #: The observed slack, which is feasible whatever the mean.
    observed: Array
    #: The c of each barrier ``log(1 + c/slack)``, in the slack's own units.
    barrier_scales: Array
