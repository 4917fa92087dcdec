"""The search for the transition along one line. docs/thresholds.md defines what it finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from meanfield.errors import InputError, check_count
from meanfield.initial import seeded
from meanfield.model import Model

from .averages import read_window
from .brackets import Bracket, Found, locate_crossing, locate_peak, measure_crossing, measure_peak, quantile
from .campaign import Campaign
from .line import Line, default_seed_share, endemic, read_seed_share
from .quasistationary import Watch, read_start
from .simulate import listed_start
from .timescales import Pace, round_length
from .transition import UNSETTLED, Curve, Estimate, Thresholds
from .trials import Ramps, Revivals, Seeds, Trials

#: A seed has taken off for certain once it has grown so many times over.
GROWTH = 20
#: An established epidemic whose prevalence varies by less than this share of its mean is far from a critical
#: point. Up to `_PLATEAU` it may be, if it also lasts more often than a seed takes off, by `_CONTRAST`.
_STEADY, _PLATEAU, _CONTRAST = 0.15, 1 / 3, 0.5
#: Above this size, runs with few infected are cheaper one by one than in lanes, which tick at every node.
_SPARSE_NODES = 10_000


@dataclass(frozen=True)
class Options:
    """The keywords of `thresholds` that decide its numbers."""

    replicas: int
    duration: float | None
    seed_share: float | None
    initial: Any
    method: str

    @classmethod
    def read(
        cls, replicas: Any, duration: Any, method: str, seed_share: Any = None, initial: Any = None
    ) -> "Options":
        """Check what can be checked without a structure."""
        start = None if initial is None else listed_start(initial)
        return cls(check_count("replicas", replicas, 8), duration, read_seed_share(seed_share), start, method)


class Search:
    """One search. Making it checks the input, and `run` does the work."""

    def __init__(
        self, campaign: Campaign, line: Line, options: Options, keywords: Mapping[str, float], key: int = 0
    ) -> None:
        structure, method = campaign.source.build(campaign.seed, 0, keywords), options.method
        self.paces = line.paces(structure, method)
        check_mortal(line.model, self.paces)
        self.within, self.line, self.replicas = line.ends, line.rising(structure), options.replicas
        self.trials = Trials(campaign, self.line, method, keywords, key)
        n, model = structure.n, self.line.at(structure, 1)

        duration = read_window(self.paces, 0, options.duration, method).duration
        share = options.seed_share or default_seed_share(n)
        # Near the invasion point a seed's fate takes a time of the order of the root of n.
        waited = duration if n <= 2500 else round_length(duration * math.sqrt(n) / 50, method)
        spent, heads = spent_states(model), max(1, round(share * n))
        if spent:  # at the critical point of SIR, this is the size of the outbreak from such a seed
            self.seeds = Seeds((share,), waited, spent, heads + math.sqrt(2 * heads * n), can_last=False)
        else:
            self.seeds = Seeds((share,), waited, model.infected, GROWTH * heads)
        initial = options.initial
        if initial is None and not spent:
            initial = endemic(model, structure, method)
            initial = initial if any(initial[state] for state in model.infected) else None
        self.ramps = Ramps(read_start(model, structure, 0.5 if initial is None else initial), duration)
        read_start(model, structure, seeded(model, structure, share))
        # More replicas lengthen these runs too, so that their bias falls as fast as their error.
        self.peak_duration = round_length(10 * duration * math.sqrt(self.replicas), method)
        self.settings = {"n": n, "seed_share": share, "duration": duration, "seed_duration": waited}
        self.settings["peak_duration"] = self.peak_duration
        still = len(model.states) - len(spent or model.infected) == 1
        self._sparse = still and n > _SPARSE_NODES and method != "discrete" and self.trials.sampler != "lanes"

    def run(self, attrs: Mapping[str, Any]) -> Thresholds:
        """Find the transition."""
        result = partial(self._result, attrs)
        invasion, seeds_rise = locate_crossing(partial(self._take_off, replicas=2))
        if not self.seeds.can_last:
            found = measure_crossing(self._take_off, seeds_rise)
            lost = Estimate.missing("the infected never become susceptible again, so no epidemic can last")
            return result("outbreak", {"take_off": found}, self._invasion(found), lost, lost)

        scouts = 4 if self.trials.in_lanes else 2
        persistence, ramps_rise = locate_crossing(partial(self._survival, replicas=scouts))
        if self._is_abrupt(persistence + max(invasion - persistence, 0) / 3 if persistence else 0):
            seeds, ramps = (
                measure_crossing(self._take_off, seeds_rise),
                measure_crossing(self._survival, ramps_rise),
            )
            lasting = self._estimate(ramps, "an established epidemic lasts", "it dies out")
            curves = {"take_off": seeds, "survival": ramps}
            return result("discontinuous", curves, self._invasion(seeds), lasting, self._jump(ramps, lasting))

        ends = (*seeds_rise, *ramps_rise)
        bracket = locate_peak(partial(self._susceptibility, scouting=True), (min(ends), max(ends)))
        peak = measure_peak(self._susceptibility, bracket)
        point = self._estimate(peak, "the susceptibility is highest", "the susceptibility is highest")
        jump = point if math.isnan(point.value) else Estimate(0.0, 0.0, 0.0)
        return result("continuous", {"susceptibility": peak}, point, point, jump)

    def _take_off(self, bracket: Bracket, replicas: int = 0) -> tuple[np.ndarray, np.ndarray]:
        count, repeats = (16, 4) if self.trials.in_lanes and not self._sparse else (8, 2)
        positions, replicas = np.linspace(*bracket, count), replicas or self.replicas
        found = self.trials.run("invasion", self.seeds, positions.repeat(repeats), replicas, self._sparse)
        return positions, found.reshape(replicas, count, repeats).mean(axis=2)

    def _survival(self, bracket: Bracket, replicas: int = 0) -> tuple[np.ndarray, np.ndarray]:
        positions = np.linspace(*bracket, 16 if self.trials.in_lanes else 8)
        return positions, self.trials.run("persistence", self.ramps, positions, replicas or self.replicas)[
            ..., 0
        ]

    def _susceptibility(self, bracket: Bracket, scouting: bool = False) -> tuple[np.ndarray, np.ndarray]:
        positions = np.linspace(*bracket, 32 if self.trials.in_lanes and not self._sparse else 8)
        duration = self.peak_duration / (4 if scouting else 1)
        trial = Revivals(
            self.ramps.initial, Watch.over(duration / 4, duration, self.paces, self.trials.method)
        )
        replicas = 2 if scouting else round(2 * math.sqrt(self.replicas))
        return positions, self.trials.run("susceptibility", trial, positions, replicas, self._sparse)

    def _is_abrupt(self, position: float) -> bool:
        """Whether, just inside the persistence point, an established epidemic stands well clear of zero."""
        runs = self.trials.run("plateau", self.ramps, [position], self.replicas)[:, 0]
        lasting = runs[runs[:, 0] > 0]
        if 4 * len(lasting) < len(runs):
            return False
        _, mean, square, _ = lasting.mean(axis=0)
        spread = math.sqrt(max(square - mean**2, 0)) / mean
        if not _STEADY <= spread < _PLATEAU:
            return bool(spread < _STEADY)
        took_off = self.trials.run("plateau", self.seeds, [position] * 4, self.replicas).mean()
        return bool(runs[:, 0].mean() - took_off >= _CONTRAST)

    def _jump(self, ramps: Found, persistence: Estimate) -> Estimate:
        if math.isnan(persistence.value):
            return Estimate.missing("there is no persistence point in the range")
        runs = self.trials.run("jump", self.ramps, [ramps.value], 2 * self.replicas)[:, 0]
        levels = runs[runs[:, 0] > 0, 3]
        if len(levels) < 2:
            return Estimate.missing("too few runs lasted at the persistence point; use more replicas")
        mean, margin = levels.mean(), quantile(len(levels)) * levels.std(ddof=1) / math.sqrt(len(levels))
        return Estimate(float(mean), float(mean - margin), float(mean + margin))

    def _invasion(self, found: Found) -> Estimate:
        return self._estimate(found, "half of the seeds or more take off", "half of the seeds or more fail")

    def _estimate(self, found: Found, below: str, above: str) -> Estimate:
        """A position as a value of the parameter. `below` and `above` say what is seen at each end."""
        if math.isnan(found.value):
            return Estimate.missing(UNSETTLED)
        if math.isinf(found.value):
            seen, end = (below, self.line.ends[0]) if found.value < 0 else (above, self.line.ends[1])
            side = "below" if end == min(self.within) else "above"
            return Estimate.missing(
                f"{seen} at or close to {self.line.parameter} = {end:g}; extend the range {side} that"
            )
        return Estimate(self.line.value(found.value), *sorted(map(self.line.value, (found.low, found.high))))

    def _result(
        self, attrs: Mapping[str, Any], kind: str, found: Mapping[str, Found], *estimates: Estimate
    ) -> Thresholds:
        places = [float(np.clip(each.value, 0, 1)) for each in found.values()]
        invasion, persistence = (1.0, 1.0) if kind == "outbreak" else (places[0], places[-1])
        window = self._span(persistence, invasion)
        if window is None and all(math.isnan(each.value) for each in estimates):
            kind = "none"
        order = slice(None, None, 1 if self.line.ends == self.within else -1)
        curves = {
            name: Curve(self.line.value(each.positions)[order], each.curve[order], each.errors[order])
            for name, each in found.items()
        }
        invading, lasting, jump = estimates
        spans = self._span(max(invasion, persistence), 1), window
        return Thresholds(
            self.line.parameter,
            self.within,
            kind,
            invading,
            lasting,
            jump,
            *spans,
            self.settings,
            curves,
            attrs,
        )

    def _span(self, first: float, last: float) -> tuple[float, float] | None:
        ends = self.line.value(first), self.line.value(last)
        return (min(ends), max(ends)) if first < last else None


def check_mortal(model: Model, paces: Sequence[Pace]) -> None:
    """Refuse a model whose infection comes back by itself."""
    if not all(each.absorbing for each in paces):
        raise InputError(
            f"in {model.name} nodes are infected even when no one is infectious, so infection never dies "
            "out and has no threshold. Use sweep or hysteresis, or set that rate to 0"
        )


def spent_states(model: Model) -> tuple[str, ...]:
    """The states of those who have been infected, if none of them can be infected again; else none."""
    reached = list(model.infected)
    for state in reached:
        for process in model.processes:
            acts = any(model.constant(rate) != 0 for rate in process.rates)
            if acts and process.source == state and process.target not in reached:
                reached.append(process.target)
    return () if any(process.source in reached for process in model.infections) else tuple(reached)
