"""What a run carries from one event to the next, and the steps on it that all samplers share."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import routine, step
from .streams import U
from .tables.programs import evaluate
from .tables.rules import ROUNDING, Rules

#: Why a sampler returned. From `BAD_RATE` on, `now.fault` is the program at fault and `now.value` its value.
REACHED, MOVED, EXTINCT, PAUSED, NEEDS_LISTS, UNDECIDED = range(6)
BAD_RATE, BAD_PROBABILITY, BAD_EXITS, BAD_FIELD = range(6, 10)
#: How a run goes on. A sampler's lists of nodes are up to date only while the run is in its mode.
UNREVIEWED, UNLISTED, LISTED, SPREADING, FROZEN = range(5)
#: The `group` of an event that no numbered group caused, and the members that it lacks.
NOBODY = -1
#: Below this, five terms of the series of (1 - exp(-x)) / x are right to the last digit.
SERIES_REACH = 2e-3

NOW = np.dtype(
    [
        ("time", "f8"),
        ("died", "f8"),  # when the infected last reached 0
        ("field_time", "f8"),  # the time that programs read, and the fields are up to date as of it
        ("horizon", "f8"),  # the bounds on the rates hold until then
        ("window", "f8"),  # the next bounds are tried for this long
        ("value", "f8"),
        ("fault", "i8"),
        ("infected", "i8"),
        ("events", "i8"),
        ("left", "i8"),  # draws until the sampler and the bounds are reviewed
        ("census", "i8"),  # ticks of uniformization until a review may read every node again
        ("work", "i8"),  # ticks' worth of work until the kernel returns to Python
        ("mode", "i8"),
        ("logged", "i8"),
        ("replica", "i8"),
        ("sample", "i8"),
        ("resumed", "i8"),  # 1 from `resume` until the scheduled changes have been set up afresh
        ("moved", "i8"),  # the entries in `moves`
        ("cases", "i8"),  # first infections since the start
        ("peak", "i8"),  # the most that were infected at once, and when that first was so
        ("peak_time", "f8"),
    ]
)
#: An infecting group of two or three has its other members named. A larger one is given by its number.
EVENT = np.dtype(
    [
        ("time", "f8"),
        *((name, "i4") for name in ("replica", "node", "source", "target", "order", "first", "second")),
        ("group", "i8"),
    ],
    align=True,
)
#: `heads` nodes went from `source` to `target`. If the population is well mixed, `node` is `NOBODY`.
MOVE = np.dtype([("node", "i8"), ("heads", "i8"), ("source", "i4"), ("target", "i4")])
#: The wait of one holder. `due` is NaN if it has none.
PENDING = np.dtype([("due", "f8"), ("source", "i4"), ("target", "i4")])


class State(NamedTuple):
    """The changing part of one run."""

    #: One record of `NOW`.
    now: np.ndarray
    #: The state of each node; empty if the population is well mixed.
    nodes: np.ndarray
    counts: np.ndarray
    #: What programs read: the densities, then the fields. Uniformization leaves them behind.
    variables: np.ndarray
    #: By field: its present source and decay.
    drive: np.ndarray
    #: By term: its rate or a bound on it, and if it varies a bound from below.
    bounds: np.ndarray
    floors: np.ndarray
    #: By state: the least and greatest count for which the bounds hold.
    box: np.ndarray
    #: The same by variable, and last for the time.
    ranges: np.ndarray
    stack: np.ndarray
    bits: np.ndarray
    #: Empty unless events are recorded.
    log: np.ndarray
    #: Empty unless there are waits. Then a sampler notes each event or step here, and returns `MOVED`.
    moves: np.ndarray
    #: Empty unless there are waits: a `PENDING` for each node.
    pending: np.ndarray


def new_state(rules: Rules, nodes: int, bits: np.ndarray, log: int = 0, waits: bool = False) -> State:
    """Room for a run with this many distinct nodes and logged events, and perhaps for waits."""
    states = len(rules.states)
    return State(
        now=np.zeros(1, NOW),
        nodes=np.zeros(nodes, np.uint8),
        counts=np.zeros(states, np.int64),
        variables=np.zeros(states + rules.fields),
        drive=np.zeros((rules.fields, 2)),
        bounds=rules.terms["rate"].copy(),
        floors=np.zeros(len(rules.terms)),
        box=np.zeros((states, 2), np.int64),
        ranges=np.zeros((states + rules.fields + 1, 2)),
        stack=np.zeros(2 * len(rules.code) + 2),
        bits=bits,
        log=np.zeros(log, EVENT),
        moves=np.zeros(nodes + len(rules.terms) + 1 if waits else 0, MOVE),
        pending=np.zeros(rules.n if waits else 0, PENDING),
    )


def with_rules(state: State, rules: Rules) -> State:
    """The same run, with room for the terms of other rules."""
    room = new_state(rules, 0, state.bits)
    moves = np.zeros(len(state.moves) + len(rules.terms) if len(state.moves) else 0, MOVE)
    return state._replace(bounds=room.bounds, floors=room.floors, stack=room.stack, moves=moves)


@routine
def resume(rules: Rules, state: State) -> int:
    """Take up nodes, counts, fields and a time that were set from outside the samplers."""
    now = state.now[0]
    now.infected = now.left = now.census = now.moved = 0
    now.mode = UNREVIEWED
    for s in range(len(state.counts)):
        now.infected += rules.states[s].infected * state.counts[s]
        state.box[s, 0] = 0
        state.box[s, 1] = rules.n
    now.field_time = now.died = now.peak_time = now.time
    now.peak = now.infected
    now.horizon = math.inf
    now.window = 1.0
    now.resumed = 1
    read_densities(rules, state)
    return drive_fields(rules, state)


@step
def value_of(rules: Rules, state: State, program: int) -> float:
    """A program's value for the variables as they stand."""
    first, last = rules.programs[U(program)], rules.programs[U(program + 1)]
    return evaluate(rules.code, first, last, state.variables, state.stack, state.now[0].field_time)


@step
def read_densities(rules: Rules, state: State) -> None:
    """Bring the densities that programs read up to date."""
    for s in range(len(state.counts)):
        state.variables[s] = state.counts[s] / rules.n


@step
def fault(state: State, status: int, program: int, value: float) -> int:
    """Note what went wrong, for Python to word."""
    state.now[0].fault, state.now[0].value = program, value
    return status


@step
def can_act(rules: Rules, counts: np.ndarray, term: int) -> bool:
    """Whether there are nodes enough, in the right states, for this term."""
    transmitting = 0
    for s in range(len(counts)):
        transmitting += rules.by[term, s] * counts[s]
    row = rules.terms[term]
    return bool(counts[row.source] > 0 and transmitting - rules.by[term, row.source] >= row.least)


@step
def relaxing_series(x: float) -> float:
    """(1 - exp(-x)) / x, for x below `SERIES_REACH`."""
    return 1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120))))


@step
def relaxed(value: float, source: float, decay: float, span: float) -> float:
    """The solution of ``value' = source - decay * value`` after `span`."""
    x = decay * span
    if x > 1:  # this form keeps the digits of a value that has nearly vanished
        return source / decay + (value - source / decay) * math.exp(-x)
    if x < SERIES_REACH:
        return value + (source - decay * value) * span * relaxing_series(x)
    return value - (source - decay * value) * math.expm1(-x) / decay


@step
def relax_fields(state: State, time: float) -> None:
    """Carry the fields on to `time`."""
    now, first = state.now[0], len(state.counts)
    for f in range(len(state.drive)):
        state.variables[first + f] = relaxed(
            state.variables[first + f], state.drive[f, 0], state.drive[f, 1], time - now.field_time
        )
    now.field_time = time


@routine
def drive_fields(rules: Rules, state: State) -> int:
    """Give the fields the sources and decays of the present counts."""
    for part in range(2 * rules.fields):
        value = value_of(rules, state, len(rules.terms) + part)
        if not math.isfinite(value) or (part % 2 and value < -ROUNDING):
            return fault(state, BAD_FIELD, len(rules.terms) + part, value)
        state.drive[part // 2, part % 2] = value
    return REACHED


@step
def feed_fields(rules: Rules, state: State) -> None:
    """The same without a program, for fields that have `feeds`."""
    for f in range(U(len(rules.feeds))):
        source = 0.0
        for s in range(U(len(state.counts))):
            source += rules.feeds[f, s] * state.counts[s]
        state.drive[f, 0] = source


@step
def count_heads(rules: Rules, state: State, source: int, target: int, heads: int) -> None:
    """Bring the counts up to date with nodes that have moved."""
    now = state.now[0]
    before, after = rules.states[U(source)], rules.states[U(target)]
    state.counts[U(source)] -= heads
    state.counts[U(target)] += heads
    now.events += heads
    now.infected += heads * (after.infected - before.infected)
    now.cases += heads * (before.naive & after.infected)


@step
def count_move(rules: Rules, state: State, source: int, target: int, time: float) -> int:
    """Account for one event, of which the nodes' states already know."""
    now, counts = state.now[0], state.counts
    was_infected = now.infected > 0
    count_heads(rules, state, source, target, 1)
    note_peak(state, time)
    status = REACHED
    if rules.varies or rules.fields:
        source, target = U(source), U(target)
        state.variables[source] = counts[source] / rules.n
        state.variables[target] = counts[target] / rules.n
        if counts[source] < state.box[source, 0] or counts[target] > state.box[target, 1]:
            now.left = 0
        if len(rules.feeds):
            relax_fields(state, time)
            feed_fields(rules, state)
        elif rules.states[source].feeds | rules.states[target].feeds:
            relax_fields(state, time)
            status = drive_fields(rules, state)
    if now.infected == 0 and was_infected and status == REACHED:
        now.died = time
        now.left = 0
        status = EXTINCT
    return status


@step
def note_peak(state: State, time: float) -> None:
    """Keep the highest count of the infected."""
    now = state.now[0]
    now.peak_time = time if now.infected > now.peak else now.peak_time
    now.peak = max(now.peak, now.infected)


@step
def note_move(state: State, node: int, source: int, target: int, heads: int) -> None:
    """Append to `moves`, which has room."""
    now = state.now[0]
    move = state.moves[now.moved]
    move.node = node
    move.heads = heads
    move.source = source
    move.target = target
    now.moved += 1


@step
def log_event(state: State, time: float, node: int, source: int, target: int) -> Any:
    """Append to the event log, which has room. Return the entry, in which a contagion names its group."""
    now = state.now[0]
    entry = state.log[now.logged]
    entry.time = time
    entry.replica = now.replica
    entry.node = node
    entry.source = source
    entry.target = target
    entry.order = 0
    entry.first = entry.second = NOBODY
    entry.group = NOBODY
    now.logged += 1
    return entry


@step
def is_still(rules: Rules, state: State) -> bool:
    """Whether no term can act, now or later, unless a node is moved from outside."""
    acting = 0
    for term in range(len(rules.terms)):
        acting += can_act(rules, state.counts, term)
    return acting == 0
