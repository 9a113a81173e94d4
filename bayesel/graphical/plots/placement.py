"""Where to draw the nodes of a graph, so that distances on the page follow distances along its edges."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from bayesel.arrays import Array
from bayesel.streams import fixed_stream

_PIVOTS = 50
# Steps times pairs of nodes: the work that one component may take.
_EFFORT = 1e8
# Between components, in lengths of an edge.
_GAP = 1.0


def on_circle(links: sparse.csr_array) -> Array:
    """Points on the unit circle, in an order that keeps neighbours close."""
    positions = spread(links)
    _, parts = csgraph.connected_components(links, directed=False)
    centres = np.array([positions[parts == part].mean(axis=0) for part in parts])
    offsets = positions - centres
    order = np.lexsort((np.arctan2(offsets[:, 1], offsets[:, 0]), parts, -np.bincount(parts)[parts]))
    angles = 2 * np.pi * (np.argsort(order) + 0.5) / len(order)
    return np.c_[np.sin(angles), np.cos(angles)]


def spread(links: sparse.csr_array) -> Array:
    """Each connected part laid out by itself, then packed in rows from the tallest down. An edge is about 1 long."""
    count, labels = csgraph.connected_components(links, directed=False)
    members = [np.flatnonzero(labels == part) for part in range(count)]
    parts = [_component(links[nodes][:, nodes]) for nodes in members]
    sizes = np.array([part.max(axis=0) + _GAP for part in parts])
    width = max(sizes[:, 0].max(), 1.15 * np.sqrt(sizes.prod(axis=1).sum()))
    positions = np.empty((len(labels), 2))
    left = top = height = 0.0
    for part in np.argsort(-sizes[:, 1], kind="stable"):
        if left + sizes[part, 0] > width:
            left, top, height = 0.0, top + height, 0.0
        positions[members[part]] = parts[part] + (left, top)
        left, height = left + sizes[part, 0], max(height, sizes[part, 1])
    return positions * (1, -1)


def _component(links: sparse.csr_array) -> Array:
    """Stress majorization with weights 1/d² (Gansner, Koren and North), from classical scaling on a few pivots."""
    count = links.shape[0]
    if count <= 2:
        return np.c_[np.arange(count), np.zeros(count)]
    distances = csgraph.shortest_path(links, directed=False, unweighted=True)
    rng = fixed_stream("graph placement")
    squares = distances[:, rng.permutation(count)[:_PIVOTS]] ** 2
    squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
    axes, scales, _ = np.linalg.svd(squares, full_matrices=False)
    positions = axes[:, :2] * np.sqrt(scales[:2])
    # Nodes with the same neighbours start at one point, and nothing but a nudge would part them.
    positions = positions * distances.max() / np.ptp(positions[:, 0]) + 0.05 * rng.standard_normal((count, 2))
    np.fill_diagonal(distances, np.inf)
    reciprocals = 1 / distances
    laplacian = np.diag((reciprocals**2).sum(axis=1)) - reciprocals**2
    inverse = np.linalg.inv(laplacian + 1 / count)
    for _ in range(int(np.clip(_EFFORT / count**2, 15, 200))):
        pulls = reciprocals / np.maximum(cdist(positions, positions), 1e-9)
        positions = inverse @ (pulls.sum(axis=1, keepdims=True) * positions - pulls @ positions)
    positions = positions @ np.linalg.svd(positions, full_matrices=False)[2].T
    # A tight knot of many nodes needs room in proportion to their number, whatever the distances within it.
    positions *= max(1.0, 0.8 * np.sqrt(count) / np.ptp(positions[:, 0]))
    return positions - positions.min(axis=0)
