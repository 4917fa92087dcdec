"""A closure's invasion point, persistence point and jump, by the definition that simulation is held to."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from meanfield.analysis.bifurcations import bifurcations
from meanfield.analysis.branches import Branch
from meanfield.analysis.diagram import Diagram
from meanfield.closures import CLOSURES
from meanfield.errors import ConvergenceError, InputError, check_choice
from meanfield.systems.system import System

from ..engine.plan import Population
from .estimates import POINTS, Estimate, Span
from .line import Line, system_of

#: What is set beside a simulation unless closures are named, as far as they can serve.
USUAL_CLOSURES = ("mean_field", "pair", "clique")
#: A window is none if it is narrower than this share of its upper end, or if less prevalence than this is
#: lost at its fold. No simulation could tell it from a continuous transition.
_LEAST_WIDTH = 0.005
_LEAST_JUMP = 0.01
#: A value within this share of the range from an end of it is that end, but for rounding.
_ROUNDING = 1e-9
#: How a closure may fail on its way along a range.
_FAILURES = (ConvergenceError, InputError, ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Points:
    """What a closure predicts. Each point is exact, or missing with its reason."""

    invasion: Estimate
    persistence: Estimate
    jump: Estimate
    #: The part of the range in which an established epidemic lasts while a seed does not take off.
    window: Span | None

    @classmethod
    def missing(cls, reason: str) -> "Points":
        """No points, for this reason."""
        lost = Estimate.missing(reason)
        return cls(lost, lost, lost, None)

    def __iter__(self) -> Iterator[Estimate]:
        return (getattr(self, name) for name in POINTS)


def read_closures(closures: Any) -> list[str]:
    """Check the names of closures."""
    is_listed = hasattr(closures, "__iter__") and not isinstance(closures, str)
    names = list(closures) if is_listed else [closures]
    for name in names:
        check_choice("closure", name, CLOSURES)
    return list(dict.fromkeys(names))


def system_or_reason(
    line: Line, structure: Population, method: str, closure: str, required: bool
) -> System | str:
    """A closure's equations along a line, or why it cannot serve. If it is `required`, that is an error."""
    try:
        return system_of(line.at(structure, 0.5), structure, method, closure).replace(**line.fixed)
    except InputError as error:
        if required:
            raise
        return str(error)


def diagram_or_reason(system: System | str, line: Line) -> Diagram | str:
    """The branches along a line, or why there are none."""
    if isinstance(system, str):
        return system
    try:
        return bifurcations(system, line.parameter, line.within)
    except _FAILURES as error:
        return f"its branches could not be followed: {error}"


def predicted(
    line: Line, structure: Population, method: str, closure: str, floor: float = 0.0, required: bool = True
) -> Points:
    """A closure's points along a line."""
    diagram = diagram_or_reason(system_or_reason(line, structure, method, closure, required), line)
    return Points.missing(diagram) if isinstance(diagram, str) else points_of(diagram, floor)


def points_of(diagram: Diagram, floor: float = 0.0) -> Points:
    """The points of a diagram.

    Persistence is where the last equilibrium above the floor is lost, and the jump is the prevalence that
    goes with it. Invasion is where the last stable one at or below the floor is lost, so that a small seed
    must rise above it. If there is no window between them, the jump is 0.
    """
    axis = _Axis(diagram)
    branches = diagram.smoothed() if floor else diagram.branches
    stretches = [_with_crossings(branch, floor) for branch in branches]
    high = [(at, level) for each in stretches for at, level in _above(each, floor)]
    low = [at for each in stretches for at in _stable_below(each, floor)]
    persistence, level = min(high, key=lambda point: axis.position(point[0]), default=(math.nan, 0.0))
    lasts_from = axis.position(persistence) if high else math.inf
    takes_off_from = max(map(axis.position, low), default=-math.inf)
    if not floor and not math.isnan(diagram.invasion):
        takes_off_from = axis.position(diagram.invasion)
    if not high and takes_off_from < 1:  # a seed grows, but no state lasts
        reason = "no endemic state was found above the floor" if floor else "it has no endemic state"
        invasion = Estimate.missing(reason) if floor else axis.estimate(takes_off_from)
        return Points(invasion, Estimate.missing(reason), Estimate.missing(reason), None)

    takes_off_from = max(takes_off_from, lasts_from)
    window = axis.span(lasts_from, takes_off_from)
    is_cut = lasts_from <= 0 or takes_off_from >= 1
    if window is not None:
        is_narrow = window[1] - window[0] < _LEAST_WIDTH * abs(window[1]) and not is_cut
        if is_narrow or (level < _LEAST_JUMP and lasts_from > 0):
            window = None
    if window is None:
        lasts_from = takes_off_from
    lasting = axis.estimate(lasts_from)
    jump = Estimate.exact(level - _left(stretches, persistence, level, floor) if window else 0.0)
    if math.isnan(lasting.value):
        jump = Estimate.missing("there is no persistence point in the range")
    return Points(axis.estimate(takes_off_from), lasting, jump, window)


class _Axis:
    """The range of a diagram as positions from 0 to 1, in the direction in which infection spreads better."""

    def __init__(self, diagram: Diagram) -> None:
        self._parameter = diagram.parameter
        self._within = diagram.within
        self._start, self._end = _by_vigour(diagram)

    def position(self, value: float) -> float:
        position = (value - self._start) / (self._end - self._start)
        if min(abs(position), abs(1 - position)) < _ROUNDING:
            return float(round(position))
        return position

    def value(self, position: float) -> float:
        return self._start + min(max(position, 0.0), 1.0) * (self._end - self._start)

    def span(self, first: float, last: float) -> Span | None:
        ends = self.value(first), self.value(last)
        return (min(ends), max(ends)) if first < last and ends[0] != ends[1] else None

    def estimate(self, position: float) -> Estimate:
        value = self.value(position)
        if 0 < position < 1:
            return Estimate.exact(value)
        if value == 0:
            fate = "lasts" if position <= 0 else "is lost"
            return Estimate.missing(f"no threshold: infection {fate} at any {self._parameter} above 0")
        return Estimate.missing("below the range" if value < sum(self._within) / 2 else "above the range")


def _by_vigour(diagram: Diagram) -> list[float]:
    """The ends of the range by how well infection does: its highest prevalence, or else a seed's growth."""
    reach = _ROUNDING * (diagram.within[1] - diagram.within[0])

    def highest(value: float) -> float:
        levels = [
            branch.prevalence[branch.physical & (np.abs(branch.parameter - value) <= reach)].max(initial=0.0)
            for branch in diagram.branches
        ]
        return float(round(max(levels, default=0.0), 6))

    def growth(value: float) -> float:
        system = diagram.system.replace(**{diagram.parameter: value})
        return 0.0 if system.disease_free() is None else system.growth_rate()

    low, high = diagram.within
    return sorted(diagram.within, key=growth if highest(low) == highest(high) else highest)


def _with_crossings(branch: Branch, floor: float) -> Branch:
    """The branch with a point added wherever its prevalence crosses the floor."""
    excess = branch.prevalence - floor
    steps = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    crossings = [_crossing(branch, step, floor) for step in steps.tolist()]
    return Branch(
        parameter=np.insert(branch.parameter, steps + 1, crossings),
        state={},
        prevalence=np.insert(branch.prevalence, steps + 1, floor),
        stable=np.insert(branch.stable, steps + 1, branch.stable[steps] & branch.stable[steps + 1]),
        physical=np.insert(branch.physical, steps + 1, branch.physical[steps] | branch.physical[steps + 1]),
        closed=branch.closed,
    )


def _crossing(branch: Branch, step: int, floor: float) -> float:
    """The parameter at which the prevalence is the floor, between this point and the next."""
    near = slice(max(step - 1, 0), step + 3)
    rises = np.diff(branch.prevalence[near])
    if not ((rises > 0).all() or (rises < 0).all()):
        near = slice(step, step + 2)
    levels = branch.prevalence[near]
    return float(np.polynomial.Polynomial.fit(levels, branch.parameter[near], len(levels) - 1)(floor))


def _above(branch: Branch, floor: float) -> list[tuple[float, float]]:
    """The parameter and prevalence of each point above the floor, and of those that end such a stretch."""
    above = branch.physical & (branch.prevalence > floor)
    beside = np.append(above[1:], False) | np.append(False, above[:-1])
    kept = above | (beside & (np.abs(branch.prevalence - floor) < _ROUNDING))
    return list(zip(branch.parameter[kept].tolist(), branch.prevalence[kept].tolist(), strict=True))


def _left(branches: list[Branch], value: float, level: float, floor: float) -> float:
    """The prevalence just past the persistence point: the floor, or after a fold the next lower."""
    if floor and abs(level - floor) < _ROUNDING:
        return level
    lower = [
        each for branch in branches for each in stable_levels(branch, np.array([value])) if each[0] <= floor
    ]
    return float(max(lower, default=[0.0])[0])


def stable_levels(branch: Branch, values: np.ndarray) -> Iterator[np.ndarray]:
    """For each stable stretch of a branch, its prevalence at these values, or NaN where it does not reach."""
    for part, is_stable in branch.stretches():
        if is_stable and branch.physical[part].any():
            order = np.argsort(branch.parameter[part])
            at = branch.parameter[part][order]
            slack = _ROUNDING * np.abs(at).max()  # a branch ends at the end of the range, but for rounding
            inside = (at[0] - slack <= values) & (values <= at[-1] + slack)
            yield np.where(inside, np.interp(values, at, branch.prevalence[part][order]), math.nan)


def _stable_below(branch: Branch, floor: float) -> list[float]:
    return list(branch.parameter[branch.stable & branch.physical & (branch.prevalence <= floor)].tolist())
