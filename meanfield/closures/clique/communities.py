"""The community that a group lies in, as the counts of short cycles describe it.

No community is searched for. Take one of M nodes, in which two are linked with the chance p. The two ends of
an edge then have c common neighbours, with ⟨c⟩ = p²(M − 2) and ⟨c(c − 1)⟩/⟨c⟩ = p²(M − 3), and a cycle of
four has a chord with the chance p. So the closed triangles and the cycles of four give p and M. That holds
for households, for sparser communities, and for cliques that meet in single nodes.

Where communities shade into one another, as round a ring, longer cycles are commoner than in that one. A
member's edges in its community are then at least what the cycles of four give, and at most all of its edges
that close triangles, or M − 1. It gets the middle of the two, and M is set to keep the closed triangles.
In the three cases above, the two bounds meet.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numeric import ratio
from .cover import Shape
from .graph import Cycles

#: Fewer closed triangles on an edge than this share of a member's edges, and fewer further filled triangles
#: than this, are what chance gives a large random complex. A community is then not worth its cost.
_NEGLIGIBLE = 0.015
#: Groups with less than this share of the typical edge's closed triangles lie between communities.
_BETWEEN = 0.25
#: A larger community is cut down to this, with as many closed triangles.
_LARGEST = 48
#: With more filled triangles at a member, a community keeps an infection for ages, like a large population.
#: Its master equation is then very stiff, and the groups and classes of its stratum serve without it.
_CROWDED = 100
#: A community has at least so many nodes beside a group, which is what a filled triangle of a member takes.
_FEWEST_BYSTANDERS = 2


def in_communities(shapes: Sequence[Shape], cycles: Cycles, degrees: np.ndarray) -> list[bool]:
    """Whether the groups of each shape are tied by short cycles."""
    closed = np.array([shape.ties.closed.mean() for shape in shapes])
    typical = np.average(closed, weights=[shape.parts[2].sum() for shape in shapes])
    return [
        bool(
            shape.ties.shared.mean() > _NEGLIGIBLE
            or (
                cycles.triangles * own > _NEGLIGIBLE * degrees[shape.members].mean()
                and own > _BETWEEN * typical
            )
        )
        for shape, own in zip(shapes, closed, strict=True)
    ]


@dataclass(frozen=True)
class Bystanders:
    """The nodes that share a community with a group, and one member's faces with them."""

    count: float
    edges: float
    #: The filled triangles with one given mate and a bystander, and those with two bystanders.
    shared: float
    apart: float

    @staticmethod
    def of(ties: Any, weights: np.ndarray, size: int, cycles: Cycles, others: float) -> "Bystanders":
        """From the `Graph.ties` of groups of one size, each with a weight.

        `others` is the number of a member's edges that lie in some community, but not in the group.
        """
        closed, pairs, shared, near = (
            float(weights @ ties[name] / weights.sum()) for name in ("closed", "pairs", "shared", "near")
        )
        if not closed:
            return Bystanders(0.0, 0.0, 0.0, 0.0)
        linked = 1 / (1 + cycles.squares)
        edges = max(pairs / closed / linked + linked, closed)
        at_most = min(others, edges**2 / closed)
        edges = max(edges, (edges + at_most) / 2)
        count = edges**2 / closed
        # The closed triangles go as the square of the edges. Those that chance makes are left out.
        edges *= np.sqrt(cycles.triangles * min(1.0, _LARGEST / count))
        # `near` meets a triangle with two bystanders from each that is a common neighbour, and it also meets
        # those with another mate.
        apart = max(near * edges / closed - shared * (size - 2), 0.0) / 2
        return Bystanders(min(count, _LARGEST), edges, shared, apart)


@dataclass(frozen=True)
class Communities:
    """The communities of a complex. A stratum is those of like size and load, which have one law.

    Attributes
    ----------
    strata
        The stratum of each kind of group, or -1.
    bystanders
        For each kind.
    sizes
        The nodes in a community of each stratum.
    members
        Over stratum and class: the share of its members that are of the class.
    tied
        For edges and filled triangles, over class and channel: a node's faces that lie in some community.
    inside
        For each of those sizes, by stratum: the share of a member's `tied` faces that lie in this community.
    beside
        The same by kind, less the faces in the group itself.
    """

    strata: np.ndarray
    bystanders: Sequence[Bystanders]
    sizes: np.ndarray
    members: np.ndarray
    tied: Mapping[int, np.ndarray]
    inside: Mapping[int, np.ndarray]
    beside: Mapping[int, np.ndarray]

    @property
    def are_crowded(self) -> np.ndarray:
        """For each kind, whether its communities have too many filled triangles to be given a law."""
        triangles = self.inside[3] * (self.members @ self.tied[3].sum(axis=1))
        return np.asarray((triangles > _CROWDED)[self.strata] & (self.strata >= 0))


def communities_of(
    shapes: Sequence[Shape],
    weights: Sequence[np.ndarray],
    strata: np.ndarray,
    cycles: Cycles,
    members: np.ndarray,
    tied: Mapping[int, np.ndarray],
) -> Communities:
    """From the shape, the groups' weights, the stratum and the `members` of each kind."""
    kinds = list(zip(shapes, weights, strict=True))
    bystanders = [
        Bystanders.of(shape.ties, weight, shape.size, cycles, edges - (shape.size - 1))
        for (shape, weight), edges in zip(kinds, members @ tied[2].sum(axis=1), strict=True)
    ]
    group_sizes = np.array([shape.size for shape in shapes])
    # A kind counts in its stratum by the edges that it holds.
    holds = strata == np.unique(strata[strata >= 0])[:, None]
    strata = np.where(strata >= 0, holds.argmax(axis=0), -1)  # without the numbers of empty ones
    mixture = holds * [weight @ shape.parts[2].sum(axis=1) for shape, weight in kinds]
    mixture /= mixture.sum(axis=1, keepdims=True)
    sizes = np.maximum(
        np.rint(mixture @ (group_sizes + [each.count for each in bystanders])).astype(int),
        (holds * group_sizes).max(axis=1) + _FEWEST_BYSTANDERS,
    )
    counted = {
        2: np.array([each.edges for each in bystanders]),
        3: np.array([each.apart for each in bystanders])
        + np.array([each.shared for each in bystanders]) * (group_sizes - 1),
    }
    inside = {}
    beside = {}
    for size, faces in tied.items():
        around = members @ faces.sum(axis=1)
        own = np.minimum([shape.faces.get(size, 0.0) for shape in shapes], around)
        others = np.minimum(counted[size], around - own) * (strata >= 0)
        beside[size] = ratio(others, around)
        inside[size] = ratio(mixture @ (own + others), mixture @ around)
    return Communities(strata, bystanders, sizes, mixture @ members, tied, inside, beside)
