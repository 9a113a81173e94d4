"""The information in closed form, where differences of the gradient would refit EP twice for every target."""

import numpy as np

from bayesel.arrays import Array
from bayesel.likelihood.canonical import Canonical


def scaled_means(form: Canonical, points: Array) -> tuple[Array, Array]:
    """``u = (Aφ + b) / scale`` and the scale, for each φ along the last axis. σ must have no prior of the user's."""
    squares = form.rss + np.sum(points @ form.K * points, axis=-1, keepdims=True)
    scales = np.sqrt(form.share * squares / form.N + 1 - form.share) if form.N else np.ones_like(squares)
    return (points @ form.A.T + form.b) / scales, scales


def chained_information(form: Canonical, phi: Array, slope: Array, hessian: Array) -> Array:
    """Minus the Hessian of ``log L``, given the slope and Hessian of ``log Z`` in u."""
    K, A, N = form.K, form.A, form.N
    if not N:
        return K + A.T @ hessian @ A
    (u, scale), pull = scaled_means(form, phi), K @ phi
    squares, growth = form.rss + phi @ pull, form.share / (N * scale)
    rise = growth * pull
    rates = (A - np.outer(u, rise)) / scale
    mixed = np.outer(slope @ rates, rise)
    bend = mixed + mixed.T + (slope @ u) * (growth * K - np.outer(rise, rise) / scale)
    return N / squares * (K - 2 * np.outer(pull, pull) / squares) + rates.T @ hessian @ rates - bend / scale
