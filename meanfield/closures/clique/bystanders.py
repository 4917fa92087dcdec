"""How a contagion's rate follows the state of a community.

1. In the community's law, a node's rate through edges goes as n, and through filled triangles as n(n − 1).
   Each has the mean that the groups give. The rest of its rate is the same at every n.
2. A group is a sample of its community. So Bayes' rule gives the law of n for each make-up, and with it the
   rate that a member gets from the bystanders. That too keeps its mean.

A community thus moves rate to members whose mates show that it is high, and adds none. Nothing is fitted.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ..groups import distinct
from ..makeups import compact, hypergeometric, summing
from ..numeric import mean_over, ratio, times, within
from .communities import Communities
from .community_law import CommunityLaw, Held
from .equations import Pressure


class Surroundings:
    """A contagion from the state `source`, transmitted by those of the mask `by`, and its communities' `law`.

    `members` is that of the `Summary`. `kind` and `makeups` have the kind and the counts of each make-up.
    """

    def __init__(
        self,
        communities: Communities,
        law: CommunityLaw,
        members: np.ndarray,
        kind: np.ndarray,
        makeups: np.ndarray,
        source: int,
        by: np.ndarray,
    ) -> None:
        self.law = law
        self._communities = communities
        self._most_faces = {size: faces.sum(axis=1).max() for size, faces in communities.tied.items()}
        self._members = members
        self._kind = kind
        self._to_kinds = compact(summing(kind, len(members)))
        self._source = source
        #: None if all the counted states transmit.
        self._by = None if (by == law.counted).all() else by
        others = np.maximum(law.n - law.counted[source], 0)[:, None]
        #: For each row: the chance that one other node is counted, and that two are.
        self._one, self._two = _chances(others, law.nodes[:, None] - 1)
        bystanders = [communities.bystanders[each] for each in kind]
        self._edges = np.array([[each.edges] for each in bystanders])
        self._apart = np.array([[each.apart] for each in bystanders])
        mates = np.maximum(makeups @ by - by[source], 0)
        self._shared = (np.array([each.shared for each in bystanders]) * mates)[:, None]
        self._list_samples(makeups)

    def _list_samples(self, makeups: np.ndarray) -> None:
        """Pair each make-up that has a source with the rows from which it can be drawn."""
        law = self.law
        size = makeups.sum(axis=1, keepdims=True)
        drawn = (makeups @ law.counted)[:, None]
        can_be = (self._communities.strata[self._kind, None] == law.stratum) & (
            makeups[:, [self._source]] > 0
        )
        makeup, row = np.nonzero(can_be & (drawn <= law.n) & (size - drawn <= law.nodes - law.n))
        size, drawn = size[makeup, 0], drawn[makeup, 0]
        chances = hypergeometric(law.nodes[row], law.n[row], size, drawn)
        factors = (1.0, *_chances(law.n[row] - drawn, law.nodes[row] - size))
        self._weighings = [
            sparse.csr_array(summing(makeup, len(makeups), chances * each)) for each in factors
        ]
        self._rows = row
        #: The make-ups of a kind with as many counted members are alike but for the states on each side.
        _, self._alike = np.unique(
            self._kind * (makeups.max() + 1) + makeups @ law.counted, return_inverse=True
        )
        self._to_alike = compact(summing(self._alike, self._alike.max() + 1))
        self._ways = (makeups[:, self._source] * np.exp(-gammaln(makeups + 1).sum(axis=1)))[:, None]
        #: For each state that shares its part, how many of it each pair draws.
        has_company = (law.counted & (law.counted.sum() > 1)) | (law.is_other & (law.is_other.sum() > 1))
        self._draws = {state: makeups[makeup, state] for state in np.flatnonzero(has_company)}
        #: The ways to draw so many sources and other quiet nodes, and that of each pair.
        quiet = np.column_stack([makeups[makeup, law.source], makeups[makeup] @ law.is_other])
        self._quiet_draws, self._quiet = distinct(quiet)

    def _expected(
        self, held: Held, exposed: np.ndarray
    ) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
        """By size, the faces whose other nodes transmit: their share in each row, and with each make-up those
        that a member has with bystanders."""
        weights = within(held.counts, 0.0, np.inf)[self._rows]
        if self.law.is_other.any():
            weights *= np.array([held.drawn(*draws) for draws in self._quiet_draws])[self._quiet, self._rows]
        for state, draws in self._draws.items():
            powers = [np.ones_like(held.counts)]
            for _ in range(draws.max(initial=0)):
                powers.append(powers[-1] * held.shares[:, state])
            weights *= np.array(powers)[draws, self._rows]
        live: Any = 1.0 if self._by is None else held.shares[:, self._by].sum(axis=1)
        sums: list[np.ndarray] = []
        for weighing in self._weighings:
            if sums and self._by is not None:
                weights *= live[self._rows]
            sums.append(times(weighing, weights))
        one, two = ratio(np.array(sums[1:]), sums[0])
        if len(self.law.counted) > 2:
            trust = self._trust(exposed, self._ways * sums[0])
            one, two = one * trust, two * trust
        by_row = {2: self._one * live, 3: self._two * live * live}
        return by_row, {2: self._edges * one, 3: self._shared * one + self._apart * two}

    def _trust(self, exposed: np.ndarray, foreseen: np.ndarray) -> np.ndarray:
        """The factor on Bayes' rule where the groups have a make-up r times as often as the law has.

        The law misses how the recovered cluster in communities that the infection has left, and would take
        two in one group as proof that it is still there. So the factor is 1 at r = 1, and falls as 1/r: the
        surplus is in communities with nothing to give.
        """
        had, due = (ratio(each, times(self._to_alike, each)[self._alike]) for each in (exposed, foreseen))
        had = within(had, 0.0, 1.0)
        return ratio(due * (due + had), due * due + had * had, otherwise=1.0)

    def rates(self, pressure: Pressure, held: Held, by_row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rate in each make-up of the groups, and in each row of the law. `by_row` is its stratum's."""
        communities = self._communities
        law = self.law
        in_rows, in_makeups = self._expected(held, pressure.exposed)
        by_makeup = pressure.by_makeup
        room = pressure.outside
        for size, faces in communities.tied.items():
            tied = times(faces, pressure.by_channel)
            beside = communities.beside[size][:, None] * mean_over(self._members, pressure.nodes, tied)
            beside = np.where(beside.real > room.real, room, beside)
            room = room - beside
            by_makeup = by_makeup + _shift(
                in_makeups[size], pressure.exposed, self._to_kinds, self._kind, beside, pressure.highest
            )
            inside = communities.inside[size][:, None] * mean_over(communities.members, pressure.nodes, tied)
            sources = held.joint[:, self._source]
            highest = pressure.highest * self._most_faces[size]
            by_row = by_row + _shift(in_rows[size], sources, law.to_strata, law.stratum, inside, highest)
        return by_makeup, by_row


def _chances(counted: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """That one node is of the `counted` among so many, and that two are."""
    one = counted / among
    return one, one * np.maximum(counted - 1, 0) / (among - 1)


def _shift(
    shape: np.ndarray, weights: np.ndarray, sums: Any, owners: np.ndarray, mean: np.ndarray, highest: float
) -> np.ndarray:
    """What a rate gains or loses in each row, if each owner's `mean` is shared out as `shape` has it.

    The factor on `shape` is at most `highest`. A start from named nodes could ask for any.
    """
    typical = mean_over(sums, weights, shape)
    return np.asarray(within(ratio(mean, typical), 0.0, highest)[owners] * (shape - typical[owners]))
