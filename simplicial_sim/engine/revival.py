"""Runs that do not die: one whose infection has gone takes up a stored earlier state.

This is the method of de Oliveira and Dickman (2005). Runs are looked at, stored and revived at even times.
A process seen at even times has the quasi-stationary law of the process itself, so that costs no exactness,
and every look counts for the same time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meanfield.errors import InputError

from ..jit import lean_kernel, step
from .driver import Sampler, advance
from .ensembles import Ensemble, LaneRuns
from .runs import WORK, SingleRun
from .samplers.bit_parallel import Lanes, run_lanes
from .samplers.lane_fields import LaneFields, count_sources
from .state import EXTINCT, REACHED, UNDECIDED, State, relax_fields, resume
from .streams import U
from .tables.needs import Need
from .tables.rules import Rules
from .thinning import check_rates

#: The store takes about this many bytes, with the fewest and most states that it may hold.
_ROOM, _FEWEST, _MOST = 1 << 23, 64, 4096
#: Lanes on a huge complex keep fewer states, down to 8, before they pass this many bytes.
_CEILING = 1 << 29
#: `keep` is the slot that the state goes to, or -1; `recall` is the slot that a dead run takes up.
LOOK = np.dtype([("keep", "i8"), ("recall", "i8")])


class Looks(NamedTuple):
    """A stretch of looks, and the store that they use."""

    times: np.ndarray
    slots: np.ndarray
    #: By lane: whether it is revived.
    mortal: np.ndarray
    #: By slot: the nodes' states, or the lanes' words.
    stored_nodes: np.ndarray
    #: By slot, lane and variable.
    stored_values: np.ndarray
    #: By lane, look and variable: head counts, then fields.
    values: np.ndarray
    #: By lane and look.
    died: np.ndarray
    #: Whether a run with no one infected may yet be alive. Then Python sets `died`, and names the look here.
    asks: bool
    decided: np.ndarray


class Revived:
    """Runs that have been started, and are looked at every `spacing` from now on.

    If infection can come back, `may_return` says whether it may, from a lane and its head counts and fields.
    """

    def __init__(
        self,
        runs: Ensemble,
        spacing: float,
        mortal: list[bool],
        seed: np.random.SeedSequence,
        may_return: Callable[[int, np.ndarray], bool] | None = None,
    ) -> None:
        if isinstance(runs, SingleRun) and runs.run.plan.needs & (Need.WAITS | Need.CONTACTS):
            raise InputError(
                "a run that has died is revived from the states of its nodes, which do not hold pending "
                "waits or the time of contacts. Use rates and a fixed structure, or use sweep"
            )
        self.runs = runs
        self.spacing = spacing
        self.mortal = np.array(mortal)
        self._may_return = may_return
        self._rng = np.random.default_rng(seed)
        self._began = runs.time
        self._looks = 0
        values = runs.observe(np.array([runs.time]))[:, 0]
        nodes = runs.words.reshape(-1) if isinstance(runs, LaneRuns) else runs.run.state.nodes
        size = nodes.nbytes + values.nbytes
        slots = max(min(_ROOM // size, _MOST), min(_CEILING // size, _FEWEST), 8)
        self._nodes = np.empty((slots, *nodes.shape), nodes.dtype)
        self._values = np.empty((slots, *values.shape))
        self._nodes[0], self._values[0] = nodes, values

    def observe(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Look again. Return the values, as an ensemble does, and by lane and look whether it had died."""
        index = self._looks + np.arange(count + 1)
        lanes, variables = self._values.shape[1:]
        looks = Looks(
            self._began + self.spacing * index[1:],
            self._schedule(index),
            self.mortal,
            self._nodes,
            self._values,
            np.empty((lanes, count, variables)),
            np.zeros((lanes, count), bool),
            self._may_return is not None,
            np.array([-1]),
        )
        self._looks += count
        look = 0
        while self._drive(looks, look) == UNDECIDED:
            look = int(looks.decided[0])
            self._decide(looks, look)
        return looks.values, looks.died

    def _drive(self, looks: Looks, first: int) -> int:
        if isinstance(self.runs, LaneRuns):
            return self.runs.drive(lambda lanes, rules, rng: _revive_lanes(lanes, rules, rng, looks), first)
        run = self.runs.run
        now = run.state.now[0]
        now["sample"] = first
        while True:
            before = self.runs.time
            now["work"] = WORK
            status = _revive_one(run.sampler, run.plan.rules, run.state, run.rng, looks)
            run.pulse(self.runs.time - before)
            if status == UNDECIDED or not run.check(status):
                return status

    def _decide(self, looks: Looks, look: int) -> None:
        assert self._may_return is not None
        for lane in np.flatnonzero(looks.died[:, look]).tolist():
            looks.died[lane, look] = not self._may_return(lane, looks.values[lane, look])

    def _schedule(self, index: np.ndarray) -> np.ndarray:
        """Recall from about the latest half of the run, so that the start is forgotten as the run goes on."""
        size = len(self._nodes)
        kept = np.minimum(index, 2 * size * (1 + np.log(np.maximum(index / (2 * size), 1)))).astype(np.int64)
        back = self._rng.integers(np.minimum(kept[:-1] // 2 + 1, size))
        slots = np.empty(len(back), LOOK)
        slots["keep"] = np.where(np.diff(kept) > 0, kept[1:] % size, -1)
        slots["recall"] = (kept[:-1] - back) % size
        return slots


@lean_kernel
def _revive_one(sampler: Sampler, rules: Rules, state: State, rng: np.random.Generator, looks: Looks) -> int:
    now = state.now[0]
    while now.sample < len(looks.times):
        look = now.sample
        status = advance(sampler, rules, state, rng, looks.times[look])
        if status == EXTINCT and (looks.asks or not looks.mortal[0]):
            continue
        if status == REACHED and rules.follows_fields:
            status = check_rates(rules, state)
        if status not in (REACHED, EXTINCT):
            return status
        now.time = looks.times[look]
        _look_at(state, looks)
        if looks.decided[0] != look:
            looks.died[0, look] = looks.mortal[0] and now.infected == 0
            if looks.asks and looks.died[0, look]:
                looks.decided[0] = look
                return UNDECIDED
        if looks.died[0, look]:
            _recall(state, looks, looks.slots[look].recall)
            status = resume(rules, state)
            if status != REACHED:
                return status
            _look_at(state, looks)
        if _keep_values(looks, look):
            stored = looks.stored_nodes[looks.slots[look].keep]
            for node in range(U(len(state.nodes))):
                stored[node] = state.nodes[node]
        now.sample += 1
    return REACHED


@step
def _look_at(state: State, looks: Looks) -> None:
    now = state.now[0]
    relax_fields(state, now.time)
    for v in range(len(state.variables)):
        looks.values[0, now.sample, v] = state.counts[v] if v < len(state.counts) else state.variables[v]


@step
def _recall(state: State, looks: Looks, slot: int) -> None:
    stored = looks.stored_nodes[slot]
    for node in range(U(len(state.nodes))):
        state.nodes[node] = stored[node]
    for v in range(len(state.variables)):
        if v < len(state.counts):
            state.counts[v] = int(looks.stored_values[slot, 0, v])
        else:
            state.variables[v] = looks.stored_values[slot, 0, v]
    state.now[0].work -= len(state.nodes) // 8


@step
def _keep_values(looks: Looks, look: int) -> bool:
    """Whether the state at this look is to be stored. If so, its values are."""
    slot = looks.slots[look].keep
    for lane in range(len(looks.values) if slot >= 0 else 0):
        for v in range(looks.values.shape[2]):
            looks.stored_values[slot, lane, v] = looks.values[lane, look, v]
    return bool(slot >= 0)


@lean_kernel
def _revive_lanes(lanes: Lanes, rules: Rules, rng: np.random.Generator, looks: Looks) -> int:
    words = lanes.board.words
    for look in range(lanes.cursor[0].sample, len(looks.times)):
        if looks.decided[0] != look:
            status = run_lanes(lanes, rules, rng, looks.times[: look + 1], looks.values)
            if status != REACHED:
                return status
            if _mark_uninfected(rules, looks, look) and looks.asks:
                looks.decided[0] = look
                return UNDECIDED
        _recall_lanes(words, looks, look)
        _recall_fields(lanes.fields, lanes.counts, looks, look)
        if _keep_values(looks, look):
            stored = looks.stored_nodes[looks.slots[look].keep]
            for i in range(U(len(words))):
                stored[i] = words[i]
        lanes.cursor[0].sample = look + 1
    return REACHED


@step
def _mark_uninfected(rules: Rules, looks: Looks, look: int) -> bool:
    """Mark as dead the mortal lanes in which no one is infected, and say whether there are any."""
    found = False
    for lane in range(len(looks.values)):
        infected = 0.0
        for s in range(len(rules.states)):
            infected += rules.states[s].infected * looks.values[lane, look, s]
        looks.died[lane, look] = infected == 0 and looks.mortal[lane]
        found = found or looks.died[lane, look]
    return bool(found)


@step
def _recall_lanes(words: np.ndarray, looks: Looks, look: int) -> None:
    slot = looks.slots[look].recall
    dead = U(0)
    for lane in range(len(looks.values)):
        if looks.died[lane, look]:
            dead |= U(1) << U(lane)
            for v in range(looks.values.shape[2]):
                looks.values[lane, look, v] = looks.stored_values[slot, lane, v]
    if dead:
        stored = looks.stored_nodes[slot]
        for i in range(U(len(words))):
            words[i] = (words[i] & ~dead) | (stored[i] & dead)


@step
def _recall_fields(fields: LaneFields | None, counts: np.ndarray, looks: Looks, look: int) -> None:
    """Take the fields and their sources from the values at this look, which may have been recalled."""
    if fields is not None:
        for lane in range(len(looks.values)):
            for s in range(len(counts)):
                counts[s, lane] = int(looks.values[lane, look, s])
            for f in range(len(fields.values)):
                fields.values[f, lane] = looks.values[lane, look, len(counts) + f]
        count_sources(fields, counts)
