"""The search for a continuous transition, which is the peak of the susceptibility (Ferreira et al. 2012)."""

import math
from dataclasses import dataclass

import numpy as np

from meanfield.errors import notify

from ..execution.timescales import round_length
from .brackets import Bracket, Found, Round
from .intervals import CUBIC
from .peak import locate_peak, measure_peak
from .probes import Probes
from .quasistationary import Watch, susceptibility
from .trials import Revivals

#: How many of its lifetimes a run at the peak is watched for, if that can be afforded, and how few will do.
_LIFETIMES = 25
_FEWEST_LIFETIMES = 4
#: The shortest watch, in units of the search's `duration`, unless even that cannot be afforded.
_SHORTEST = 10
#: Lengths and replicas are for the last round at this many replicas. A short round is watched for a share of
#: them.
_USUAL_REPLICAS = 16
_SHORT_SHARE = 1 / 4
_SHORT_REPLICAS = 2
#: With fewer, the spread of the replicas is too ill known to bound a peak.
_FEWEST_REPLICAS = 6
#: The share of a watch that is added before it, for the start to be forgotten.
_BURN_IN = 1 / 4
#: The lifetime at the peak is that where the susceptibility is above this share of its height.
_TOP = 0.8
#: Each pass at least doubles the watch, so this many cover the range from the shortest to the longest.
_MOST_PASSES = 4


@dataclass(frozen=True)
class _Budget:
    """What can be afforded: the longest watch in units of `duration`, and the last round's size."""

    longest: float
    positions: int
    replicas: int
    #: The share of its width that is added to each side of the last bracket. Short watches are noisy, which
    #: raises the top of the curve and so narrows the bracket, and a round made again costs far more.
    margin: float = 0.0
    #: Of the first fit. A bracket with margins reaches further down the flanks than a cubic can follow.
    degree: int = CUBIC


#: Lanes are cheap, and so are single runs in which only the infected and their neighbours change. A field
#: makes a pass of the lanes several times dearer, so there every lane is used, and fewer passes.
_IN_LANES = _Budget(longest=160, positions=32, replicas=8)
_IN_LANES_WITH_FIELDS = _Budget(longest=6, positions=64, replicas=6, margin=0.15, degree=4)
_QUIET = _Budget(longest=40, positions=8, replicas=8)
_OTHERWISE = _Budget(longest=12, positions=8, replicas=8)


class PeakSearch:
    """One search. Afterwards `duration` and `lifetime` are those of the last round, at the peak."""

    def __init__(self, probes: Probes) -> None:
        self._probes = probes
        self._budget = _budget(probes)
        self.duration = math.nan
        self.lifetime = math.nan

    def find(self, bracket: Bracket) -> Found:
        """The peak that is in or near the bracket."""
        for _ in range(_MOST_PASSES):
            bracket = locate_peak(self._short_round, bracket)
            # Runs that prove much too short for the lifetime have put the peak too early.
            if self.duration > self._watched(_SHORT_SHARE) / 2:
                break
        margin = self._budget.margin * bracket.width
        widened = Bracket.around(bracket.low - margin, bracket.high + margin)
        found = measure_peak(self._last_round, widened, self._budget.degree)
        if found.place in ("inside", "unsettled") and self.duration < _FEWEST_LIFETIMES * self.lifetime:
            line = self._probes.rounds.line
            top = found.curve.at[np.nan_to_num(found.curve.values).argmax()]
            notify(
                f"near {line.parameter} = {line.value(top):.3g} a run outlives much of the time "
                f"that it was watched, {self.duration:g}, so the peak may move beyond its interval in longer "
                "runs. To check, raise duration or replicas"
            )
        return found

    def _short_round(self, bracket: Bracket) -> Round:
        positions = bracket.positions(self._budget.positions)
        return self._round(positions, _SHORT_REPLICAS, self._watched(_SHORT_SHARE))

    def _last_round(self, bracket: Bracket, fineness: int) -> Round:
        # More replicas are spent half on longer runs, so that their bias falls as fast as their error.
        scale = math.sqrt(self._probes.replicas / _USUAL_REPLICAS)
        replicas = max(round(scale * self._budget.replicas), _FEWEST_REPLICAS)
        positions = bracket.positions(fineness * self._budget.positions)
        return self._round(positions, replicas, self._watched(scale))

    def _watched(self, scale: float) -> float:
        """The length of a round, from the lifetime at the peak as the round before saw it."""
        probes = self._probes
        wanted = 0.0 if math.isnan(self.lifetime) else _LIFETIMES * self.lifetime
        wanted = max(wanted, _SHORTEST * probes.ramps.duration)
        length = min(wanted, self._budget.longest * probes.ramps.duration)
        return round_length(scale * length, probes.rounds.method)

    def _round(self, positions: np.ndarray, replicas: int, duration: float) -> Round:
        probes = self._probes
        watch = Watch.over(_BURN_IN * duration, duration, probes.paces, probes.rounds.method)
        trial = Revivals(probes.ramps.initial, watch)
        found = probes.rounds.run("peak", trial, positions, replicas, probes.sparse_in_lanes)
        heights = susceptibility(found["moments"].mean(axis=0))
        at_the_top = heights >= _TOP * np.nanmax(heights, initial=0.0)
        self.lifetime = float(np.median(watch.lifetime(found["dying"].mean(axis=0)[at_the_top])))
        self.duration = duration
        return Round(positions, found["moments"])


def _budget(probes: Probes) -> _Budget:
    if probes.sparse_in_lanes:
        return _IN_LANES_WITH_FIELDS if probes.rounds.line.model.fields else _IN_LANES
    return _QUIET if probes.is_quiet else _OTHERWISE
