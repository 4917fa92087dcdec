"""Uniformization (Jensen 1953): every node and group ticks at a constant rate, and a table says what it does.

The total rate never changes, so between two times only the number of ticks is drawn. Ticks do not depend on
the state, so they are drawn in blocks, and their cache misses overlap.

A group of more than three is too large for a table. Each of its members has a clock, and is moved as a node
would be, but through a gate: only as often as the response to the other members allows.
"""

from typing import Any, NamedTuple

import numpy as np

from ...jit import routine, step
from ...jit.prefetch import prefetch
from ...jit.registers import stay_apart
from ..state import EXTINCT, REACHED, State, feed_fields
from ..streams import I64, U, fill, poisson, share_of, uniform, whole_part
from ..tables.aliases import keeps_own
from ..tables.layout import Layout, count_transmitting
from ..tables.needs import Need
from ..tables.rules import Rules, response_of
from ..tables.ticks import SLOT_BITS, SLOTS, STEADY, TickTables
from .feeding import Feeding, follow_fields, new_feeding

SERVES = Need.WEIGHTS | Need.RESPONSES | Need.FORCING | Need.FIELDS | Need.LARGE_GROUPS
BLOCK = 256
#: What a tick costs, as a multiple of a plain one, if it may pass a gate, and else if there are fields.
GATED_COST = 2.5
FEEDING_COST = 2.2
#: Ticks between two looks at the state of the run.
CHUNK = 1 << 21
#: Beyond these, the nodes' states and the members do not stay in the processor's nearer caches.
CACHED_NODES = 1 << 19
CACHED_MEMBERS = 1 << 16
#: Members are fetched this many ticks before their turn, and their states on a large hypergraph this many.
MEMBERS_AHEAD = 96
STATES_AHEAD = 16
#: A scale is this much smaller, so that rounding takes no level beyond the last site.
_SHORTFALL = 1 - 2.0**-51
#: A span that is narrower than this holds one level at most.
_NARROWEST = 2.0**-53
#: Arrays by tick, in one record, so that a loop needs one register for them all. Beyond the ticks that were
#: drawn they hold earlier ones or zeros, which are harmless to fetch.
TICKS = np.dtype(
    [
        (name, kind, BLOCK + MEMBERS_AHEAD)
        for name, kind in (
            ("words", "i8"),
            ("kinds", "u8"),
            ("sites", "f8"),  # with a uniform fraction
            ("keeps", "u4"),  # with `others`, the site's cell in an alias table
            ("others", "u4"),
            ("places", "u8"),  # its three nodes are `own` more than the members from here
            ("owns", "u8"),  # the site if that is a node, whose members are zeros; and else 0
            ("entries", "u8"),  # its index in the tables: at first without the states
        )
    ]
)


class Uniformization(NamedTuple):
    """The ticks of one model on one hypergraph, and room for a block of them."""

    #: One number: the ticks per unit time.
    rate: np.ndarray
    #: Of a tick, in plain ones.
    cost: float
    #: A copy of the tables' kinds, in which this run keeps its rates.
    kinds: np.ndarray
    tables: TickTables
    feeding: Feeding
    members: np.ndarray
    aliases: np.ndarray
    #: One record of `TICKS`.
    block: np.ndarray


def new_uniformization(tables: TickTables, rules: Rules, layout: Layout) -> Uniformization:
    """A sampler for one thread."""
    return Uniformization(
        rate=np.zeros(1),
        cost=GATED_COST if len(tables.gated) else FEEDING_COST if rules.fields else 1.0,
        kinds=tables.kinds.copy(),
        tables=tables,
        feeding=new_feeding(tables.jumps, BLOCK),
        members=layout.members,
        aliases=layout.aliases(),
        block=np.zeros(1, TICKS),
    )


@routine
def cut_kinds(sampler: Uniformization, floors: np.ndarray) -> None:
    """Share the total rate out among the kinds. A term that varies ticks at its floor."""
    total = 0.0
    for number in range(len(sampler.kinds)):
        kind = sampler.kinds[number]
        kind.begin = total
        total += kind.weight * (1.0 if kind.term == STEADY else floors[kind.term])
    sampler.rate[0] = total
    end = 1.0
    for number in range(len(sampler.kinds) - 1, -1, -1):
        kind = sampler.kinds[number]
        kind.begin = kind.begin / total if total else 0.0
        kind.scale = kind.sites * _SHORTFALL / max(end - kind.begin, _NARROWEST)
        end = kind.begin


@routine
def run_uniformization(
    sampler: Uniformization, rules: Rules, state: State, rng: np.random.Generator, until: float
) -> int:
    """Go on towards `until`, for one chunk of ticks at most."""
    now, block = state.now[0], sampler.block[0]
    end = min(until, now.time + min(now.left + BLOCK, CHUNK) / sampler.rate[0])
    ticks = poisson(rng, sampler.rate[0] * (end - now.time)) if sampler.rate[0] else 0
    done = fatal = 0
    while done < ticks and not fatal:
        size = min(BLOCK, ticks - done)
        _draw(sampler, state.bits, size)
        fatal = _make_ticks(sampler, rules, state, size)
        made = fatal if fatal else size
        done += made
        if rules.fields:
            follow_fields(sampler.feeding, block.entries[:made], ticks - done, end, state, rng)
            feed_fields(rules, state)
    now.left -= done + 1
    now.census -= done + 32
    now.work -= done + 32
    if fatal and rules.fields:
        end = now.time
    elif fatal:  # given their number, ticks are uniform in time, and this is the law of the one at `done`
        end = now.time + (end - now.time) * rng.beta(done, ticks - done + 1)
    now.time = end
    return _die(state) if fatal else REACHED


@step
def make_tick(sampler: Uniformization, rules: Rules, state: State, number: int) -> int:
    """Make one tick of a kind, now."""
    sampler.block[0].kinds[0] = number
    sampler.block[0].sites[0] = uniform(state.bits) * sampler.kinds[number].sites
    return _die(state) if _make_ticks(sampler, rules, state, I64(1)) else REACHED


@step
def _die(state: State) -> int:
    now = state.now[0]
    now.died = now.time
    now.left = 0
    return EXTINCT


@step
def _draw(sampler: Uniformization, bits: np.ndarray, size: int) -> None:
    """Give each tick its kind and site: those of the last kind that begins below its level.

    A pass for four kinds has no branch and no indirect read, and so compiles to vector instructions.
    """
    block = sampler.block[0]
    words, kinds, sites = block.words, block.kinds, block.sites
    fill(bits, words, size)
    for number in range(0, len(sampler.kinds), 4):
        first = _span(sampler.kinds, number)
        second = _span(sampler.kinds, number + 1)
        third = _span(sampler.kinds, number + 2)
        fourth = _span(sampler.kinds, number + 3)
        for i in range(U(size)):
            level = share_of(words[i])
            kind, site = _claim(first, level, kinds[i], sites[i])
            kind, site = _claim(second, level, kind, site)
            kind, site = _claim(third, level, kind, site)
            kinds[i], sites[i] = _claim(fourth, level, kind, site)


@step
def _span(kinds: np.ndarray, number: int) -> tuple[Any, float, float]:
    """What `_claim` needs of a kind, or of the last one if there is no such kind."""
    number = min(number, len(kinds) - 1)
    return U(number), kinds[number].begin, kinds[number].scale


@step
def _claim(span: tuple[Any, float, float], level: float, kind: Any, site: float) -> tuple[Any, float]:
    """The kind and site at a level: in this span if it begins below that, and else those given."""
    number, begin, scale = span
    within = (level - begin) * scale
    is_below = np.float64(within).view(np.int64) < 0  # vectors are blended by a sign bit, with no comparison
    return (kind if is_below else number), (site if is_below else within)


@routine
def _make_ticks(sampler: Uniformization, rules: Rules, state: State, size: int) -> int:
    """Make the ticks of the block. If one ends the infection, stop there and say how many were made."""
    if len(sampler.aliases):
        _weigh_sites(sampler, size)
    if len(sampler.tables.gated):
        _aim(sampler, state.bits, size)
    else:
        _locate(sampler, size)
    for i in range(U(min(size, MEMBERS_AHEAD) if len(sampler.members) > CACHED_MEMBERS else 0)):
        _fetch_members(sampler, i)
    # A tick moves one node at most, so with more infected than ticks the infection cannot end.
    if len(sampler.tables.gated) or state.now[0].infected <= size:
        fatal, sums = _apply(sampler, rules, state, size, False)
    else:
        fatal, sums = _apply_usual(sampler, rules, state, size)
    _count(rules, state, 0, sums)
    for word in range(1, len(sampler.tables.changes)):
        sums = 0
        for i in range(U(fatal if fatal else size)):
            sums += sampler.tables.changes[word, sampler.block[0].entries[i]]
        _count(rules, state, word, sums)
    return fatal


@step
def _weigh_sites(sampler: Uniformization, size: int) -> None:
    """Draw the groups by weight. The fraction of a site chooses between its row and that row's alias.

    The cells are copied first, so that the choice takes vector instructions, and no branch.
    """
    block = sampler.block[0]
    for i in range(U(size if len(sampler.members) > CACHED_MEMBERS else 0)):
        prefetch(sampler.aliases, _cell_of(sampler, i))
    for i in range(U(size)):
        cell = sampler.aliases[_cell_of(sampler, i)]
        block.keeps[i] = cell.keep
        block.others[i] = cell.other
    for i in range(U(size)):
        site, other = block.sites[i], float(block.others[i])
        is_node = I64(block.kinds[i]) < sampler.tables.first_edge
        block.sites[i] = site if is_node | keeps_own(block.keeps[i], site - np.floor(site)) else other


@step
def _cell_of(sampler: Uniformization, tick: Any) -> Any:
    """A node is its own site, and reads the first alias only to spare a branch."""
    kind = sampler.kinds[sampler.block[0].kinds[tick]]
    return U(kind.aliases) + (U(I64(sampler.block[0].sites[tick])) & ~kind.own)


@step
def _locate(sampler: Uniformization, size: int) -> None:
    """Find nodes, edges and triangles in `members`. Like `_draw`, it compiles to vector instructions."""
    tables, block = sampler.tables, sampler.block[0]
    edges = sampler.kinds[min(tables.first_edge, len(sampler.kinds) - 1)].base
    triangles = sampler.kinds[len(sampler.kinds) - 1].base
    for i in range(U(size)):
        kind, site = I64(block.kinds[i]), whole_part(block.sites[i])
        place = triangles + site * U(3) if kind >= tables.first_triangle else edges + site * U(2)
        block.places[i] = place if kind >= tables.first_edge else U(0)
        block.owns[i] = U(0) if kind >= tables.first_edge else site
        block.entries[i] = U(kind) << U(3 * tables.shift & 63)


@step
def _aim(sampler: Uniformization, bits: np.ndarray, size: int) -> None:
    """The same for sites of any size. Each large group becomes one of its members."""
    block = sampler.block[0]
    fill(bits, block.words, size)
    for i in range(U(size)):
        kind = sampler.kinds[block.kinds[i]]
        site = U(I64(block.sites[i]) * kind.aims + int(share_of(block.words[i]) * kind.aims))
        block.places[i] = kind.base + site * kind.width
        block.owns[i] = site & kind.own
        block.entries[i] = block.kinds[i] << U(3 * sampler.tables.shift & 63)


@step
def _passes_gate(sampler: Uniformization, rules: Rules, state: State, tick: Any) -> bool:
    kind = sampler.kinds[sampler.block[0].kinds[tick]]
    term = U(kind.gate)
    start = I64(kind.base) + I64(sampler.block[0].sites[tick]) * kind.aims
    transmitting = count_transmitting(sampler.members, start, kind.aims, rules.by[term], state.nodes)
    transmitting -= I64(rules.by[term, U(rules.terms[term].source)])
    return uniform(state.bits) < response_of(rules, term, transmitting)


@step
def _fetch_members(sampler: Uniformization, tick: Any) -> None:
    place = sampler.block[0].places[tick]
    prefetch(sampler.members, place)
    prefetch(sampler.members, place + U(2))  # one row in eight ends in the next line of the cache


@step
def _nodes_of(sampler: Uniformization, tick: Any) -> tuple[Any, Any, Any]:
    members, place, own = sampler.members, sampler.block[0].places[tick], sampler.block[0].owns[tick]
    return own + members[place], own + members[place + U(1)], own + members[place + U(2)]


@routine
def _apply_usual(sampler: Uniformization, rules: Rules, state: State, size: int) -> tuple[int, int]:
    """The usual case gets its own copy of the loop, which asks for no gate and no end."""
    stay_apart()
    return _apply(sampler, rules, state, size, True)


@step
def _apply(sampler: Uniformization, rules: Rules, state: State, size: int, is_usual: bool) -> tuple[int, int]:
    """Change the nodes, up to a tick that ends the infection. Return its number or 0, and their sums.

    No store's address depends on a state: processors that do not speculate past stores would wait for it.
    """
    nodes, tables, entries = state.nodes, sampler.tables, sampler.block[0].entries
    shift = U(tables.shift & 7)
    fetches_members = len(sampler.members) > CACHED_MEMBERS
    fetches_states = len(nodes) > CACHED_NODES
    has_gates = not is_usual and len(tables.gated) > 0
    infected = state.now[0].infected
    sums = 0
    for tick in range(size):  # an unsigned range would cost four more instructions a turn
        i = U(tick)
        if fetches_members:
            _fetch_members(sampler, i + U(MEMBERS_AHEAD))
        if fetches_states:
            for node in _nodes_of(sampler, i + U(STATES_AHEAD)):
                prefetch(nodes, node)
        a, b, c = _nodes_of(sampler, i)
        index = entries[i] + ((U(nodes[a]) << shift | nodes[b]) << shift | nodes[c])
        if has_gates and tables.gated[index] and not _passes_gate(sampler, rules, state, i):
            entries[i] = len(tables.outcomes) - 1
            continue
        outcome = tables.outcomes[index]
        entries[i] = index
        sums += tables.changes[0, index]
        # The site's own nodes are written last, since one that lies beyond it may be one of them.
        nodes[c] = np.uint8(outcome >> 16)
        nodes[b] = np.uint8(outcome >> 8)
        nodes[a] = np.uint8(outcome)
        infected += outcome >> 24
        if not is_usual and infected == 0 and outcome >> 24:
            return I64(i) + 1, sums
    return 0, sums


@step
def _count(rules: Rules, state: State, word: int, sums: int) -> None:
    """Add the slots of one word of a block's changes to the counts."""
    half = 2 ** (SLOT_BITS - 1)
    for slot in range(word * SLOTS, min((word + 1) * SLOTS, len(state.counts))):
        change = (sums + half) % (2 * half) - half
        sums = (sums - change) >> SLOT_BITS
        if slot:
            state.counts[slot] += change
            state.counts[0] -= change
            state.now[0].infected += change * (rules.states[slot].infected - rules.states[0].infected)
        else:
            state.now[0].events += change
