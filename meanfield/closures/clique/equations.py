"""Group master equations (after St-Onge et al. 2021, 2022), for any model and any complex or hypergraph.

Each kind of group has a distribution of make-ups, and each class of node a distribution of states. For one
contagion, with P(n) the probability of the make-up n and s(n) its members in the source state:

1. Inside a group transmission is exact. If j mates transmit, the number that do so in one of a member's faces
   is hypergeometric, and the face's rate r(n) is the mean of the response over that law.
2. A face of a node in the source state has the mean rate  Σ s(n) P(n) r(n) / Σ s(n) P(n).
3. A class feels that rate from each of its faces. This is the one approximation: a node's state says all
   that its groups know of each other.
4. A group's members feel what their classes feel in all. So from outside they get that less the group's own
   mean rate, and groups and classes always agree on the densities.

Where groups overlap or lie in one community, `system` moves some of the outside rate to members whose
mates show that it is high.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...model.declaration import Model
from ...model.stages import as_stages
from ..cost import MOST_MAKEUPS
from ..groups import acting_sizes
from ..makeups import MakeupSystem, compact, hypergeometric, mean_makeup, summing
from ..numeric import mean_over, ratio, times, within
from .kinds import summarise


@dataclass(frozen=True)
class _Exposure:
    """What each make-up of a group holds, for one contagion."""

    #: The rows of the classes' source state.
    nodes: slice
    #: The members in the source state, and the transmitting mates of one of those, as columns.
    sources: np.ndarray
    mates: np.ndarray


@dataclass(frozen=True)
class _Inside:
    """The rates inside groups, for one contagion. Each has a column for each state, or one for all."""

    #: Of one face, for each make-up of each channel.
    by_face: np.ndarray
    #: Of all of a member's faces, for each make-up.
    by_member: np.ndarray
    #: No mean of `by_face` can be above this.
    highest: float


@dataclass(frozen=True)
class Pressure:
    """The mean rates of one contagion, with a column for each state of the system."""

    #: The members in the source state, times the probability: for each make-up of a group, and each class.
    exposed: np.ndarray
    nodes: np.ndarray
    #: Of one face in each channel, and of all the faces of each class.
    by_channel: np.ndarray
    by_class: np.ndarray
    #: For each kind, what a member gets from outside the group; and for each make-up, what it gets in all.
    outside: np.ndarray
    by_makeup: np.ndarray
    #: No face's rate is above this.
    highest: float


class GroupEquations(MakeupSystem):
    """The kinds of groups come first among the make-ups, and then the classes of nodes."""

    def __init__(self, model: Model, structure: Any, time: str) -> None:
        states = len(as_stages(model).states)
        self._summary = summarise(structure, acting_sizes(model, structure), states)
        kinds = self._summary.kinds
        shares = np.bincount(self._summary.classes) / structure.n
        sizes = [kind.shape.size for kind in kinds] + [1] * len(shares)
        _check_fits(sizes, states)
        super().__init__(model, structure, time, sizes, np.concatenate([np.zeros(len(kinds)), shares]))
        self._groups = slice(self._first[len(kinds)])
        self._group_kind = self._kind[self._groups]
        self._lay_out_channels()
        self._exposures = [self._exposure(i) for i in range(len(self._contagions))]

    def _lay_out_channels(self) -> None:
        """Make a row for each make-up of each channel's kind, and the matrices that sum over rows."""
        summary = self._summary
        channels = list(zip(summary.channel_kinds, summary.channel_sizes, strict=True))
        own = np.array([summary.kinds[kind].shape.faces[size] for kind, size in channels])
        self._row_channel, self._row_makeup = np.nonzero(summary.channel_kinds[:, None] == self._group_kind)
        self._to_channels = compact(summing(self._row_channel, len(channels)))
        self._to_makeups = compact(summing(self._row_makeup, len(self._group_kind), own[self._row_channel]))
        self._own = compact(summing(summary.channel_kinds, len(summary.kinds), own))
        self._face_laws: dict[int, Any] = {}

    def _exposure(self, contagion: int) -> _Exposure:
        by = self._by[contagion]
        source, _ = self._ends(self._contagions[contagion])
        counts = self._counts[self._groups]
        sources = counts[:, source]
        mates = np.maximum(counts @ by - by[source], 0)
        nodes = slice(len(counts) + source, None, len(self._states))
        return _Exposure(nodes, sources[:, None], mates[:, None])

    def prepare(self) -> None:
        super().prepare()
        self._fixed_insides: dict[int, _Inside] = {}

    def _inside(self, contagion: int, tables: Mapping[int, np.ndarray]) -> _Inside:
        """Step 1 of the derivation."""
        if contagion in self._fixed_insides:
            return self._fixed_insides[contagion]
        columns = max(table.shape[2] for table in tables.values())
        responses = np.concatenate([np.broadcast_to(t[:, 0], (size, columns)) for size, t in tables.items()])
        by_face = times(self._face_law(contagion, tuple(tables)), responses)
        inside = _Inside(by_face, times(self._to_makeups, by_face), 2 * float(responses.real.max()) + 1)
        if self._is_fixed(contagion):
            self._fixed_insides[contagion] = inside
        return inside

    def _face_law(self, contagion: int, sizes: tuple[int, ...]) -> Any:
        """For each row, the law of the mates that transmit in one face. Each size has a block of columns."""
        if contagion not in self._face_laws:
            mates = self._exposures[contagion].mates[self._row_makeup]
            others = self._sizes[self._group_kind[self._row_makeup], None] - 1
            face_sizes = self._summary.channel_sizes[self._row_channel]
            blocks = []
            for size in sizes:
                block = np.zeros((len(mates), size))
                rows = face_sizes == size
                # A make-up in which all transmit has no source, and its row is never used.
                transmitting = np.minimum(mates[rows], others[rows])
                block[rows] = hypergeometric(others[rows], transmitting, size - 1, np.arange(size))
                blocks.append(sparse.csr_array(block))
            self._face_laws[contagion] = compact(sparse.hstack(blocks))
        return self._face_laws[contagion]

    def _pressure(self, shares: np.ndarray, contagion: int, values: Mapping[str, Any]) -> Pressure | None:
        """Steps 2 to 4, or None if the contagion acts in no group."""
        tables = self._responses(contagion, values)
        if not tables:
            return None
        exposure = self._exposures[contagion]
        inside = self._inside(contagion, tables)
        nodes = shares[exposure.nodes]
        # Step 2. Where there is hardly a source, rounding can put anything in the ratio, so it is bounded.
        exposed = shares[self._groups] * exposure.sources
        by_row = exposed[self._row_makeup]
        by_channel = within(mean_over(self._to_channels, by_row, inside.by_face), 0.0, inside.highest)
        # Step 3.
        by_class = times(self._summary.faces, by_channel)
        # Step 4. A kind's part of the faces that it shares with others can leave less than it gives itself.
        total = mean_over(self._summary.members, nodes, by_class)
        own = times(self._own, by_channel)
        kept = within(ratio(total, own, otherwise=1.0), 0.0, 1.0)
        outside = total - kept * own
        by_makeup = kept[self._group_kind] * inside.by_member + outside[self._group_kind]
        return Pressure(exposed, nodes, by_channel, by_class, outside, by_makeup, inside.highest)

    def _class_means(self, by_node: np.ndarray) -> np.ndarray:
        classes = self._summary.classes
        return np.asarray(np.bincount(classes, by_node) / np.bincount(classes))

    def _by_class(self, nodes: np.ndarray) -> np.ndarray:
        """The probability of each state (columns) in each class, from that (rows) of each node."""
        return np.column_stack([self._class_means(row) for row in nodes])

    def _placed(self, nodes: np.ndarray) -> np.ndarray:
        groups = [mean_makeup(nodes, kind.shape.members, kind.weights) for kind in self._summary.kinds]
        return np.concatenate([*groups, self._by_class(nodes).ravel()])[self._kept]

    def _chance_by_kind(self, shares: np.ndarray, source: int, chances: np.ndarray) -> np.ndarray:
        by_class = self._class_means(chances)
        sources = self._summary.members * shares[len(self._group_kind) + source :: len(self._states)]
        return np.concatenate([ratio(sources @ by_class, sources.sum(axis=1)), by_class])

    def lines(self) -> list[str]:
        kinds = self._summary.kinds
        sizes = ", ".join(map(str, sorted({kind.shape.size for kind in kinds}))) or "none"
        return [
            f"{self.size} equations for {len(kinds)} kinds of groups (sizes: {sizes}) "
            f"and {len(self._sizes) - len(kinds)} classes of nodes",
            "P(n)' = sum over processes X -> Y of f(n + X - Y) - f(n), where n counts members by state",
            "and f(n) = n_X * P(n) * (the rate inside the group + the mean rate from outside):",
            *self._process_lines(),
            *self._field_lines(),
        ]


def _check_fits(sizes: list[int], states: int) -> None:
    count = sum(comb(size + states - 1, size) for size in sizes)
    if count > MOST_MAKEUPS:
        raise InputError(
            f"the closure 'clique' would need {count:,} equations for {states} states in groups of up to "
            f"{max(sizes)} nodes, and takes {MOST_MAKEUPS:,} at most. Use 'degree' or 'node'"
        )
