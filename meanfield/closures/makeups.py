"""Master equations for the make-up of groups: how many of a group's members are in each state."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from ..model.declaration import Model
from ..model.processes import Transition
from .correlated import CorrelatedSystem
from .numeric import times

#: A matrix with fewer entries than this multiplies faster if it is dense.
_SMALL_MATRIX = 5_000
#: The most numbers in the laws of groups that are held at once.
_CHUNK = 4_000_000


@cache
def makeups(size: int, states: int) -> np.ndarray:
    """Every way to share `size` members among the states, a row each. Row 0 has all in the first state."""
    # Stars and bars: the counts are the gaps between states - 1 bars among the members.
    places = size + states - 1
    bars = np.array([(-1, *chosen, places) for chosen in combinations(range(places), states - 1)])
    return np.ascontiguousarray(np.diff(bars, axis=1)[::-1] - 1)


@cache
def after_move(size: int, states: int, source: int | None, target: int) -> np.ndarray:
    """The row of each make-up once a member has moved, or with no `source` joined. It is 0 if none can."""
    step = np.eye(states, dtype=int)[target] - (np.arange(states) == source)
    rows = {tuple(row): i for i, row in enumerate(makeups(size + (source is None), states).tolist())}
    return np.array([rows.get(tuple(row), 0) for row in (makeups(size, states) + step).tolist()])


def independent(size: int, shares: np.ndarray) -> np.ndarray:
    """The multinomial law of the make-up when each member draws its state from `shares`."""
    counts = makeups(size, len(shares))
    terms = xlogy(counts, np.maximum(shares, 0.0)) - gammaln(counts + 1)
    return np.asarray(np.exp(gammaln(size + 1) + terms.sum(axis=1)))


def hypergeometric(whole: Any, marked: Any, drawn: Any, found: Any) -> np.ndarray:
    """The chance to find so many of the `marked` among those `drawn` from the `whole`."""

    def log_ways(whole: Any, part: Any) -> Any:
        # The gamma function has poles where there is no way, and the logarithm is then minus infinity.
        return gammaln(whole + 1) - gammaln(part + 1) - gammaln(whole - part + 1)

    ways = log_ways(marked, found) + log_ways(whole - marked, drawn - found)
    return np.asarray(np.exp(ways - log_ways(whole, drawn)))


def compact(matrix: Any) -> Any:
    """The form in which a matrix multiplies fastest."""
    return matrix.toarray() if matrix.shape[0] * matrix.shape[1] < _SMALL_MATRIX else sparse.csr_array(matrix)


def summing(owners: np.ndarray, count: int, weights: Any = 1.0) -> Any:
    """The sparse matrix that adds each row, times its weight, to that of its owner among `count`."""
    entries = np.ones(len(owners)) * weights, (owners, np.arange(len(owners)))
    return sparse.csr_array(entries, shape=(count, len(owners)))


class MakeupSystem(CorrelatedSystem):
    """A distribution of make-ups for each kind of group. A class of nodes is a kind of size 1.

    `sizes` has the size of each kind, and `weights` the part that its members have in the densities.
    Transitions are exact here. A subclass says how fast contagions go on in each make-up.
    """

    vectorized = True
    _steady_rates: list[float] | None = None

    def __init__(
        self, model: Model, structure: Any, time: str, sizes: Sequence[int], weights: np.ndarray
    ) -> None:
        super().__init__(model, structure, time)
        self._sizes = np.array(sizes)
        tables = [makeups(size, len(self._states)) for size in sizes]
        #: For each make-up of each kind: its members in each state, and its kind.
        self._counts = np.concatenate(tables)
        self._kind = np.repeat(np.arange(len(sizes)), [len(table) for table in tables])
        self._first = np.searchsorted(self._kind, np.arange(len(sizes)))
        # Each kind's probabilities sum to 1, which implies that of the make-up with all in the rest state.
        implied = self._counts[:, self._rest] == self._sizes[self._kind]
        self._implied = np.flatnonzero(implied)
        self._kept = np.flatnonzero(~implied)
        self._totals = compact(summing(self._kind[self._kept], len(sizes)))
        self._to_densities = (self._counts * (weights / self._sizes)[self._kind, None]).T
        self._moves = [compact(self._move(*self._ends(contagion))) for contagion in self._contagions]
        self._generators = [compact(self._generator(transition)) for transition in self._transitions]
        self.size = len(self._kept) + len(model.fields)
        self.infected = np.flatnonzero(self._holding(self._is_infected))

    def _after(self, source: int, target: int) -> np.ndarray:
        """The make-up that each becomes when one member moves, if it has one in the source state."""
        within_kind = [after_move(size, len(self._states), source, target) for size in self._sizes]
        return np.asarray(np.concatenate(within_kind) + self._first[self._kind])

    def _move(self, source: int, target: int) -> Any:
        """The matrix that turns the flow out of each make-up into the change of all."""
        able = np.flatnonzero(self._counts[:, source])
        rows = np.concatenate([able, self._after(source, target)[able]])
        entries = np.repeat([-1.0, 1.0], len(able)), (rows, np.tile(able, 2))
        return sparse.csr_array(entries, shape=(len(self._kind),) * 2)

    def _generator(self, transition: Transition) -> Any:
        """The matrix that turns the probabilities into their change, if the transition has the rate 1."""
        source, target = self._ends(transition)
        return self._move(source, target) @ sparse.diags_array(self._counts[:, source].astype(float))

    def prepare(self) -> None:
        super().prepare()
        # Transitions at fixed rates add up to one matrix. A copy with the same rates keeps it.
        pairs = list(zip(self._transitions, self._generators, strict=True))
        self._unsteady = [pair for pair in pairs if pair[0].rate not in self._fixed]
        steady = [pair for pair in pairs if pair[0].rate in self._fixed]
        rates = [float(self._transition_rate(transition, self._settings)) for transition, _ in steady]
        if rates != self._steady_rates:
            self._steady_rates = rates
            self._steady = compact(sparse.csr_array((len(self._kind),) * 2))
            for rate, (_, generator) in zip(rates, steady, strict=True):
                self._steady = self._steady + rate * generator

    def _expand(self, x: np.ndarray) -> np.ndarray:
        """The probability of every make-up, for each column of `x`."""
        kept = x[: len(self._kept)]
        shares = np.empty((len(self._kind), x.shape[1]), np.result_type(x, float))
        shares[self._kept] = kept
        shares[self._implied] = 1 - times(self._totals, kept)
        return shares

    def _values_at(self, shares: np.ndarray, columns: np.ndarray) -> dict[str, Any]:
        """All that a rate may name."""
        return self._values(times(self._to_densities, shares), self._fields(columns))

    def _master_equation(
        self, shares: np.ndarray, values: Mapping[str, Any], flows: Iterable[np.ndarray]
    ) -> np.ndarray:
        """The change of every make-up's probability. `flows` has that out of each by each contagion."""
        change = times(self._steady, shares)
        for transition, generator in self._unsteady:
            change += self._transition_rate(transition, values) * times(generator, shares)
        for move, flow in zip(self._moves, flows, strict=True):
            change = change + times(move, flow)
        return change

    def _holding(self, states: np.ndarray) -> np.ndarray:
        return np.asarray(self._counts[self._kept] @ states)

    def _densities(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._to_densities @ self._shares(x))

    def _shares(self, x: np.ndarray) -> np.ndarray:
        return self._expand(x[:, None])[:, 0]

    def nonnegative(self, x: np.ndarray) -> np.ndarray:
        return self._shares(x)

    def _alike(self, shares: np.ndarray) -> np.ndarray:
        by_size = {size: independent(size, shares) for size in set(self._sizes.tolist())}
        return np.concatenate([by_size[size] for size in self._sizes])[self._kept]

    @abstractmethod
    def _chance_by_kind(self, shares: np.ndarray, source: int, chances: np.ndarray) -> np.ndarray:
        """For each kind, the mean over its members in the source state of `chances`, which are by node."""

    def _moved(self, x: np.ndarray, source: int, target: int, chance: Any) -> np.ndarray:
        shares = self._shares(x)
        if np.ndim(chance):
            chance = self._chance_by_kind(shares, source, chance)[self._kind]
        # The members in the source state take their chance one by one. `waiting` counts those yet to do so.
        after = self._after(source, target)
        sources = self._counts[:, source]
        moved = np.zeros_like(shares)
        for waiting in range(sources.max(), 0, -1):
            moved += np.where(sources == waiting, shares, 0.0)
            going = moved * chance
            moved += np.bincount(after, going, len(shares)) - going
        moved += np.where(sources == 0, shares, 0.0)
        return np.concatenate([moved[self._kept], self._fields(x)])


def mean_makeup(nodes: np.ndarray, members: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The distribution of the make-up over groups (rows of `members`) whose nodes are independent."""
    states = len(nodes)
    size = members.shape[1]
    total = np.zeros(len(makeups(size, states)))
    for rows in np.array_split(np.arange(len(members)), 1 + len(members) * len(total) // _CHUNK):
        shares = nodes[:, members[rows, 0]]
        for joined in range(1, size):
            grown = np.zeros((len(makeups(joined + 1, states)), len(rows)))
            for state in range(states):
                grown[after_move(joined, states, None, state)] += shares * nodes[state, members[rows, joined]]
            shares = grown
        total += shares @ weights[rows]
    return total / weights.sum()
