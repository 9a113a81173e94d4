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
    #: With the axes variable, level and one more. None if they are all zero.
    offsets: Array | None


class States(NamedTuple):
    """Combinations of levels: their fitted numbers in columns, and the sum of each one's offsets."""

    numbers: Array
    offsets: Array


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
        return sorted(
            self.variables, key=lambda each: (_ROLES.index(each.role), each.levels is not None, *_shape(each))
        )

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
        """The nodes that are modelled and have levels: counts are among them."""
        return self.nodes[self.continuous : self.modelled]

    @property
    def state_count(self) -> int:
        return math.prod(len(node.codes) for node in self.categorical)

    def combinations(self) -> Indices:
        """Every combination of levels, in columns. The first variable changes fastest."""
        counts = np.array([len(node.codes) for node in self.categorical], dtype=np.int64)
        return np.arange(self.state_count) // (np.cumprod(counts) // counts)[:, None] % counts[:, None]

    def states(self, levels: Indices) -> States:
        """From the positions of the categorical variables' levels, in rows."""
        chosen, none = list(zip(self.categorical, levels, strict=True)), np.zeros((0, levels.shape[1]))
        numbers = np.vstack([none, *(node.codes[level].T for node, level in chosen)])
        return States(numbers, sum((node.offsets[level] for node, level in chosen), none.sum(axis=0)))

    def levels_in(self, data: Array) -> Indices:
        """The positions of the observed levels, with a row for each categorical variable."""
        levels = [self.nodes[node].decode(data[self.rows(node)]) for node in range(self.continuous, self.modelled)]
        return np.array(levels, dtype=np.int64).reshape(len(levels), data.shape[1])

    @property
    def modelled_rows(self) -> int:
        return int(self.starts[self.modelled])

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def batches(self) -> list[Batch]:
        batches = []
        for _, run in groupby(range(self.continuous, self.modelled), key=lambda node: _shape(self.nodes[node])):
            nodes = list(run)
            rows = slice(self.starts[nodes[0]], self.starts[nodes[-1] + 1])
            codes, offsets = (
                np.array([self.nodes[node].codes for node in nodes]),
                np.array([self.nodes[node].offsets for node in nodes]),
            )
            batches.append(Batch(rows, codes, offsets[..., None] if offsets.any() else None))
        return batches

    @cached_property
    def index(self) -> dict[str, int]:
        return {node.name: position for position, node in enumerate(self.nodes)}

    def rows(self, node: int) -> slice:
        return slice(self.starts[node], self.starts[node + 1])

    def rows_of(self, other: "Layout") -> Indices:
        """Where the numbers of another layout of these variables, or of some of them, stand in this one."""
        nodes = [*(self.index[node.name] for node in other.nodes), len(self.nodes)]
        return np.concatenate([np.arange(self.starts[node], self.starts[node + 1]) for node in nodes])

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

    def decode(self, numbers: Array, levels: Indices) -> pd.DataFrame:
        """The modelled variables as a table, from the continuous ones' numbers and the positions of the levels."""
        columns = {node.name: node.centre + node.spread * row for node, row in zip(self.nodes, numbers, strict=False)}
        columns |= {node.name: node.labelled(level) for node, level in zip(self.categorical, levels, strict=True)}
        return pd.DataFrame({each.name: columns[each.name] for each in self.variables if each.role == "modelled"})


def _shape(variable: Variable) -> tuple[int, int]:
    return variable.width, len(variable.codes)


def as_frame(table: Any) -> pd.DataFrame:
    """Any table as a frame whose columns have distinct text names."""
    frame = as_table(table, "X")
    if not isinstance(frame, pd.DataFrame):
        return pd.DataFrame(frame).add_prefix("x")
    frame = frame.set_axis([str(name) for name in frame.columns], axis="columns")
    check_distinct(list(frame.columns), "The table")
    return frame
