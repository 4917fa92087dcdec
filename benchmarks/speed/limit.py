"""The limit of the fixed clocks: a loop that only draws, and makes the reads that a tick makes."""

from typing import Any

import numpy as np

import simplicial_sim as ss
from simplicial_sim.engine.plan import Plan
from simplicial_sim.engine.samplers.uniformization import BLOCK, CACHED_MEMBERS
from simplicial_sim.engine.streams import I64, U, fill, open_stream, share_of, whole_part
from simplicial_sim.jit import kernel
from simplicial_sim.jit.prefetch import prefetch

from .races import sis
from .timing import timed


@kernel
def _read(
    rows: np.ndarray, width: int, nodes: np.ndarray, ticks: int, bits: np.ndarray, fetches: bool
) -> Any:
    """Read the states in `ticks` random simplices. With a width of 1, a simplex is a node."""
    draws, total = np.empty(BLOCK, np.int64), 0
    sites = len(nodes) if width == 1 else len(rows) // width
    for _ in range(ticks // BLOCK):
        fill(bits, draws, BLOCK)
        for i in range(BLOCK):
            draws[i] = I64(whole_part(share_of(draws[i]) * sites)) * width
        for i in range(BLOCK if width > 1 and fetches else 0):
            prefetch(rows, draws[i])
            prefetch(rows, draws[i] + width - 1)
        for i in range(BLOCK):
            place = U(draws[i])
            if width == 1:
                total += nodes[place]
            else:
                total += nodes[rows[place]] + nodes[rows[place + U(1)]]
                total += nodes[rows[place + U(2)]] if width == 3 else 0
    return total


def limit(K: ss.Complex, ticks: int = 20_000_000) -> float:
    """The seconds that the reads of one unit of time of W1 take."""
    bits, nodes, seconds = open_stream(np.random.SeedSequence(1))[0], np.ones(K.n, np.uint8), 0.0
    fetches = K.simplices(1).size + K.simplices(2).size > CACHED_MEMBERS
    for term in Plan(sis(K), K, "gillespie").rules.terms:
        simplices = K.simplices(int(term["order"]))
        arguments = simplices.ravel().view(np.uint32), simplices.shape[1], nodes, ticks, bits, fetches
        each = timed(lambda given=arguments: _read(*given), repeats=3)[0] / ticks  # type: ignore[misc]
        seconds += each * term["rate"] * len(simplices)
    return seconds
