"""The weight of each edge in the penalty, so that under independence all edges are as likely to enter.

Under independence the gradient for an edge is a sum of products of the two variables' centred terms. Lee,
*Selective Inference and Learning Mixed Graphical Models*, weights an edge by the mean norm of that gradient (4.5.2)
or by its root mean square (4.5.4). The latter is the product of the two spreads, by which the variables are
already divided, so here it is 1. Covariates lower it, as the spreads that count are those left after them.
"""

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.errors import check_choice
from bayesel.graphical.fitting.graph_table import Table
from bayesel.streams import fixed_stream

SCHEMES = ("approximate", "monte_carlo", "none")

# Normal draws for each kind of edge. The error of a weight stays near 0.3% whatever the edge's size.
_DRAWS = 50_000


class Weights:
    """The edge from u to v has the weight ``sources[u] · targets[v] · norms[kinds[u], kinds[v]]``."""

    def __init__(self, table: Table, scheme: str, *, twice: bool) -> None:
        """``twice`` says that an edge between modelled variables is in the loss twice.

        An edge that is there once has half the gradient and gets half the weight, so that a penalty means the same
        for every method, and for features.
        """
        check_choice("weights", scheme, SCHEMES)
        layout, unexplained = table.layout, table.unexplained()
        nodes, unpenalized = layout.nodes[: layout.penalized], (0, len(layout.widths) - layout.penalized)
        sources = np.array([1 / node.spread for node in nodes]) if scheme == "none" else unexplained
        shares = np.array([1.0 if twice and node.role == "modelled" else 0.5 for node in nodes])
        kinds, self.norms = np.zeros(len(nodes), dtype=np.int64), np.ones((1, 1))
        if scheme == "monte_carlo":
            kinds, self.norms = _simulate([node.variances for node in nodes])
        self.sources, self.targets = np.pad(sources, unpenalized), np.pad(sources * shares, unpenalized)
        self.kinds = np.pad(kinds, unpenalized)

    def between(self, sources: Indices, targets: Indices) -> Array:
        weights = self.sources[sources] * self.targets[targets] * (sources != targets)
        return weights * self.norms[self.kinds[sources], self.kinds[targets]] if len(self.norms) > 1 else weights


def _simulate(variances: list[Array]) -> tuple[Indices, Array]:
    """Mean gradient norms, relative to that of an edge with one coefficient.

    The gradient is drawn from its normal limit, with independent entries whose variances are the products of the two
    variables' own. The mean norm changes slowly with those, so variables that nearly agree share one simulation.
    """
    kinds: dict[tuple[float, ...], int] = {}
    numbers = [kinds.setdefault(tuple(np.sqrt(each).round(2) ** 2), len(kinds)) for each in variances]
    spectra = [np.array(kind) / sum(kind) for kind in kinds]
    squares = fixed_stream("edge weights").standard_normal(max(_DRAWS, 4 * max(map(len, spectra)) ** 2)) ** 2
    table = np.empty((len(spectra), len(spectra)))
    for i, j in zip(*np.triu_indices(len(spectra)), strict=True):
        products = np.outer(spectra[i], spectra[j]).ravel()
        sums = squares[: len(squares) - len(squares) % len(products)].reshape(-1, len(products)) @ products
        # The mean square is known to be 1, and dividing by its estimate cancels most of the error.
        table[i, j] = table[j, i] = 1 if len(products) == 1 else np.sqrt(sums / sums.mean() * np.pi / 2).mean()
    return np.array(numbers), table if len(spectra) > 1 else np.tile(table, (2, 2))
