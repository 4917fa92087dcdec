"""Fields under uniformization, whose ticks have no times: only those that change a source are given one.

Given their number, the ticks of a span are uniform in it. So their gaps are independent exponentials, scaled
to fill the span. A sum of them is -ln of a product of uniform numbers, so one logarithm serves a tick that
needs a time. Between two such ticks a field relaxes towards a constant, which is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit import routine
from ..state import State, relax_fields
from ..streams import U, fill, share_of


class Feeding(NamedTuple):
    """What ticks do to the fields' sources, and room for those of a block."""

    #: By entry of the table of ticks, and field.
    jumps: np.ndarray
    #: By entry: whether any source changes.
    feeds: np.ndarray
    #: By tick that changes a source: its entry, and the product for all gaps before it.
    entries: np.ndarray
    products: np.ndarray
    words: np.ndarray
    shares: np.ndarray


def new_feeding(jumps: np.ndarray, block: int) -> Feeding:
    """For one thread, and blocks of so many ticks."""
    feeds = np.asarray(jumps.any(axis=1), np.uint8)
    products, shares = np.zeros((2, block))
    return Feeding(jumps, feeds, np.zeros(block, np.uint64), products, np.zeros(block, np.int64), shares)


@routine
def follow_fields(
    feeding: Feeding, entries: np.ndarray, later: int, end: float, state: State, rng: np.random.Generator
) -> None:
    """Carry the time and the fields through ticks that were just made. So many `later` ones come by `end`."""
    now = state.now[0]
    fill(state.bits, feeding.words, len(entries))
    for i in range(U(len(entries))):  # apart, so that it compiles to vector instructions
        feeding.shares[i] = 1 - share_of(feeding.words[i])
    count = 0
    product = 1.0  # a block is too short for it to underflow
    for i in range(U(len(entries))):
        product *= feeding.shares[i]
        entry = entries[i]
        feeding.entries[U(count)] = entry
        feeding.products[U(count)] = product
        count += feeding.feeds[entry]  # a branch here could not be predicted
    gaps = -math.log(product)
    scale = (end - now.time) / (gaps + rng.standard_gamma(later + 1.0))
    for i in range(U(count)):
        relax_fields(state, now.time - scale * math.log(feeding.products[i]))
        for f in range(U(len(state.drive))):
            state.drive[f, 0] += feeding.jumps[feeding.entries[i], f]
    now.time = min(now.time + scale * gaps, end)
