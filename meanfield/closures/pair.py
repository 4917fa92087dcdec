"""The pair approximation, with clustering and filled simplices (after Malizia et al.; Wang, Li and Pei 2026).

The unknowns are the states of the two ends of an edge. Densities are their marginals, so nodes and pairs are
conserved by construction. A filled triangle has Kirkwood's closure. The far end of an edge is linked to each
other member of a simplex with probability φ, and its state is normalised for each number of such links.

In a map the two ends take their step independently, each given the state of the other (Matamalas, Arenas and
Gómez 2018).
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ..model.declaration import Model
from ..model.structure import Structure
from ..model.transmission import binomial
from .makeups import MakeupSystem, after_move
from .numeric import chance, hazard, ratio, within

#: The first sort of simplex: the node's edges but the one that is looked along.
_OTHER_EDGES = 0
#: How far above 1 rounding may put a probability that is 1.
_ROUNDING = 1e-9


class Pair(MakeupSystem):
    """Every node has the mean degrees, and every edge the mean number of simplices."""

    closure = "pair"

    def __init__(self, model: Model, structure: Structure, time: str) -> None:
        super().__init__(model, structure, time, [2], np.ones(1))
        states = len(self._states)
        #: For the states of two ends: their make-up, and the share of it that has them in this order.
        self._index = np.array([after_move(1, states, None, state) for state in range(states)])
        self._halves = (1 + np.eye(states))[:, :, None] / 2
        self._measure(structure)
        self.prepare()

    def _measure(self, structure: Structure) -> None:
        """Sort a node's simplices, as seen from one of its edges, by order and by whether they hold it.

        `_far_ends` gives the law of the edge's far end for each sort, as a mixture of the laws that it has
        with 0, 1, ... links to transmitting nodes: first as an outsider, and then as a member that transmits.
        """
        top = max((len(contagion.rates) for contagion in self._contagions), default=1)
        phi = structure.phi
        self.structure = structure
        self._closes_triangles = phi > 0
        self._degrees = {order: structure.mean_degree(order) for order in range(1, top + 1)}
        counts = np.zeros((top, 2))
        far_ends = np.zeros((top, 2, 2, top + 1))
        for order, degree in self._degrees.items():
            holding = order / max(self._degrees[1], order)
            counts[order - 1] = degree * (1 - holding), degree * holding
            far_ends[order - 1, 0, 0, : order + 1] = binomial(order, phi)
            far_ends[order - 1, 1, 1, order - 1] = 1.0
        self._sort_counts = counts.reshape(-1, 1, 1)
        self._far_ends = far_ends.reshape(2 * top, -1)

    def on(self, model: Model, structure: Any) -> Self:
        other = self.with_parameters(model.parameters)
        other._measure(structure)
        other.prepare()
        return other

    def _live(self, pairs: np.ndarray, contagion: int) -> np.ndarray:
        """The chance that a node is in the source state and a simplex transmits, by sort and far end."""
        by = self._by[contagion]
        source, _ = self._ends(self._contagions[contagion])
        nodes = pairs.sum(axis=1)
        beside_spreader = pairs[by].sum(axis=0)
        spreaders = by @ nodes
        # The chance that a neighbour transmits, given a node's own state.
        given = chance(beside_spreader, nodes)
        # Kirkwood: the chance that a third node transmits, beside a source and a node that does.
        third = chance(given[source] * chance(by @ beside_spreader, spreaders), spreaders)
        top = len(self._degrees)
        weights = np.empty((2, top + 1, *given.shape), given.dtype)
        weights[0, 0] = pairs[source]
        for links in range(top):
            weights[0, links + 1] = weights[0, links] * given
        weights[1] = weights[0] * by[:, None]
        laws = chance(weights, weights.sum(axis=2, keepdims=True))
        live = (self._far_ends @ laws.reshape(2 * top + 2, -1)).reshape(2 * top, *given.shape)
        live *= beside_spreader[source]
        for order in range(2, top + 1):
            live[2 * order - 2 :] *= third
        return np.asarray(live)

    def _sort_rates(self, contagion: int, values: Mapping[str, Any]) -> np.ndarray:
        """The rate of one simplex of each sort."""
        tables = self._responses(contagion, values)
        columns = max((table.shape[2] for table in tables.values()), default=1)
        rates = np.zeros((len(self._far_ends), 1, columns), np.result_type(float, *tables.values()))
        for size, table in tables.items():
            rates[2 * size - 4 : 2 * size - 2] = table[-1]
        return rates

    def rhs(self, x: np.ndarray) -> np.ndarray:
        columns = x.reshape(self.size, -1)
        shares = self._expand(columns)
        values = self._values_at(shares, columns)
        change = self._change(shares, values)[self._kept]
        return np.vstack([change, *self._field_changes(values)]).reshape(x.shape)

    def _flows(self, shares: np.ndarray, contagion: int, values: Mapping[str, Any]) -> np.ndarray:
        source, _ = self._ends(self._contagions[contagion])
        live = self._live(shares[self._index] * self._halves, contagion)
        flows = np.zeros_like(shares)
        # Either end may be the one that moves.
        flows[self._index[source]] = 2 * (self._sort_counts * self._sort_rates(contagion, values) * live).sum(
            axis=0
        )
        return flows

    def _change(self, shares: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        if self.time == "continuous":
            flows = [self._flows(shares, contagion, values) for contagion in range(len(self._by))]
            return self._master_equation(shares, values, flows)
        pairs = shares[self._index] * self._halves
        pressures = [self._step_pressure(pairs, contagion, values) for contagion in range(len(self._by))]
        # Over an end's state, its next state and the other end's state: the step's matrix less the identity.
        steps = np.zeros((len(pairs), *pairs.shape), pairs.dtype)
        for source, target, probability in self._exits(pressures, values):
            steps[source, source] -= probability
            steps[source, target] += probability
        one_end = np.einsum("abx,acbx->cbx", pairs, steps)
        both_ends = np.einsum("abx,acbx,bdax->cdx", pairs, steps, steps)
        change = np.zeros_like(shares)
        change[self._index] = (one_end + one_end.transpose(1, 0, 2) + both_ends) / self._halves
        return change

    def _step_pressure(self, pairs: np.ndarray, contagion: int, values: Mapping[str, Any]) -> Any:
        """Minus the logarithm of the chance to escape a contagion in a step, by the far end's state."""
        source, _ = self._ends(self._contagions[contagion])
        by = self._by[contagion]
        # An edge that did not hit by an earlier contagion is less likely to lead to a node that spreads that
        # one.
        spared = pairs[source]
        for earlier, process in enumerate(self._contagions[:contagion]):
            edges = self._responses(earlier, values).get(2)
            if edges is not None and self._ends(process)[0] == source:
                spared = spared * (1 - edges[-1] * self._by[earlier][:, None])
        shift = ratio(_normalised(spared)[by].sum(axis=0), _normalised(pairs[source])[by].sum(axis=0), 1.0)
        live = self._live(pairs, contagion)
        live[_OTHER_EDGES] *= shift
        hazards = hazard(self._sort_rates(contagion, values) * _given(live, pairs[source]))
        return (self._sort_counts * hazards).sum(axis=0)

    def _placed(self, nodes: np.ndarray) -> np.ndarray:
        """Named nodes count by their number alone, since every node is alike here."""
        return self._alike(nodes.mean(axis=1))

    def _chance_by_kind(self, shares: np.ndarray, source: int, chances: np.ndarray) -> np.ndarray:
        return np.array([chances.mean()])

    def lines(self) -> list[str]:
        measures = [f"k{order} = {degree:g}" for order, degree in self._degrees.items()]
        if self.time == "discrete":
            rule = "in a step the two ends move independently, each given the state of the other:"
        else:
            rule = "[XY]' = F(X, Y) + F(Y, X), where F(X, Y) is the net flow into X of nodes beside a Y:"
        return [
            f"{self.size} equations for [XY], the share of edges from state X to state Y; [X] = sum_Y [XY]",
            rule,
            *self._process_lines(),
            "a simplex of order o transmits to X with probability [XB] * ([XB][BB] / ([X][B]**2))**(o - 1),",
            "where B stands for the states that transmit",
            *self._field_lines(),
            ", ".join([*measures, f"phi = {self.structure.phi:g}"]),
        ]


def _normalised(weights: np.ndarray) -> np.ndarray:
    return chance(weights, weights.sum(axis=0))


def _given(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """A conditional probability whose imaginary part survives where it is 1, as for the edge itself."""
    return within(ratio(part, whole), 0.0, 1 + _ROUNDING)


def build(model: Model, structure: Structure, time: str) -> Pair:
    """The pair approximation of `model`, as differential equations or as a map."""
    return Pair(model, structure, time)
