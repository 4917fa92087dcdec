"""The search for the transition along one line. docs/thresholds.md defines what it finds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from meanfield.errors import InputError
from meanfield.model.forcing import refuse_time_dependence

from ..execution.campaign import Campaign
from ..execution.checkpoint import Piece
from ..execution.starts import listed_start
from ..structures.hypergraph import Hypergraph
from .brackets import WHOLE_LINE, Bracket, Curve, Found
from .crossing import Crossing
from .estimates import UNSETTLED, Estimate, Span, Thresholds
from .floors import Floor, bulk_floor, floor_value, read_floor
from .intervals import difference_interval
from .line import Line, check_mortal, read_replicas, read_seed_share
from .peak_search import PeakSearch
from .probes import SMALL_PART, Probes, part_infected
from .rounds import Rounds

#: A susceptibility that is highest within this share of the line from an end may peak beyond it.
_NEAR_AN_END = 0.1
#: The peak is first looked for around both crossings, and these shares of their span below and above.
_BELOW_THE_CROSSINGS = 1 / 2
_ABOVE_THE_CROSSINGS = 1 / 4
#: An epidemic has drawn back, and not collapsed, if it keeps this share of the floor in this share of the
#: nodes.
_NO_COLLAPSE = 1 / 2
_UNEVEN_PART = 0.6
_NO_JUMP = Estimate(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Options:
    """The keywords of `thresholds` that decide its numbers."""

    replicas: int
    duration: float | None
    seed_share: float | None
    initial: Any
    method: str
    floor: Floor

    @classmethod
    def read(
        cls,
        replicas: Any,
        duration: Any,
        method: str,
        floor: Any,
        seed_share: Any = None,
        initial: Any = None,
    ) -> "Options":
        """Check what can be checked without a structure."""
        start = None if initial is None else listed_start(initial)
        share = read_seed_share(seed_share)
        return cls(read_replicas(replicas), duration, share, start, method, read_floor(floor))

    def recorded(self, *names: str) -> dict[str, Any]:
        """These options for the record, and the floor unless it is 0, as stored checkpoints have it."""
        recorded = {name: getattr(self, name) for name in names}
        return recorded | ({"floor": self.floor} if self.floor else {})


@dataclass
class _Transition:
    """What a search has found, as positions on the line."""

    kind: str
    invasion: Found
    #: None if no epidemic can last.
    persistence: Found | None
    curves: dict[str, Found]
    #: Where half of the established epidemics last, as far as the short rounds tell.
    survival_centre: float = 1.0
    #: Measured epidemics at the persistence point.
    epidemics: Piece | None = None
    #: Whether the runs have shown already that the infection is in no small part.
    is_widespread: bool = False
    #: Whether seeds and epidemics alike put the transition beyond one end of the line.
    is_far: bool = False
    settings: dict[str, float] = field(default_factory=dict)


class Search:
    """One search. Making it checks the input, and `run` does the work."""

    def __init__(
        self, campaign: Campaign, line: Line, options: Options, keywords: Mapping[str, float], key: int = 0
    ) -> None:
        self.structure = campaign.source.build(campaign.seed, 0, keywords)
        refuse_time_dependence(line.model, self.structure, "a threshold")  # a generator may give contacts
        check_mortal(line.model, line.paces(self.structure, options.method))
        self.within = line.ends
        self.line = line.rising(self.structure)
        self._method = options.method
        rounds = Rounds(campaign, self.line, options.method, keywords, key)
        probes = Probes.prepare(
            rounds, options.replicas, options.duration, options.seed_share, options.initial
        )
        self.floor = floor_value(options.floor, self.line, self.structure, options.method)
        self._probes = probes.with_floor(self.floor)
        if probes.seeds.can_last and not self.floor and line.model.has_waits:
            raise InputError(
                f"{line.model.name} has waits, so a run that has died cannot be revived, as a continuous "
                "transition at floor=0 needs. Use floor='bulk' or another floor above 0"
            )

    def run(self, attrs: Mapping[str, Any]) -> Thresholds:
        """Find the transition, and if infection lasts in a small part only, that of the bulk too."""
        transition = _find(self._probes)
        result = self._result(transition, self._probes, attrs)
        may_be_local = isinstance(self.structure, Hypergraph) and not transition.is_widespread
        if self.floor or transition.survival_centre == 1 or not may_be_local:
            return result
        epidemics = transition.epidemics
        if epidemics is None:
            epidemics = self._probes.watch("part", transition.survival_centre, self._probes.replicas)
        part = part_infected(epidemics)
        if not part < SMALL_PART:
            return result
        floor = bulk_floor(self.line, self.structure, self._method)
        if not epidemics["mean"][epidemics["lasted"]].mean() < floor:
            return result
        probes = self._probes.with_floor(floor)
        bulk = self._result(_find(probes), probes, attrs)
        return replace(result, part=part, bulk=bulk, window=bulk.window)

    def _result(self, found: _Transition, probes: Probes, attrs: Mapping[str, Any]) -> Thresholds:
        invasion, persistence = self._points(found, probes.seeds.floor)
        jump, jump_by_state = self._jump(found, persistence, probes.seeds.floor)
        window = endemic = lasting = None
        if found.persistence is not None:
            if found.kind == "discontinuous":
                window = self._span(found.persistence.position, found.invasion.position)
            endemic = self._span(np.maximum(found.invasion.position, found.persistence.position), 1)
            lasting = self._span(
                found.persistence.position if probes.seeds.floor else found.survival_centre, 1
            )
        kind = found.kind
        if window is None and math.isnan(invasion.value) and math.isnan(persistence.value):
            kind = "none"
        settings = {"n": self.structure.n, "seed_share": probes.seeds.shares[0], "floor": probes.seeds.floor}
        settings |= {"duration": probes.ramps.duration, "seed_duration": probes.seeds.length}
        settings |= {"peak_duration": math.nan, "peak_lifetime": math.nan} | found.settings
        return Thresholds(
            parameter=self.line.parameter,
            within=self.within,
            kind=kind,
            invasion=invasion,
            persistence=persistence,
            jump=jump,
            endemic=endemic,
            window=window,
            settings=settings,
            curves={name: self._curve(each.curve) for name, each in found.curves.items()},
            attrs=attrs,
            jump_by_state=jump_by_state,
            lasting=lasting,
        )

    def _points(self, found: _Transition, floor: float) -> tuple[Estimate, Estimate]:
        """The invasion point and the persistence point."""
        if found.is_far:
            beyond = self._estimate(found.invasion, "most seeds take off", "most seeds and epidemics die out")
            return beyond, beyond
        if "susceptibility" in found.curves:
            peak = self._peak(found.invasion)
            return peak, peak
        invasion = self._estimate(found.invasion, "most seeds take off", "most seeds fail")
        if found.persistence is None:
            reason = "the infected never become susceptible again, so no epidemic can last"
            return invasion, Estimate.missing(reason)
        lost = "most epidemics fall below the floor" if floor else "most epidemics die out"
        persistence = self._estimate(found.persistence, "most established epidemics last", lost)
        if found.invasion is found.persistence:
            return persistence, persistence
        return invasion, persistence

    def _peak(self, found: Found) -> Estimate:
        positions, heights, _ = found.curve
        top = int(np.nan_to_num(heights).argmax())
        if found.place != "inside" and _NEAR_AN_END < positions[top] < 1 - _NEAR_AN_END:
            near = f"{self.line.parameter} = {self.line.value(positions[top]):.2g}"
            return Estimate.missing(
                f"the susceptibility peaks near {near}, but too broadly to bound; use more replicas, or a "
                "range in which it falls to both sides"
            )
        return self._estimate(found, "the susceptibility is highest", "the susceptibility is highest")

    def _estimate(self, found: Found, if_below: str, if_above: str) -> Estimate:
        """A position as a value of the parameter. The texts say what is seen at each end."""
        if found.place == "unsettled":
            return Estimate.missing(UNSETTLED)
        if found.place == "inside":
            value, *ends = map(self.line.value, found.interval)
            return Estimate(value, min(ends), max(ends))
        end = self.line.value(found.position)
        side = "below" if end == min(self.within) else "above"
        seen = if_below if found.place == "below" else if_above
        advice = f"extend the range {side} that"
        if side == "below" and end == 0:
            advice = "if there is a point just above 0, a narrower range will find it"
        return Estimate.missing(
            f"{side} the range: {seen} at or close to {self.line.parameter} = {end:g}; {advice}"
        )

    def _jump(
        self, found: _Transition, persistence: Estimate, floor: float
    ) -> tuple[Estimate, dict[str, Estimate]]:
        """The prevalence that is lost at the persistence point, and each infected state's part of it."""
        states = self.line.model.infected
        if found.persistence is None:
            return persistence, {}
        if math.isnan(persistence.value):
            return Estimate.missing("there is no persistence point in the range"), {}
        if found.epidemics is None:
            return _NO_JUMP, dict.fromkeys(states, _NO_JUMP)
        lasted = found.epidemics["lasted"]
        before = found.epidemics["early"][lasted]
        after = found.epidemics["final"][~lasted]
        if len(before) < 2:
            return Estimate.missing("too few runs lasted at the persistence point; use more replicas"), {}
        if not floor:
            after = np.zeros((1, len(states)))
        elif not len(after):
            return Estimate.missing(
                "no run fell below the floor at the persistence point; use more replicas"
            ), {}
        by_state = {
            state: Estimate(*difference_interval(before[:, place], after[:, place]))
            for place, state in enumerate(states)
        }
        return Estimate(*difference_interval(before.sum(axis=1), after.sum(axis=1))), by_state

    def _curve(self, curve: Curve) -> Curve:
        values = self.line.value(curve.at)
        order = np.argsort(values)
        return Curve(values[order], curve.values[order], curve.errors[order])

    def _span(self, first: float, last: float) -> Span | None:
        ends = float(self.line.value(first)), float(self.line.value(last))
        return (min(ends), max(ends)) if first < last else None


def _find(probes: Probes) -> _Transition:
    seeds = probes.take_off()
    if not probes.seeds.can_last:
        invasion = seeds.measure()
        return _Transition("outbreak", invasion, None, {"take_off": invasion})
    epidemics = probes.survival()
    if probes.ramps.floor:
        return _find_above_floor(probes, seeds, epidemics)
    between = (epidemics.centre + max(seeds.centre, epidemics.centre)) / 2
    # Epidemics that seem to last on the whole line are judged at its start first. The fold may be just there.
    for position in dict.fromkeys([between if epidemics.centre else 0.0, between]):
        plateau = probes.plateau(position)
        if plateau.is_abrupt:
            return _discontinuous(probes, seeds.measure(), epidemics.measure())
    search = PeakSearch(probes)
    peak = search.find(_around_crossings(seeds, epidemics))
    settings = {"peak_duration": search.duration, "peak_lifetime": search.lifetime}
    found = _Transition("continuous", peak, peak, {"susceptibility": peak}, epidemics.centre)
    found = replace(found, settings=settings, is_widespread=plateau.part > _UNEVEN_PART)
    if peak.place != "inside" and seeds.centre == epidemics.centre and seeds.centre in WHOLE_LINE:
        # Far from the transition the susceptibility is too flat to tell the side, and the crossings do.
        peak = replace(peak, place="above" if seeds.centre else "below")
        return replace(found, invasion=peak, persistence=peak, is_far=True)
    return found


def _around_crossings(seeds: Crossing, epidemics: Crossing) -> Bracket:
    """Where the peak is first looked for. Crossings that are both off the line say nothing of its place."""
    if seeds.centre in WHOLE_LINE and epidemics.centre in WHOLE_LINE:
        return WHOLE_LINE
    both = seeds.bracket.joined(epidemics.bracket)
    low = both.low - _BELOW_THE_CROSSINGS * both.width
    high = both.high + _ABOVE_THE_CROSSINGS * both.width
    return Bracket.around(low, high)


def _find_above_floor(probes: Probes, seeds: Crossing, epidemics: Crossing) -> _Transition:
    persistence = epidemics.measure()
    lasts_from = epidemics.centre if persistence.place == "unsettled" else persistence.position
    if seeds.centre > lasts_from and probes.plateau((lasts_from + seeds.centre) / 2).is_abrupt:
        found = _discontinuous(probes, seeds.measure(), persistence)
        if found.epidemics is not None and _recedes(found.epidemics, probes.ramps.floor):
            return replace(found, kind="continuous", epidemics=None)
        return found
    return _Transition("continuous", persistence, persistence, {"survival": persistence}, epidemics.centre)


def _recedes(epidemics: Piece, floor: float) -> bool:
    """Whether the epidemic passes the floor by drawing back into dense groups, and not by a collapse.

    Then the bulk has one state only. A seed may still fail far above that point, for want of finding such a
    group.
    """
    failed = ~epidemics["lasted"]
    if not failed.any():
        return False
    left = np.median(epidemics["final"][failed].sum(axis=1))
    return bool(left > _NO_COLLAPSE * floor and part_infected(epidemics) < _UNEVEN_PART)


def _discontinuous(probes: Probes, invasion: Found, persistence: Found) -> _Transition:
    found = _Transition(
        "discontinuous", invasion, persistence, {"take_off": invasion, "survival": persistence}
    )
    if persistence.place != "unsettled":
        found.survival_centre = persistence.position
    if persistence.place == "inside":
        # Half of them last, so twice the replicas leave as many as were asked for.
        found.epidemics = probes.watch("jump", persistence.position, 2 * probes.replicas)
    return found
