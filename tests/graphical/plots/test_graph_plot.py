import io
import itertools

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist

from bayesel import graphical
from bayesel.graphical.plots.placement import on_circle, spread
from examples.studies.graph_ladder import draw_ladder
from tests.graphical.tables import mixed_table


def label_boxes(figure):
    figure.savefig(io.BytesIO(), format="raw")
    return [text.get_window_extent() for text in figure.axes[0].texts]


def test_every_edge_and_name_of_a_small_graph_is_drawn_within_the_page():
    names = {"height": r"cost in $ or \frac$", "age": "the age that the respondent gave at the first of the interviews"}
    model = graphical.fit(mixed_table().rename(columns=names), penalty=0.1, features="dose")
    figure = model.plot()
    assert len(figure.axes[0].collections[0].get_segments()) == len(model.edges)
    boxes = label_boxes(figure)
    assert len(boxes) == 6
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)


def test_names_in_a_larger_graph_do_not_overlap_and_omissions_are_counted():
    model = graphical.fit(draw_ladder(np.random.default_rng(1), 600, rungs=25, sweeps=10))
    figure = model.plot(most_edges=15)
    assert f"The strongest 15 of {len(model.edges)} edges" in figure.get_suptitle()
    assert "Not drawn" in figure.get_suptitle()
    assert not any(first.overlaps(second) for first, second in itertools.combinations(label_boxes(figure), 2))
    assert len(model.plot(around="x5").axes[0].texts) == 1 + model.variables.loc["x5", "edges"]


def test_a_graph_without_edges_is_drawn():
    for frame in (mixed_table(), np.random.default_rng(1).standard_normal((20, 40))):
        assert graphical.fit(frame, penalty=2).plot().get_suptitle().startswith("0 edges")


def test_a_ring_is_laid_out_as_one():
    order = np.random.default_rng(1).permutation(12)
    links = sparse.csr_array((np.ones(12), (order, np.roll(order, 1))))
    for positions in (spread(links), on_circle(links)):
        sides = np.linalg.norm(positions[order] - positions[np.roll(order, 1)], axis=1)
        np.testing.assert_allclose(sides, pdist(positions).min(), rtol=0.02)
