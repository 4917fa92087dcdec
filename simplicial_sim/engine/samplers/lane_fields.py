"""The fields of 64 lanes, each followed exactly between the events that change its source.

A source is linear in the densities, so an event changes it by an amount that depends on the term alone. Every
loop here runs over the lanes with no branch, and so compiles to vector instructions.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...jit import routine, step
from ..state import SERIES_REACH, relaxed, relaxing_series
from ..streams import U
from ..tables.lanes import MOVES, WIDTH, LaneModels
from ..tables.rules import Rules

_BITS = np.uint64(1) << np.arange(WIDTH, dtype=np.uint64)
#: An event of a term, at a tick of the block, in the lanes `moved`.
FED = np.dtype([("moved", "u8"), ("term", "u4"), ("tick", "u4")])


class LaneFields(NamedTuple):
    """The last axis of every array is the lane."""

    #: By field, as of the time `updated[0]`.
    values: np.ndarray
    updated: np.ndarray
    sources: np.ndarray
    #: One flag: the words have been set from outside, so that the sources must be counted.
    stale: np.ndarray
    decays: np.ndarray
    #: By field: its highest decay, and whether all lanes have that.
    fastest: np.ndarray
    even: np.ndarray
    #: By field and state: what one node adds to the source. By term and field: what one event does.
    feeds: np.ndarray
    jumps: np.ndarray
    #: By term, and 1 and each field: its multiple in the rate.
    rates: np.ndarray
    scratch: np.ndarray
    #: The times of a block's ticks, and those of its events that are yet to be fed in.
    times: np.ndarray
    fed: np.ndarray


def new_lane_fields(
    lanes: LaneModels, rules: Rules, values: np.ndarray, time: float, block: int
) -> LaneFields | None:
    """The fields of these lanes, if they have any, over their present `values`."""
    if not len(values):
        return None

    def widened(array: np.ndarray) -> np.ndarray:
        by_lane = np.moveaxis(array, 1, -1)
        return np.ascontiguousarray(by_lane[..., np.minimum(np.arange(WIDTH), len(lanes.models) - 1)])

    feeds = widened(lanes.sources) / rules.n
    decays = widened(lanes.decays)
    jumps = feeds[:, rules.terms["target"]] - feeds[:, rules.terms["source"]]
    return LaneFields(
        values=values,
        updated=np.array([time], float),
        sources=np.zeros_like(values),
        stale=np.ones(1, bool),
        decays=decays,
        fastest=decays.max(axis=1),
        even=np.ptp(decays, axis=1) == 0,
        feeds=feeds,
        jumps=np.ascontiguousarray(jumps.transpose(1, 0, 2)),
        rates=widened(lanes.rates),
        scratch=np.zeros(WIDTH),
        times=np.zeros(block),
        fed=np.zeros(MOVES * block, FED),
    )


@routine
def count_sources(fields: LaneFields, counts: np.ndarray) -> None:
    """Work the sources out afresh from the head counts, by state and lane."""
    fields.stale[0] = False
    for f in range(U(len(fields.values))):
        for lane in range(U(WIDTH)):
            source = 0.0
            for s in range(U(len(counts))):
                source += fields.feeds[f, s, lane] * counts[s, lane]
            fields.sources[f, lane] = source


@routine
def relax_lanes(fields: LaneFields, time: float) -> None:
    """Carry the fields on to `time`."""
    span = time - fields.updated[0]
    fields.updated[0] = time
    for f in range(U(len(fields.values))):
        values, sources = fields.values[f], fields.sources[f]
        if fields.even[f]:
            kept, gained = _shares(fields.fastest[f], span)
            for lane in range(U(len(values))):
                values[lane] = values[lane] * kept + sources[lane] * gained
        else:
            _relax_each(values, sources, fields.decays[f], fields.fastest[f], span)


@step
def _shares(decay: float, span: float) -> tuple[float, float]:
    """The multiples of its value and of its source that make up a field after `span`."""
    x = decay * span
    if x < SERIES_REACH:
        gained = span * relaxing_series(x)
        return 1 - decay * gained, gained
    return math.exp(-x), -math.expm1(-x) / decay


@routine
def _relax_each(
    values: np.ndarray, sources: np.ndarray, decays: np.ndarray, fastest: float, span: float
) -> None:
    if fastest * span < SERIES_REACH:
        for lane in range(U(len(values))):
            stride = span * relaxing_series(decays[lane] * span)
            values[lane] += (sources[lane] - decays[lane] * values[lane]) * stride
    else:
        for lane in range(U(len(values))):
            values[lane] = relaxed(values[lane], sources[lane], decays[lane], span)


@step
def note_feeding(fields: LaneFields, noted: Any, tick: Any, term: Any, moved: Any) -> Any:
    """Add an event to the `noted` ones unless it took place in no lane, and return how many they are."""
    event = fields.fed[noted]
    event.moved = moved
    event.term = term
    event.tick = tick
    return noted + U(moved != 0)  # a branch here could not be predicted


@routine
def feed_lanes(fields: LaneFields, noted: Any) -> None:
    """Account for the events that have been noted."""
    for i in range(noted):
        event = fields.fed[i]
        moved = event.moved
        relax_lanes(fields, fields.times[event.tick])
        for f in range(U(len(fields.values))):
            sources, jumps = fields.sources[f], fields.jumps[event.term, f]
            for lane in range(U(len(sources))):
                jump = jumps[lane]
                sources[lane] += jump if moved & _BITS[lane] else 0.0


@step
def bound_varying(fields: LaneFields, channels: np.ndarray, until: float) -> None:
    """Set the `ceiling` of each channel that varies, which spares most of its ticks a look at the fields.

    In unit time a field crosses no more of its range than its decay. The ranges of all fields together move
    a rate by no more than its peak.
    """
    fastest = 0.0
    for f in range(len(fields.values)):
        fastest = max(fastest, fields.fastest[f])
    for term in range(U(len(fields.rates))):
        channel = channels[term]
        if channel.varies:
            _work_out_rates(fields, term)
            highest = 0.0
            for lane in range(U(WIDTH)):
                highest = max(highest, fields.scratch[lane])
            channel.ceiling = highest / channel.peak + fastest * (until - fields.updated[0])


@step
def lanes_above(fields: LaneFields, term: Any, level: float, time: float) -> Any:
    """The lanes in which the rate of a term is above `level` at this time."""
    relax_lanes(fields, time)
    _work_out_rates(fields, term)
    rates = fields.scratch
    mask = U(0)
    for lane in range(U(len(rates))):
        bit = _BITS[lane]
        mask |= bit if rates[lane] > level else U(0)
    return mask


@routine
def _work_out_rates(fields: LaneFields, term: Any) -> None:
    """Put the rate of a term in `scratch`."""
    rates, steady = fields.scratch, fields.rates[term, 0]
    for lane in range(U(len(rates))):
        rates[lane] = steady[lane]
    for f in range(U(len(fields.values))):
        slopes, values = fields.rates[term, f + U(1)], fields.values[f]
        for lane in range(U(len(rates))):
            rates[lane] += slopes[lane] * values[lane]
