"""Classes of nodes and kinds of groups: a structure, summed up in as many numbers as the equations can bear.

The constants here set how finely it is resolved. None of them enters a rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from math import comb
from typing import Any

import numpy as np

from ..groups import groups_of, is_closed
from .classes import latent_kinds
from .communities import Communities, communities_of, in_communities
from .cover import Shape, cover_complex, cover_groups
from .graph import Cycles, Graph, no_ties
from .strata import classes_within, places_among_strata, surroundings

#: By the number of a model's states, up to 5: the most classes of nodes, and the make-ups within which shapes
#: are sorted into several kinds. They keep a bifurcation diagram to seconds.
_MOST_CLASSES = {2: 60, 3: 50, 4: 40, 5: 32}
_SORTED_MAKEUPS = {2: 48, 3: 110, 4: 170, 5: 230}
#: Without communities the classes have only the degrees to resolve.
_PLAIN_CLASSES = 36
_MOST_KINDS_OF_A_SHAPE = 8
#: Groups mix at random below this correlation of their members' degrees, or this many standard errors.
_ASSORTED = 0.08
_STANDARD_ERRORS = 3
#: Fewer groups than this are too few to sort.
_FEW_GROUPS = 50
#: With fewer closed triangles than this on an edge, no edges are told apart as lying in communities.
_SOME_CLOSED = 0.5
#: Edges are not parted if one side would have more than this share.
_NEARLY_ALL = 0.98
#: The weight of a node's surroundings beside its own degrees. Being a mean, it varies less.
_SURROUNDINGS = 12.0
#: A summary with more unknowns than this gets fewer strata. The cost of its algebra goes with their cube.
_MOST_UNKNOWNS = 900


@dataclass(frozen=True)
class Kind:
    """Groups of one shape among like nodes. Each group of the shape belongs to it with a weight."""

    shape: Shape
    weights: np.ndarray
    #: That of the communities in which they lie, or -1.
    stratum: int = -1


@dataclass(frozen=True)
class Summary:
    """All that the clique closure keeps of a structure.

    A channel is the faces of one size in the groups of one kind.

    Attributes
    ----------
    classes
        The class of each node.
    members
        Over kind and class: the share of the kind's members that are of the class.
    channel_kinds, channel_sizes
        The kind and the size of each channel.
    faces
        Over class and channel: the mean number of a node's faces in the channel.
    communities
        None unless the structure is a complex with short cycles.
    """

    kinds: list[Kind]
    classes: np.ndarray
    members: np.ndarray
    channel_kinds: np.ndarray
    channel_sizes: np.ndarray
    faces: np.ndarray
    communities: Communities | None

    def unknowns(self, states: int) -> int:
        """About how many a model of so many states and one contagion has."""
        makeups = sum(comb(kind.shape.size + states - 1, kind.shape.size) - 1 for kind in self.kinds)
        rows = 0 if self.communities is None else int(self.communities.sizes.sum())
        return makeups + (states - 1) * self.members.shape[1] + rows * (states if states > 2 else 1)


def summarise(structure: Any, sizes: Sequence[int], states: int) -> Summary:
    """Cover the groups of these sizes, and sort nodes and groups for a model of so many states."""
    tables = {size: groups_of(structure, size) for size in sizes}
    cycles = None
    if tables and is_closed(structure, sizes):
        graph = Graph(structure.n, tables[2], tables.get(3, np.empty((0, 3), np.int64)))
        shapes = [
            replace(shape, ties=graph.ties(shape.members)) for shape in cover_complex(graph, tables, states)
        ]
        shapes = [part for shape in shapes for part in _open_and_closed(shape)]
        cycles = graph.cycles()
        are_tied = in_communities(shapes, cycles, graph.degrees)
    else:
        shapes = [
            replace(shape, ties=no_ties(len(shape.members))) for shape in cover_groups(tables, structure.n)
        ]
        are_tied = [False] * len(shapes)
    tied = list(compress(shapes, are_tied))
    free = [shape for shape, is_tied in zip(shapes, are_tied, strict=True) if not is_tied]

    features, scales = _relative_degrees(structure, sizes)
    load = features.sum(axis=1)
    budget = min(max(states, min(_MOST_CLASSES)), max(_MOST_CLASSES))
    counts = _kinds_wanted(free, load, states, _SORTED_MAKEUPS[budget])
    places = np.zeros(structure.n)
    most = min(_MOST_CLASSES[budget], _PLAIN_CLASSES)
    if tied or max(counts, default=1) > 1:
        around = surroundings(load, shapes, scales)
        features = np.column_stack([features, _SURROUNDINGS * around])
        most = _MOST_CLASSES[budget]
        if tied:
            places = places_among_strata(around, tied, states)

    def summary_at(places: np.ndarray) -> Summary:
        # Square roots make counts equally noisy at all sizes, and keep hubs from taking every class.
        classes = classes_within(places.astype(int), np.sqrt(features), most)
        strata = int(places.max()) + 1
        kinds = []
        for shape in tied:
            by_stratum = _sorted(shape, classes, places[shape.members].mean(axis=1), strata)
            kinds += [Kind(shape, weights, stratum) for stratum, weights in by_stratum.items()]
        for shape, count in zip(free, counts, strict=True):
            ranks = (load[shape.members].sum(axis=1).argsort().argsort() + 0.5) / len(shape.members)
            kinds += [Kind(shape, each) for each in _sorted(shape, classes, ranks * count, count).values()]
        return _tally(kinds, classes, cycles)

    summary = summary_at(places)
    # The strata were counted before their communities were measured, and sparse ones turn out large.
    while (strata := int(places.max()) + 1) > 1 and (unknowns := summary.unknowns(states)) > _MOST_UNKNOWNS:
        places = places_among_strata(around, tied, states, strata * _MOST_UNKNOWNS // unknowns)
        summary = summary_at(places)
    return summary


def _relative_degrees(structure: Any, sizes: Sequence[int]) -> tuple[np.ndarray, dict[int, float]]:
    """Each node's degrees over their means, and for each size what one group adds to them.

    There is a column each for the sizes 2, 3 to 4, 5 to 8, and so on.
    """
    octaves = {size: (size - 1).bit_length() - 1 for size in sizes}
    degrees = np.zeros((structure.n, max(octaves.values(), default=0) + 1))
    for size, octave in octaves.items():
        degrees[:, octave] += (size - 1) * structure.degrees(size - 1)
    means = np.where(degrees.any(axis=0), degrees.mean(axis=0), 1.0)
    return degrees / means, {size: (size - 1) / means[octave] for size, octave in octaves.items()}


def _tally(kinds: list[Kind], classes: np.ndarray, cycles: Cycles | None) -> Summary:
    class_sizes = np.bincount(classes)
    members = np.zeros((len(kinds), len(class_sizes)))
    channel_kinds = []
    channel_sizes = []
    faces = []
    for number, kind in enumerate(kinds):
        member_classes = classes[kind.shape.members].ravel()
        weights = np.repeat(kind.weights, kind.shape.size)
        members[number] = np.bincount(member_classes, weights, len(class_sizes)) / weights.sum()
        for size, parts in kind.shape.parts.items():
            channel_kinds.append(number)
            channel_sizes.append(size)
            faces.append(np.bincount(member_classes, weights * parts.ravel(), len(class_sizes)) / class_sizes)
    face_table = np.reshape(faces, (-1, len(class_sizes))).T
    strata = np.array([kind.stratum for kind in kinds], dtype=int)

    def communities_in(strata: np.ndarray) -> Communities | None:
        if cycles is None or (strata < 0).all():
            return None
        is_tied = strata[channel_kinds] >= 0
        tied = {size: face_table * (is_tied & np.equal(channel_sizes, size)) for size in (2, 3)}
        shapes = [kind.shape for kind in kinds]
        return communities_of(shapes, [kind.weights for kind in kinds], strata, cycles, members, tied)

    communities = communities_in(strata)
    if communities is not None and communities.are_crowded.any():
        communities = communities_in(np.where(communities.are_crowded, -1, strata))
    return Summary(
        kinds=kinds,
        classes=classes,
        members=members,
        channel_kinds=np.array(channel_kinds, dtype=int),
        channel_sizes=np.array(channel_sizes, dtype=int),
        faces=face_table,
        communities=communities,
    )


def _in_community(shape: Shape) -> np.ndarray:
    """Which groups have many common neighbours, for their shape."""
    return np.asarray(shape.ties.closed > shape.ties.closed.mean() / 2)


def _open_and_closed(shape: Shape) -> list[Shape]:
    """Part the bare edges inside communities from those between them, whose ends are far less alike."""
    inside = _in_community(shape)
    if shape.size > 2 or shape.ties.closed.mean() < _SOME_CLOSED or inside.mean() > _NEARLY_ALL:
        return [shape]
    return [shape.part(inside), shape.part(~inside)]


def _kinds_wanted(shapes: list[Shape], load: np.ndarray, states: int, budget: int) -> list[int]:
    """Into how many kinds each shape is sorted. Bare edges get half as many as groups that carry more."""
    any_filled = any(shape.is_filled for shape in shapes)
    claims = np.zeros(len(shapes))
    for i, shape in enumerate(shapes):
        if _like_meets_like(shape, load):
            claims[i] = 0.5 if shape.size == 2 and any_filled else 1.0
    costs = np.array([comb(shape.size + states - 1, shape.size) for shape in shapes], dtype=float)
    for most in range(_MOST_KINDS_OF_A_SHAPE, 1, -1):
        counts = np.maximum(claims * most, 1).astype(int)
        if counts @ costs <= budget:
            return list(counts.tolist())
    return [1] * len(shapes)


def _like_meets_like(shape: Shape, load: np.ndarray) -> bool:
    """Whether the members of a group are alike in their degrees, or share a community."""
    loads = load[shape.members]
    if len(loads) < _FEW_GROUPS or np.allclose(loads, loads[0, 0]):
        return False
    centred = loads - loads.mean()
    variance = (centred**2).mean()
    covariance = ((centred.sum(axis=1) ** 2).mean() / shape.size - variance) / (shape.size - 1)
    return bool(covariance / variance > max(_ASSORTED, _STANDARD_ERRORS / np.sqrt(len(loads))))


def _sorted(shape: Shape, classes: np.ndarray, places: np.ndarray, count: int) -> dict[int, np.ndarray]:
    """The groups of a shape as up to `count` kinds. See `latent_kinds`."""
    if count == 1:
        return {0: np.ones(len(shape.members))}
    # Traits 0 and 1 say whether a group lies in a community, and the classes of its members follow.
    traits = np.column_stack([np.sort(classes[shape.members], axis=1) + 2, _in_community(shape)])
    return latent_kinds(traits, places, count)
