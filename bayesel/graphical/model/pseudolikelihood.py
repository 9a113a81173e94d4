"""The negative log pseudolikelihood: a linear or multinomial regression of each variable on all the others.

With predictor η, a continuous z has precision β and mean η/β, and a level with the numbers c has a probability
proportional to exp(c·η). Lee, *Selective Inference and Learning Mixed Graphical Models*, (4.3.6) and (4.3.7).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.graphical.model.nodes import Layout
from bayesel.graphical.model.objective import Point
from bayesel.graphical.model.support import Support

# Keeps steps finite where a level is predicted with certainty.
_LEAST_CURVATURE = 1e-12


@dataclass(frozen=True)
class Conditionals:
    """Each modelled variable's distribution given the others, for each observation."""

    layout: Layout
    precisions: Array
    means: Array
    #: For each of the layout's batches, with the axes variable, level and observation.
    probabilities: list[Array]
    #: Minus the mean log density of each node's numbers, without a count's log factorial.
    losses: Array

    @classmethod
    def of(cls, support: Support, values: Array, data: Array) -> "Conditionals":
        layout, count = support.layout, data.shape[1]
        precisions = -values[support.diagonal]
        # The predictors turn into the means in place.
        means = support.predictors(values, data)
        means[: layout.continuous] /= precisions[:, None]
        errors = means[: layout.continuous] - data[: layout.continuous]
        losses = (precisions * np.vecdot(errors, errors) / count - np.log(precisions / (2 * np.pi))) / 2
        probabilities, others = fit_levels(layout, means, data)
        return cls(layout, precisions, means, probabilities, np.concatenate([losses, *others]))

    @cached_property
    def variances(self) -> Array:
        """Of each modelled number."""
        variances = np.empty_like(self.means)
        variances[: len(self.precisions)] = 1 / self.precisions[:, None]
        for (rows, codes, _), weights in zip(self.layout.batches, self.probabilities, strict=True):
            variances[rows] = (codes.mT**2 @ weights).reshape(-1, weights.shape[2]) - self.means[rows] ** 2
        return np.maximum(variances, _LEAST_CURVATURE, out=variances)

    def covariances(self) -> Array:
        """A row for each pair of numbers of one node."""
        parts = [self.variances[: len(self.precisions)]]
        for (rows, codes, _), weights in zip(self.layout.batches, self.probabilities, strict=True):
            nodes, levels, width = codes.shape
            if width == 1:
                parts.append(self.variances[rows])
                continue
            means = self.means[rows].reshape(nodes, width, -1)
            products = (codes[..., :, None] * codes[..., None, :]).reshape(nodes, levels, width**2)
            centring = (means[:, :, None] * means[:, None, :]).reshape(nodes, width**2, -1)
            parts.append((products.mT @ weights - centring).reshape(nodes * width**2, -1))
        return np.concatenate(parts)


def fit_levels(layout: Layout, means: Array, data: Array) -> tuple[list[Array], list[Array]]:
    """Each batch's probabilities and losses. Its rows of ``means`` come as predictors, and are overwritten."""
    count, probabilities, losses = data.shape[1], [], []
    for rows, codes, offsets in layout.batches:
        predictors = means[rows].reshape(len(codes), -1, count)
        observed = np.vecdot(predictors, data[rows].reshape(predictors.shape)).sum(axis=1)
        # matmul leaves BLAS for a slow loop when the inner dimension is 1.
        logits = codes * predictors if codes.shape[2] == 1 else codes @ predictors
        weights, log_totals = normalize(logits if offsets is None else logits + offsets)
        losses.append((log_totals.sum(axis=1) - observed) / count)
        np.matmul(codes.mT, weights, out=predictors)
        probabilities.append(weights)
    return probabilities, losses


def normalize(logits: Array) -> tuple[Array, Array]:
    """Turn logits into probabilities along their last axis but one, in place. Also returns the log normalizers."""
    largest = logits.max(axis=-2, keepdims=True)
    logits -= largest
    totals = np.exp(logits, out=logits).sum(axis=-2, keepdims=True)
    logits /= totals
    return logits, (largest + np.log(totals)).squeeze(-2)


@dataclass(frozen=True)
class Fitted(Point):
    conditionals: Conditionals
    residuals: Array


class Pseudolikelihood:
    """Over a support that is not symmetric, this is the loss of separate node-wise regressions."""

    def __init__(self, layout: Layout, data: Array) -> None:
        size, count = data.shape
        if not layout.batches and count > 2 * size:
            # Linear regressions see only second moments, and a triangular factor has the same ones.
            data = np.ascontiguousarray(linalg.qr(data.T, mode="r")[0][:size].T) * np.sqrt(size / count)
        self.layout, self.data, self._squares = layout, data, data**2

    def evaluate(self, support: Support, values: Array) -> Fitted | None:
        diagonal, continuous = support.diagonal, self.layout.continuous
        if (values[diagonal] >= 0).any():
            return None
        conditionals = Conditionals.of(support, values, self.data)
        residuals = conditionals.means - self.data[: self.layout.modelled_rows]
        gradient = support.correlate(residuals, self.data)
        excess = np.mean(conditionals.means[:continuous] ** 2 - self._squares[:continuous], axis=1)
        gradient[diagonal] = (excess + 1 / conditionals.precisions) / 2
        return Fitted(float(conditionals.losses.sum()), gradient, conditionals, residuals)

    def curvature(self, support: Support, point: Fitted) -> Array:
        precisions, means = point.conditionals.precisions, point.conditionals.means[: self.layout.continuous]
        curvature = support.correlate(point.conditionals.variances, self._squares)
        curvature[support.diagonal] = np.mean(means**2, axis=1) / precisions + 0.5 / precisions**2
        return np.maximum(curvature, _LEAST_CURVATURE)

    def full_gradient(self, point: Fitted, symmetric: bool, rows: slice, first: int) -> Array:
        count = self.data.shape[1]
        gradient = (point.residuals[rows] / count) @ self.data[first:].T
        if symmetric:
            gradient[:, : self.layout.modelled_rows - first] += (self.data[rows] / count) @ point.residuals[first:].T
        return gradient
