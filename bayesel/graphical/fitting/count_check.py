"""Whether the counts vary as Poisson's law says."""

import numpy as np

from bayesel.errors import listing, warn
from bayesel.graphical.fitting.graph_table import Table
from bayesel.graphical.model.pseudolikelihood import Conditionals
from bayesel.graphical.model.support import Estimate

# What the penalty leaves unexplained adds to the variance too, so a smaller excess says little.
_OVERDISPERSED = 2.0


def warn_of_overdispersion(table: Table, estimate: Estimate) -> None:
    layout = table.layout
    names = np.array([node.name for node in layout.categorical if not node.is_categorical])
    if not len(names):
        return
    rows, conditionals = layout.starts[[layout.index[name] for name in names]], Conditionals.of(*estimate, table.data)
    ratios = np.mean((table.data[rows] - conditionals.means[rows]) ** 2, axis=1) / conditionals.variances[rows].mean(1)
    if (ratios > _OVERDISPERSED).any():
        warn(
            f"The counts {listing(names[ratios > _OVERDISPERSED])} vary up to {ratios.max():.1f} times as much as "
            "Poisson's law allows, which distorts their edges. Take their square roots, and leave them continuous."
        )
