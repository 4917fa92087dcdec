"""The joint law of the two ends of every edge, after Matamalas, Arenas and Gómez (2018).

Nodes, pairs and, where they are few enough, filled triangles each have the law of their members' states.
Inside such a cell transmission is exact. What a member u in the source state gets from outside is closed as
follows, and nothing is fitted. A pressure is a rate, or in a map minus the logarithm of the chance to escape.

1. The edge to w gives u the dose β·P(w transmits | u), from its own law.
2. Seen from the pair of u and v, a third node w that is paired with both has Kirkwood's law P(u, w)·P(v, w) /
   P(w), normalised over the states of v. Its dose is so multiplied by the lift
   P(w transmits | v) / Σ P(v | u)·P(w transmits | v), whose mean is 1. Any other node says nothing of v.
3. A filled triangle gives the dose β₂·P(both mates transmit | u), from its law or else from that of step 2.
4. A filled triangle that does not hold v has the lift of a member that is paired with v. If both are, it has
   their product, for which the mean of the two squares stands, so that no clique of four is listed.
5. A neighbour of u and w that is not paired with v still follows w, by that part of their correlation which
   their own edge makes. That passes the lift of w on.
6. In a whole triangle, each mate's state changes the outside pressure as it does for its pair. The changes
   add if a mate transmits and multiply if none does, and the result is scaled to keep the mean.

Steps 2 to 6 do nothing without closed triangles. The equations are then exact on separate edges, and on a
tree if no node returns to the source state (Sharkey et al. 2015).
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...model.declaration import Model
from ...model.infection import infection_of
from ...model.processes import Transition
from ...systems.linear import FEW, Product
from ..channels import Channels
from ..correlated import CorrelatedSystem, Seed
from ..cost import check_fits, edge_cost
from ..groups import acting_sizes, node_pieces
from ..numeric import derivative, derivative_operator
from .cells import Cells, Rates
from .network import Network, Strengths
from .sweeps import swept_invasion, swept_rest

#: Beside the prevalence, the share of independent nodes that is mixed into a state before it is
#: differentiated.
_TRACE = 1e-8
#: A piece has lost the infection if it has this much of what the most infected piece has.
_DEAD = 1e-5
#: The least shift of a preconditioner, beside a typical node's rates.
_LEAST_SHIFT = 0.02
#: The share of a fresh seed that is added to the last one, so that no place starts empty.
_SEED_KEPT = 1e-6
#: No cell counts as holding less than this share of a seed.
_LEAST_SEED = 1e-20
#: The relative error that the turns of a seed and its wake leave in a threshold.
_WITH_WAKE = 1e-5


class _Held(NamedTuple):
    """A state as the laws of the cells of each size, what moves them, and all that a rate may name."""

    laws: list[np.ndarray]
    rates: list[Rates]
    values: dict[str, Any]


class Edge(CorrelatedSystem):
    """The coordinates are the laws of the nodes, of the pairs and of the whole triangles, and the fields."""

    closure = "edge"
    _wake_tolerance = _WITH_WAKE

    def __init__(self, model: Model, structure: Any, time: str) -> None:
        super().__init__(model, structure, time)
        cost = edge_cost(self._staged, structure)
        check_fits(cost)
        sizes = acting_sizes(model, structure)
        self._network = Network(structure, sizes, time == "discrete")
        self._closes_triangles = self._network.has_wedges
        self._larger = {size: Channels(structure, size, time) for size in sizes if size > 3}
        if self._larger:
            self.caveats = ("it takes the members of a group of four or more as independent",)
        self._factors = {name: row[:, None] for name, row in getattr(structure, "node_factors", {}).items()}
        processes = (*self._contagions, *self._transitions)
        self._moves = np.array([self._ends(process) for process in processes], dtype=np.uint32).reshape(-1, 2)
        tables = [np.arange(structure.n)[:, None], self._network.pairs]
        if cost.whole_triangles:
            tables.append(self._network.filled)
        self._lay_out(tables)
        self.prepare()

    def _lay_out(self, tables: list[np.ndarray]) -> None:
        sources = self._moves[: len(self._contagions), 0].tolist()
        self._cells: list[Cells] = []
        end = 0
        for members in tables:
            self._cells.append(Cells(members, len(self._states), self._rest, sources, end))
            end = self._cells[-1].span.stop
        self._links = [cells.links(self._moves) for cells in self._cells]
        self.size = end + len(self.signed)
        self.infected = np.flatnonzero(self._holding(self._is_infected))
        by_node = node_pieces(self.structure, acting_sizes(self._staged, self.structure))
        by_cell = [cells.spread(by_node[cells.members[:, 0]]) for cells in self._cells]
        self._pieces = np.concatenate([*by_cell, np.zeros(len(self.signed), dtype=int)])

    def prepare(self) -> None:
        super().prepare()
        self._fixed_strengths: dict[int, Strengths] = {}

    def rhs(self, x: np.ndarray) -> np.ndarray:
        if x.ndim > 1:
            return np.column_stack([self.rhs(column) for column in x.T])
        if not np.iscomplexobj(x):
            # Analyses mostly ask for derivatives, so the kernels are compiled for complex numbers alone.
            return np.ascontiguousarray(self.rhs(x.astype(complex)).real)
        return self._change(self._held(x))

    def _held(self, x: np.ndarray) -> _Held:
        x = np.ascontiguousarray(x, dtype=complex)
        laws = [cells.laws(x) for cells in self._cells]
        values = self._values(self._mean(laws[0])[:, None], self._fields(x)[:, None])
        return _Held(laws, self._rates(laws, values), values)

    def _change(self, held: _Held) -> np.ndarray:
        change = np.empty(self.size, complex)
        for cells, law, rates in zip(self._cells, held.laws, held.rates, strict=True):
            cells.change(law, rates, out=change[cells.span])
        for place, field in enumerate(self._field_changes(held.values), self._cells[-1].span.stop):
            change[place] = field[0]
        return change

    def _rates(self, laws: list[np.ndarray], values: Mapping[str, Any]) -> list[Rates]:
        """What moves the members of the cells of each size."""
        by_contagion = [
            self._pressures(laws, contagion, values) for contagion in range(len(self._contagions))
        ]
        own = np.zeros((len(self._transitions), self.structure.n if self._factors else 1), complex)
        for row, transition in zip(own, self._transitions, strict=True):
            row[:] = np.ravel(self._transition_rate(transition, values))
        pressures = [_stacked([each[level] for each in by_contagion]) for level in range(len(laws))]
        return [Rates(self._moves, each, own, self.time == "discrete") for each in pressures]

    def _derivative(self, x: np.ndarray) -> Any:
        # Where the infection has died in one piece of a structure, its ratios there are only rounding.
        dead = self._in_dead_pieces(x)
        densities = self._densities(x)
        trace = _TRACE * abs(densities[self._is_infected].sum())
        x = x + trace * (np.append(self._alike(densities.clip(0.0)), self._fields(x)) - x)
        held = cache(lambda: self._held(x))
        pace = cache(lambda: self._pace(held()))

        def without_dead(moved: np.ndarray) -> np.ndarray:
            """The equations have no derivative there, so a piece that has lost the infection stays clear."""
            change = self.rhs(moved)
            change[dead] = -pace() * moved[dead]
            return change

        rhs = without_dead if len(dead) else self.rhs
        if self.size <= FEW:
            return derivative(rhs, x)
        return derivative_operator(rhs, x, lambda shift: self._rough_inverse(held(), shift))

    def _in_dead_pieces(self, x: np.ndarray) -> np.ndarray:
        """The infected coordinates of the pieces that have lost the infection, while another has it."""
        assert self.infected is not None
        pieces = self._separate_pieces()[self.infected]
        levels = np.zeros(pieces.max(initial=0) + 1)
        np.maximum.at(levels, pieces, x[self.infected])
        return self.infected[levels[pieces] < _DEAD * levels.max()]

    def _separate_pieces(self) -> np.ndarray:
        """For each coordinate, its piece of the structure. A density or field that infects joins all."""
        is_joined = any(isinstance(route, Transition) for route in infection_of(self.staged).routes)
        return np.zeros(self.size, dtype=int) if is_joined else self._pieces

    def _rough_inverse(self, held: _Held, shift: float) -> Product:
        """Nearly the inverse of the shifted Jacobian with all rates held, which undoes hubs' stiffness."""
        # A cell that can come to rest in many ways has a singular block, which a small shift mends.
        shift += _LEAST_SHIFT * self._pace(held)
        if self.time == "discrete":
            return lambda vector: vector / -(1 + shift)
        decays = self._decays(held)

        def product(vector: np.ndarray) -> np.ndarray:
            parts = [
                cells.held_solution(laws, rates, links, shift, vector[cells.span])
                for cells, laws, rates, links in zip(
                    self._cells, held.laws, held.rates, self._links, strict=True
                )
            ]
            return -np.concatenate([*parts, self._fields(vector) / (np.abs(decays) + shift)])

        return product

    def _pace(self, held: _Held) -> float:
        """The rate at which a typical node leaves its states."""
        if self.time == "discrete":
            return 1.0
        return float(self._cells[0].outflows(held.rates[0]).mean()) or 1.0

    def _decays(self, held: _Held) -> np.ndarray:
        return np.array(
            [np.ravel(self._rate(each.decay, held.values))[0].real for each in self._staged.fields]
        )

    def towards_rest(self, x: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
        if self.size > FEW:
            yield from swept_rest(self._sweep, lambda x: self.observe(x)["prevalence"], x)

    def _sweep(self, x: np.ndarray, caution: float) -> tuple[np.ndarray, Product]:
        """A step in time that is implicit within each cell, and what keeps a state near `x` a set of laws."""
        held = self._held(x)
        step = -self._rough_inverse(held, caution * self._pace(held))(self._change(held).real)

        def as_laws(moved: np.ndarray) -> np.ndarray:
            parts = [cells.stepped(laws, moved) for cells, laws in zip(self._cells, held.laws, strict=True)]
            return np.concatenate([*parts, self._fields(moved)])

        return step, as_laws

    def _pressures(
        self, laws: list[np.ndarray], contagion: int, values: Mapping[str, Any]
    ) -> list[np.ndarray]:
        """For the cells of each size: the pressure on each member, given the states of its mates."""
        nodes, pairs, *whole = laws
        by = self._by[contagion]
        source = self._moves[contagion, 0]
        tables = self._responses(contagion, values)
        on_nodes = np.zeros(len(nodes), complex)
        for size in sorted(self._larger.keys() & tables.keys()):
            spreading = nodes[:, by].sum(axis=1, keepdims=True)
            on_nodes += self._larger[size].pressure(spreading, tables[size])[:, 0]
        earlier = (
            np.flatnonzero(self._moves[:contagion, 0] == source).tolist() if self.time == "discrete" else []
        )
        rivals = [(self._by[other], self._strengths(other, values)) for other in earlier]
        triangles = (whole[0], self._cells[-1].entries) if whole else None
        return self._network.pressures(
            pairs, triangles, source, by, self._strengths(contagion, values), rivals, on_nodes
        )

    def _strengths(self, contagion: int, values: Mapping[str, Any]) -> Strengths:
        if contagion in self._fixed_strengths:
            return self._fixed_strengths[contagion]
        tables = self._responses(contagion, values)
        hazards = {size: self._hazard(table[:, :, 0]) for size, table in tables.items() if size <= 3}
        strengths = self._network.strengths(hazards)
        if self._is_fixed(contagion):
            self._fixed_strengths[contagion] = strengths
        return strengths

    @staticmethod
    def _mean(nodes: np.ndarray) -> np.ndarray:
        return np.asarray(np.full(len(nodes), 1 / len(nodes)) @ nodes)

    def _densities(self, x: np.ndarray) -> np.ndarray:
        return self._mean(self._cells[0].laws(np.ascontiguousarray(x)))

    def _holding(self, states: np.ndarray) -> np.ndarray:
        return np.concatenate([cells.holding(states) for cells in self._cells])

    def _alike(self, shares: np.ndarray) -> np.ndarray:
        return self._placed(np.repeat(shares[:, None], self.structure.n, axis=1))

    def _placed(self, nodes: np.ndarray) -> np.ndarray:
        return np.concatenate([cells.coordinates(cells.independent(nodes)) for cells in self._cells])

    def _moved(self, x: np.ndarray, source: int, target: int, chance: Any) -> np.ndarray:
        moved = np.array(x)
        for cells in self._cells:
            laws = cells.laws(moved)
            cells.move(laws, source, target, np.broadcast_to(chance, self.structure.n))
            moved[cells.span] = cells.coordinates(laws)
        return moved

    def _settle(self, seed: Seed) -> tuple[float, np.ndarray]:
        """Each strain and each piece of the structure by itself, since the fastest of them decides."""
        strains = infection_of(self.staged).strains
        return max((self._settle_strain(seed, strain) for strain in strains), key=lambda each: each[0])

    def _settle_strain(self, seed: Seed, strain: tuple[str, ...]) -> tuple[float, np.ndarray]:
        """The others are kept out, since one that is nearly as fast would take ages to win or lose."""
        others = [
            state for other in infection_of(self.staged).strains for state in other if state not in strain
        ]
        foreign = np.append(self._holding(np.isin(self._states, others)), [0] * len(self.signed))
        own = foreign[seed.among] == 0
        among = seed.among[own]
        if not len(among):  # it is there already, and another is invading
            return -np.inf, seed.proportions
        _, pieces = np.unique(self._separate_pieces()[among], return_inverse=True)

        def widened(u: np.ndarray) -> np.ndarray:
            whole = np.zeros(len(own))
            whole[own] = u
            return whole

        start = seed.proportions[own]
        key = strain, len(start), pieces.max()
        fresh = key not in self._hints
        if not fresh:
            start = self._hints[key] + _SEED_KEPT * start / start.sum()
        rate, self._hints[key] = swept_invasion(
            lambda u: seed.change(widened(u))[own],
            lambda u: self._outflows(seed.state(widened(u)))[among],
            pieces,
            start,
            fresh,
        )
        return rate, widened(self._hints[key])

    def _seed_beside(self, among: np.ndarray, left: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Its size in the same cell, and for a field its whole size."""
        firsts = np.cumsum([0, *(len(cells.members) for cells in self._cells)])
        by_size = [
            cells.spread(first + np.arange(len(cells.members)))
            for cells, first in zip(self._cells, firsts, strict=False)
        ]
        places = np.concatenate([*by_size, np.full(len(self.signed), firsts[-1])])
        of_seed, of_wake = places[among], places[left]

        def beside(u: np.ndarray) -> np.ndarray:
            sizes = np.bincount(of_seed, u, firsts[-1] + 1)
            sizes[-1] = u.sum()
            return np.asarray(sizes[of_wake] + _LEAST_SEED * sizes[-1])

        return beside

    def growth_precision(self) -> float:
        return _WITH_WAKE if self._wakes else 0.0

    def _outflows(self, x: np.ndarray) -> np.ndarray:
        """The rate at which each coordinate is left."""
        if self.time == "discrete":
            return np.ones(self.size)
        held = self._held(x)
        by_cell = [cells.outflows(each) for cells, each in zip(self._cells, held.rates, strict=True)]
        return np.concatenate([*by_cell, self._decays(held)])

    def nonnegative(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate([cells.laws(np.ascontiguousarray(x)).ravel() for cells in self._cells])

    def node_probabilities(self, x: np.ndarray) -> np.ndarray:
        return self._by_declared_state(self._cells[0].laws(np.ascontiguousarray(x)).T)

    def lines(self) -> list[str]:
        names = ("nodes", "pairs", "whole triangles")
        counts = ", ".join(
            f"{len(cells.members):,} {name}" for cells, name in zip(self._cells, names, strict=False)
        )
        return [
            f"{self.size:,} equations for the joint states in {counts}",
            *self._process_lines(),
            "a third node w transmits to u with P(w | u), or by Kirkwood's closure if it touches both ends",
            *self._field_lines(),
        ]


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    """The arrays along a new first axis, with no copy of a single one."""
    if len(arrays) == 1:
        return arrays[0].reshape(1, *arrays[0].shape)
    return np.stack(arrays) if arrays else np.empty((0, 1, 1), complex)


def build(model: Model, structure: Any, time: str) -> Edge:
    """The edge-level equations of `model`, as differential equations or as a map."""
    return Edge(model, structure, time)
