"""The pairs and filled triangles of a structure, and the pressures that one contagion puts on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..groups import find, groups_of, weights_of
from ..numeric import ratio
from ..wedges import followed_pairs, list_wedges
from . import pressures as on_pairs
from . import triangles as on_triangles

#: A pressure is cut off at this many times that of all a node's groups at once. A lift can pass that where it
#: is a ratio of two probabilities that are nearly 0.
_CEILING = 2.0
#: In a map, the hazard of a channel that is as good as sure.
_SURE_HAZARD = -np.log1p(-on_pairs.SURE)


@dataclass(frozen=True)
class Strengths:
    """For one contagion, what each arc's edge and each corner add if their mates transmit.

    A hazard adds to the pressure. A strength is the same, or in a map the chance to hit. A group of three
    that acts through one mate alone has that part counted to its sides, and only the rest to its corner.
    """

    edge_hazards: np.ndarray
    corner_hazards: np.ndarray
    edges: np.ndarray
    corners: np.ndarray
    #: For each arc, the highest pressure that its receiver is given.
    ceilings: np.ndarray


class Network:
    """The groups of two and three, as far as `sizes` has them. `wedges` explains the words."""

    def __init__(self, structure: Any, sizes: Sequence[int], discrete: bool) -> None:
        self._n = structure.n
        self._discrete = discrete
        self.pairs, self.filled = followed_pairs(structure, sizes)
        self._wedges, self._corners = list_wedges(self.pairs, self.filled, structure.n)
        self.has_wedges = len(self._wedges.side) > 0
        self._receivers = self.pairs.ravel().astype(np.uint32)
        self._corner_receivers = self.filled.ravel()
        self._edge_weights = np.zeros(self.pairs.size)
        if 2 in sizes:
            rows = find(groups_of(structure, 2), self.pairs, structure.n)
            self._edge_weights.reshape(-1, 2)[rows] = weights_of(structure, 2)[:, None]
        self._corner_weights = np.repeat(weights_of(structure, 3), 3) if 3 in sizes else np.zeros(0)

    def strengths(self, hazards: Mapping[int, np.ndarray]) -> Strengths:
        """From the hazard of each size, over transmitting mates and nodes (or one column for all)."""

        def at(size: int, transmitting: int, receivers: np.ndarray) -> Any:
            if size not in hazards:
                return 0.0
            by_node = hazards[size][transmitting]
            return by_node[receivers if len(by_node) > 1 else 0]

        singly = self._corner_weights * at(3, 1, self._corner_receivers)
        jointly = self._corner_weights * at(3, 2, self._corner_receivers)
        edges = (self._edge_weights * at(2, 1, self._receivers)).astype(complex)
        if self._discrete:
            singly = _at_most_sure(singly)
        if singly.any():
            np.add.at(edges, self._corners.arcs, singly[:, None])
        corners = (jointly - 2 * singly).astype(complex)
        by_edges = np.bincount(self._receivers, edges.real, self._n)
        by_corners = np.bincount(self._corner_receivers, jointly.real, self._n)
        ceilings = _CEILING * (by_edges + by_corners)[self._receivers]
        if not self._discrete:
            return Strengths(edges, corners, edges, corners, ceilings)
        edges = _at_most_sure(edges)
        return Strengths(edges, corners, -np.expm1(-edges), -np.expm1(-corners), ceilings)

    def pressures(
        self,
        pairs: np.ndarray,
        triangles: tuple[np.ndarray, np.ndarray] | None,
        source: int,
        by: np.ndarray,
        strengths: Strengths,
        rivals: Sequence[tuple[np.ndarray, Strengths]],
        on_nodes: np.ndarray,
    ) -> list[np.ndarray]:
        """For nodes, pairs and any whole triangles: the pressure on each member, given its mates' states.

        Parameters
        ----------
        pairs, triangles
            The laws of the pairs; and those of the whole triangles, with their `Cells.entries`.
        source, by
            The state that the contagion moves nodes from, and the mask of those that transmit it.
        rivals
            In a map, the mask and the strengths of each contagion that has had its turn at the same nodes.
        on_nodes
            The pressure of larger groups. The rest is added to it.
        """
        receivers = self._receivers
        wedges = self._wedges
        corners = self._corners
        ceilings = strengths.ceilings
        if on_nodes.any():
            ceilings = ceilings + _CEILING * np.abs(on_nodes.real)[receivers]
        # The compiler knows the length of a tuple, and unrolls the loops over states. Each length is compiled
        # anew, so only the commonest gets that.
        mask = tuple(by.tolist()) if len(by) == 2 else by
        mate, live = on_pairs.conditionals(pairs, source, mask)
        chances = np.ascontiguousarray(live[:, source])
        if rivals:
            # An edge that did not hit by a rival is less likely to lead to a node that spreads the rival.
            for rival_by, rival in rivals:
                mate = mate * (1 - rival.edges[:, None] * rival_by)
            mate = ratio(mate, mate.sum(axis=1, keepdims=True))
            chances = mate[:, by].sum(axis=1)
        lifts = on_pairs.wedge_lifts(wedges, mate, live, mask)
        if triangles is None:
            both = on_pairs.both_by_kirkwood(wedges, self.filled.size, mate, chances, lifts, mask)
        else:
            both = on_triangles.both_by_law(*triangles, source, mask)
        doses = on_pairs.mean_doses(
            receivers, corners, strengths.edges, strengths.corners, chances, both, self._discrete, on_nodes
        )
        direct = strengths.edge_hazards + doses.arc_given
        outside = on_pairs.outside_pressures(receivers, wedges, mate, lifts, doses, on_nodes, mask)
        on_pairs.add_second_hand(wedges, mate, chances, lifts, direct, mask, outside)
        pressures = [on_nodes[:, None], on_pairs.arc_pressures(outside, direct, mask, ceilings)]
        if triangles is not None:
            beyond, mean = on_triangles.beyond_corners(
                receivers, corners, mask, outside, lifts, doses, on_nodes
            )
            hazards = strengths.edge_hazards, strengths.corner_hazards
            pressures.append(
                on_triangles.corner_pressures(
                    *triangles, source, mask, corners, beyond, mean, *hazards, ceilings
                )
            )
        return pressures


def _at_most_sure(hazards: np.ndarray) -> np.ndarray:
    return np.where(hazards.real > _SURE_HAZARD, _SURE_HAZARD, hazards)
