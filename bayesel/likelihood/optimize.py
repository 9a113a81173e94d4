"""Maximizing a smooth log density, and measuring its curvature."""

from collections.abc import Callable

import numpy as np

from bayesel.arrays import Array

Density = Callable[[Array], tuple[float, Array]]

_ITERATIONS = 1000
# Converged when a Newton step would move about this many standard deviations.
_TOLERANCE = 1e-7
# Rounding in the normalizer can stop progress sooner. This is still far below any statistical error.
_ACCEPTABLE = 1e-3
_DIFFERENCE = 1e-3


def maximize(density: Density, start: Array, root: Array) -> tuple[Array, bool]:
    """BFGS, from ``root @ root.T`` as the inverse curvature. Returns the maximizer and whether it converged."""
    point, inverse = start, root @ root.T
    value, gradient = density(point)
    for _ in range(_ITERATIONS):
        direction = inverse @ gradient
        decrement = float(gradient @ direction)
        if not decrement > _TOLERANCE**2:
            break
        for length in 0.3 ** np.arange(25):
            new_value, new_gradient = density(point + length * direction)
            gain = new_value - value
            # Near the maximum the gain is lost in rounding, while the slope along the line still tells.
            flatter = abs(new_gradient @ direction) < 0.9 * decrement and gain > -1e-8 * (1 + abs(value))
            if gain > 1e-4 * length * decrement or flatter:
                break
        else:
            break
        step, change = length * direction, gradient - new_gradient
        if (curvature := step @ change) > 0:
            image = inverse @ change
            update = np.outer(step, (0.5 + 0.5 * change @ image / curvature) * step - image) / curvature
            inverse = inverse + update + update.T
        point, value, gradient = point + step, new_value, new_gradient
    return point, bool(np.isfinite(value) and gradient @ inverse @ gradient < _ACCEPTABLE**2)


def information(density: Density, point: Array, root: Array) -> Array:
    """Minus the Hessian, by central differences of the gradient along the columns of ``root``."""
    changes = [bend(density, point, direction) for direction in root.T]
    matrix = np.linalg.solve(root.T, np.reshape(changes, root.shape))
    return (matrix + matrix.T) / 2


def bend(density: Density, point: Array, direction: Array) -> Array:
    """The information times a direction about one standard deviation long."""
    step = _DIFFERENCE * direction
    return (density(point - step)[1] - density(point + step)[1]) / (2 * _DIFFERENCE)


def inverse_root(precision: Array) -> Array:
    """A matrix R with ``R @ R.T = precision⁻¹``."""
    return np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(precision)).T)
