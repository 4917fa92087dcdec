"""Fixed clocks: every node and simplex ticks at a constant rate, and a table says what a tick does.

The total rate never changes, so between two times only the number of ticks is drawn. Ticks do not depend on
the state, so they are drawn in blocks, and their cache misses overlap.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..jit import routine, step
from .layout import Layout
from .rules import Rules
from .state import EXTINCT, REACHED, State
from .streams import fill, poisson

BLOCK = 256
#: The table has an entry for each three states, in four bits each.
MOST_STATES = 16
#: Ticks between two looks at the state of the run.
CHUNK = 1 << 21
GUIDE_BITS = 10
_TOP = 2**63 - 1
#: A kind of tick owns the draws from `begin` up to `end`, and spreads them evenly over its sites.
KIND = np.dtype(
    [
        ("begin", "i8"),
        ("end", "i8"),
        ("scale", "f8"),
        ("last", "i8"),
        ("base", "u8"),  # site i has its nodes at members[base + i * width], and `second` and `third` on
        ("width", "u4"),
        ("second", "u4"),
        ("third", "u4"),
        ("own", "u4"),  # 1 if the site is a node itself
        ("table", "u8"),
    ],
    align=True,
)


class Clocks(NamedTuple):
    """The clocks of one model on one complex, and room for a block of ticks."""

    #: Ticks per unit time; infinite if the model cannot run on clocks.
    rate: float
    kinds: np.ndarray
    #: By the top bits of a draw: the first kind that it may belong to.
    guide: np.ndarray
    #: By kind and three states: the new states (a byte each), the move, and the change in the infected.
    table: np.ndarray
    shift: int
    members: np.ndarray
    draws: np.ndarray
    block: np.ndarray
    #: How often each move, source * 16 + target, was made. A tick that does nothing counts as move 0.
    moves: np.ndarray


def fits(rules: Rules) -> bool:
    """Whether fixed clocks can run these rules."""
    steady = not (rules.varies or rules.fields)
    return steady and len(rules.states) <= MOST_STATES and bool((rules.terms["order"] <= 2).all())


def new_clocks(rules: Rules, layout: Layout, usable: bool) -> Clocks:
    """Tabulate the clocks. Unless they are `usable`, the tables are empty."""
    shift = max(1, (len(rules.states) - 1).bit_length()) if usable else 0
    grid = np.minimum(np.indices((1 << shift,) * 3).reshape(3, -1), len(rules.states) - 1)
    found = [*_node_kinds(rules, grid), *_simplex_kinds(rules, grid)] if usable else []
    rates = np.cumsum([0.0, *(rate * layout.sizes[order] for rate, order, _ in found)])
    ends = [min(int(share * 2.0**63), _TOP) for share in rates / (rates[-1] or 1)]
    kinds, table = np.zeros(len(found), KIND), np.zeros((len(found), grid.shape[1]), np.int64)
    for kind, (_, order, after) in enumerate(found):
        begin, end, sites = ends[kind], ends[kind + 1], layout.sizes[order]
        shape = (order + 1 if order else 0, min(order, 1), order, order == 0)
        scale = sites / max(end - begin, 1)
        kinds[kind] = (begin, end, scale, sites - 1, layout.bases[order], *shape, kind << 3 * shift)
        table[kind] = _entries(rules, grid[: order + 1], after)
    guide = np.searchsorted(ends[1:], np.arange(1 << GUIDE_BITS) << 63 - GUIDE_BITS).astype(np.uint32)
    rate = float(rates[-1]) if usable else np.inf
    return Clocks(rate, kinds, guide, table.ravel(), shift, layout.members, *_room())


def own_clocks(clocks: Clocks) -> Clocks:
    """The same tables, with a block for another thread."""
    draws, block, moves = _room()
    return clocks._replace(draws=draws, block=block, moves=moves)


def _room() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return np.zeros(BLOCK, np.int64), np.zeros((BLOCK, 4), np.uint32), np.zeros(MOST_STATES**2, np.int64)


def _node_kinds(rules: Rules, grid: np.ndarray) -> Iterator[tuple[float, int, np.ndarray]]:
    """The exits of all states share one clock, which is cut wherever one exit ends and the next begins."""
    exits, reached = [], np.zeros(len(rules.states))
    for term in rules.terms[rules.terms["order"] == 0]:
        begin = reached[term["source"]]
        reached[term["source"]] += term["rate"]
        exits.append((begin, reached[term["source"]], term["source"], term["target"]))
    cuts = sorted({0.0, *(end for _, end, _, _ in exits)})
    for low, high in zip(cuts, cuts[1:], strict=False):  # noqa: RUF007
        becomes = np.arange(len(rules.states))
        for begin, end, source, target in exits:
            if begin <= low < end:
                becomes[source] = target
        yield high - low, 0, becomes[grid[:1]]


def _simplex_kinds(rules: Rules, grid: np.ndarray) -> Iterator[tuple[float, int, np.ndarray]]:
    """A simplex needs one clock if only one member can be infected at a time, and else one per member."""
    for term, by in zip(rules.terms, rules.by, strict=True):
        if order := int(term["order"]):
            before = grid[: order + 1]
            transmits = by[before].astype(int)
            infected = (before == term["source"]) & (transmits.sum(axis=0) - transmits == order)
            for member in [None] if term["exclusive"] else range(order + 1):
                aimed = np.arange(order + 1)[:, None] == member if member is not None else True
                yield term["rate"], order, np.where(infected & aimed, term["target"], before)


def _entries(rules: Rules, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    # A site of fewer than three nodes names its last node again, so those bytes must agree.
    a, b, c = (after[min(member, len(after) - 1)] for member in range(3))
    move = ((before * MOST_STATES + after) * (before != after)).sum(axis=0)
    change = (rules.states["infected"][after] - rules.states["infected"][before]).sum(axis=0)
    return np.asarray(a | b << 8 | c << 16 | move << 24 | change << 32)


@routine
def run_clocks(clocks: Clocks, state: State, rng: np.random.Generator, until: float) -> int:
    """Go on towards `until`, for one chunk of ticks at most."""
    now = state.now[0]
    end = min(until, now.time + min(now.left + BLOCK, CHUNK) / clocks.rate)
    ticks = poisson(rng, clocks.rate * (end - now.time))
    done, died = 0, False
    while done < ticks and not died:
        size = min(BLOCK, ticks - done)
        fill(state.bits, clocks.draws, size)
        _address(clocks, size)
        last = _apply(clocks, state, size)
        died = last > 0
        done += last if died else size
    _count_moves(clocks, state)
    now.left -= done + 1
    now.work -= done + 32
    if died:  # given their number, ticks are uniform in time, and this is the law of the one at `done`
        end = now.time + (end - now.time) * rng.beta(done, ticks - done + 1)
        now.died, now.left = end, 0
    now.time = end
    return EXTINCT if died else REACHED


@step
def _address(clocks: Clocks, size: int) -> None:
    """Turn each draw into three nodes and a table."""
    kinds, members, block = clocks.kinds, clocks.members, clocks.block
    for i in range(np.uint64(size)):
        draw = clocks.draws[i]
        k = clocks.guide[np.uint64(draw) >> np.uint64(63 - GUIDE_BITS)]
        while draw > kinds[k].end:
            k = np.uint32(k + 1)
        kind = kinds[k]
        site = np.uint64(min(np.int64((draw - kind.begin) * kind.scale), kind.last))
        place, own = kind.base + site * kind.width, site * kind.own
        block[i, 0] = members[place] + own
        block[i, 1] = members[place + kind.second] + own
        block[i, 2] = members[place + kind.third] + own
        block[i, 3] = kind.table


@step
def _apply(clocks: Clocks, state: State, size: int) -> int:
    """Make the ticks of a block. If one ends the infection, stop there and return how many were made."""
    nodes, block, table, shift = state.nodes, clocks.block, clocks.table, np.uint64(clocks.shift & 7)
    infected, made = state.now[0].infected, 0
    for i in range(np.uint64(size)):
        a, b, c = block[i, 0], block[i, 1], block[i, 2]
        entry = table[block[i, 3] + ((np.uint64(nodes[a]) << shift | nodes[b]) << shift | nodes[c])]
        nodes[a], nodes[b], nodes[c] = entry, entry >> 8, entry >> 16
        clocks.moves[np.uint8(entry >> 24)] += 1
        infected += entry >> 32
        if infected == 0 and entry >> 32:
            made = np.int64(i) + 1
            break
    state.now[0].infected = infected
    return made


@step
def _count_moves(clocks: Clocks, state: State) -> None:
    for source in range(len(state.counts)):
        for target in range(len(state.counts)):
            made = clocks.moves[source * MOST_STATES + target] if source != target else 0
            clocks.moves[source * MOST_STATES + target] = 0
            state.counts[source] -= made
            state.counts[target] += made
            state.now[0].events += made
