"""How many edges would enter at a penalty if all the variables were independent.

An edge enters when its gradient's squared norm, which is 4/n times Σ a_i b_j χ² over the variances a and b of its two
variables' numbers, exceeds the squared penalty. The sum is taken as a shifted and scaled χ² with the same first
three cumulants.
"""

import numpy as np
from scipy import optimize, special

from bayesel.graphical.fitting.edge_weights import Weights
from bayesel.graphical.fitting.graph_table import Table


class Chance:
    def __init__(self, table: Table, weights: Weights) -> None:
        layout, self.rows = table.layout, table.count
        nodes = layout.nodes[: layout.penalized]
        sums = np.log([(sum(node.variances**2), sum(node.variances**3)) for node in nodes])
        # Variables that are alike are taken together, so that the work does not grow with the pairs.
        traits = np.c_[sums.round(2), weights.kinds[: len(nodes)], [node.role == "feature" for node in nodes]]
        _, first, counts = np.unique(traits, axis=0, return_index=True, return_counts=True)
        (squares, cubes), kinds, features = np.exp(sums[first]).T, weights.kinds[first], first >= layout.modelled
        self.pairs = (np.outer(counts, counts) - np.diag(counts)) / 2 * ~np.outer(features, features)
        self.squares, self.cubes = np.outer(squares, squares), np.outer(cubes, cubes)
        self.norms = weights.norms[np.ix_(kinds, kinds)]

    def expected(self, penalty: float) -> float:
        excess, dof = self.rows * (penalty * self.norms / 2) ** 2 - 1, self.squares**3 / self.cubes**2
        tails = special.chdtrc(dof, np.maximum(dof + excess * self.squares / self.cubes, 0))
        return float(np.sum(self.pairs * tails))

    def penalty_for(self, edges: float) -> float:
        """The penalty at which this many edges are expected, or half of the pairs if that is fewer."""
        edges = min(edges, self.expected(0) / 2)
        return float(optimize.brentq(lambda penalty: self.expected(penalty) - edges, 0, 40 / np.sqrt(self.rows)))
