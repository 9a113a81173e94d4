"""The likelihood against simulation of the selection, and the intervals against the truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesel import graphical
from bayesel.graphical.intervals.edge_likelihood import Selected, reduce_edges

pytestmark = pytest.mark.filterwarnings("ignore:The draws of")

FRACTION, THRESHOLD = 0.6, 4.0
COVARIANCE, CURVATURE = np.array([[1.0, 0.3], [0.3, 1.5]]), np.array([[0.8, -0.2], [-0.2, 0.5]])


def one_edge(values, noise):
    """The refit for which these penalized values and this noise are optimal, and its log likelihood."""
    refitted = values + THRESHOLD * CURVATURE @ values / np.linalg.norm(values) - noise
    selected = Selected(values, np.array([0, 2]), np.array([THRESHOLD]), noise, FRACTION)
    reduced = reduce_edges(selected, refitted, COVARIANCE, CURVATURE, np.eye(2))
    return refitted, lambda theta: reduced.density()(reduced.from_user(theta))[0]


def test_a_weak_block_is_conditioned_on_its_direction():
    """The chance of each direction comes from the optimality conditions, with their Jacobian by differences."""
    angle, lengths = 0.7, np.linspace(0, 15, 3001)[:, None]

    def selecting(lengths, angle):
        direction = np.array([np.cos(angle), np.sin(angle)])
        return lengths * direction + THRESHOLD * CURVATURE @ direction

    points = selecting(lengths, angle)
    moves = np.stack([selecting(lengths + 1e-6, angle) - points, selecting(lengths, angle + 1e-6) - points], axis=1)
    logs, near = np.log(np.linalg.det(moves)), abs(lengths[:, 0] - 0.8) < 0.1
    expanded = np.polyval(np.polyfit(lengths[near, 0], logs[near], 2), lengths[:, 0])
    refitted, ours = one_edge(0.8 * np.array([np.cos(angle), np.sin(angle)]), np.array([0.6, -0.4]))

    def error(log_jacobian):
        gaps = []
        for theta in refitted + np.array([[0, 0], [-2, -2], [1, 0.5], [-1, 1], [0.5, -2]]):
            density = np.exp(stats.multivariate_normal(theta, COVARIANCE / FRACTION).logpdf(points) + log_jacobian)
            exact = stats.multivariate_normal(theta, COVARIANCE).logpdf(refitted) - np.log(np.trapezoid(density))
            gaps.append(ours(theta) - exact)
        return np.ptp(gaps)

    # The only approximation is the Jacobian's expansion, and it costs far less than leaving the Jacobian out.
    assert error(expanded) < 1e-3
    assert error(logs) < error(0) / 5


def test_a_strong_block_loses_nothing_to_the_selection():
    refitted, ours = one_edge(np.array([30.0, -20.0]), np.array([0.6, -0.4]))
    thetas = refitted + np.array([[0, 0], [-2, -2], [1, 0.5], [-1, 1]])
    assert (
        np.ptp([ours(theta) - stats.multivariate_normal(theta, COVARIANCE).logpdf(refitted) for theta in thetas]) < 1e-6
    )


def test_intervals_cover_the_zeros_of_independent_columns_and_naive_ones_do_not():
    rng, tables = np.random.default_rng(3), []
    for seed in range(40):
        frame = pd.DataFrame(rng.standard_normal((400, 6)))
        frame[list("abcd")] = [[f"level {code}" for code in row] for row in rng.integers([2, 2, 3, 3], size=(400, 4))]
        tables.append(graphical.infer(frame, penalty=0.22, draws=200, chains=1, seed=seed).summary())
    table = pd.concat([table for table in tables if len(table)])
    adjusted, mle, naive = (
        np.mean(table[f"{kind}lower"] * table[f"{kind}upper"] < 0) for kind in ("", "mle_", "naive_")
    )
    error = np.sqrt(0.9 * 0.1 / len(table))
    assert abs(adjusted - 0.9) < 3 * error
    assert abs(mle - 0.9) < 3 * error
    assert naive < 0.9 - 10 * error
