"""A hypergraph in the forms that the kernels read. Each is built once, and shared by all threads.

A group's order is its size less one. Groups are numbered through all orders, the smallest first.
"""

import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ...jit import step
from ..streams import I64, U
from .aliases import NO_ALIASES, alias_tables

T = TypeVar("T")
#: The groups of one order: where their rows start in `members`, the first one's number, how many they are,
#: and the sum of their weights. Order 0 stands for the nodes.
ORDER = np.dtype([("base", "i8"), ("first", "i8"), ("count", "i8"), ("total", "f8")])
#: The zeros before and after the members. A tick reads three in a row, and one at a node reads the first.
MARGIN = 3


class Grouped(Protocol):
    """What a layout reads of a hypergraph. Importing that class would put it in the kernels' cache key."""

    @property
    def n(self) -> int: ...
    @property
    def max_order(self) -> int: ...
    def groups(self, size: int) -> np.ndarray: ...
    def weights(self, size: int) -> np.ndarray: ...


class Groups(NamedTuple):
    """The members of each group."""

    #: The rows of each order, between two margins.
    members: np.ndarray
    #: By order: an `ORDER`.
    orders: np.ndarray
    #: By group, with an alias table for each order. Both are empty if all weights are 1.
    weights: np.ndarray
    aliases: np.ndarray


class Layout:
    """Flat arrays for one hypergraph.

    Attributes
    ----------
    members, weights
        As in `Groups`.
    bases, firsts, counts, totals
        By order, the fields of `ORDER`.
    """

    def __init__(self, H: Grouped, weighted: bool) -> None:
        self.n = H.n
        self.orders = H.max_order
        sizes = range(2, self.orders + 2)
        rows = [H.groups(size) for size in sizes]
        margin = np.zeros(MARGIN, np.int32)
        self.members = np.concatenate([margin, *(row.ravel() for row in rows), margin]).view(np.uint32)
        self.counts = np.array([H.n, *map(len, rows)])
        self.bases = np.cumsum([0, MARGIN, *(row.size for row in rows)])
        self.firsts = np.cumsum([0, 0, *map(len, rows)])
        self.weights = np.zeros(0)
        self.totals = self.counts.astype(float)
        if weighted:
            self.weights = np.concatenate([H.weights(size) for size in sizes])
            self.totals[1:] = [H.weights(size).sum() for size in sizes]
        self._built: dict[Hashable, Any] = {}
        self._building = threading.RLock()

    @property
    def weighted(self) -> bool:
        """Whether any weight differs from 1."""
        return len(self.weights) > 0

    def rows(self, order: int, groups: np.ndarray | None = None) -> np.ndarray:
        """The members of the groups with these numbers, which are of one order. By default, of all of it."""
        rows = self.members[self.bases[order] : self.bases[order + 1]].reshape(-1, order + 1)
        return rows if groups is None else np.asarray(rows[groups - self.firsts[order]])

    def weights_of(self, order: int) -> np.ndarray:
        """The weights of one order's groups. It is empty if all weights are 1."""
        return self.weights[self.firsts[order] : self.firsts[order + 1]]

    def aliases(self) -> np.ndarray:
        """By group, an alias table for each order."""
        if not self.weighted:
            return NO_ALIASES
        return self.once("aliases", lambda: alias_tables(self.weights, self.firsts[1:-1], self.counts[1:]))

    def groups(self) -> Groups:
        """The members of each group."""
        orders = np.zeros(self.orders + 1, ORDER)
        orders["base"] = self.bases[:-1]
        orders["first"] = self.firsts[:-1]
        orders["count"] = self.counts
        orders["total"] = self.totals
        return Groups(self.members, orders, self.weights, self.aliases())

    def once(self, key: Hashable, build: Callable[[], T]) -> T:
        """What `build` gives. It is called only the first time that any thread asks for this key."""
        with self._building:
            if key not in self._built:
                self._built[key] = build()
            built: T = self._built[key]
            return built


def layout_of(structure: Any) -> Layout:
    """The layout of a hypergraph, or of all the groups of timed contacts, which weigh 1 while present."""
    if hasattr(structure, "aggregate"):
        return structure._keep("layout", lambda: Layout(structure.aggregate(), weighted=False))
    return structure._keep("layout", lambda: Layout(structure, structure.weighted))


@step
def row_start(orders: np.ndarray, order: int, group: int) -> int:
    """Where a group's members start in `members`."""
    shelf = orders[U(order)]
    return int(shelf.base + (I64(group) - shelf.first) * (I64(order) + 1))


@step
def weight_of(weights: np.ndarray, group: int) -> float:
    """A group's weight."""
    return float(weights[U(group)]) if len(weights) else 1.0


@step
def count_transmitting(members: np.ndarray, start: int, size: int, by: np.ndarray, nodes: np.ndarray) -> int:
    """How many of the `size` members from `start` are in a state that `by` marks."""
    transmitting = 0
    for place in range(U(start), U(start + size)):
        transmitting += I64(by[nodes[members[place]]])
    return transmitting
