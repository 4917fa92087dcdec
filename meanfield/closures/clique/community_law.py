"""The master equation of a community.

Groups in one community rise and fall together. So each stratum of communities has the law of the number n of
its nodes that carry one contagion. Those are the counted side, and the rest are the quiet side. For each n it
also has the mean number in every state (the method of conditional moments, Hasenauer et al. 2014).

Where nodes become immune, n does not tell the start of an outbreak from its end. So for each n the law also
has the chance that of two quiet nodes just the first is in the source state. Further quiet nodes are then
drawn from a Pólya urn with that correlation. All else is taken as independent, given n.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..makeups import compact, independent, summing
from ..numeric import ratio, times, within

#: Where an n is rarer than this, beside all above 0, the shares of its states fade to the usual ones. It is
#: well above a solver's error. Shares taken from that error would give a stable state growing directions.
_RARE = 1e-6
#: A probability this close to 0 may be a solver's error, and one that is further below 0 has overshot.
SLACK = _RARE / 10

_PARTS = ("counted", "source", "other")
#: A source, a target, and the rate of a node over the rows of the law and any columns.
Move = tuple[int, int, Any]
#: The rate at which a node goes from one part to another, if only its part is known.
_Between = dict[tuple[str, str], Any]


@dataclass(frozen=True)
class Held:
    """The law at some coordinates. Each array is over rows, then over states if it says so, then columns."""

    #: The probability of the row's n.
    counts: np.ndarray
    #: Over states: the probability of n with a given node in the state, and the state's share of its part.
    joint: np.ndarray
    shares: np.ndarray
    #: The probability of n with one given node in the source state, and another in another quiet state.
    unlike: np.ndarray
    #: On the quiet side: the share of the source, that of the others, and two nodes' correlation in that.
    sources: np.ndarray
    others: np.ndarray
    correlation: np.ndarray
    #: For each coordinate, how far it lies from the entry here, which has the shares above. That is next to 0
    #: unless the row is rare or a solver has overshot. With flows from the entries here, n has a true chain
    #: of births and deaths, and so no equilibrium has a negative probability.
    strayed: np.ndarray
    _next: dict[tuple[bool, int, int], np.ndarray] = field(default_factory=dict)

    def next_is(self, source: bool, like: int, seen: int) -> np.ndarray:
        """That a quiet node is a `source`, or is none, if so many of those `seen` are `like` it."""
        share = self.sources if source else self.others
        if not seen:
            return share
        if (source, like, seen) not in self._next:
            weight = share + (like - share) * self.correlation
            if seen > 1:
                weight = within(ratio(weight, 1 + (seen - 1) * self.correlation), 0.0, 1.0)
            self._next[source, like, seen] = weight
        return self._next[source, like, seen]

    def drawn(self, sources: int, others: int) -> np.ndarray:
        """The chance that of some quiet nodes the first so many are sources, and the rest are not."""
        chance = np.ones_like(self.sources)
        for seen in range(sources):
            chance = chance * self.next_is(True, seen, seen)
        for seen in range(others):
            chance = chance * self.next_is(False, seen, sources + seen)
        return chance


class CommunityLaw:
    """The laws of strata whose communities have these `sizes`. n counts the states of the mask `counted`.

    The states fall into three parts: the counted ones, the `source`, which is quiet, and the others. A row is
    a stratum with a value of n. The coordinates are `Held.joint` and then `Held.unlike`, less the implied
    entries: at n = 0 that of the state `rest`, and where both sides have nodes the first counted state's.

    Attributes
    ----------
    stratum, n, nodes
        For each row: its stratum, its n and the size of its communities.
    strata_of_coordinates
        The stratum of each coordinate.
    """

    def __init__(self, sizes: np.ndarray, counted: np.ndarray, source: int, rest: int) -> None:
        self.counted = counted
        self.source = source
        self.is_other = ~counted & (np.arange(len(counted)) != source)
        self._sizes = sizes
        self.stratum = np.repeat(np.arange(len(sizes)), sizes + 1)
        self.n = np.concatenate([np.arange(size + 1) for size in sizes])
        self.nodes = sizes[self.stratum]
        self.to_strata = compact(summing(self.stratum, len(sizes)))
        self._to_usual = compact(summing(self.stratum, len(sizes), _RARE * (self.n > 0)))
        self._parts = counted + 2 * self.is_other
        self._same_part = (self._parts == self._parts[:, None]).astype(float)
        self._even_shares = 1 / self._same_part.sum(axis=1, keepdims=True)
        quiet = self.nodes - self.n
        #: Over row and state: the nodes on that state's side.
        self._on_side = np.where(counted, self.n[:, None], quiet[:, None])
        #: For a step in n, over row and a node's state: the other nodes that could make it.
        self._mates = {
            1: np.maximum(quiet[:, None] - ~counted, 0),
            -1: np.maximum(self.n[:, None] - counted, 0),
        }
        #: Beside a quiet node, the chance that a second is quiet, and that it is counted.
        self._second_quiet = (np.maximum(quiet - 1, 0) / (self.nodes - 1))[:, None]
        self._second_counted = (self.n / (self.nodes - 1))[:, None]
        self._lay_out(int(counted.argmin()) if counted[rest] else rest)

    def _lay_out(self, rest: int) -> None:
        self._is_mixed = (self.n > 0) & (self.n < self.nodes)
        self._first_counted = self.counted.argmax()
        self._rest = rest
        is_free = self._on_side > 0
        is_free[self._is_mixed, self._first_counted] = False
        is_free[self.n == 0, rest] = False
        self._free = np.nonzero(is_free)
        self._paired = np.flatnonzero((self.nodes - self.n > 1) & self.is_other.any())
        self._rows = np.append(self._free[0], self._paired)
        self.strata_of_coordinates = self.stratum[self._rows]
        self.size = len(self.strata_of_coordinates)
        #: Over row and state: what its entry adds to the probability of the row.
        tells = np.where(self._is_mixed[:, None], ~self.counted, True)
        self._to_counts = ratio(tells * self.nodes[:, None], self._on_side)[:, :, None]

    def _coordinates(self, joint: np.ndarray, unlike: np.ndarray) -> np.ndarray:
        return np.concatenate([joint[self._free], unlike[self._paired]])

    def _entries(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`counts`, `joint` and `unlike`, just as these coordinates have them."""
        joint = np.zeros((*self._on_side.shape, x.shape[1]), x.dtype)
        joint[self._free] = x[: len(self._free[0])]
        counts = (joint * self._to_counts).sum(axis=1)
        joint[:, self._first_counted] += (counts - joint.sum(axis=1)) * self._is_mixed[:, None]
        left = 1 - times(self.to_strata, counts)
        joint[self.n == 0, self._rest] = left
        counts[self.n == 0] += left
        unlike = np.zeros_like(counts)
        unlike[self._paired] = x[len(self._free[0]) :]
        return counts, joint, unlike

    def held(self, x: np.ndarray) -> Held:
        """The law at these coordinates (rows), for each column."""
        counts, joint, unlike = self._entries(x)
        padded = self._padded(joint)
        shares = ratio(padded, times(self._same_part, padded), otherwise=self._even_shares)
        in_source = padded[:, self.source]
        in_others = padded[:, self.is_other].sum(axis=1)
        others = ratio(in_others, in_source + in_others)
        sources = ratio(in_source, in_source + in_others, otherwise=1.0)
        # Two nodes cannot differ more often than if the numbers in the states were fixed, nor more often than
        # one of them is in the rarer part.
        unlikeness = ratio(self._padded(unlike), in_source * others * self._second_quiet, otherwise=1.0)
        unlikeness = within(unlikeness, 0.0, 1 + 1 / np.maximum(self.nodes - self.n - 1, 2)[:, None])
        commoner = np.where(sources.real > others.real, sources, others)
        unlikeness = np.where((unlikeness * commoner).real > 1, 1 / commoner, unlikeness)
        sides = counts / self.nodes[:, None]
        quiet = sides * (self.nodes - self.n)[:, None]
        parts = np.stack([quiet * sources, sides * self.n[:, None], quiet * others], axis=1)
        joint = shares * parts[:, self._parts]
        unlike = joint[:, self.source] * others * self._second_quiet * unlikeness
        strayed = x - self._coordinates(joint, unlike)
        return Held(counts, joint, shares, unlike, sources, others, 1 - unlikeness, strayed)

    def _padded(self, entries: np.ndarray) -> np.ndarray:
        """These entries, made positive, and faded into the usual ones of the stratum where they are rare."""
        usual = times(self._to_usual, entries.reshape(len(entries), -1)).reshape(-1, *entries.shape[1:])
        return np.asarray((entries + np.sqrt(entries**2 + 4 * usual[self.stratum] ** 2)) / 2)

    def change(self, held: Held, moves: Sequence[Move]) -> np.ndarray:
        """The change of the coordinates."""
        rates = np.broadcast_arrays(held.counts, *(rate for *_, rate in moves))
        change = np.zeros((*self._on_side.shape, rates[0].shape[1]), np.result_type(*rates))
        between: _Between = {(start, end): 0.0 for start in _PARTS for end in _PARTS}
        # The given node moves.
        for source, target, rate in moves:
            flow = rate * held.joint[:, source]
            change[:, source] -= flow
            _add_shifted(change[:, target], flow, self._step(source, target))
            parts = self._part(source), self._part(target)
            between[parts] = between[parts] + rate * held.shares[:, source]

        # Another node changes n. If the given one is quiet, it tells what the other is likely to be.
        falling = _falling(between)
        rising = {
            "counted": _rising(between, held, 0, 0),
            "source": _rising(between, held, 1, 0),
            "other": _rising(between, held, 0, 1),
        }
        for state in range(len(self.counted)):
            for step, rate in ((1, rising[self._part(state)]), (-1, falling)):
                flow = (held.joint[:, state] * self._mates[step][:, [state]]) * rate
                change[:, state] -= flow
                _add_shifted(change[:, state], flow, step)
        unlike = np.zeros_like(change[:, 0])
        if len(self._paired):
            self._add_change_of_unlike(unlike, held, between)
        # No entry is left faster than this, so none that has strayed is taken below 0.
        stepping = between["source", "counted"] + between["other", "counted"] + falling
        fastest = 2 * sum(rates[1:]) + self.nodes[:, None] * stepping
        return np.asarray(self._coordinates(change, unlike) - fastest[self._rows] * held.strayed)

    def _add_change_of_unlike(self, change: np.ndarray, held: Held, between: _Between) -> None:
        """The same flows for two given nodes, one a source and one another quiet node."""
        sources = held.joint[:, self.source]
        others = held.joint[:, self.is_other].sum(axis=1)
        further = np.maximum(self.nodes - self.n - 2, 0)[:, None]
        up = held.unlike * further * _rising(between, held, 1, 1)
        down = held.unlike * self.n[:, None] * _falling(between)
        change += (
            between["source", "other"] * (sources * self._second_quiet - 2 * held.unlike)
            + between["other", "source"] * (others * self._second_quiet - 2 * held.unlike)
            - (between["source", "counted"] + between["other", "counted"]) * held.unlike
            - up
            - down
        )
        joining = between["counted", "source"] * others + between["counted", "other"] * sources
        _add_shifted(change, up, 1)
        _add_shifted(change, down + joining * self._second_counted, -1)

    def _part(self, state: int) -> str:
        if self.counted[state]:
            return "counted"
        return "other" if self.is_other[state] else "source"

    def _step(self, source: int, target: int) -> int:
        """How n changes with a move."""
        return int(self.counted[target]) - int(self.counted[source])

    def _with_correlation(self, joint: np.ndarray, correlation: Any) -> np.ndarray:
        """The coordinates of `joint`, which is over row and state."""
        sources = joint[:, self.source]
        others = joint[:, self.is_other].sum(axis=1)
        unlike = ratio(sources * others, sources + others) * self._second_quiet[:, 0] * (1 - correlation)
        return self._coordinates(joint, unlike)

    def _joint(self, counts: np.ndarray, states: np.ndarray) -> np.ndarray:
        """From the probability of each row, and the proportions of the states on each of its sides."""
        sides = states @ (self.counted == self.counted[:, None])
        return np.asarray((counts / self.nodes)[:, None] * self._on_side * ratio(states, sides))

    def independent(self, densities: np.ndarray) -> np.ndarray:
        """The coordinates if the nodes of each stratum (row) draw their states from these by themselves."""
        chances = densities @ self.counted / densities.sum(axis=1)
        counts = np.concatenate([_binomial(*each) for each in zip(self._sizes, chances, strict=True)])
        return self._with_correlation(self._joint(counts, densities[self.stratum]), 0.0)

    def _proportions(self, held: Held) -> np.ndarray:
        """Over row and state, its share of its side."""
        of_part = np.where(self.is_other, held.others, held.sources)
        return np.asarray(held.shares[..., 0] * np.where(self.counted, 1.0, of_part))

    def mended(self, x: np.ndarray) -> np.ndarray:
        """These coordinates, or if a probability is clearly below 0, those of a law close by."""
        if min(entries.min() for entries in self._entries(x[:, None])) > -SLACK:
            return x
        held = self.held(x[:, None])
        counts = np.maximum(held.counts[:, 0], 0.0)
        counts /= (self.to_strata @ counts)[self.stratum]
        return self._with_correlation(self._joint(counts, self._proportions(held)), held.correlation[:, 0])

    def holding(self, states: np.ndarray) -> np.ndarray:
        """For each coordinate, how many of its nodes are in the states of this mask."""
        counted = self.n * (states & self.counted).any()
        in_pair = int(states[self.source]) + states[self.is_other].all()
        return self._coordinates(counted[:, None] + (states & ~self.counted), counted + in_pair)

    def moved(self, x: np.ndarray, source: int, target: int, chances: np.ndarray) -> np.ndarray:
        """The coordinates once each node in `source` has moved, with the chance of its stratum.

        Each row keeps its correlation.
        """
        held = self.held(x[:, None])
        step = self._step(source, target)
        joint = held.joint[..., 0].copy()
        going = joint[:, source] * chances[self.stratum]
        joint[:, source] -= going
        if not step:
            joint[:, target] += going
            return self._with_correlation(joint, held.correlation[:, 0])
        # The given node has moved or not, and each of the others on that side crosses by itself.
        moved = np.zeros_like(joint)
        for row, chance in enumerate(self._proportions(held)[:, source] * chances[self.stratum]):
            for state, mates in enumerate(self._mates[step][row]):
                crossed = _binomial(mates, chance)
                reached = row + step * np.arange(mates + 1)
                moved[reached, state] += joint[row, state] * crossed
                if state == source and self._on_side[row, source]:
                    moved[reached + step, target] += going[row] * crossed
        return self._with_correlation(moved, held.correlation[:, 0])


def _rising(between: _Between, held: Held, sources: int, others: int) -> Any:
    """The rate at which a quiet node becomes counted, beside so many given `sources` and `others`."""
    seen = sources + others
    as_source = between["source", "counted"] * held.next_is(True, sources, seen)
    return as_source + between["other", "counted"] * held.next_is(False, others, seen)


def _falling(between: _Between) -> Any:
    """The rate at which a counted node becomes quiet."""
    return between["counted", "source"] + between["counted", "other"]


def _binomial(count: int, chance: float) -> np.ndarray:
    return independent(count, np.array([1 - chance, chance]))


def _add_shifted(total: np.ndarray, flow: np.ndarray, step: int) -> None:
    """Add each row's flow to the row so far on. No flow leaves a stratum, since no node could make it."""
    if step > 0:
        total[1:] += flow[:-1]
    elif step < 0:
        total[:-1] += flow[1:]
    else:
        total += flow
