"""Rejection sampling from the nodes that can act (after Cota and Ferreira 2017, and St-Onge et al. 2019).

It serves everything, and is the cheaper for few infected, hubs and far-apart rates. A seat in `cells`
proposes at a rate that bounds its node's. The proposal is spread over the node's routes in proportion to
their rates, and is null beyond them, or if the other members of the group do not allow it. Each event thus
has its own rate.

When a seat proposes does not depend on the state, so proposals are drawn in blocks.
"""

from typing import Any, NamedTuple

import numpy as np

from ...jit import routine, step
from ...jit.prefetch import prefetch
from ..state import MOVED, NOBODY, REACHED, State, count_move, log_event, note_move
from ..streams import I64, U, below, exponential_of, fill, share_of, uniform
from ..tables.classes import OWN, PULL, PUSH
from ..tables.layout import Groups, count_transmitting, row_start
from ..tables.needs import Need
from ..tables.neighbourhoods import CACHED_ENTRIES, EDGES, TRIANGLES, Neighbourhoods, pick_entry, strength_of
from ..tables.rules import NO_FACTOR, Rules, factor_of, response_of
from ..thinning import REJECTED, accept
from .cells import Cells, lay_seats, relist

SERVES = ~Need(0)
#: A proposal costs about as much as this many ticks of uniformization.
COST = 13
#: A block is thrown away when a cell outgrows its seats. So it starts short, and doubles while none does.
SHORTEST_BLOCK, LONGEST_BLOCK = 4, 128
#: `gap` is the time since the one before, and `level` is uniform.
PROPOSAL = np.dtype([("gap", "f8"), ("level", "f8"), ("cell", "i8"), ("seat", "i8")])
#: The proposals from `next` to `drawn` are still to be made. For the log, the latest was in the group with
#: the number `group`, or if that is `NOBODY`, in the edge or triangle whose `entry` the proposing node has.
CURSOR = np.dtype([(name, "i8") for name in ("next", "drawn", "length", "group", "entry")])


class Rejection(NamedTuple):
    """The lists of one run, and its block of proposals."""

    groups: Groups
    hoods: Neighbourhoods
    cells: Cells
    cursor: np.ndarray
    proposals: np.ndarray
    words: np.ndarray
    points: np.ndarray
    found: np.ndarray


def new_rejection(groups: Groups, hoods: Neighbourhoods, cells: Cells) -> Rejection:
    """A sampler for one thread."""
    return Rejection(
        groups,
        hoods,
        cells,
        cursor=np.zeros(1, CURSOR),
        proposals=np.zeros(LONGEST_BLOCK, PROPOSAL),
        words=np.zeros(2 * LONGEST_BLOCK, np.int64),
        points=np.zeros(LONGEST_BLOCK),
        found=np.zeros(LONGEST_BLOCK, np.uint64),
    )


@step
def discard_block(sampler: Rejection) -> None:
    """Forget the proposals that were drawn, since the seats or their rates have changed."""
    cursor = sampler.cursor[0]
    if cursor.next < cursor.drawn:
        cursor.length = cursor.next // 2
    cursor.next = cursor.drawn = 0


@routine
def run_rejection(sampler: Rejection, rules: Rules, state: State, until: float) -> int:
    """Go on towards `until`, as far as the present arrangement and bounds hold."""
    now, cursor = state.now[0], sampler.cursor[0]
    end = min(until, now.horizon)
    status = REACHED
    while now.left > 0 and now.time < end and status == REACHED and log_has_room(state):
        if cursor.next == cursor.drawn:
            _draw_block(sampler, state.bits)
        status = _make_proposals(sampler, rules, state, end)
    if now.time >= now.horizon:
        now.left = 0
    return status


@step
def log_has_room(state: State) -> bool:
    """Whether the events of a whole block can be logged."""
    return bool(len(state.log) == 0 or state.now[0].logged + LONGEST_BLOCK <= len(state.log))


@step
def _draw_block(sampler: Rejection, bits: np.ndarray) -> None:
    cursor, spans, words = sampler.cursor[0], sampler.cells.spans, sampler.words
    total, first_stride = lay_seats(sampler.cells)
    cursor.length = min(max(2 * cursor.length, SHORTEST_BLOCK), LONGEST_BLOCK)
    cursor.next = 0
    cursor.drawn = cursor.length
    if total == 0:
        cursor.drawn = 1
        sampler.proposals[0].gap = np.inf
        return
    size = U(cursor.drawn)
    found, points = sampler.found, sampler.points
    fill(bits, words, size)
    for i in range(size):
        points[i] = share_of(words[i]) * total
        found[i] = 0
    # A binary search for all points at once. One by one, each step would wait for the last, or be guessed.
    stride = U(first_stride)
    while stride:
        for i in range(size):
            found[i] += stride & U(-I64(spans[found[i] + stride].begin <= points[i]))
        stride >>= U(1)
    fill(bits, words, U(2) * size)
    wait = 1 / total
    for i in range(size):
        span, proposal = spans[found[i]], sampler.proposals[i]
        proposal.cell = span.cell
        proposal.seat = int((points[i] - span.begin) * span.wait)
        proposal.level = share_of(words[i])
        proposal.gap = exponential_of(words[size + i], bits) * wait
    if len(sampler.hoods.entries) > CACHED_ENTRIES:
        _fetch_ahead(sampler)


@step
def _fetch_ahead(sampler: Rejection) -> None:
    """Start to fetch the groups of those who have the seats now. Most will still have them at their turn."""
    cells, hoods = sampler.cells, sampler.hoods
    for i in range(U(sampler.cursor[0].drawn)):
        proposal = sampler.proposals[i]
        node = cells.listed[U(cells.cells[U(proposal.cell)].first + proposal.seat)]
        sampler.words[i] = I64(node) * hoods.bands
        prefetch(hoods.offsets, sampler.words[i])
        prefetch(cells.places, node)
    for i in range(U(sampler.cursor[0].drawn)):
        first = hoods.offsets[U(sampler.words[i])]
        prefetch(hoods.entries, first)
        prefetch(hoods.entries, first + 16)


@step
def _make_proposals(sampler: Rejection, rules: Rules, state: State, end: float) -> int:
    """Make the proposals of the block, until one falls after `end` or an event calls for a new block."""
    now, cursor, cells = state.now[0], sampler.cursor[0], sampler.cells
    time = now.time
    status = REACHED
    seated = True
    turn = cursor.next
    while turn < cursor.drawn:
        proposal = sampler.proposals[U(turn)]
        turn += 1
        time += proposal.gap
        if not time < end:  # gaps have no memory, so the next one serves from `end`
            time = end
            break
        cell = cells.cells[U(proposal.cell)]
        member = I64(cells.listed[U(cell.first + proposal.seat)])
        reach = proposal.level * cell.rate
        is_seated = proposal.seat < cell.size
        if cell.order == 0:
            term, mover = _propose(sampler, rules, state, member, cell.state, reach, is_seated)
        elif is_seated:
            term, mover = _propose_in_contact(sampler, rules, state, member - rules.n, cell.order, reach)
        else:
            continue
        if mover < 0:
            continue
        row = rules.terms[U(term)]
        if row.varies:
            verdict = accept(rules, state, term, time)
            if verdict == REJECTED:
                continue
            if verdict != REACHED:
                status = verdict
                break
        if len(state.log):
            _log(sampler, state, time, member, mover, row)
        state.nodes[U(mover)] = row.target
        seated = relist(cells, mover, row.source, row.target)
        status = count_move(rules, state, row.source, row.target, time)
        if len(state.moves):
            note_move(state, mover, row.source, row.target, 1)
            status = MOVED if status == REACHED else status
        if status != REACHED or not seated or now.left <= 0:
            break
    now.left -= turn - cursor.next
    now.work -= COST * (turn - cursor.next + 4)
    now.time = time
    cursor.next = turn
    if not seated:
        discard_block(sampler)
    return status


@step
def _propose(
    sampler: Rejection, rules: Rules, state: State, node: int, current: int, reach: float, is_seated: bool
) -> tuple[int, int]:
    """The term that `reach` falls in among a node's routes, and the node that it moves or else `NOBODY`.

    No branch could be predicted here. So the usual proposal goes through every step, also from an empty seat,
    and all that makes it null is gathered in a mask.
    """
    cells, hoods = sampler.cells, sampler.hoods
    routes = cells.of_state[U(current)]
    null = I64(is_seated) - 1
    if reach < routes.alone or routes.middle == routes.last:
        chosen = routes.first
        for earlier in range(routes.first, routes.middle - 1):
            reach -= cells.routes[U(earlier)].share
            chosen += reach >= 0
        return cells.routes[U(chosen)].term, node | null
    node &= ~null
    reach -= routes.alone
    rest = reach
    chosen = routes.middle
    for place in range(routes.middle, routes.last):
        route = cells.routes[U(place)]
        rate = route.share if route.factor == NO_FACTOR else route.share * _factor(rules, route, node)
        if route.role != OWN:
            rate *= strength_of(hoods, U(node * hoods.bands + route.band), route.band)
        reach -= rate
        chosen += reach >= 0
        rest = min(rest, reach if reach >= 0 else np.inf)
    null |= -I64(chosen == routes.last)
    route = cells.routes[U(min(chosen, routes.last - 1))]
    if not route.plain and (null or route.role == OWN):
        return route.term, node | null
    point = (
        rest * route.wait if route.factor == NO_FACTOR else rest * route.wait / _factor(rules, route, node)
    )
    entry = pick_entry(hoods, U(node * hoods.bands + route.band), route.band, point, state.bits)
    sampler.cursor[0].group = NOBODY
    sampler.cursor[0].entry = entry
    if route.plain:
        return route.term, _in_plain_group(hoods, rules, state.nodes, route, node, entry & U(~null)) | null
    return _in_any_group(sampler, rules, state, route, node, entry)


@step
def _factor(rules: Rules, route: Any, node: int) -> float:
    return float(rules.factors[U(route.factor), U(node)])


@step
def _in_plain_group(
    hoods: Neighbourhoods, rules: Rules, nodes: np.ndarray, route: Any, node: int, entry: Any
) -> int:
    """An edge or triangle moves the one member that does not transmit."""
    term = U(route.term)
    first = I64(hoods.entries[entry])
    second = I64(hoods.entries[entry + U(route.band)])
    first_state, second_state = nodes[U(first)], nodes[U(second)]
    first_transmits = I64(rules.by[term, first_state])
    second_transmits = I64(rules.by[term, second_state])
    if route.role == PULL:
        return int(node | ((first_transmits & second_transmits) - 1))
    source = rules.terms[term].source
    first_moves = I64(first_state == source) & (second_transmits | I64(route.band == EDGES))
    second_moves = I64(second_state == source) & first_transmits
    return int(max(first | (first_moves - 1), second | (second_moves - 1)))


@step
def _in_any_group(
    sampler: Rejection, rules: Rules, state: State, route: Any, node: int, entry: Any
) -> tuple[int, int]:
    """The same for any size, response and factor."""
    hoods, cursor = sampler.hoods, sampler.cursor[0]
    members = sampler.groups.members
    term = route.term
    is_kept = True
    if route.band <= TRIANGLES:
        members = hoods.entries
        start = I64(entry)
        size = order = route.band + 1
    else:
        cursor.group = hoods.entries[entry]
        order = I64(hoods.orders[U(cursor.group - hoods.first_large)])
        start = row_start(sampler.groups.orders, order, cursor.group)
        size = order + 1
        term, is_kept = _term_of_order(sampler.cells.channels[U(route.channel)], rules, state, route, order)
        if term < 0:
            return 0, NOBODY
    row, by, nodes = rules.terms[U(term)], rules.by[U(term)], state.nodes
    mover = node
    if route.role == PUSH and row.exclusive:
        for place in range(start, start + size):
            mover = I64(members[U(place)]) if nodes[members[U(place)]] == row.source else mover
    elif route.role == PUSH:  # one of the others: if the draw is the node itself, the last stands in
        mover = I64(members[U(start + below(state.bits, order))])
        mover = I64(members[U(start + size - 1)]) if mover == node else mover
    if nodes[U(mover)] != row.source:
        return 0, NOBODY
    transmitting = count_transmitting(members, start, size, by, nodes) - I64(by[U(row.source)])
    if size == order:  # the entry left out the node itself
        transmitting += I64(by[nodes[U(node)]])
    chance = response_of(rules, term, transmitting) * is_kept  # one branch on the outcome, and not two
    if route.role == PUSH:
        chance *= factor_of(rules, term, mover)
        chance *= 1.0 if row.exclusive else order / (transmitting * row.pushing)
    return term, mover if uniform(state.bits) < chance else NOBODY


@step
def _term_of_order(channel: Any, rules: Rules, state: State, route: Any, order: int) -> tuple[int, bool]:
    """A term of the channel for this order, or -1, and whether it is kept: its rate may be below the route's.

    The order could not be predicted, so the loop has no branch on it.
    """
    reach = uniform(state.bits) * route.share
    chosen = -1
    for term in range(channel.first, channel.last):
        row = rules.terms[U(term)]
        matches = I64(row.order == order)
        chosen = max(chosen, term | ((matches & I64(reach >= 0)) - 1))
        reach -= matches * state.bounds[U(term)] * (row.pushing if route.role == PUSH else 1.0)
    return chosen, reach < 0


@step
def _propose_in_contact(
    sampler: Rejection, rules: Rules, state: State, group: int, order: int, reach: float
) -> tuple[int, int]:
    """A group that is present proposes each term to each of its members."""
    for term in range(len(rules.terms)):
        row = rules.terms[term]
        if row.order != order:
            continue
        reach -= state.bounds[term] * (order + 1)
        if reach >= 0:
            continue
        start = row_start(sampler.groups.orders, order, group)
        mover = I64(sampler.groups.members[start + below(state.bits, order + 1)])
        if state.nodes[mover] != row.source:
            break
        by = rules.by[term]
        transmitting = count_transmitting(sampler.groups.members, start, order + 1, by, state.nodes)
        chance = response_of(rules, term, transmitting - I64(by[row.source])) * factor_of(rules, term, mover)
        sampler.cursor[0].group = group
        return term, mover if uniform(state.bits) < chance else NOBODY
    return 0, NOBODY


@step
def _log(sampler: Rejection, state: State, time: float, proposer: int, mover: int, row: Any) -> None:
    cursor, entries = sampler.cursor[0], sampler.hoods.entries
    event = log_event(state, time, mover, row.source, row.target)
    event.order = row.order
    if row.order == 0:
        return
    event.group = cursor.group
    if cursor.group == NOBODY:
        event.first = proposer if entries[cursor.entry] == mover else entries[cursor.entry]
    if cursor.group == NOBODY and row.order == 2:
        event.second = proposer if entries[cursor.entry + 1] == mover else entries[cursor.entry + 1]
