import numpy as np
import pandas as pd
import pytest

from bayesel.graphical.fitting.edge_weights import Weights
from bayesel.graphical.fitting.graph_table import prepare

SHARES = {"two": [0.3, 0.7], "four": [0.25] * 4, "uneven": [0.8, 0.1, 0.06, 0.04]}
ROWS, REPLICATES = 400, 3000


@pytest.fixture(scope="module")
def gradients():
    """The norm of each edge's gradient, in the user's units, for many tables of independent columns."""
    rng = np.random.default_rng(1)
    terms = {"normal": rng.normal(0, 3, (REPLICATES, ROWS, 1))}
    terms |= {name: np.eye(len(p))[rng.choice(len(p), (REPLICATES, ROWS), p=p)] for name, p in SHARES.items()}
    terms = {name: values - values.mean(axis=1, keepdims=True) for name, values in terms.items()}
    return {(u, v): np.linalg.norm(terms[u].mT @ terms[v], axis=(1, 2)) for u in terms for v in terms if u < v}


def weights(scheme, pairs):
    frame = pd.DataFrame(
        {
            name: pd.Categorical(np.repeat(range(len(p)), np.rint(100 * np.array(p)).astype(int)))
            for name, p in SHARES.items()
        }
    )
    normal = np.random.default_rng(2).standard_normal(100)
    table = prepare(frame.assign(normal=3 * normal / normal.std()))
    layout = table.layout
    sources, targets = np.array([[layout.index[name] for name in pair] for pair in pairs]).T
    spreads = np.array([node.spread for node in layout.nodes])
    return Weights(table, scheme, twice=True).between(sources, targets) * spreads[sources] * spreads[targets]


def test_approximate_weights_are_root_mean_square_gradients(gradients):
    squares = np.array(list(gradients.values())) ** 2 / (ROWS - 1)
    errors = squares.std(axis=1) / np.sqrt(REPLICATES)
    assert (np.abs(squares.mean(axis=1) - weights("approximate", gradients) ** 2) < 4 * errors).all()


def test_monte_carlo_weights_are_mean_gradients(gradients):
    norms = np.array(list(gradients.values())) / np.sqrt((ROWS - 1) * 2 / np.pi)
    errors = norms.std(axis=1) / np.sqrt(REPLICATES)
    assert (np.abs(norms.mean(axis=1) - weights("monte_carlo", gradients)) < 4 * errors).all()
    assert (np.abs(norms.mean(axis=1) - weights("approximate", gradients)) > 4 * errors).any()


def test_calibration_evens_out_which_edge_enters_first(gradients):
    def shares(scheme):
        first = (np.array(list(gradients.values())).T / weights(scheme, gradients)).argmax(axis=1)
        return np.bincount(first, minlength=6) / REPLICATES

    assert shares("none").min() < 0.01 < 0.5 < shares("none").max()
    for scheme in ("approximate", "monte_carlo"):
        assert 1 / 12 < shares(scheme).min() < shares(scheme).max() < 1 / 3
