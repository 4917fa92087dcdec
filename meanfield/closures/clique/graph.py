"""The edges of a complex, and the triangles that each of them lies in."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

from ..groups import distinct, find

#: The entries of a sparse product that are held at once.
_CHUNK = 2_000_000
#: A larger clique has too many make-ups to be a group, even for two states beside the rest of a complex.
_LARGEST_CLIQUE = 60
#: What `Graph.ties` counts.
_TIES = ("shared", "closed", "pairs", "near")


@dataclass(frozen=True)
class Cycles:
    """How much of a graph's short cycles its communities make."""

    #: The share of the closed triangles.
    triangles: float
    #: Cycles of four with no chord, beside those with one: (1 − p) / p where pairs are linked with chance p.
    squares: float


class Graph:
    """Counts of the closed and filled triangles around each edge. Rows are ascending, and in sorted order."""

    def __init__(self, n: int, edges: np.ndarray, triangles: np.ndarray) -> None:
        self.n = n
        self.edges = edges
        self.degrees = np.bincount(edges.ravel(), minlength=n)
        sides = self.edges_in(triangles)
        self._filled = np.bincount(sides.ravel(), minlength=len(edges))
        opposite = np.ones(sides.size), (sides.ravel(), triangles[:, ::-1].ravel())
        self._filled_thirds = sparse.csr_array(opposite, shape=(len(edges), n))
        (self._closed, self._beside), self._bare_thirds = self._closed_triangles()

    def edges_in(self, members: np.ndarray) -> np.ndarray:
        """The number of each edge of each clique."""
        ends = np.column_stack(np.triu_indices(members.shape[1], 1))
        return find(members[:, ends].reshape(-1, 2), self.edges, self.n).reshape(len(members), len(ends))

    def _adjacency(self, values: np.ndarray) -> Any:
        entries = np.tile(values, 2), (self.edges.T.ravel(), self.edges[:, ::-1].T.ravel())
        return sparse.csr_array(entries, shape=(self.n, self.n))

    def cycles(self) -> Cycles:
        """The short cycles beyond those that chance gives these degrees, counted from evenly spaced nodes.

        Chance cycles carry the fluctuations of the whole population, which no deterministic theory describes.
        """
        adjacency = self._adjacency(np.ones(len(self.edges)))
        stride = 1 + int(self.degrees @ self.degrees) // _CHUNK
        rows = adjacency[::stride]
        # Two paths of length 2 with the same ends are a cycle of four, with a chord if the ends are linked.
        paths = rows @ adjacency
        linked = paths.multiply(rows).data
        returning = self.degrees[::stride]
        chordless = _ordered_pairs(paths.data) - _ordered_pairs(linked) - _ordered_pairs(returning)
        # With b edges onward from the end of an edge, chance makes b**3 / 6 triangles and b**4 / 8 squares.
        ends = max(2 * len(self.edges), 1)
        onward = _ordered_pairs(self.degrees) / ends
        by_chance = onward**4 * max(0.0, 1 - onward**2 / ends) * len(returning) / self.n
        return Cycles(
            triangles=max(0.0, 1 - onward**3 / max(2 * float(self._closed.sum()), 1.0)),
            squares=max(0.0, chordless - by_chance) / max(float((linked**2).sum()), 1.0),
        )

    def _closed_triangles(self) -> tuple[np.ndarray, Any]:
        """Two sums over each edge's closed triangles, and the third nodes of those with only bare sides.

        They are of 1, and of the mean of the filled triangles on the two other sides.
        """
        # One product gives the filled triangles on both other sides: (a + i)(b + i) = ab − 1 + (a + b)i.
        weighted = self._adjacency(self._filled + 1j)
        chunk = np.cumsum(self.degrees[self.edges].sum(axis=1)) // _CHUNK
        sums = []
        bare = []
        for rows in np.split(np.arange(len(self.edges)), np.flatnonzero(np.diff(chunk)) + 1):
            common = weighted[self.edges[rows, 0]].multiply(weighted[self.edges[rows, 1]]).tocoo()
            terms = np.ones(common.nnz), common.data.imag / 2
            sums.append([np.bincount(common.row, term, len(rows)) for term in terms])
            kept = (common.data.imag == 0) & (self._filled[rows[common.row]] == 0)
            where = common.row[kept], common.col[kept]
            bare.append(sparse.csr_array((np.ones(kept.sum(), bool), where), shape=common.shape))
        return np.concatenate(sums, axis=1), sparse.vstack(bare, format="csr")

    def cliques(self) -> Iterator[np.ndarray]:
        """The cliques that stand alone: each of their edges, with its third nodes, gives the same set."""
        for thirds, smallest in ((self._filled_thirds, 4), (self._bare_thirds, 3)):
            counts = np.diff(thirds.indptr)
            for count, edges in zip(*np.unique(counts, return_counts=True), strict=True):
                size = int(count) + 2
                if size >= smallest and edges >= comb(size, 2) and size <= _LARGEST_CLIQUE:
                    rows = np.flatnonzero(counts == count)
                    others = thirds.indices[thirds.indptr[rows, None] + np.arange(count)]
                    sets, votes = distinct(np.sort(np.column_stack([self.edges[rows], others]), axis=1))
                    if len(members := sets[np.bincount(votes) == comb(size, 2)]):
                        yield members

    def ties(self, members: np.ndarray) -> Any:
        """What links two members of each clique through outsiders, as a mean over its edges.

        It is a record array. `shared` counts the filled triangles on the edge, `closed` the closed ones, and
        `pairs` the ordered pairs of those. `near` weights the closed ones by the further filled triangles on
        the side at the receiver.
        """
        thirds = members.shape[1] - 2
        edges = self.edges_in(members)
        # Take away what the clique's own other members add to the counts of its edges.
        filled = self._filled[edges].mean(axis=1)
        own_filled = thirds * (filled > 0)
        closed = np.maximum(self._closed[edges] - thirds, 0.0)
        shared = filled - own_filled
        ties = {
            "shared": shared,
            "closed": closed.mean(axis=1),
            "pairs": (closed * (closed - 1)).mean(axis=1),
            "near": self._beside[edges].mean(axis=1) - thirds * filled - shared,
        }
        counts = [np.maximum(ties[name], 0.0) for name in _TIES]
        return np.rec.fromarrays(counts, names=_TIES)  # type: ignore[call-overload]


def no_ties(groups: int) -> Any:
    """`Graph.ties` for groups that nothing links."""
    return np.zeros(groups, dtype=[(name, float) for name in _TIES]).view(np.recarray)


def _ordered_pairs(counts: np.ndarray) -> float:
    return float(counts @ (counts - 1.0))
