"""What other seeds would have selected."""

import warnings
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesel.errors import BayeselWarning, InputError, check_count, counted
from bayesel.progress import progress_bar
from bayesel.report import text
from bayesel.selection.selection import Selection, trace_of
from bayesel.streams import derive_seed

WARNING = "Keep the seed that you fixed. Choosing among seeds is a further selection, and voids the intervals."
_MOST_SHOWN = 30


class Stability(pd.Series):
    """Each candidate's share of selections when the noise is redrawn, from the largest down."""

    _metadata: ClassVar = ["_name", "selected", "repeats"]
    #: What the result's own seed selected.
    selected: list[str]
    repeats: int

    def shown(self) -> pd.Series:
        """Those that the result selected, and the likeliest of the others."""
        return self[self.index.isin(self.selected) | ((self > 0) & (np.arange(len(self)) < _MOST_SHOWN))]

    def plot(self) -> Any:
        """A bar for each of :meth:`shown`, as a matplotlib figure."""
        import matplotlib.pyplot as plt

        from bayesel.report.plots import share_plot

        plt.close(plt.figure())  # A notebook learns to show figures when pyplot makes its first.
        return share_plot(self.shown(), self.selected, f"Share of {self.repeats:,} other seeds that select it", WARNING)

    def __repr__(self) -> str:
        shown = self.shown()
        cells = {
            "variable": shown.index,
            "other seeds": list(map(text.share_text, shown)),
            "this seed": ["yes" if name in self.selected else "no" for name in shown.index],
        }
        rest = f" Not shown: {counted(len(self) - len(shown), 'candidate')}." * (len(shown) < len(self))
        headline = f"How often each variable is selected in {self.repeats:,} redraws of the noise.{rest}"
        return "\n\n".join([headline, text.aligned(pd.DataFrame(cells)), WARNING])


def redraw(selection: Selection, repeats: int, *, progress: bool) -> Stability:
    """Run the same query on the same data, under seeds that derive from the selection's own."""
    check_count("repeats", repeats)
    trace = trace_of(selection)
    if not selection.description.randomization.depends_on_seed:
        raise InputError(
            "This selection drew no noise and no rows, so every seed gives the same one. To see how firm it is, "
            "fit with the default randomizer and ask for that result's stability."
        )
    # The pilot estimate of σ changes only with the rows that it sees, and a replayed draw would not change at all.
    recipe = replace(trace.recipe, sigma=selection.sigma) if trace.rows is None else trace.recipe
    if getattr(recipe.randomizer, "draw", None) is not None:
        recipe = replace(recipe, randomizer=replace(recipe.randomizer, draw=None))
    counts = np.zeros(len(selection.columns))
    with (
        progress_bar("Selecting", repeats, show=progress) as report,
        warnings.catch_warnings(action="ignore", category=BayeselWarning),
    ):
        for repeat in range(repeats):
            seed = derive_seed(selection.seed, "stability", repeat)
            counts[replace(recipe, seed=seed).select(trace.data).indices] += 1
            report(repeat + 1)
    positions = trace.data.design.positions
    positions = positions[np.argsort(-counts[positions], kind="stable")]
    names = pd.Index([selection.columns[j] for j in positions], name="variable", dtype=object)
    shares = Stability(counts[positions] / repeats, index=names, name="frequency")
    shares.selected, shares.repeats = selection.names, repeats
    return shares
