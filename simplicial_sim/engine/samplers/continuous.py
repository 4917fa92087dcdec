"""Continuous time on groups. Its three samplers are exact and memoryless, so a run takes the cheapest."""

import math
from typing import NamedTuple

import numpy as np

from ...jit import step
from ..state import (
    FROZEN,
    LISTED,
    NEEDS_LISTS,
    PAUSED,
    REACHED,
    SPREADING,
    UNLISTED,
    State,
    can_act,
    is_still,
)
from ..tables.rules import Rules
from ..thinning import bound_rates
from . import rejection, spreading
from .cells import arrange, count_nodes, list_nodes
from .forcing import bounded_rate, run_forced
from .rejection import Rejection, discard_block, log_has_room, run_rejection
from .spreading import Spreading, list_active, run_spreading, spreading_rate
from .uniformization import Uniformization, cut_kinds

#: Proposals between two reviews.
STRETCH = 2048
#: Uniformization goes this many ticks for each node longer, since its review may read every node.
TICKS_PER_NODE = 8
#: But not while the list of active nodes costs less than this many times as much: an outbreak soon ends.
NEAR_BALANCE = 4
#: The active nodes tick at about this many times their own rates, since all tick as the busiest does.
SPREADING_WASTE = 2
#: Reading a node in a census costs a tick over this.
NODES_PER_TICK = 8
#: Another sampler must be this much cheaper, so that a run near the balance does not keep changing.
MARGIN = 1.2


class Continuous(NamedTuple):
    """The three samplers. One that does not serve the model has no tables, and an infinite rate."""

    uniformization: Uniformization
    spreading: Spreading
    rejection: Rejection
    #: Whether the rejection sampler is not to be used, nor the lists to be asked for.
    shuns_rejection: bool


def advance_continuous(
    sampler: Continuous, rules: Rules, state: State, rng: np.random.Generator, until: float
) -> int:
    """Go on to `until`, or stop sooner and say why."""
    now = state.now[0]
    status = REACHED
    while now.time < until and status == REACHED:
        if now.work <= 0 or not log_has_room(state):
            status = PAUSED
        elif now.left <= 0:
            status = _review(sampler, rules, state)
        elif now.mode == UNLISTED:
            status = run_forced(sampler.uniformization, rules, state, rng, until)
        elif now.mode == SPREADING:
            status = run_spreading(sampler.spreading, sampler.rejection.hoods, rules, state, rng, until)
        elif now.mode == LISTED:
            status = run_rejection(sampler.rejection, rules, state, until)
        else:
            now.time = until
    return status


@step
def _review(sampler: Continuous, rules: Rules, state: State) -> int:
    """Renew the bounds on the rates, and choose the sampler."""
    now, cells = state.now[0], sampler.rejection.cells
    now.work -= 64
    if is_still(rules, state):
        now.mode = FROZEN
        now.left = 1
        return REACHED
    boxed = now.mode != UNLISTED
    if rules.varies:
        status = bound_rates(rules, state, boxed)
        if status != REACHED:
            return status
    ticks = bounded_rate(sampler.uniformization, state)
    over_all = _cost(sampler.uniformization.cost * ticks, now.mode == UNLISTED)
    for term in range(len(rules.terms)):
        if rules.terms[term].varies and not can_act(rules, state.counts, term):
            over_all = math.inf  # it has no bound, and ticks would not notice when it can act
    over_active = _cost(spreading.COST * spreading_rate(sampler.spreading, state), now.mode == SPREADING)
    by_rejection = math.inf
    now.left = STRETCH
    cheapest = min(over_all, over_active)
    if not sampler.shuns_rejection or cheapest == math.inf:
        rough, pushed = _rough_rates(rules, state)
        may_count = now.census <= 0 or now.mode != UNLISTED or cheapest == math.inf
        if len(cells.classes.of_node) == 0:
            if min(rejection.COST * rough, spreading.COST * SPREADING_WASTE * pushed) < over_all:
                now.left = 0
                return NEEDS_LISTS
        elif now.mode == LISTED or (may_count and rejection.COST * rough < cheapest):
            if now.mode != LISTED:
                count_nodes(cells, state.nodes, state.counts)
                now.work -= rules.n // NODES_PER_TICK
                # Short horizons bring many reviews, and a census at each would cost more than the ticks.
                now.census = TICKS_PER_NODE * rules.n
            by_rejection = _cost(rejection.COST * arrange(cells, rules, state.bounds), now.mode == LISTED)
            now.left += rules.n
    if by_rejection <= cheapest:
        now.work -= list_nodes(cells, state.nodes) // NODES_PER_TICK
        discard_block(sampler.rejection)
        now.mode = LISTED
        now.left = STRETCH
    elif over_active < over_all:
        if now.mode != SPREADING:
            list_active(sampler.spreading, state.nodes)
            now.work -= rules.n // NODES_PER_TICK
        now.mode = SPREADING
    elif rules.varies and boxed:  # the next review finds the bounds that uniformization needs
        now.mode = UNLISTED
        now.left = 0
    else:
        cut_kinds(sampler.uniformization, state.floors)
        now.mode = UNLISTED
        is_near_balance = over_active < NEAR_BALANCE * over_all
        now.left += rules.n // NODES_PER_TICK if is_near_balance else TICKS_PER_NODE * rules.n
    return REACHED


@step
def _cost(ticks: float, is_running: bool) -> float:
    return ticks if is_running else ticks * MARGIN


@step
def _rough_rates(rules: Rules, state: State) -> tuple[float, float]:
    """The rate of proposals if all nodes were alike, which needs no census.

    The first takes each contagion in its cheaper direction, and the second from those who transmit.
    """
    cheapest = pushed = 0.0
    for term in range(len(rules.terms)):
        row = rules.terms[term]
        sources = pushing = float(state.counts[row.source])
        if row.order:
            transmitting = 0
            for s in range(len(state.counts)):
                transmitting += rules.by[term, s] * state.counts[s]
            pushing = transmitting * row.pushing
        cheapest += state.bounds[term] * row.degree * min(sources, pushing)
        pushed += state.bounds[term] * row.degree * pushing
    return cheapest, pushed
