"""Uniformization for rates that follow the time, or fields that are linear in the densities.

Until the horizon each such rate lies between a floor and a bound. Ticks at the floors are sure, and need no
times. The few between floor and bound are a Poisson process of their own: each gets a time, and is kept with
the chance (rate - floor) / (bound - floor). Together the two tick at the rate itself.
"""

import math

import numpy as np

from ...jit import routine, step
from ..state import BAD_RATE, REACHED, State, can_act, fault, feed_fields, relax_fields, value_of
from ..streams import exponential, uniform
from ..tables.rules import ROUNDING, Rules
from ..tables.ticks import STEADY
from .uniformization import Uniformization, make_tick, run_uniformization


@step
def bounded_rate(sampler: Uniformization, state: State) -> float:
    """The rate of all ticks, sure and doubtful. It is infinite if the sampler has no tables."""
    total = 0.0 if len(sampler.kinds) else math.inf
    for number in range(len(sampler.kinds)):
        kind = sampler.kinds[number]
        total += kind.weight * (1.0 if kind.term == STEADY else state.bounds[kind.term])
    return total


@step
def run_forced(
    sampler: Uniformization, rules: Rules, state: State, rng: np.random.Generator, until: float
) -> int:
    """Go on towards `until`, as far as the bounds hold."""
    now = state.now[0]
    end = min(until, now.horizon)
    doubt = bounded_rate(sampler, state) - sampler.rate[0] if rules.varies else 0.0
    due = now.time + exponential(state.bits) / doubt if doubt > 0 else math.inf
    status = run_uniformization(sampler, rules, state, rng, min(end, due))
    if status == REACHED and now.time == due:
        status = _make_doubtful_tick(sampler, rules, state, uniform(state.bits) * doubt)
    if now.time >= now.horizon:
        now.left = 0
    return status


@routine
def _make_doubtful_tick(sampler: Uniformization, rules: Rules, state: State, reach: float) -> int:
    relax_fields(state, state.now[0].time)
    for number in range(len(sampler.kinds)):
        kind = sampler.kinds[number]
        if kind.term == STEADY:
            continue
        floor = state.floors[kind.term]
        if reach < kind.weight * (state.bounds[kind.term] - floor):
            if not can_act(rules, state.counts, kind.term):
                return REACHED
            rate = value_of(rules, state, kind.term)
            if not -ROUNDING <= rate < math.inf:
                return fault(state, BAD_RATE, kind.term, rate)
            if reach >= kind.weight * (rate - floor):
                return REACHED
            status = make_tick(sampler, rules, state, number)
            feed_fields(rules, state)
            return status
        reach -= kind.weight * (state.bounds[kind.term] - floor)
    return REACHED
