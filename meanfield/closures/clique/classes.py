"""Sorting nodes into classes, and groups into kinds by the classes of their members."""

import heapq

import numpy as np
from scipy import sparse

from ..groups import distinct

#: Rounds of expectation-maximisation. The start is a ranking by degree, which is already close.
_ROUNDS = 15
#: Features that agree to this many decimals are equal.
_DECIMALS = 9
#: Keeps the logarithm of an empty kind finite.
_TINY = 1e-30
#: A kind that holds less than half of one group is dropped.
_LEAST_GROUPS = 0.5


def node_classes(features: np.ndarray, most: int) -> np.ndarray:
    """The class of each node (row), by principal direction divisive partitioning (Boley 1998).

    The class with the widest spread is cut in two across its main axis, until there are `most` or each holds
    equal nodes only.
    """
    points, which = distinct(features.round(_DECIMALS))
    weights = np.bincount(which)
    labels = np.zeros(len(points), dtype=int)
    cuts: list[tuple[float, int, np.ndarray, np.ndarray]] = []

    def offer(rows: np.ndarray, label: int) -> None:
        labels[rows] = label
        if len(rows) > 1:
            centred = points[rows] - np.average(points[rows], axis=0, weights=weights[rows])
            spreads, axes = np.linalg.eigh((centred.T * weights[rows]) @ centred)
            side = centred @ axes[:, -1] > 0
            heapq.heappush(cuts, (-spreads[-1], label, rows[side], rows[~side]))

    offer(np.arange(len(points)), 0)
    for label in range(1, min(most, len(points))):
        _, old, above, below = heapq.heappop(cuts)
        offer(above, label)
        offer(below, old)
    return np.asarray(np.unique(labels, return_inverse=True)[1][which])


def latent_kinds(traits: np.ndarray, places: np.ndarray, count: int) -> dict[int, np.ndarray]:
    """The weight of each group (row) in each of `count` kinds, within which its `traits` are independent.

    This is a latent class model (Lazarsfeld and Henry 1968), fitted by expectation-maximisation. The groups
    start in the kinds nearest their `places`, which run from 0 to `count`. Leaving them there would make like
    meet like even in a complex that mixes at random. A kind that ends empty is left out.
    """
    rows, which = distinct(traits)
    repeats = np.bincount(which)
    row_numbers = np.repeat(np.arange(len(rows)), rows.shape[1])
    holds = sparse.csr_array((np.ones(rows.size), (row_numbers, rows.ravel())))
    log_odds = -(((np.bincount(which, places) / repeats)[:, None] - np.arange(count) - 0.5) ** 2)
    for _ in range(_ROUNDS):
        beliefs = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
        beliefs /= beliefs.sum(axis=1, keepdims=True)
        masses = beliefs * repeats[:, None] + _TINY
        totals = masses.sum(axis=0)
        log_odds = holds @ np.log(holds.T @ masses / totals + _TINY) + np.log(totals)
    kinds = np.flatnonzero(repeats @ beliefs > _LEAST_GROUPS)
    kept = beliefs[:, kinds] / beliefs[:, kinds].sum(axis=1, keepdims=True)
    return dict(zip(kinds.tolist(), kept[which].T, strict=True))
