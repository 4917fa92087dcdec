"""Uniformization over the active nodes alone: the optimised Gillespie algorithm of Cota and Ferreira (2017).

A node is active if it transmits or can change by itself. One list holds them all, and each seat in it ticks
as if its node had the highest degree. A tick on a group that the node lacks is null. That wastes more than
the rejection sampler's classes do, but a tick is so cheap that it wins on outbreaks unless there are hubs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...jit import routine, step
from ...jit.prefetch import prefetch
from ...jit.registers import stay_apart
from ..state import EXTINCT, REACHED, State, count_heads
from ..streams import I64, U, fill, poisson, share_of
from ..tables.needs import Need
from ..tables.neighbourhoods import CACHED_ENTRIES, EDGES, Neighbourhoods
from ..tables.rules import Rules

SERVES = Need.MANY_STATES | Need.PEAKS
#: A tick costs about as much as this many of uniformization over all groups.
COST = 3
BLOCK = 256
#: The list has this share of spare seats, and a few more. They are laid anew after about a tick for each.
SPARE_SHARE = 16
SPARE_SEATS = 3
FEWEST_TICKS = 24
#: A term owns the part of a seat's rate from `begin`, and each of a node's groups 1 / `wait` of it.
KIND = np.dtype(
    [("begin", "f8"), ("wait", "f8")]
    + [(name, "i8") for name in ("order", "source", "target", "joins", "infects", "tally")]
)
#: `stop` and `peak` count ticks from the start of a stretch: the one that ended it early, and the highest.
ROLL = np.dtype([(name, "i8") for name in ("size", "stop", "peak")])


class Ticks(NamedTuple):
    """A block. `levels` is where each tick falls in its seat's rate, and `places` in its node's entries."""

    words: np.ndarray
    levels: np.ndarray
    seats: np.ndarray
    terms: np.ndarray
    places: np.ndarray


class Spreading(NamedTuple):
    """The list of one run, and room for a block of ticks."""

    #: The rate of one seat; infinite if this sampler is not to be used.
    rate: float
    kinds: np.ndarray
    #: By state.
    is_active: np.ndarray
    listed: np.ndarray
    roll: np.ndarray
    ticks: Ticks


def new_spreading(rules: Rules, highest_degrees: np.ndarray | None) -> Spreading:
    """A sampler for one thread, from the highest degree in each band. Without those it is not to be used."""
    terms = rules.terms
    is_active = rules.states["transmits"].copy()
    is_active[terms["source"][terms["order"] == 0]] = True
    kinds = np.zeros(len(terms), KIND)
    for name in ("order", "source", "target"):
        kinds[name] = terms[name]
    kinds["joins"] = is_active[terms["target"]].astype(int) - is_active[terms["source"]]
    kinds["infects"] = rules.states["infected"][terms["target"]] - rules.states["infected"][terms["source"]]
    rate = math.inf
    # A node that another one takes out of the list could not be found in it.
    findable = (kinds["joins"][terms["order"] > 0] >= 0).all()
    if highest_degrees is not None and findable and terms["exclusive"].all():
        each = terms["rate"] * terms["pushing"]
        ends = np.cumsum([0.0, *(each * np.append(1, highest_degrees)[terms["order"]])])
        kinds["begin"] = ends[:-1]
        kinds["wait"] = 1 / each
        rate = float(ends[-1])
    listed = np.zeros(rules.n + 1 if rate < math.inf else 0, np.uint32)
    ticks = Ticks(np.zeros(BLOCK, np.int64), np.zeros(BLOCK), *np.zeros((3, BLOCK), np.int32))
    return Spreading(rate, kinds, is_active, listed, np.zeros(1, ROLL), ticks)


@step
def spreading_rate(sampler: Spreading, state: State) -> float:
    """The rate of all ticks."""
    active = 0
    for s in range(len(state.counts)):
        active += state.counts[s] if sampler.is_active[s] else 0
    return max(active, 1) * sampler.rate  # 0 would hide an infinite rate


@step
def list_active(sampler: Spreading, nodes: np.ndarray) -> None:
    """Make the list."""
    size = 0
    for node in range(U(len(nodes))):
        if sampler.is_active[nodes[node]]:
            sampler.listed[U(size)] = node
            size += 1
    sampler.roll[0].size = size


@routine
def run_spreading(
    sampler: Spreading,
    hoods: Neighbourhoods,
    rules: Rules,
    state: State,
    rng: np.random.Generator,
    until: float,
) -> int:
    """Go on towards `until`, in stretches over which the seats stay as they are."""
    now, roll = state.now[0], sampler.roll[0]
    while now.time < until and now.left > 0:
        was_infected = now.infected > 0
        seats = min(roll.size + roll.size // SPARE_SHARE + SPARE_SEATS, rules.n)
        rate = seats * sampler.rate
        end = min(until, now.time + (FEWEST_TICKS + roll.size) / rate)
        ticks = poisson(rng, rate * (end - now.time))
        roll.stop = roll.peak = 0
        done = 0
        while done < ticks and roll.stop == 0:
            size = min(BLOCK, ticks - done)
            _draw(sampler, hoods, state.bits, seats, size)
            _apply(sampler, hoods, rules, state, seats, done, size)
            done += size
        _count(sampler, rules, state)
        # Given their number, ticks are uniform in time, so the time of any one of them has a beta law.
        if roll.stop:
            end = now.time + (end - now.time) * rng.beta(roll.stop, ticks - roll.stop + 1)
            ticks = roll.stop - 1
        if roll.peak:
            share = rng.beta(roll.peak, ticks - roll.peak + 1) if roll.peak <= ticks else 1.0
            now.peak_time = now.time + (end - now.time) * share
        now.time = end
        now.left -= done + FEWEST_TICKS
        now.work -= done + FEWEST_TICKS
        if was_infected and now.infected == 0:
            now.died = end
            now.left = 0
            return EXTINCT
    return REACHED


@step
def _draw(sampler: Spreading, hoods: Neighbourhoods, bits: np.ndarray, seats: int, size: int) -> None:
    """One word gives a tick its seat, and what is left of it the term and the place among the groups.

    The first loops have no branch and no indirect read, and so compile to vector instructions.
    """
    kinds, words, levels = sampler.kinds, sampler.ticks.words, sampler.ticks.levels
    seat_of, term_of, place_of = sampler.ticks.seats, sampler.ticks.terms, sampler.ticks.places
    fill(bits, words, size)
    for i in range(U(size)):
        point = share_of(words[i]) * seats
        seat_of[i] = np.int32(point)
        levels[i] = (point - np.floor(point)) * sampler.rate
    for term in range(len(kinds)):
        begin = kinds[term].begin
        wait = kinds[term].wait
        width = np.int32(kinds[term].order)
        for i in range(U(size)):
            beyond = levels[i] - begin
            place = np.int32(np.int32(beyond * wait) * width)
            earlier_term, earlier_place = term_of[i], place_of[i]
            term_of[i] = np.int32(term) if beyond >= 0 else earlier_term
            place_of[i] = place if beyond >= 0 else earlier_place
    if len(hoods.entries) > CACHED_ENTRIES:  # most seats will still have their nodes when their turns come
        for i in range(U(size)):
            words[i] = I64(sampler.listed[U(seat_of[i])]) * hoods.bands + (kinds[U(term_of[i])].order >> 1)
            prefetch(hoods.offsets, words[i])
            prefetch(hoods.offsets, words[i] + 1)  # it may lie in the next line of the cache
        for i in range(U(size)):
            prefetch(hoods.entries, hoods.offsets[U(words[i])] + place_of[i])


@routine
def _apply(
    sampler: Spreading, hoods: Neighbourhoods, rules: Rules, state: State, seats: int, done: int, size: int
) -> None:
    """Make the ticks of a block. One that ends the infection or overfills the seats is the `stop`."""
    stay_apart()
    now, roll, nodes, listed = state.now[0], sampler.roll[0], state.nodes, sampler.listed
    active = roll.size
    for i in range(U(size)):
        seat = U(sampler.ticks.seats[i])
        if I64(seat) >= active:
            continue
        term = U(sampler.ticks.terms[i])
        kind = sampler.kinds[term]
        node = I64(listed[seat])
        if kind.order == 0:
            if nodes[U(node)] != kind.source:
                continue
            nodes[U(node)] = kind.target
            if kind.joins:
                active -= 1
                listed[seat] = listed[U(active)]
        else:
            mover = _mover(hoods, rules.by[term], nodes, kind, node, I64(sampler.ticks.places[i]))
            if mover < 0:
                continue
            nodes[U(mover)] = kind.target
            listed[U(active)] = mover
            active += kind.joins
        kind.tally += 1
        now.infected += kind.infects
        roll.peak = done + I64(i) + 1 if now.infected > now.peak else roll.peak
        now.peak = max(now.peak, now.infected)
        if active > seats or (now.infected == 0 and kind.infects):
            roll.stop = done + I64(i) + 1
            break
    roll.size = active


@step
def _mover(hoods: Neighbourhoods, by: np.ndarray, nodes: np.ndarray, kind: Any, node: int, place: int) -> int:
    """The member that a node's group moves, or -1. No branch is on a state or a kind of group."""
    band = kind.order - 1
    slot = U(node * hoods.bands + band)
    entry = hoods.offsets[slot] + place
    pushes = I64(entry < hoods.offsets[slot + U(1)]) & I64(by[nodes[U(node)]])
    entry &= -pushes
    first = I64(hoods.entries[U(entry)])
    if hoods.bands == 1:
        return int(first | ((pushes & I64(nodes[U(first)] == kind.source)) - 1))
    # Among triangles, an edge names its other end twice, and needs no second member to transmit.
    second = I64(hoods.entries[U(entry + band)])
    is_helped = I64(by[nodes[U(second)]]) | I64(band == EDGES)
    first_moves = pushes & I64(nodes[U(first)] == kind.source) & is_helped
    second_moves = pushes & I64(nodes[U(second)] == kind.source) & I64(by[nodes[U(first)]])
    return int(max(first | (first_moves - 1), second | (second_moves - 1)))


@step
def _count(sampler: Spreading, rules: Rules, state: State) -> None:
    """Add up what the ticks of a stretch did. The infected have been counted as they came."""
    infected = state.now[0].infected
    for term in range(len(sampler.kinds)):
        kind = sampler.kinds[term]
        count_heads(rules, state, kind.source, kind.target, kind.tally)
        kind.tally = 0
    state.now[0].infected = infected
