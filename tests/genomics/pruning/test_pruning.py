import itertools

import numpy as np
import pytest

import bayesel as bs
from bayesel.data.pruner import Pruner
from bayesel.genomics import prune
from tests.support import simulate


def by_definition(X, threshold):
    """Merge the pair of clusters with the best minimax linkage, until none is good enough."""
    similarity, clusters = np.abs(np.corrcoef(X.T)).round(12), [[j] for j in range(X.shape[1])]

    def worst(members):
        return similarity[np.ix_(members, members)].min(axis=1)

    while len(clusters) > 1:
        first, second = max(itertools.combinations(clusters, 2), key=lambda pair: worst(pair[0] + pair[1]).max())
        if worst(first + second).max() < threshold:
            break
        clusters = [cluster for cluster in clusters if cluster not in (first, second)] + [sorted(first + second)]
    return {j: cluster[worst(cluster).argmax()] for cluster in clusters for j in cluster}


@pytest.mark.parametrize(("seed", "threshold"), [(0, 0.8), (1, 0.5), (2, 0.9), (3, 0.2)])
def test_clusters_are_those_of_the_definition(seed, threshold):
    rng = np.random.default_rng(seed)
    X = simulate(seed, n=40, p=30, correlation=0.9)[0][:, rng.permutation(30)] * rng.choice([-3, 1], 30)
    expected, found = by_definition(X, threshold), prune(X, threshold=threshold)
    assert list(found["prototype"]) == [f"x{expected[j]}" for j in range(30)]
    assert np.allclose(found["r"], [np.corrcoef(X[:, j], X[:, expected[j]])[0, 1] for j in range(30)], atol=1e-6)
    assert 1 < found["prototype"].nunique() < 30


def test_a_window_is_pruned_as_if_alone(files):
    rows = bs.genomics.read_genotypes(files.genotypes, "1").dosages.to_numpy().T
    rows = np.repeat(rows, 2, axis=0)  # Ties, and more than one block.
    shared = Pruner(rows, np.minimum(np.arange(len(rows)) + 300, len(rows)), 0.8)
    for start in (0, 101, 333, 400):
        alone = Pruner(rows[start : start + 300], np.full(300, 300), 0.8).within(0, 300)
        prototypes, r = shared.within(start, start + 300)
        assert np.array_equal(prototypes, alone[0])
        assert np.array_equal(r, alone[1])
        assert np.abs(r).min() >= 0.8 - 1e-6


def test_threshold_one_merges_only_copies():
    X = np.random.default_rng(0).integers(0, 3, (5000, 2))
    found = prune(np.column_stack([X, 2 - X[:, 0], X[:, 1]]), threshold=1)
    assert list(found["prototype"]) == ["x0", "x1", "x0", "x1"]
    assert list(found["r"]) == [1, 1, -1, 1]


def test_refusals():
    with pytest.raises(bs.InputError, match="'x1' is constant"):
        prune([[1, 2], [3, 2], [0, 2]])
    with pytest.raises(bs.InputError, match="at most 1"):
        prune(np.eye(3), threshold=80)
