"""Up to 64 runs in one pass (multi-spin coding): a word for each node and state, and a bit for each run.

Every channel ticks at the largest rate that any lane gives it. A tick falls at a uniform level of that rate,
and acts in the lanes whose own rate is above it. Each lane alone is therefore an exact run; the lanes share
their randomness.
"""

from typing import Any, NamedTuple

import numpy as np

from ...jit import lean_kernel, routine, step
from ...jit.prefetch import prefetch
from ..placement import Placement, scatter
from ..state import PAUSED, REACHED, can_act
from ..streams import I64, U, below, exponential_of, fill, poisson, share_of, uniform
from ..tables.aliases import weighted_row
from ..tables.lanes import GUIDE, WIDTH, LaneTables
from ..tables.rules import Rules
from .lane_fields import LaneFields, bound_varying, count_sources, relax_lanes
from .lane_moves import DIGITS, TICK, Board, Intricate, apply_ticks

BLOCK = 256
#: Ticks between two looks at the work done.
CHUNK = 1 << 20
#: A tick in all lanes costs about as much as this many ticks of a single run's uniformization.
COST = 3
#: Beyond these, the members and the words do not stay in the processor's nearer caches.
CACHED_MEMBERS = 1 << 17
CACHED_WORDS = 1 << 16
CURSOR = np.dtype([("time", "f8"), ("sample", "i8"), ("work", "i8")])
_EVERY_BYTE = np.uint64(0x0101010101010101)
_BYTE = 255


class Block(NamedTuple):
    """The generators, and room for a block of ticks and for the random word of each."""

    bits: np.ndarray
    draws: np.ndarray
    ticks: np.ndarray


class Lanes(NamedTuple):
    """The tables and the state of a set of lanes. A part that the models do not need is None."""

    tables: LaneTables
    board: Board
    #: In discrete time: the words before the step.
    before: np.ndarray | None
    aliases: np.ndarray | None
    intricate: Intricate | None
    fields: LaneFields | None
    block: Block
    cursor: np.ndarray
    #: By state and lane.
    counts: np.ndarray
    #: Room for counting: the words of one state, and then their sums.
    column: np.ndarray


def new_lanes(
    tables: LaneTables,
    layout: Any,
    discrete: bool,
    words: np.ndarray,
    fields: LaneFields | None,
    bits: np.ndarray,
) -> Lanes:
    """A pass over the state in `words` and `fields`."""
    is_plain = tables.channels["plain"].all()
    aims = bool(tables.channels["aimed"].any())
    return Lanes(
        tables=tables,
        board=Board(words.reshape(-1), U(words.shape[1]), layout.members),
        before=np.empty(words.size, np.uint64) if discrete else None,
        aliases=layout.aliases() if layout.weighted else None,
        intricate=None if is_plain else Intricate(aims, bits, np.zeros(DIGITS, np.uint64)),
        fields=fields,
        block=Block(bits, np.zeros(BLOCK, np.int64), np.zeros(BLOCK, TICK)),
        cursor=np.zeros(1, CURSOR),
        counts=np.zeros((words.shape[1], WIDTH), np.int64),
        column=np.zeros(_BYTE, np.uint64),
    )


@lean_kernel
def start_lanes(
    words: np.ndarray, mask: np.uint64, placement: Placement, nodes: np.ndarray, bits: Any
) -> None:
    """Place one start, in `nodes`, and copy it to the lanes of `mask`."""
    scatter(placement, 0, nodes, bits)
    for node in range(len(nodes)):
        for s in range(words.shape[1]):
            words[node, s] &= ~mask
        words[node, nodes[node]] |= mask


@lean_kernel
def run_lanes(
    lanes: Lanes, rules: Rules, rng: np.random.Generator, times: np.ndarray, out: np.ndarray
) -> int:
    """Fill `out` by lane, time and variable with head counts and then fields, going on from the cursor."""
    return _run(lanes, lanes.fields, rules, rng, times, out)


@step
def _run(
    lanes: Lanes,
    fields: LaneFields | None,
    rules: Rules,
    rng: np.random.Generator,
    times: np.ndarray,
    out: np.ndarray,
) -> int:
    """Numba leaves out the code for a part that is None only if that part is an argument."""
    cursor, counts, words = lanes.cursor[0], lanes.counts, lanes.board.words
    if fields is not None and fields.stale[0]:
        _count(words, lanes.column, counts)
        count_sources(fields, counts)
    while cursor.sample < len(times):
        while cursor.time < times[cursor.sample]:
            if cursor.work <= 0:
                return PAUSED
            _run_chunk(lanes, lanes.before, fields, rules, rng, times[cursor.sample])
        _count(words, lanes.column, counts)
        cursor.work -= words.size + 256
        last = cursor.sample + 1
        if fields is not None:
            relax_lanes(fields, cursor.time)
            count_sources(fields, counts)
            for lane in range(len(out)):
                for f in range(len(fields.values)):
                    out[lane, cursor.sample, len(counts) + f] = fields.values[f, lane]
        elif not _any_can_act(rules, counts):
            last = len(times)
        for sample in range(cursor.sample, last):
            for lane in range(len(out)):
                for s in range(len(counts)):
                    out[lane, sample, s] = counts[s, lane]
        cursor.sample = last
        cursor.time = times[last - 1]
    return REACHED


@step
def _run_chunk(
    lanes: Lanes,
    before: np.ndarray | None,
    fields: LaneFields | None,
    rules: Rules,
    rng: np.random.Generator,
    until: float,
) -> None:
    """A stretch of continuous time, in which the channels' ticks mix; or a step, in which they take turns."""
    cursor, tables, block, board = lanes.cursor[0], lanes.tables, lanes.block, lanes.board
    channels = tables.channels
    total = channels[len(channels) - 1].end if len(channels) else 0.0
    end = min(until, cursor.time + CHUNK / total)
    turns = int(total > 0)
    if before is not None:
        end = cursor.time + 1
        turns *= len(channels)
        for i in range(U(len(before))):
            before[i] = board.words[i]
        cursor.work -= len(before) // 4 + 16
    for turn in range(turns):
        channel = channels[turn]
        rate = total if before is None else channel.end - channel.begin
        if fields is not None:  # more than enough, since they are cut off where their times pass the end
            ticks = 2 * CHUNK
        else:
            ticks = round(rate) if channel.passing else poisson(rng, rate * (end - cursor.time))
        done = 0
        while done < ticks:
            size = min(BLOCK, ticks - done)
            if fields is not None:
                relax_lanes(fields, cursor.time)
                size = _time_ticks(block, fields.times, cursor, total, end)
                ticks = ticks if size == BLOCK else done + size
                bound_varying(fields, channels, cursor.time)
            fill(block.bits, block.draws, size)
            drawn = block.ticks[:size]
            if before is not None:
                _pick_in_turn(tables, block.draws, drawn, turn, done)
            else:
                _pick(tables, block.draws, drawn)
            _refine(channels, lanes.aliases, lanes.intricate, block.bits, drawn)
            _find_nodes(board, channels, drawn)
            apply_ticks(board, before, tables, drawn, rules, lanes.intricate, fields)
            done += size
        cursor.work -= COST * ticks + 16
    cursor.time = end


@step
def _time_ticks(block: Block, times: np.ndarray, cursor: Any, rate: float, end: float) -> int:
    """Draw the times of a block, move the cursor past them, and return how many fall before `end`."""
    fill(block.bits, block.draws, I64(BLOCK))
    time = cursor.time
    wait = 1 / rate
    for i in range(U(BLOCK)):
        time += exponential_of(block.draws[i], block.bits) * wait
        if not time < end:
            cursor.time = end
            return int(I64(i))
        times[i] = time
    cursor.time = time
    return BLOCK


@step
def _rung_at(rungs: np.ndarray, guide: np.ndarray, share: float) -> Any:
    number = U(guide[U(int(share * GUIDE))])
    while rungs[number].end < share:
        number += U(1)
    return rungs[number]


@step
def _pick(tables: LaneTables, draws: np.ndarray, ticks: np.ndarray) -> None:
    """Give each tick its channel, lanes and site, by where its word falls in the total rate."""
    for i in range(U(len(ticks))):
        share = share_of(draws[i])
        rung, tick = _rung_at(tables.rungs, tables.guide, share), ticks[i]
        tick.site = min(int((share - rung.begin) * rung.scale), I64(rung.last))
        tick.channel = rung.channel
        tick.mask = rung.mask


@step
def _pick_in_turn(tables: LaneTables, draws: np.ndarray, ticks: np.ndarray, number: int, done: int) -> None:
    """The same within one channel. A pass visits each site once for each member that it aims at."""
    channel, total = tables.channels[number], tables.channels[len(tables.channels) - 1].end
    low, high = channel.begin / total, channel.end / total
    for i in range(U(len(ticks))):
        share = min(low + share_of(draws[i]) * (high - low), high)
        rung, tick = _rung_at(tables.rungs, tables.guide, share), ticks[i]
        if channel.passing:
            tick.aim = U(done + I64(i)) // U(channel.sites)
            tick.site = U(done + I64(i)) % U(channel.sites)
        else:
            tick.site = min(int((share - rung.begin) * rung.scale), channel.sites - 1)
        tick.channel = number
        tick.mask = rung.mask


@step
def _refine(
    channels: np.ndarray,
    aliases: np.ndarray | None,
    intricate: Intricate | None,
    bits: np.ndarray,
    ticks: np.ndarray,
) -> None:
    """Draw the groups by weight, and the members that ticks are aimed at."""
    if aliases is not None:
        for i in range(U(len(ticks))):
            channel, tick = channels[ticks[i].channel], ticks[i]
            # A node is its own site, and reads the first alias only to spare a branch.
            weighted = U(weighted_row(aliases, channel.aliases, tick.site & ~channel.own, uniform(bits)))
            tick.site = (weighted & ~channel.own) | (tick.site & channel.own)
    if intricate is not None and intricate.aims:
        for i in range(U(len(ticks))):
            channel = channels[ticks[i].channel]
            if not channel.passing:
                ticks[i].aim = below(bits, channel.order + 1)


@step
def _find_nodes(board: Board, channels: np.ndarray, ticks: np.ndarray) -> None:
    """Turn each site into three nodes. For a node, `members` gives 0 and `own` adds the site."""
    words, states, members = board
    for i in range(U(len(ticks) if len(members) > CACHED_MEMBERS else 0)):
        channel = channels[ticks[i].channel]
        place = channel.base + ticks[i].site * channel.width
        prefetch(members, place)
        prefetch(members, place + channel.third)  # it may lie in the next line of the cache
    for i in range(U(len(ticks))):
        channel, tick = channels[ticks[i].channel], ticks[i]
        place = channel.base + tick.site * channel.width
        own = tick.site & channel.own
        a, b, c = members[place], members[place + channel.second], members[place + channel.third]
        tick.a = (a + own) * states
        tick.b = (b + own) * states
        tick.c = (c + own) * states
    for i in range(U(len(ticks) if len(words) > CACHED_WORDS else 0)):
        for first in (ticks[i].a, ticks[i].b, ticks[i].c):
            prefetch(words, first)
            prefetch(words, first + states - U(1))


@routine
def _count(words: np.ndarray, column: np.ndarray, counts: np.ndarray) -> None:
    """Count each lane's nodes by state, eight lanes at a time in the bytes of a word."""
    states = len(counts)
    n = len(words) // states
    for s in range(U(states)):
        for lane in range(U(WIDTH)):
            counts[s, lane] = 0 if s else n
    for first in range(0, n, _BYTE):
        size = U(min(_BYTE, n - first))
        for s in range(U(1), U(states)):
            for i in range(size):  # side by side, they are added by vector instructions
                column[i] = words[(U(first) + i) * U(states) + s]
            _add_bytes(column, size)
            for lane in range(U(WIDTH)):
                counts[s, lane] += I64((column[lane & U(7)] >> (lane & ~U(7))) & U(_BYTE))
    for s in range(U(1), U(states)):
        for lane in range(U(WIDTH)):
            counts[0, lane] -= counts[s, lane]


@step
def _add_bytes(column: np.ndarray, size: Any) -> None:
    """Put in each byte of ``column[bit]`` how many of its first words had that bit of that byte."""
    a = b = c = d = e = f = g = h = U(0)
    for i in range(size):
        word = column[i]
        a += word & _EVERY_BYTE
        b += (word >> U(1)) & _EVERY_BYTE
        c += (word >> U(2)) & _EVERY_BYTE
        d += (word >> U(3)) & _EVERY_BYTE
        e += (word >> U(4)) & _EVERY_BYTE
        f += (word >> U(5)) & _EVERY_BYTE
        g += (word >> U(6)) & _EVERY_BYTE
        h += (word >> U(7)) & _EVERY_BYTE
    column[0], column[1], column[2], column[3] = a, b, c, d
    column[4], column[5], column[6], column[7] = e, f, g, h


@step
def _any_can_act(rules: Rules, counts: np.ndarray) -> bool:
    for term in range(len(rules.terms)):
        for lane in range(WIDTH):
            if can_act(rules, counts[:, lane], term):
                return True
    return False
