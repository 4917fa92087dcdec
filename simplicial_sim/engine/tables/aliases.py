"""Drawing by weight in constant time: Walker's (1977) alias method, with Vose's (1991) construction.

Each of m items gets a cell of equal probability. An item that is lighter than the mean keeps its own share of
its cell, and gives the rest to one that is heavier. A draw picks a cell, and then one of its two items.
"""

import numpy as np

from ...jit import lean_kernel, step
from ..streams import I64, U

#: A cell keeps its own item with the chance `keep` / `_WHOLE`. Otherwise it gives the item `other`.
ALIAS = np.dtype([("keep", "u4"), ("other", "u4")])
NO_ALIASES = np.zeros(0, ALIAS)
_WHOLE = 2**32 - 1


def alias_tables(weights: np.ndarray, firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A table for each run of `counts` weights from `firsts`, in the places of those weights."""
    aliases = np.zeros(len(weights), ALIAS)
    longest = counts.max(initial=0)
    runs = np.column_stack([firsts, counts]).astype(np.int64)
    _pair_up(weights, runs, aliases, np.empty(longest), np.empty(longest, np.int64))
    return aliases


@step
def keeps_own(keep: int, share: float) -> bool:
    """Whether a uniform `share` takes a cell's own item."""
    return share * _WHOLE < keep


@step
def weighted_row(aliases: np.ndarray, first: int, row: int, share: float) -> int:
    """Turn a uniform `row` of the table at `first`, and a uniform `share`, into a row drawn by weight."""
    cell = aliases[U(first) + U(row)]
    other = I64(cell.other)
    # A branch here could not be predicted.
    return int(other + (I64(row) - other) * I64(keeps_own(cell.keep, share)))


@lean_kernel
def _pair_up(
    weights: np.ndarray, runs: np.ndarray, aliases: np.ndarray, shares: np.ndarray, waiting: np.ndarray
) -> None:
    for run in range(len(runs)):
        first = runs[run, 0]
        count = runs[run, 1]
        total = 0.0
        for item in range(count):
            total += weights[first + item]
        # The light items wait at the front, and the heavy ones from `heavy` on.
        light = 0
        heavy = count
        for item in range(count):
            aliases[first + item].keep = _WHOLE
            aliases[first + item].other = item
            shares[item] = weights[first + item] / total * count if total else 1.0
            if shares[item] < 1:
                waiting[light] = item
                light += 1
            else:
                heavy -= 1
                waiting[heavy] = item
        while light > 0 and heavy < count:
            small = waiting[light - 1]
            large = waiting[heavy]
            aliases[first + small].keep = int(shares[small] * _WHOLE + 0.5)
            aliases[first + small].other = large
            shares[large] = max(shares[large] + shares[small] - 1, 0.0)
            if shares[large] < 1:
                waiting[light - 1] = large
                heavy += 1
            else:
                light -= 1
