"""Sorting nodes into strata, by how heavily the communities around them are loaded with groups.

The constants here set how finely that is resolved. None of them enters a rate.
"""

from collections.abc import Mapping
from math import comb

import numpy as np

from .classes import node_classes
from .cover import Shape

#: What a mate by a bare edge counts for in a node's surroundings, beside 1 for each common neighbour.
_BARE_MATE = 0.1
#: Strata are this wide in the root of the surroundings, beside its mean, and span these quantiles of it.
_WIDTH = 0.055
_SPAN = (0.1, 0.995)
_MOST_STRATA = 8
#: The unknowns that all strata may have, in their groups and their laws; and the fewest classes in each.
_UNKNOWNS = 650
_FEWEST_CLASSES = 6
#: A community's nodes, beside the common neighbours of an edge, before it has been measured.
_NODES_A_NEIGHBOUR = 1.5


def surroundings(load: np.ndarray, shapes: list[Shape], scales: Mapping[int, float]) -> np.ndarray:
    """For each node about the mean `load` of its community: that of its mates' mates."""
    return _among_mates(_among_mates(load, shapes, scales), shapes, scales)


def _among_mates(values: np.ndarray, shapes: list[Shape], scales: Mapping[int, float]) -> np.ndarray:
    """For each node the mean of `values` over its mates, chiefly those that share its community."""
    sums = np.zeros(len(values))
    totals = np.zeros(len(values))
    for shape in shapes:
        common_neighbours = shape.ties.closed[:, None] + shape.size - 2
        weights = sum(parts * scales[size] for size, parts in shape.parts.items())
        weights = weights * (common_neighbours + _BARE_MATE)
        own = values[shape.members]
        mates = (own.sum(axis=1, keepdims=True) - own) / (shape.size - 1)
        sums += np.bincount(shape.members.ravel(), (weights * mates).ravel(), len(values))
        totals += np.bincount(shape.members.ravel(), weights.ravel(), len(values))
    return np.divide(sums, totals, out=sums, where=totals > 0)


def places_among_strata(
    around: np.ndarray, tied: list[Shape], states: int, most: int = _MOST_STRATA
) -> np.ndarray:
    """For each node a number whose whole part is its stratum, from its `surroundings`.

    Strata are alike in width and not in numbers, so that the few communities that hold an infection longest
    get their own.
    """
    levels = np.sqrt(around)
    members = np.concatenate([shape.members.ravel() for shape in tied])
    low, high = np.quantile(levels[members], _SPAN)
    nodes = _NODES_A_NEIGHBOUR * max(shape.ties.closed.mean() + shape.size for shape in tied)
    unknowns = (
        sum(comb(shape.size + states - 1, shape.size) for shape in tied) + (states - (states == 2)) * nodes
    )
    wanted = round((high - low) / (_WIDTH * levels[members].mean()))
    count = min(wanted, int(_UNKNOWNS / unknowns), most)
    if count < 2:
        return np.zeros(len(around))
    return np.asarray(np.clip(count * (levels - low) / (high - low), 0.5, count - 0.5))


def classes_within(strata: np.ndarray, features: np.ndarray, most: int) -> np.ndarray:
    """The class of each node. No class spans two strata, or infection would pass between them through it."""
    classes = np.zeros(len(strata), dtype=int)
    each = max(most // (strata.max() + 1), _FEWEST_CLASSES)
    first = 0
    for stratum in np.unique(strata):
        classes[strata == stratum] = first + node_classes(features[strata == stratum], each)
        first = classes.max() + 1
    return classes
