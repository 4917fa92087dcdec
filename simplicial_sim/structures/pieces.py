"""The connected pieces of a graph."""

from typing import Any

import numpy as np

from ..jit import lean_kernel, step


@step
def _root(parents: np.ndarray, node: Any) -> Any:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@lean_kernel
def _unite(edges: np.ndarray, enough: int, parents: np.ndarray, sizes: np.ndarray, spare: np.ndarray) -> None:
    for e in range(len(edges)):
        a, b = _root(parents, np.int64(edges[e, 0])), _root(parents, np.int64(edges[e, 1]))
        if a == b:
            spare[e] = True
            continue
        if sizes[a] < sizes[b]:
            a, b = b, a
        parents[b] = a
        sizes[a] += sizes[b]
        if sizes[a] >= enough:
            break
    for node in range(len(parents)):
        parents[node] = _root(parents, node)


def spanning_forest(n: int, edges: np.ndarray, enough: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """A node that stands for the piece of each node, and which edges are spare: earlier ones join their ends.

    The search stops early once a piece has `enough` nodes.
    """
    edges = edges.view()
    edges.flags.writeable = False  # one compiled version serves every caller
    spare = np.zeros(len(edges), bool)
    parents = np.arange(n, dtype=np.int32)
    _unite(edges, n + 1 if enough is None else enough, parents, np.ones(n, np.int32), spare)
    return parents, spare


def piece_sizes(n: int, edges: np.ndarray, enough: int | None = None) -> np.ndarray:
    """The number of nodes in each piece, largest first."""
    sizes = np.bincount(spanning_forest(n, edges, enough)[0])
    return np.sort(sizes[sizes > 0])[::-1]
