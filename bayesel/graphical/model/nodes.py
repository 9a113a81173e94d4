"""Where each variable's numbers stand in the matrix that the solvers work on."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.encoding import as_table, check_distinct
from bayesel.errors import InputError, listing
from bayesel.graphical.model.variables import Variable

_ROLES = ("modelled", "feature", "covariate")


class Batch(NamedTuple):
    """Modelled categorical variables with one number of levels, to be handled as one array."""

    rows: slice
    #: With the axes variable, level and contrast.
    codes: Array


@dataclass(frozen=True, eq=False)
class Layout:
    """The nodes: modelled variables (continuous first, then by width), features, covariates and a constant.

    Node u has the rows ``starts[u]:starts[u + 1]`` of a matrix with a column for each observation. A node's own
    potential is its edge to the constant, so that the solvers know only one kind of parameter.
    """

    #: In the order of the user's table.
    variables: list[Variable]

    @cached_property
    def nodes(self) -> list[Variable]:
        return sorted(self.variables, key=lambda each: (_ROLES.index(each.role), each.levels is not None, each.width))

    @cached_property
    def widths(self) -> Indices:
        return np.array([node.width for node in self.nodes] + [1])

    @cached_property
    def starts(self) -> Indices:
        return np.r_[0, np.cumsum(self.widths)]

    @cached_property
    def continuous(self) -> int:
        """How many nodes are modelled and continuous."""
        return sum(node.role == "modelled" and node.levels is None for node in self.nodes)

    @cached_property
    def modelled(self) -> int:
        return sum(node.role == "modelled" for node in self.nodes)

    @cached_property
    def penalized(self) -> int:
        """How many nodes can have edges: all but the covariates and the constant."""
        return sum(node.role != "covariate" for node in self.nodes)

    @property
    def categorical(self) -> list[Variable]:
        """The nodes that are modelled and categorical."""
        return self.nodes[self.continuous : self.modelled]

    @property
    def state_count(self) -> int:
        return math.prod(len(node.codes) for node in self.categorical)

    def states(self) -> Array:
        """The categorical numbers of every combination of levels, in columns."""
        states = np.zeros((0, 1))
        for node in self.categorical:
            states = np.vstack([np.tile(states, len(node.codes)), np.repeat(node.codes.T, states.shape[1], axis=1)])
        return states

    @property
    def modelled_rows(self) -> int:
        return int(self.starts[self.modelled])

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def batches(self) -> list[Batch]:
        batches = []
        for _, run in groupby(range(self.continuous, self.modelled), key=lambda node: self.widths[node]):
            nodes = list(run)
            rows = slice(self.starts[nodes[0]], self.starts[nodes[-1] + 1])
            batches.append(Batch(rows, np.array([self.nodes[node].codes for node in nodes])))
        return batches

    @cached_property
    def index(self) -> dict[str, int]:
        return {node.name: position for position, node in enumerate(self.nodes)}

    def rows(self, node: int) -> slice:
        return slice(self.starts[node], self.starts[node + 1])

    def find(self, name: Any) -> int:
        """The node of a modelled variable."""
        node = self.index.get(str(name), self.modelled)
        if node >= self.modelled:
            names = [variable.name for variable in self.variables if variable.role == "modelled"]
            raise InputError(f"'{name}' is not among the modelled variables, which are {listing(names)}.")
        return node

    def encode(self, table: Any, nodes: Any = None) -> Array:
        """New data as a matrix. Only the columns of ``nodes`` are needed, and the other nodes are left at zero."""
        frame = as_frame(table)
        nodes = range(len(self.nodes)) if nodes is None else nodes
        if missing := [self.nodes[node].name for node in nodes if self.nodes[node].name not in frame]:
            raise InputError(f"The table has no column {listing(missing)}, which the model needs for this.")
        if not len(frame):
            raise InputError("The table has no rows.")
        data = np.zeros((self.size, len(frame)))
        data[-1] = 1
        for node in nodes:
            data[self.rows(node)] = self.nodes[node].read(frame[self.nodes[node].name])
        return data


def as_frame(table: Any) -> pd.DataFrame:
    """Any table as a frame whose columns have distinct text names."""
    frame = as_table(table, "X")
    if not isinstance(frame, pd.DataFrame):
        return pd.DataFrame(frame).add_prefix("x")
    frame = frame.set_axis([str(name) for name in frame.columns], axis="columns")
    check_distinct(list(frame.columns), "The table")
    return frame
