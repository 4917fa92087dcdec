"""The closed triangles of a graph.

Each edge points to its end of higher degree, so no node has more than sqrt(2·edges) successors, and hubs
cost little (Chiba and Nishizeki's bound).
"""

import numpy as np

from .jit import kernel


@kernel
def _orient(edges: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.zeros(len(degrees) + 2, np.int64)
    for e in range(len(edges)):
        a, b = edges[e, 0], edges[e, 1]
        starts[(a if degrees[a] <= degrees[b] else b) + 2] += 1
    for node in range(len(degrees)):
        starts[node + 2] += starts[node + 1]
    successors = np.empty(len(edges), np.int32)
    for e in range(len(edges)):
        a, b = edges[e, 0], edges[e, 1]
        if degrees[a] > degrees[b]:
            a, b = b, a
        successors[starts[a + 1]] = b
        starts[a + 1] += 1
    return starts[:-1], successors


@kernel
def _scan(
    starts: np.ndarray, successors: np.ndarray, first: int, last: int, wanted: np.ndarray, found: np.ndarray
) -> int:
    """Count the triangles that start at nodes `first` to `last`; store those numbered in `wanted`."""
    marked = np.zeros(len(starts) - 1, np.uint8)
    count = stored = 0
    for a in range(first, last):
        for i in range(starts[a], starts[a + 1]):
            marked[successors[i]] = 1
        for i in range(starts[a], starts[a + 1]):
            b = successors[i]
            here = 0
            for j in range(starts[b], starts[b + 1]):
                here += marked[successors[j]]
            if stored < len(wanted) and wanted[stored] < count + here:
                number = count
                for j in range(starts[b], starts[b + 1]):
                    c = successors[j]
                    if marked[c] and stored < len(wanted) and wanted[stored] == number:
                        found[stored, 0], found[stored, 1], found[stored, 2] = a, b, c
                        stored += 1
                    number += marked[c]
            count += here
        for i in range(starts[a], starts[a + 1]):
            marked[successors[i]] = 0
    return count


class ClosedTriangles:
    """The closed triangles of a graph, numbered but not stored. Each edge is an ascending row."""

    _NODES_PER_CALL = 1 << 18  # between calls Python can answer Ctrl-C

    def __init__(self, edges: np.ndarray, degrees: np.ndarray) -> None:
        edges = edges.view()
        edges.flags.writeable = False  # one compiled version serves every caller
        self._graph = _orient(edges, degrees.astype(np.int32))
        n, step = len(degrees), self._NODES_PER_CALL
        self._blocks = [(first, min(first + step, n)) for first in range(0, n, step)]
        nothing = np.empty(0, np.int64), np.empty((0, 3), np.int32)
        self._ends = np.cumsum([0, *(_scan(*self._graph, *block, *nothing) for block in self._blocks)])
        self.count = int(self._ends[-1])

    def take(self, numbers: np.ndarray) -> np.ndarray:
        """The triangles with these ascending, distinct numbers, as ascending rows."""
        found = np.empty((len(numbers), 3), np.int32)
        cuts = np.searchsorted(numbers, self._ends)
        for i, block in enumerate(self._blocks):
            part = slice(cuts[i], cuts[i + 1])
            _scan(*self._graph, *block, numbers[part] - self._ends[i], found[part])
        found.sort(axis=1)
        return found


def wedges(degrees: np.ndarray) -> float:
    """The number of paths of two edges."""
    return float((degrees * (degrees - 1.0)).sum() / 2)
