"""How a transmitting mate raises the rate that a member gets from outside their group.

Groups that share an edge, or lie in one community, are not independent. To first order, each transmitting mate
adds one amount to a member's outside rate, as if the edge between them were stronger. It has three parts:

- Another filled triangle on their edge now needs only its third node.
- A common neighbour is likelier to transmit, by the regression slope that the groups' own correlations give.
- So is a neighbour that is linked to the mate through the community alone.

All three are 0 where groups meet at single nodes and form no short cycle.
"""

from typing import Any

import numpy as np

from .kinds import Summary
from .numeric import chance, ratio, times


class Echo:
    """The counts that the added rate is made of, a row for each kind of group."""

    def __init__(self, summary: Summary) -> None:
        kinds = summary.kinds
        ties = np.array([kind.weights @ kind.shape.ties / kind.weights.sum() for kind in kinds])
        self._shared, self._closed, self._near, far, both = ties.reshape(-1, 5).T[:, :, None]
        self._mates = np.array([kind.shape.size - 1.0 for kind in kinds])[:, None]
        self._squares = summary.squares
        # The edges around a group are those of its members: filled ones, and bare ones as far as they close.
        edges = summary.members @ summary.simplices[0]
        solid = np.array([kind.shape.filled[1:].any() for kind in kinds], dtype=bool)
        filled, bare = edges * solid, edges * ~solid * (self._closed + self._mates - 1).T
        self._filled, self._bare = (ratio(w, w.sum(axis=1, keepdims=True)) for w in (filled, bare))
        # A far side counts as filled in proportion to its triangles, beside those of a typical filled edge.
        typical = self._filled @ (self._shared + self._mates - 1)
        self._closed_far = np.minimum(ratio(far, typical), self._closed)
        self._near_far = np.minimum(ratio(both, typical), self._near)
        self.present = bool(ties.any())

    def rate(self, rates: list[Any], chances: np.ndarray, one: np.ndarray, two: np.ndarray) -> np.ndarray:
        """The added rate, from the rate and the chance to transmit of each order of simplex.

        `one` and `two` are the probabilities that one given member of a group transmits, and that two do.
        """
        correlation = chance(two - one * one, one * (1 - one))
        bare, filled = times(self._bare, correlation), times(self._filled, correlation)
        # The slope on one mate, when the states of the other members are known too.
        bare, filled = bare / (1 + self._mates * bare), filled / (1 + self._mates * filled)
        triangle = 0.0
        if len(rates) > 1:
            triangle = rates[1] * chance(times(self._filled, chances[1]), times(self._filled, chances[0]))
        coupling = rates[0] * self._closed + triangle * self._near
        common = coupling * bare + (rates[0] * self._closed_far + triangle * self._near_far) * (filled - bare)
        # Two unlinked nodes have that part of a bare edge's correlation which the edge itself does not make.
        indirect = times(self._bare, common)
        unlinked = self._squares * coupling * bare * chance(indirect, indirect + rates[0])
        return np.asarray(triangle * self._shared + common + unlinked)
