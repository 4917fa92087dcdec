"""The edges of a complex, and the triangles that each of them lies in."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

#: The entries of a sparse product that are held at once.
_CHUNK = 2_000_000
_LARGEST_CLIQUE = 60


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
        self.n, self.edges = n, edges
        self.degrees = np.bincount(edges.ravel(), minlength=n)
        sides = self.edges_in(triangles)
        self._filled = np.bincount(sides.ravel(), minlength=len(edges))
        opposite = np.ones(sides.size), (sides.ravel(), triangles[:, ::-1].ravel())
        self._filled_thirds = sparse.csr_array(opposite, shape=(len(edges), n))
        around, self._bare_thirds = self._closed_triangles()
        others = self._filled[sides].sum(axis=1, keepdims=True) - self._filled[sides]
        beside = np.bincount(sides.ravel(), others.ravel() / 2, len(edges))
        closed, sides_sum, sides_product = around.T
        self._ties = np.column_stack(
            [self._filled, closed, sides_sum - self._filled, sides_sum, sides_product - beside]
        )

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
        adjacency, ends = self._adjacency(np.ones(len(self.edges))), max(2 * len(self.edges), 1)
        stride = 1 + int(self.degrees @ self.degrees) // _CHUNK
        rows = adjacency[::stride]
        paths = rows @ adjacency
        linked, returning = paths.multiply(rows).data, self.degrees[::stride]
        every, chorded, trivial = ((count * (count - 1.0)).sum() for count in (paths.data, linked, returning))
        onward = float(self.degrees @ (self.degrees - 1.0)) / ends
        by_chance = onward**4 * max(0.0, 1 - onward**2 / ends) * len(returning) / self.n
        return Cycles(
            triangles=float(max(0.0, 1 - onward**3 / max(2 * float(self._ties[:, 1].sum()), 1.0))),
            squares=float(max(0.0, every - chorded - trivial - by_chance) / max((linked**2).sum(), 1.0)),
        )

    def _closed_triangles(self) -> tuple[np.ndarray, Any]:
        """Sums over each edge's closed triangles, and the third nodes of those whose sides are all bare."""
        # One product gives the filled triangles on both other sides: (a + i)(b + i) = ab − 1 + (a + b)i.
        weighted = self._adjacency(self._filled + 1j)
        chunk = np.cumsum(self.degrees[self.edges].sum(axis=1)) // _CHUNK
        sums, bare = [], []
        for rows in np.split(np.arange(len(self.edges)), np.flatnonzero(np.diff(chunk)) + 1):
            common = weighted[self.edges[rows, 0]].multiply(weighted[self.edges[rows, 1]]).tocoo()
            terms = np.ones(common.nnz), common.data.imag / 2, common.data.real + 1
            sums.append(np.column_stack([np.bincount(common.row, term, len(rows)) for term in terms]))
            kept = (common.data.imag == 0) & (self._filled[rows[common.row]] == 0)
            where = common.row[kept], common.col[kept]
            bare.append(sparse.csr_array((np.ones(kept.sum(), bool), where), shape=common.shape))
        return np.concatenate(sums), sparse.vstack(bare, format="csr")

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

    def ties(self, members: np.ndarray) -> np.ndarray:
        """What links two members of each clique through outsiders, as a mean over its edges.

        There are five columns: the filled triangles on the edge; the closed ones; and the closed ones
        weighted by the further filled triangles on their near side, by those on their far side, and by both.
        """
        size, edges = members.shape[1], self.edges_in(members)
        filled = np.zeros((len(members), size, size))
        filled[:, *np.triu_indices(size, 1)] = self._filled[edges]
        filled += filled.transpose(0, 2, 1)
        side = filled.sum(axis=(1, 2)) / (size * (size - 1))
        product = (filled.sum(axis=2) ** 2 - (filled**2).sum(axis=2)).sum(axis=1) / (size * (size - 1))
        thirds, solid = size - 2, (side > 0) * 1.0
        own = [
            thirds * solid,
            thirds + 0 * side,
            thirds * (side - solid),
            thirds * side,
            product - thirds * side,
        ]
        return np.asarray(np.maximum(self._ties[edges].mean(axis=1) - np.column_stack(own), 0.0))


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in rising order, and which of them each row is. `np.unique` is far slower."""
    order = np.lexsort(rows.T[::-1])
    new = np.concatenate([[True], (rows[order[1:]] != rows[order[:-1]]).any(axis=1)])[: len(rows)]
    which = np.empty(len(rows), dtype=np.int64)
    which[order] = np.cumsum(new) - 1
    return rows[order[new]], which


def find(rows: np.ndarray, table: np.ndarray, n: int) -> np.ndarray:
    """Where each of `rows` is in the sorted `table`."""

    def keys(array: np.ndarray) -> np.ndarray:
        if n ** array.shape[1] < 2**63:
            return array @ n ** np.arange(array.shape[1])[::-1]
        return np.ascontiguousarray(array, ">i4").view(f"S{4 * array.shape[1]}").ravel()

    return np.searchsorted(keys(table), keys(rows))
