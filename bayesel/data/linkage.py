"""Kernels for clustering variants by their correlations."""

import numpy as np
from numpy.typing import NDArray

from bayesel.arrays import Array, Indices
from bayesel.compiler import jit, lean_jit


@lean_jit
def connect(correlations: NDArray[np.float32], start: int, threshold: float, parents: Indices) -> None:
    """Join the trees of variants ``start + i`` and ``start + j`` wherever ``|correlations[i, j]| ≥ threshold``."""
    for i in range(correlations.shape[0]):
        for j in range(i + 1, correlations.shape[1]):
            if abs(correlations[i, j]) >= threshold:
                first, second = _root(parents, start + i), _root(parents, start + j)
                parents[max(first, second)] = min(first, second)


@lean_jit
def _root(parents: Indices, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@jit
def minimax_prototypes(weakest: Array, threshold: float) -> Indices:
    """Each point's prototype, when the minimax-linkage tree of these similarities is cut at ``threshold``.

    The linkage of clusters G and H is ``max over x of min over y of similarity(x, y)``, both in their union, and x
    is its prototype. The matrix is overwritten: row G comes to hold ``min over y in G of similarity(·, y)``.

    A merger never brings a third cluster closer than the nearer of its parts was. So following nearest neighbours
    until two clusters point at each other finds the same tree as merging the closest pair each time, and a cluster
    with no neighbour within the threshold is finished. A cluster is named by its first member.
    """
    size = len(weakest)
    cluster, chain = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    for x in range(size):
        cluster[x] = x
    linkages = np.empty(size)
    for origin in range(size):
        length = 0
        while cluster[origin] == origin:
            if length == 0:
                chain[0], length = origin, 1
            tip = chain[length - 1]
            previous = chain[length - 2] if length > 1 else -1
            nearest = _nearest(weakest, cluster, tip, previous, threshold, linkages)
            if nearest < 0:
                break
            if nearest == previous:
                _merge(weakest, cluster, min(tip, nearest), max(tip, nearest))
                length -= 2
            else:
                chain[length], length = nearest, length + 1
    best = chain
    for x in range(size):
        if cluster[x] == x or weakest[cluster[x], x] > weakest[cluster[x], best[cluster[x]]]:
            best[cluster[x]] = x
    for x in range(size):
        cluster[x] = best[cluster[x]]
    return cluster


@lean_jit
def _nearest(weakest: Array, cluster: Indices, tip: int, previous: int, threshold: float, linkages: Array) -> int:
    """The cluster best linked to ``tip``, or -1. A tie goes to ``previous``, so that the chain ends."""
    size = len(cluster)
    for x in range(size):
        linkages[x] = 0.0
    for x in range(size):
        reach, own = weakest[tip, x], cluster[x]
        if reach < threshold:
            continue
        if own != tip:
            linkages[own] = max(linkages[own], min(reach, weakest[own, x]))
            continue
        for other in range(size):
            if cluster[other] == other and other != tip:
                linkages[other] = max(linkages[other], min(reach, weakest[other, x]))
    nearest = max(previous, 0)
    for other in range(size):
        if linkages[other] > linkages[nearest]:
            nearest = other
    return nearest if linkages[nearest] >= threshold else -1


@lean_jit
def _merge(weakest: Array, cluster: Indices, kept: int, absorbed: int) -> None:
    for x in range(len(cluster)):
        weakest[kept, x] = min(weakest[kept, x], weakest[absorbed, x])
        if cluster[x] == absorbed:
            cluster[x] = kept
