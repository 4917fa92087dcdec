"""The closed triangles of a graph.

Each edge points to its end of higher degree, so no node has more than sqrt(2·edges) successors, and hubs
cost little (Chiba and Nishizeki's bound).
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit import lean_kernel, step
from ..jit.bits import trailing_zeros
from ..jit.prefetch import prefetch

_HINTS = 1 << 14
_HINT_BITS = np.uint64(_HINTS - 1)
#: Successors are tested so many at a time, since the end of a short loop of any length cannot be predicted.
_SWEEP = 16
_AHEAD = 24  # edges
_NODES_PER_CALL = 1 << 18  # between calls Python can answer Ctrl-C
#: Numba checks a signed index for wrap-around.
_U: Any = np.uint64
#: Up to this many times the mean, the highest degree is no hub, and any direction of the edges will do.
_HUB = 4


class _Directed(NamedTuple):
    """The successors of node v start at ``starts[v]``. Zeros follow the last, so that a sweep can overrun."""

    starts: np.ndarray
    successors: np.ndarray
    #: Scratch. By the last bits of a node: whether one with them is marked, and the first that was.
    hinted: np.ndarray
    owners: np.ndarray
    #: By node, for those that came later: on a large graph it misses the cache. It is zero between calls.
    marked: np.ndarray

    @classmethod
    def with_room(cls, n: int, edges: int) -> "_Directed":
        successors = np.zeros(edges + _SWEEP + 2 * _AHEAD, np.int32)
        hinted, owners = np.zeros(_HINTS, np.uint8), np.zeros(_HINTS, np.uint32)
        return cls(np.zeros(n + 2, np.int64), successors, hinted, owners, np.zeros(n, np.uint8))


@lean_kernel
def _orient(edges: np.ndarray, degrees: np.ndarray, starts: np.ndarray, successors: np.ndarray) -> None:
    for e in range(len(edges)):
        a, b = edges[e, 0], edges[e, 1]
        starts[_U((a if degrees[_U(a)] <= degrees[_U(b)] else b) + 2)] += 1
    for node in range(len(degrees)):
        starts[_U(node + 2)] += starts[_U(node + 1)]
    for e in range(len(edges)):
        a, b = edges[e, 0], edges[e, 1]
        if degrees[_U(a)] > degrees[_U(b)]:
            a, b = b, a
        successors[_U(starts[_U(a + 1)])] = b
        starts[_U(a + 1)] += 1


@lean_kernel
def _list_successors(
    edges: np.ndarray, starts: np.ndarray, successors: np.ndarray, degrees: np.ndarray
) -> None:
    """Sorted edges are lists of successors as they stand, which spares three cache misses for each."""
    for e in range(len(edges)):
        prefetch(degrees, edges[min(e + 2 * _AHEAD, len(edges) - 1), 1])
        starts[_U(edges[e, 0] + 1)] = e + 1
        successors[e] = edges[e, 1]
        degrees[_U(edges[e, 1])] += 1
    for node in range(len(degrees)):
        starts[node + 1] = max(starts[node + 1], starts[node])
        degrees[node] += starts[node + 1] - starts[node]


@lean_kernel
def _scan_triangles(graph: _Directed, first: int, last: int, wanted: np.ndarray, found: np.ndarray) -> int:
    """Count the triangles that start at nodes `first` to `last`; store those numbered in `wanted`."""
    starts, successors, hinted, owners, marked = graph
    count = stored = 0
    for a in range(_U(first), _U(last)):
        from_a = range(_U(starts[a]), _U(starts[a + _U(1)]))
        for i in from_a:
            b = _U(successors[i])
            if hinted[b & _HINT_BITS]:
                marked[b] = 1
            else:
                hinted[b & _HINT_BITS] = 1
                owners[b & _HINT_BITS] = b
        for i in from_a:
            _fetch_ahead(starts, successors, i)
            b = _U(successors[i])
            begin, end = _U(starts[b]), _U(starts[b + _U(1)])
            while begin < end:
                hints = _hints(successors, hinted, begin) & ((_U(1) << min(end - begin, _U(_SWEEP))) - _U(1))
                while hints:
                    c = _U(successors[begin + _U(trailing_zeros(hints))])
                    hints &= hints - _U(1)
                    if owners[c & _HINT_BITS] == c or marked[c]:
                        if stored < len(wanted) and wanted[stored] == count:
                            found[stored, 0], found[stored, 1], found[stored, 2] = a, b, c
                            stored += 1
                        count += 1
                begin += _U(_SWEEP)
        for i in from_a:
            b = _U(successors[i])
            hinted[b & _HINT_BITS] = 0
            if owners[b & _HINT_BITS] != b:
                marked[b] = 0
    return count


@step
def _hints(successors: np.ndarray, hinted: np.ndarray, begin: Any) -> Any:
    """A bit for each successor in a sweep: whether it may be marked."""
    hints = _U(0)
    for j in range(_U(_SWEEP)):
        hints = hints * _U(2) + hinted[_U(successors[begin + _U(_SWEEP - 1) - j]) & _HINT_BITS]
    return hints


@step
def _fetch_ahead(starts: np.ndarray, successors: np.ndarray, edge: Any) -> None:
    """Start to fetch where the successors of a later edge's end lie, and those of a nearer one's."""
    far = successors[edge + _U(2 * _AHEAD)]
    near = starts[_U(successors[edge + _U(_AHEAD)])]
    prefetch(starts, far)
    prefetch(starts, far + 1)
    prefetch(successors, near)
    prefetch(successors, near + _SWEEP - 1)


@lean_kernel
def _scan_tetrahedra(graph: _Directed, first: int, last: int, wanted: np.ndarray, found: np.ndarray) -> int:
    """As `_scan_triangles`, for sets of four nodes that are all joined."""
    starts, successors, _, _, marked = graph  # a mark of 1: follows a; of 2: follows a and b
    count = stored = 0
    for a in range(first, last):
        after_a = successors[starts[a] : starts[a + 1]]
        for b in after_a:
            marked[b] = 1
        for b in after_a:
            after_b = successors[starts[b] : starts[b + 1]]
            for c in after_b:
                marked[c] *= 2
            for c in after_b:
                for d in successors[starts[c] : starts[c + 1] if marked[c] else starts[c]]:
                    if marked[d] == 2:
                        if stored < len(wanted) and wanted[stored] == count:
                            found[stored, 0], found[stored, 1] = a, b
                            found[stored, 2], found[stored, 3] = c, d
                            stored += 1
                        count += 1
            for c in after_b:
                marked[c] //= 2
        for b in after_a:
            marked[b] = 0
    return count


class ClosedTriangles:
    """The closed triangles of a graph, numbered but not stored. Each edge is an ascending row."""

    _size, _scan = 3, staticmethod(_scan_triangles)

    def __init__(self, edges: np.ndarray, degrees: np.ndarray) -> None:
        edges = edges.view()
        edges.flags.writeable = False  # one compiled version serves every caller
        # The directions give the triangles their numbers, on which every seeded complex depends.
        self._graph = _Directed.with_room(len(degrees), len(edges))
        _orient(edges, degrees.astype(np.int32), self._graph.starts, self._graph.successors)
        self._blocks = _blocks(len(degrees))
        nothing = np.empty(0, np.int64), np.empty((0, self._size), np.int32)
        self._ends = np.cumsum([0, *(self._scan(self._graph, *block, *nothing) for block in self._blocks)])
        self.count = int(self._ends[-1])

    def take(self, numbers: np.ndarray) -> np.ndarray:
        """The triangles with these ascending, distinct numbers, as ascending rows."""
        found = np.empty((len(numbers), self._size), np.int32)
        cuts = np.searchsorted(numbers, self._ends)
        for i, block in enumerate(self._blocks):
            part = slice(cuts[i], cuts[i + 1])
            self._scan(self._graph, *block, numbers[part] - self._ends[i], found[part])
        found.sort(axis=1)
        return found


class ClosedTetrahedra(ClosedTriangles):
    """The same for sets of four nodes."""

    _size, _scan = 4, staticmethod(_scan_tetrahedra)


def count_triangles(edges: np.ndarray, n: int) -> tuple[int, np.ndarray]:
    """The number of closed triangles, and the degrees, from read-only ascending rows in sorted order."""
    graph = _Directed.with_room(n, len(edges))
    degrees = np.zeros(n, np.int32)
    _list_successors(edges, graph.starts, graph.successors, degrees)
    if degrees.max() > _HUB * degrees.mean():
        return ClosedTriangles(edges, degrees).count, degrees
    nothing = np.empty(0, np.int64), np.empty((0, 3), np.int32)
    return sum(_scan_triangles(graph, *block, *nothing) for block in _blocks(n)), degrees


def _blocks(n: int) -> list[tuple[int, int]]:
    return [(first, min(first + _NODES_PER_CALL, n)) for first in range(0, n, _NODES_PER_CALL)]


def wedges(degrees: np.ndarray) -> float:
    """The number of paths of two edges."""
    return float((degrees * (degrees - 1.0)).sum() / 2)
