"""The clique closure as one system: the groups' master equations, coupled with those of their communities."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...model.declaration import Model
from ...model.infection import infection_of
from ...model.processes import Contagion
from ..numeric import STEP, mean_over
from .bystanders import Surroundings
from .communities import Communities
from .community_law import SLACK, CommunityLaw, Move
from .equations import GroupEquations

#: The columns of a Jacobian that are worked out at once. More would not stay in the processor's cache.
_COLUMNS = 100


class Clique(GroupEquations):
    """The coordinates are the make-ups, then the laws of any communities, and then the fields."""

    closure = "clique"
    stiff = True
    _laws: Sequence[CommunityLaw] = ()

    def __init__(self, model: Model, structure: Any, time: str) -> None:
        super().__init__(model, structure, time)
        self._surroundings: dict[int, Surroundings] = {}
        if self._summary.communities is not None:
            self._add_communities(self._summary.communities)
        ends = np.cumsum([len(self._kept), *(law.size for law in self._laws)]).tolist()
        self._spans = [slice(*pair) for pair in pairwise(ends)]
        self.size = ends[-1] + len(self.signed)
        self.infected = np.flatnonzero(self._holding(self._is_infected))
        self.prepare()

    def _add_communities(self, communities: Communities) -> None:
        """Give each set of transmitting states its law."""
        strains = infection_of(self._staged).strains
        groups = self._summary.members, self._group_kind, self._counts[self._groups]
        laws: dict[bytes, CommunityLaw] = {}
        for number, (contagion, by) in enumerate(zip(self._contagions, self._by, strict=True)):
            # Latent nodes are counted too, so that a community with n = 0 holds none of the infection.
            strain_states = [
                state for strain in strains if set(strain) & set(contagion.by) for state in strain
            ]
            counted = by | (np.isin(self._states, strain_states) & self._is_infected)
            # The rates are derived for simplices, in which all the others must transmit.
            if isinstance(contagion, Contagion) and not counted.all():
                source, _ = self._ends(contagion)
                quiet = int(counted.argmin()) if counted[source] else source
                law = laws.setdefault(
                    counted.tobytes(), CommunityLaw(communities.sizes, counted, quiet, self._rest)
                )
                self._surroundings[number] = Surroundings(communities, law, *groups, source, by)
        self._laws = list(laws.values())
        self._in_strata = communities.members
        of_laws = np.concatenate([law.strata_of_coordinates for law in self._laws] or [np.empty(0, int)])
        of_makeups = communities.strata[self._group_kind[self._kept[self._kept < len(self._group_kind)]]]
        #: For each stratum: the coordinates of its laws, and those together with its groups'.
        self._strata = []
        for stratum in range(len(communities.sizes)):
            own = len(self._kept) + np.flatnonzero(of_laws == stratum)
            self._strata.append((own, np.append(np.flatnonzero(of_makeups == stratum), own)))

    def rhs(self, x: np.ndarray) -> np.ndarray:
        columns = x.reshape(self.size, -1)
        return self._change(columns, [columns[span] for span in self._spans]).reshape(x.shape)

    def _change(self, columns: np.ndarray, of_laws: Sequence[np.ndarray]) -> np.ndarray:
        """The laws have their coordinates apart, so that either they or the rest may have a single column."""
        shares = self._expand(columns)
        values = self._values_at(shares, columns)
        helds = [law.held(x) for law, x in zip(self._laws, of_laws, strict=True)]
        exits = [(*self._ends(each), self._transition_rate(each, values)) for each in self._transitions]
        moves: list[list[Move]] = [list(exits) for _ in helds]
        width = max(x.shape[1] for x in (columns, *of_laws))
        dtype = np.result_type(shares, *of_laws)
        flows = np.zeros((len(self._contagions), len(shares), width), dtype)
        for contagion, flow in enumerate(flows):
            if (pressure := self._pressure(shares, contagion, values)) is None:
                continue
            by_makeup = pressure.by_makeup
            surroundings = self._surroundings.get(contagion)
            for law, held, of_law in zip(self._laws, helds, moves, strict=True):
                by_row = mean_over(self._in_strata, pressure.nodes, pressure.by_class)[law.stratum]
                if surroundings is not None and surroundings.law is law:
                    by_makeup, by_row = surroundings.rates(pressure, held, by_row)
                of_law.append((*self._ends(self._contagions[contagion]), by_row))
            flow[self._groups] = pressure.exposed * by_makeup
            flow[self._exposures[contagion].nodes] = pressure.nodes * pressure.by_class
        change = np.empty((self.size, width), dtype)
        change[: len(self._kept)] = self._master_equation(shares, values, flows)[self._kept]
        for law, held, span, each in zip(self._laws, helds, self._spans, moves, strict=True):
            change[span] = law.change(held, each)
        for row, field in zip(self._fields(change), self._field_changes(values), strict=True):
            row[:] = field
        return change

    def _derivative(self, x: np.ndarray) -> np.ndarray:
        """A stratum's law acts on that stratum alone, so one column serves a coordinate of each."""
        if not self._laws:
            return np.asarray(super()._derivative(x))
        # Its rows are the Jacobian's columns, so that each is written in one piece.
        transposed = np.zeros((self.size, self.size))
        others = np.delete(np.arange(self.size), slice(self._spans[0].start, self._spans[-1].stop))
        laws = [x[span, None] for span in self._spans]
        for some in np.array_split(np.arange(len(others)), 1 + len(others) // _COLUMNS):
            probes = x[others, None] + np.zeros(len(some), complex)
            probes[some, np.arange(len(some))] += 1j * STEP
            transposed[others[some]] = self._change(probes, laws).imag.T / STEP
        probes = x[:, None] + np.zeros(max(len(own) for own, _ in self._strata), complex)
        for own, _ in self._strata:
            probes[own, np.arange(len(own))] += 1j * STEP
        changes = self._change(x[:, None], [probes[span] for span in self._spans]).imag.T / STEP
        for own, reached in self._strata:
            transposed[np.ix_(own, reached)] = changes[: len(own), reached]
        return transposed.T

    def jacobian_among(self, x: np.ndarray, among: np.ndarray) -> np.ndarray:
        return self._derivative(x)[np.ix_(among, among)] if self._laws else super().jacobian_among(x, among)

    def slack(self) -> np.ndarray:
        slack = np.zeros(self.size)
        for span in self._spans:
            slack[span] = SLACK
        return slack

    def mended(self, x: np.ndarray) -> np.ndarray:
        x = x.copy()
        for law, span in zip(self._laws, self._spans, strict=True):
            x[span] = law.mended(x[span])
        return x

    def _holding(self, states: np.ndarray) -> np.ndarray:
        return np.concatenate([super()._holding(states), *(law.holding(states) for law in self._laws)])

    def _placed(self, nodes: np.ndarray) -> np.ndarray:
        laws = [law.independent(self._in_strata @ self._by_class(nodes)) for law in self._laws]
        return np.concatenate([super()._placed(nodes), *laws])

    def _alike(self, shares: np.ndarray) -> np.ndarray:
        by_class = np.tile(shares, (self._summary.members.shape[1], 1))
        laws = [law.independent(self._in_strata @ by_class) for law in self._laws]
        return np.concatenate([super()._alike(shares), *laws])

    def _moved(self, x: np.ndarray, source: int, target: int, chance: Any) -> np.ndarray:
        moved = super()._moved(x, source, target, chance)
        by_class = self._class_means(np.broadcast_to(chance, self.structure.n))[:, None]
        nodes = self._shares(x)[len(self._group_kind) + source :: len(self._states), None]
        laws = [
            law.moved(x[span], source, target, mean_over(self._in_strata, nodes, by_class)[:, 0])
            for law, span in zip(self._laws, self._spans, strict=True)
        ]
        return np.concatenate([moved[: len(self._kept)], *laws, self._fields(x)])

    def lines(self) -> list[str]:
        lines = super().lines()
        if self._laws:
            sizes = ", ".join(map(str, sorted(set(self._laws[0].nodes.tolist()))))
            lines.append(
                f"the rate from outside follows the master equations of communities of {sizes} nodes"
            )
        return lines


def build(model: Model, structure: Any, time: str) -> Clique:
    """The group master equations of `model` on a complex or a hypergraph."""
    return Clique(model, structure, time)
