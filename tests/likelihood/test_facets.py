"""The few faces that are kept, and EP on them, against sampling the whole polyhedron."""

import numpy as np
import pytest
from scipy import stats

import bayesel as bs
from bayesel.likelihood.facets import nearby_facets
from bayesel.normalizers.conditional.ep import EP, ep
from bayesel.normalizers.conditional.polyhedral_ep import PolyhedralEP, polyhedral_ep
from bayesel.normalizers.orthant import Orthant
from tests.support import simulate


def kept(normals, slack, variables=None):
    size = normals.shape[1]
    return list(
        nearby_facets(normals, np.array(slack), np.eye(size), np.zeros(size) if variables is None else variables)
    )


def truncated_mean(normals, slack, centre):
    """EP's log probability and mean for ``N(centre, I)`` within ``slack + normals @ ξ ≥ 0``."""
    state, gradient = PolyhedralEP.of(Orthant(normals, slack, slack)), np.empty(len(slack))
    value, _ = polyhedral_ep(state, slack + normals @ centre, 1.0, 1e-9, gradient)
    return value, centre + normals.T @ gradient


def test_of_parallel_rows_only_the_tightest_is_kept():
    assert kept(np.eye(3)[[0, 0, 1]], [2.0, 1.0, 5.0]) == [1, 2]
    assert kept(np.eye(2)[[0, 1] * 100], [1.0] * 200) == [0, 1]


def test_a_far_face_is_kept_only_if_it_stops_a_variable_short_of_zero():
    normals = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])
    assert kept(normals, [30.0, 30, 1, 1], np.array([35.0, 0])) == [0, 2, 3]


def test_the_walk_finds_the_ends_of_a_thin_oblique_slab():
    across, along = np.array([1.0, 1]) / np.sqrt(2), np.array([1.0, -1]) / np.sqrt(2)
    assert kept(np.array([across, -across, along, -along]), [1e-5, 1e-5, 1, 20]) == [0, 1, 2]


def test_a_face_behind_many_nearer_ones_is_found():
    angles = np.append(np.linspace(-0.01, 0.01, 500), np.pi / 2)
    assert 500 in kept(np.column_stack([np.cos(angles), np.sin(angles)]), np.append(np.linspace(0.1, 0.5, 500), 1.0))


@pytest.mark.parametrize(
    ("query", "correlation"),
    [(bs.ForwardStepwise(3), 0.0), (bs.ForwardStepwise(3), 0.95), (bs.MarginalScreen(top=3), 0.5)],
)
def test_kept_faces_give_the_mean_of_the_whole_polyhedron(query, correlation):
    X, y, _ = simulate(1, 60, 40, effects=(4, 3), correlation=correlation)
    inversion = bs.select(X, y, query, sigma=1, seed=1).maps[0]
    normals = inversion.constraints @ np.linalg.inv(np.linalg.qr(inversion.variable_term, mode="r"))
    sds = np.linalg.norm(normals, axis=1)
    normals, slack, centre = normals / sds[:, None], inversion.slack / sds, np.full(3, -0.7)
    rows = kept(normals, slack)
    points = centre + np.random.default_rng(1).standard_normal((100_000, 3))
    for normal, limit in zip(normals, slack, strict=True):
        points = points[points @ normal + limit > 0]
    assert len(rows) < len(slack) / 10
    # A twentieth of a standard deviation is allowed for the approximations; ignoring the faces is far worse.
    assert (
        np.abs(truncated_mean(normals[rows], slack[rows], centre)[1] - points.mean(axis=0))
        < 0.05 + 3 * stats.sem(points)
    ).all()
    assert np.abs(points.mean(axis=0) - centre).max() > 0.5


def test_polyhedral_ep_has_the_fixed_point_of_ep():
    rng = np.random.default_rng(2)
    orthant = Orthant(rng.standard_normal((12, 4)), np.ones(12), np.ones(12))
    states, gradients = (EP.of(orthant), PolyhedralEP.of(orthant)), np.empty((2, 12))
    for scale in (1.0, 0.6, 1.7):
        mean = 1 + orthant.factor @ rng.standard_normal(4)
        expected = ep(states[0], mean, scale, 1e-9, gradients[0])
        assert polyhedral_ep(states[1], mean, scale, 1e-9, gradients[1]) == pytest.approx(expected, abs=1e-6)
        assert gradients[1] == pytest.approx(gradients[0], abs=1e-6)


def test_polyhedral_ep_follows_the_density_across_a_very_thin_slab():
    normals, slack = np.array([[0.6, 0.8], [-0.6, -0.8], [0.8, -0.6]]), np.array([1e-6, 1e-6, 0.5])
    centres = np.array([[0.0, 0], [3, 1], [-2, -6]])
    exact = stats.norm.logpdf(centres @ normals[0]) + stats.norm.logcdf(0.5 + centres @ normals[2])
    found = np.array([truncated_mean(normals, slack, centre)[0] for centre in centres])
    assert found - found[0] == pytest.approx(exact - exact[0], abs=1e-4)
