"""A graph whose edges can be swapped while every node keeps its degree."""

from typing import NamedTuple

import numpy as np

from ..jit import lean_kernel, routine


class Graph(NamedTuple):
    """Finished edges, as ascending rows. `cliques` are those that were planted, a block of rows a size."""

    edges: np.ndarray
    degrees: np.ndarray
    cliques: tuple[np.ndarray, ...] = ()


class Wiring(NamedTuple):
    """Node i has `used[i]` neighbours, in no order, from `neighbours[starts[i]]` on."""

    starts: np.ndarray
    used: np.ndarray
    neighbours: np.ndarray
    marked: np.ndarray  # scratch, all zero between calls

    @classmethod
    def with_room(cls, degrees: np.ndarray) -> "Wiring":
        """No edges yet, and room for these degrees."""
        n, starts = len(degrees), np.concatenate([[0], np.cumsum(degrees)])
        return cls(starts, np.zeros(n, np.int32), np.empty(starts[-1], np.int32), np.zeros(n, np.uint8))

    def owners(self) -> np.ndarray:
        """The node that each place in `neighbours` belongs to."""
        return np.repeat(np.arange(len(self.used), dtype=np.int32), np.diff(self.starts))

    def edges(self) -> np.ndarray:
        """The edges as ascending rows, once all room is used."""
        owners = self.owners()
        forward = owners < self.neighbours
        return np.column_stack([owners[forward], self.neighbours[forward]])


@routine
def _link(graph: Wiring, a: int, b: int) -> None:
    for node, other in ((a, b), (b, a)):
        graph.neighbours[graph.starts[node] + graph.used[node]] = other
        graph.used[node] += 1


@routine
def _unlink(graph: Wiring, a: int, b: int) -> None:
    for node, other in ((a, b), (b, a)):
        place = graph.starts[node]
        while graph.neighbours[place] != other:
            place += 1
        graph.used[node] -= 1
        graph.neighbours[place] = graph.neighbours[graph.starts[node] + graph.used[node]]


@routine
def _links(graph: Wiring, a: int, b: int) -> int:
    """How many edges join a and b."""
    if graph.used[a] > graph.used[b]:
        a, b = b, a
    count = 0
    for place in range(graph.starts[a], graph.starts[a] + graph.used[a]):
        count += graph.neighbours[place] == b
    return count


@routine
def _shared(graph: Wiring, a: int, b: int) -> int:
    """How many neighbours a and b have in common: the triangles that an edge between them closes."""
    if graph.used[a] > graph.used[b]:
        a, b = b, a
    count = 0
    for place in range(graph.starts[a], graph.starts[a] + graph.used[a]):
        graph.marked[graph.neighbours[place]] = 1
    for place in range(graph.starts[b], graph.starts[b] + graph.used[b]):
        count += graph.marked[graph.neighbours[place]]
    for place in range(graph.starts[a], graph.starts[a] + graph.used[a]):
        graph.marked[graph.neighbours[place]] = 0
    return count


@lean_kernel
def swap(graph: Wiring, a: int, b: int, c: int, d: int) -> None:
    """Turn the edges a–b and c–d into a–c and b–d."""
    _swap(graph, a, b, c, d)


@routine
def _swap(graph: Wiring, a: int, b: int, c: int, d: int) -> None:
    _unlink(graph, a, b)
    _unlink(graph, c, d)
    _link(graph, a, c)
    _link(graph, b, d)


def triangles_on(graph: Wiring, edges: np.ndarray) -> np.ndarray:
    """The number of closed triangles on each edge."""
    counts = np.empty(len(edges), np.int64)
    _count_shared(graph, edges, counts)
    return counts


@lean_kernel
def _count_shared(graph: Wiring, edges: np.ndarray, counts: np.ndarray) -> None:
    for e in range(len(edges)):
        counts[e] = _shared(graph, edges[e, 0], edges[e, 1])


@routine
def _seat(graph: Wiring, group: np.ndarray, place: int, sit: np.bool_) -> int:
    """Link one member to the rest of its group, or unlink it; return how many of those edges are faulty."""
    faults = 0
    for other in range(len(group)):
        if other != place:
            a, b = group[place], group[other]
            if not sit:
                _unlink(graph, a, b)
            faults += a == b or _links(graph, a, b) > 0
            if sit:
                _link(graph, a, b)
    return faults


@routine
def _exchange(graph: Wiring, first: np.ndarray, i: int, second: np.ndarray, j: int) -> int:
    """Exchange a member of two groups; return the change in the number of loops and repeated edges."""
    before = _seat(graph, first, i, np.bool_(False)) + _seat(graph, second, j, np.bool_(False))
    first[i], second[j] = second[j], first[i]
    return _seat(graph, first, i, np.bool_(True)) + _seat(graph, second, j, np.bool_(True)) - before


@routine
def _faulty_member(graph: Wiring, group: np.ndarray, coin: float) -> int:
    """The place of one end of a loop or repeated edge in the group, or -1."""
    for i in range(len(group)):
        for j in range(i):
            if group[i] == group[j] or _links(graph, group[i], group[j]) > 1:
                return i if coin < 0.5 else j
    return -1


@lean_kernel
def _link_groups(graph: Wiring, groups: np.ndarray) -> None:
    for g in range(len(groups)):
        for i in range(groups.shape[1]):
            for j in range(i):
                _link(graph, groups[g, i], groups[g, j])


@routine
def _find_faulty_nodes(graph: Wiring, faulty: np.ndarray) -> None:
    """Mark the nodes that have a loop or a repeated edge. This reads the graph in order, which is quick."""
    marked, neighbours = graph.marked, graph.neighbours
    for node in range(len(faulty)):
        faulty[node] = False
        first, last = graph.starts[node], graph.starts[node] + graph.used[node]
        for place in range(first, last):  # a loop is listed twice too
            faulty[node] |= marked[neighbours[place]] > 0
            marked[neighbours[place]] = 1
        for place in range(first, last):
            marked[neighbours[place]] = 0


@lean_kernel
def _mend(
    graph: Wiring, groups: np.ndarray, first: int, suspects: np.ndarray, rng: np.random.Generator
) -> int:
    """Pass once over the groups, trading faulty members with groups from `first` on; count the faulty."""
    _find_faulty_nodes(graph, suspects)
    faulty = 0
    for g in range(len(groups)):
        suspect = False
        for place in range(groups.shape[1]):
            suspect |= suspects[groups[g, place]]
        for attempt in range(20 if suspect else 0):
            i = _faulty_member(graph, groups[g], 0.0)
            if i < 0:
                break
            faulty += attempt == 0
            i = _faulty_member(graph, groups[g], rng.random())
            h, j = first + int(rng.random() * (len(groups) - first)), int(rng.random() * groups.shape[1])
            # Trades that only move a fault are kept: in a dense graph there may be no other way out.
            if h != g and _exchange(graph, groups[g], i, groups[h], j) > 0:
                _exchange(graph, groups[g], i, groups[h], j)
    return faulty


def add_groups(graph: Wiring, groups: np.ndarray, rng: np.random.Generator, settled: int = 0) -> bool:
    """Link the members of each group, and trade members until no edge is a loop or a repeat.

    `groups` changes in place; the first `settled` are spared if the others suffice. Returns False if no
    such arrangement was found.
    """
    _link_groups(graph, groups)
    fewest, stalled = len(groups) + 1, 0
    patience = 20 + 200_000 // (len(groups) + 100)
    suspects = np.empty(len(graph.used), bool)
    while faulty := _mend(graph, groups, settled, suspects, rng):
        if 2 * faulty > fewest:
            settled = 0
        fewest, stalled = min(fewest, faulty), 0 if faulty < fewest else stalled + 1
        if stalled > patience:
            return False
    return True


@routine
def _neighbour(graph: Wiring, node: int, rng: np.random.Generator) -> int:
    return graph.neighbours[graph.starts[node] + int(rng.random() * graph.used[node])]


@lean_kernel
def swap_towards(
    graph: Wiring,
    owners: np.ndarray,
    excess: int,
    slack: int,
    spare: int,
    tries: int,
    rng: np.random.Generator,
) -> int:
    """Swap edges to shed `excess` closed triangles, or to gain them if it is negative; return the gain.

    Stops within `slack` of the goal, and never sheds more than `spare`. A swap that sheds takes an edge
    out of a triangle, whose other sides still join its ends, so it cannot split the graph.
    """
    gained = 0
    for _ in range(tries):
        over = excess + gained
        if abs(over) <= slack and gained >= -spare:
            break
        place = int(rng.random() * len(owners))
        a, b = owners[place], graph.neighbours[place]
        lost = _shared(graph, a, b)
        if over > 0 and lost == 0:
            continue
        # To gain, close a path a–x–c; to shed, join a to a stranger.
        near = _neighbour(graph, _neighbour(graph, a, rng), rng)
        c = owners[int(rng.random() * len(owners))] if over > 0 else near
        d = _neighbour(graph, c, rng)
        if a in (c, d) or b in (c, d) or _links(graph, a, c) or _links(graph, b, d):
            continue
        lost += _shared(graph, c, d)
        _swap(graph, a, b, c, d)
        change = _shared(graph, a, c) + _shared(graph, b, d) - lost
        closer = abs(over + change) <= abs(over) or (gained < -spare and change > 0)
        if closer and (change >= 0 or gained + change >= -spare):
            gained += change
        else:
            _swap(graph, a, c, b, d)
    return gained
