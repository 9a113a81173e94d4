"""The pseudolikelihood of Θ(f) = Θ₀ + Σ f_l Θ_l, for the fitted numbers f of some covariates.

This is (4.8.2) of Lee, *Selective Inference and Learning Mixed Graphical Models*, with every potential linear in f.
"""

from dataclasses import dataclass

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.graphical.model.objective import Point
from bayesel.graphical.model.pseudolikelihood import Conditionals, fit_levels
from bayesel.graphical.model.support import Estimate, Support


@dataclass(frozen=True)
class Layered(Point):
    #: With each variable's mean precision.
    conditionals: Conditionals


class LayeredLoss:
    """The coefficients are Θ₀ on ``base``, then each feature's on ``changes``. An edge's change is one group."""

    def __init__(self, base: Support, changes: Support, data: Array, features: list[int]) -> None:
        layout, size = base.layout, len(changes.entries.rows)
        self.layout, self.data = layout, data
        #: Each layer's support, its places among the coefficients, and its f.
        self.layers = [(base, np.arange(len(base.entries.rows)), data[-1])]
        starts = [base.entries.starts]
        for node in features:
            first, width = starts[-1][-1], layout.widths[node]
            places = first + np.arange(size * width).reshape(size, width).T
            self.layers += [(changes, own, f) for own, f in zip(places, data[layout.rows(node)], strict=True)]
            starts.append(first + width * changes.entries.starts[1:])
        self.starts: Indices = np.concatenate(starts)

    def split(self, values: Array) -> list[Estimate]:
        return [Estimate(support, values[places]) for support, places, _ in self.layers]

    def evaluate(self, values: Array) -> Layered | None:
        layout, data, continuous = self.layout, self.data, self.layout.continuous
        means, precisions = np.zeros((layout.modelled_rows, data.shape[1])), np.zeros((continuous, data.shape[1]))
        for support, places, f in self.layers:
            means += f * support.predictors(values[places], data)
            precisions -= np.outer(values[places][support.diagonal], f)
        if (precisions <= 0).any():
            return None
        means[:continuous] /= precisions
        probabilities, losses = fit_levels(layout, means, data)
        residuals = means - data[: len(means)]
        normal = np.mean(precisions * residuals[:continuous] ** 2 - np.log(precisions / (2 * np.pi)), axis=1) / 2
        excess = (means[:continuous] ** 2 - data[:continuous] ** 2 + 1 / precisions) / 2
        conditionals = Conditionals(
            layout, precisions.mean(axis=1), means, probabilities, np.concatenate([normal, *losses])
        )
        return Layered(float(conditionals.losses.sum()), self._collect(residuals, excess, power=1), conditionals)

    def curvature(self, point: Layered) -> Array:
        conditionals = point.conditionals
        precisions, means = conditionals.precisions[:, None], conditionals.means[: self.layout.continuous]
        return self._collect(conditionals.variances, means**2 / precisions + 0.5 / precisions**2, power=2)

    def _collect(self, by_predictor: Array, by_precision: Array, power: int) -> Array:
        """Derivatives in the coefficients, from each row's in its predictors and in minus its precisions."""
        sums, data = np.empty(self.starts[-1]), self.data**power
        for support, places, f in self.layers:
            sums[places] = support.correlate(by_predictor * f**power, data)
            sums[places[support.diagonal]] = by_precision @ f**power / len(f)
        return sums
