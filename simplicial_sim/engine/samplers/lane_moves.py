"""What a tick does in 64 lanes.

The kinds of tick come in a random order, so a branch on the kind could not be predicted. Every plain tick
therefore has one form: three nodes, and a move for each. An edge names its second node again, and a node is
all three, so that one tick serves exits from three of its states.
"""

from typing import Any, NamedTuple

import numpy as np

from ...jit import routine, step
from ..streams import I64, U, uniform
from ..tables.lanes import LISTED_BY, UNANIMOUS, LaneTables
from ..tables.rules import Rules, factor_of
from .lane_fields import LaneFields, feed_lanes, lanes_above, note_feeding

#: The binary digits of a count of members.
DIGITS = 32
#: `a`, `b` and `c` are where the words of its nodes start. `aim` is the member that a pass has come to.
TICK = np.dtype(
    [("channel", "u4"), ("aim", "u4"), *((name, "u8") for name in ("site", "mask", "a", "b", "c"))]
)


class Board(NamedTuple):
    """The nodes in all lanes, and the groups that they form."""

    #: Node v is in state s in the lanes of ``words[v * states + s]``.
    words: np.ndarray
    states: np.uint64
    members: np.ndarray


class Intricate(NamedTuple):
    """What the ticks that are not plain need."""

    #: Whether any channel is aimed.
    aims: bool
    bits: np.ndarray
    #: By binary digit: the lanes in which a count has it.
    digits: np.ndarray


@routine
def apply_ticks(
    board: Board,
    before: np.ndarray | None,
    tables: LaneTables,
    ticks: np.ndarray,
    rules: Rules,
    intricate: Intricate | None,
    fields: LaneFields | None,
) -> None:
    """Make these ticks in turn. In discrete time they read the words as they were `before` the step."""
    words = board.words
    seen = words if before is None else before
    has_more_by = tables.by.shape[1] > LISTED_BY + 1
    noted = U(0)
    for i in range(U(len(ticks))):
        tick = ticks[i]
        number, mask, a, b, c = U(tick.channel), tick.mask, tick.a, tick.b, tick.c
        channel = tables.channels[number]
        if intricate is not None and not channel.plain:
            if fields is not None and channel.varies:
                level = uniform(intricate.bits)
                if level >= channel.ceiling:
                    continue
                feed_lanes(fields, noted)
                noted = U(0)
                mask = lanes_above(fields, number, level * channel.peak, fields.times[i])
            moved = _apply_intricate(board, seen, tables, rules, intricate, tick, mask)
            if fields is not None:
                noted = note_feeding(fields, noted, i, channel.term_a, moved & channel.feeds_a)
            continue
        from_a = seen[a + channel.by] | seen[a + channel.by_too] | channel.own
        from_b = seen[b + channel.by] | seen[b + channel.by_too] | channel.own
        from_c = seen[c + channel.by] | seen[c + channel.by_too] | channel.lacks_third
        column = U(LISTED_BY)
        while has_more_by and tables.by[number, column] >= 0:
            state = U(tables.by[number, column])
            from_a |= seen[a + state]
            from_b |= seen[b + state]
            from_c |= seen[c + state]
            column += U(1)
        # All are read before any is moved, since the three may be one node.
        leaves_a, enters_a = a + channel.source_a, a + channel.target_a
        leaves_b, enters_b = b + channel.source_b, b + channel.target_b
        leaves_c, enters_c = c + channel.source_c, c + channel.target_c
        moved_a = mask & from_b & from_c & seen[leaves_a] & words[leaves_a]
        moved_b = mask & from_a & from_c & seen[leaves_b] & words[leaves_b]
        moved_c = mask & from_a & from_b & seen[leaves_c] & words[leaves_c]
        _shift(words, leaves_a, enters_a, moved_a)
        _shift(words, leaves_b, enters_b, moved_b)
        _shift(words, leaves_c, enters_c, moved_c)
        if fields is not None:
            noted = note_feeding(fields, noted, i, channel.term_a, moved_a & channel.feeds_a)
            noted = note_feeding(fields, noted, i, channel.term_b, moved_b & channel.feeds_b)
            noted = note_feeding(fields, noted, i, channel.term_c, moved_c & channel.feeds_c)
    if fields is not None:
        feed_lanes(fields, noted)


@step
def _shift(words: np.ndarray, leaves: Any, enters: Any, lanes: Any) -> None:
    """Take lanes from a word that has them to another. If that is the same word, nothing changes."""
    words[leaves] ^= lanes
    words[enters] ^= lanes


@step
def _move(board: Board, seen: np.ndarray, channel: Any, node: Any, mask: Any) -> Any:
    """Move the node in those lanes in which it was in the source state, and has not been claimed."""
    leaves = node * board.states + channel.source_a
    moved = mask & seen[leaves] & board.words[leaves]
    _shift(board.words, leaves, node * board.states + channel.target_a, moved)
    return moved


@step
def _transmits(board: Board, seen: np.ndarray, by: np.ndarray, place: Any) -> Any:
    """The lanes in which the member at this place is in a state that transmits."""
    first = board.members[place] * board.states
    word = seen[first + U(by[0])] | seen[first + U(by[1])]
    column = U(LISTED_BY)
    while by[column] >= 0:
        word |= seen[first + U(by[column])]
        column += U(1)
    return word


@step
def _apply_intricate(
    board: Board,
    seen: np.ndarray,
    tables: LaneTables,
    rules: Rules,
    intricate: Intricate,
    tick: Any,
    mask: Any,
) -> Any:
    """A tick of any order, response and factor. Its channel is that of one term."""
    term = U(tick.channel)
    channel, by = tables.channels[term], tables.by[term]
    place = channel.base + tick.site * channel.width
    if channel.order and not channel.aimed:
        return _apply_unaimed(board, seen, channel, by, place, mask)
    aim = U(tick.aim)
    node = U(board.members[place + aim]) if channel.order else tick.site
    mask &= seen[node * board.states + channel.source_a]
    if not mask or (
        rules.terms[term].factor >= 0 and uniform(intricate.bits) >= factor_of(rules, term, node)
    ):
        return U(0)
    if channel.ladders != UNANIMOUS:
        mask = _responding(board, seen, tables, intricate, tick, place, mask)
    else:
        for member in range(U(channel.width)):
            if member != aim:
                mask &= _transmits(board, seen, by, place + member)
    return _move(board, seen, channel, node, mask)


@step
def _apply_unaimed(
    board: Board, seen: np.ndarray, channel: Any, by: np.ndarray, place: Any, mask: Any
) -> Any:
    """A group moves its member in the lanes in which all but one transmit."""
    one_lacks = two_lack = moved = U(0)
    for member in range(U(channel.width)):
        lacks = ~_transmits(board, seen, by, place + member)
        two_lack |= one_lacks & lacks
        one_lacks |= lacks
    for member in range(U(channel.width) if mask & ~two_lack else U(0)):
        moved |= _move(board, seen, channel, U(board.members[place + member]), mask & ~two_lack)
    return moved


@step
def _responding(
    board: Board, seen: np.ndarray, tables: LaneTables, intricate: Intricate, tick: Any, place: Any, mask: Any
) -> Any:
    """Those of the lanes in which the response to the other members passes a fresh uniform number.

    All lanes are counted at once, in binary. They share their randomness, so few counts differ.
    """
    channel, by = tables.channels[U(tick.channel)], tables.by[U(tick.channel)]
    digits = intricate.digits
    used = 0
    while channel.order >> used:
        digits[used] = 0
        used += 1
    for member in range(U(channel.order + 1)):
        carry = _transmits(board, seen, by, place + member)
        carry = carry if member != tick.aim else U(0)
        for digit in range(U(used)):
            digits[digit], carry = digits[digit] ^ carry, digits[digit] & carry
    level = uniform(intricate.bits)
    passed = U(0)
    while mask:
        lowest = mask & ~(mask - U(1))
        alike = mask
        count = 0
        for digit in range(used):
            has = I64(digits[digit] & lowest != 0)
            alike &= digits[digit] ^ U(has - 1)
            count += has << digit
        ladder = U(channel.ladders + count)
        above = U(0)
        for stride in (32, 16, 8, 4, 2, 1, 1):
            above += U(stride) * U(tables.levels[ladder, above + U(stride - 1)] > level)
        passed |= alike & tables.masks[ladder, above]
        mask &= ~alike
    return passed
