"""Sustained oscillations: their period and their range."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import ConvergenceError, notify
from ..model.declaration import Parameters
from ..systems.flow import is_implicit, iterate, steps_of
from ..systems.linear import DENSE, growth
from ..systems.system import System
from .bracket import Sample, root_between
from .checks import check_steady
from .equilibria import equilibria, is_growing
from .solve import time_course

if TYPE_CHECKING:
    import xarray as xr

_FOREVER = (0.0, 1e15)
_MOST_TURNS = 400
#: The most peaks that one period may have.
_LONGEST = 8
#: A swing this small beside the state is an equilibrium's last ripple.
_RIPPLE = 1e-6
#: The steps of a solver in which a start is forgotten, and the most that may pass between two peaks.
_EARLY_STEPS = 150
_STEPS_PER_TURN = 20_000
#: An explicit solver's steps stay short at an equilibrium, so after so many it is asked if it is at one.
_STEPS_PER_LOOK = 50


@dataclass(frozen=True, eq=False)
class Cycle:
    """An oscillation that a system settles into.

    Attributes
    ----------
    period
        For a map whose orbit never repeats exactly, the mean number of steps in a turn.
    low, high
        The range of each state and field, and of the prevalence.
    orbit
        One period, like a result of `solve`.
    """

    period: float
    low: Mapping[str, float]
    high: Mapping[str, float]
    _course: tuple[System, np.ndarray, list[dict[str, float]]] = field(repr=False)

    @cached_property
    def orbit(self) -> "xr.Dataset":
        return time_course(*self._course)

    def __repr__(self) -> str:
        ranges = ", ".join(f"{name} {low:.6g} to {self.high[name]:.6g}" for name, low in self.low.items())
        return f"Cycle(period {self.period:.6g}: {ranges})"


def cycle(system: System, initial: Mapping[str, Any] | None = None) -> Cycle | None:
    """The stable cycle that a system settles into, or None if it comes to rest.

    Parameters
    ----------
    initial
        Where to start, as in `solve`. The default is to try beside each equilibrium that repels in a spiral,
        and then with many and with few infected.

    Examples
    --------
    >>> import meanfield as mf
    >>> rates = {"x": "1 - (b + 1)*x + x**2*y", "y": "b*x - x**2*y"}
    >>> round(mf.cycle(mf.System.from_equations(rates, {"b": 3})).period, 3)
    7.157
    """
    check_steady(system, "a search for cycles")
    if initial is not None:
        return _settle(system, system.start(initial))
    for point in reversed(equilibria(system)):
        spirals = repels_in_spiral(point.eigenvalues, growth(point.eigenvalues, system.time))
        if spirals and (found := cycle_near(system, point.x)):
            return found
    return next(filter(None, (_settle(system, x) for x in system.guesses())), None)


def repels_in_spiral(eigenvalues: np.ndarray, rates: np.ndarray) -> bool:
    """Whether an equilibrium can have a cycle round it that took over its stability."""
    # Far past a Hopf point the unstable pair may be real, and a map flips with a negative multiplier.
    unstable = eigenvalues[rates > 0]
    return bool(unstable.size > 1 or (unstable.real < 0).any() or unstable.imag.any())


def cycle_near(system: System, x: np.ndarray) -> Cycle | None:
    """The cycle that a small disturbance of the equilibrium `x` grows into."""
    start = x * 0.97 if x.any() else x + 0.01
    try:
        return _settle(system, start)
    except ConvergenceError:  # the disturbance grows without bound
        return None


class _Extent:
    """The range of each coordinate over some states, and the last of them. A large system's would not fit."""

    def __init__(self, states: Iterable[np.ndarray]) -> None:
        following = iter(states)
        self.first = self.last = self._low = self._high = next(following)
        for x in following:
            self.add(x)

    def add(self, x: np.ndarray) -> None:
        self._low = np.minimum(self._low, x)
        self._high = np.maximum(self._high, x)
        self.last = x

    @property
    def swings(self) -> np.ndarray:
        return np.asarray(self._high - self._low)

    @property
    def largest(self) -> float:
        return float(max(self._high.max(), -self._low.min()))


class _Turn(NamedTuple):
    """A solution from one peak of a coordinate to its next."""

    swing: float
    #: The state at the peak, and one just before it.
    peak: np.ndarray
    rising: np.ndarray
    #: If it is measured: times after the peak before, and the observables then.
    samples: list[tuple[float, dict[str, float]]]


def _settle(system: System, x: np.ndarray) -> Cycle | None:
    if system.time == "discrete":
        return _settle_map(system, x)
    system.check(x)
    states = (solver.y for solver in steps_of(system, x, _FOREVER, 1e-7))
    early = _Extent(chain([x], islice(states, _EARLY_STEPS)))
    later = _Extent(chain([early.last], islice(states, _EARLY_STEPS)))
    marker = int(later.swings.argmax())
    ripple = _RIPPLE * max(early.largest, later.largest)
    peaks = deque[np.ndarray](maxlen=_LONGEST + 1)
    turns = _turns(system, later.last, marker, ripple)
    anchor = None
    for _ in range(_MOST_TURNS):
        turn = next(turns, None)
        if turn is None or turn.swing < ripple:
            return None
        peaks.append(turn.peak)
        if len(peaks) < 3:
            continue
        gaps = [np.abs(peaks[-1] - peak).max() / turn.swing for peak in reversed(peaks)][1:]
        drift = peaks[-1] - peaks[-2]
        before = peaks[-2] - peaks[-3]
        steady = drift @ before > 0.6 * before @ before and _parallel(drift, before)
        left = _drifts_left(peaks[-1], drift, *(anchor or (peaks[-2], before))) if steady else 1.0
        lag = next((lag for lag, gap in enumerate(gaps, 1) if gap < max(1e-6 / left, 2e-9)), None)
        # Peaks that close in from alternate sides repeat after two turns before they do after one.
        if lag is not None and min(gaps[: lag - 1], default=1) > 1e-3:
            system.check(peaks[-1])
            # The last step before the peak is the start, so that the peak is met at once.
            return _measured(system, list(islice(_turns(system, turn.rising, marker, ripple, 4), lag + 1)))
        if steady and system.physical(ahead := peaks[-1] + min(left, 0.3 / gaps[0]) * drift):
            turns = _turns(system, ahead, marker, ripple)
            anchor = (peaks[-1], drift)
            peaks.clear()
            next(turns, None)
    notify(f"{system.title} did not settle into a cycle in {_MOST_TURNS} turns; it may be chaotic")
    return None


def _parallel(a: np.ndarray, b: np.ndarray) -> bool:
    return bool((a @ b) ** 2 > 0.999 * (a @ a) * (b @ b))


def _drifts_left(peak: np.ndarray, drift: np.ndarray, old_peak: np.ndarray, old_drift: np.ndarray) -> float:
    """How many times its last drift a peak is from its limit, by the secant through an earlier one."""
    moved = peak - old_peak
    slowing = float((old_drift - drift) @ moved)
    return max(float(moved @ moved) / slowing, 1.0) if slowing > 0 else np.inf


def _turns(system: System, x: np.ndarray, marker: int, ripple: float, samples: int = 0) -> Iterator[_Turn]:
    """The turns of one coordinate, with so many samples of each step. It ends if there is no next peak."""
    extent, lately = _Extent([x]), _Extent([x])
    taken: list[tuple[float, dict[str, float]]] = []
    slope = system.rhs(x)[marker]
    begin = 0.0
    steps = 0
    for solver in steps_of(system, x, _FOREVER, 1e-10):
        before = slope
        slope = system.rhs(solver.y)[marker]
        peaked = before > 0 >= slope
        end, x = solver.t, solver.y
        if peaked or samples:
            curve = solver.dense_output()
            if peaked:
                end = _peak_time(system, curve, marker, Sample(solver.t_old, before), Sample(end, slope))
                x = curve(end)
            taken += [
                (time, system.observe(curve(time))) for time in np.linspace(begin, end, samples + 1)[1:]
            ]
        begin = end
        rising = extent.last
        extent.add(x)
        lately.add(x)
        steps += 1
        if peaked:
            yield _Turn(float(extent.swings.max()), x, rising, taken)
            extent, lately, taken, steps = _Extent([x]), _Extent([x]), [], 0
        elif steps % _STEPS_PER_LOOK == 0:
            if steps >= _STEPS_PER_TURN or (not is_implicit(system) and _rests(system, lately, ripple)):
                return
            lately = _Extent([x])


def _rests(system: System, extent: _Extent, ripple: float) -> bool:
    """Whether next to nothing has changed. An epidemic that rises from a deep trough is not at rest."""
    return extent.swings.max() < ripple and not is_growing(system, extent.first, extent.last)


def _peak_time(system: System, curve: Any, marker: int, rising: Sample, falling: Sample) -> float:
    within = 1e-9 * (falling.at - rising.at)
    return root_between(lambda time: system.rhs(curve(time))[marker], rising, falling, within)


def _measured(system: System, turns: list[_Turn]) -> Cycle:
    """The cycle from the peak of the first turn on."""
    samples = [turns[0].samples[-1], *(sample for turn in turns[1:] for sample in turn.samples)]
    times = np.array([time - samples[0][0] for time, _ in samples])
    return _cycle(system, times[-1], times, [row for _, row in samples])


def _cycle(system: System, period: float, times: np.ndarray, rows: list[dict[str, float]]) -> Cycle:
    low, high = (
        {
            name: sign * _peak(times, sign * np.array([row[name] for row in rows]), system.time)
            for name in rows[0]
        }
        for sign in (-1, 1)
    )
    shown = int(np.searchsorted(times, np.ceil(period), "right"))
    return Cycle(float(period), Parameters(low), Parameters(high), (system, times[:shown], rows[:shown]))


def _peak(times: np.ndarray, values: np.ndarray, time: str) -> float:
    """The highest value, which in continuous time lies between the samples."""
    top = int(values.argmax())
    if time == "discrete" or top in (0, len(values) - 1):
        return float(values[top])
    offsets = times[top - 1 : top + 2] - times[top]
    left, right = np.diff(values[top - 1 : top + 2]) / np.diff(offsets)
    bend = (right - left) / (offsets[2] - offsets[0])
    return float(values[top] - (right - bend * offsets[2]) ** 2 / (4 * bend))


def _settle_map(system: System, x: np.ndarray) -> Cycle | None:
    def orbit(start: np.ndarray, steps: int) -> Iterator[np.ndarray]:
        return iterate(system.rhs, start, np.arange(steps + 1), system.check)

    def measured(period: float, start: np.ndarray, steps: int) -> Cycle:
        times = np.arange(steps + 1)
        checked_already = iterate(system.rhs, start, times, lambda _: None)
        return _cycle(system, period, times, list(map(system.observe, checked_already)))

    last = 0.0
    for length in (2**power for power in range(8, 17)):
        early = _Extent(orbit(x, length))
        # Of a large system, only the coordinates that swing most are kept.
        kept = np.argsort(early.swings)[-DENSE:]
        states = np.empty((length + 1, len(kept)))
        for row, x in zip(states, orbit(early.last, length), strict=True):
            row[:] = x[kept]
        swings = np.ptp(states, axis=0)
        if swings.max() <= _RIPPLE * max(np.abs(x).max(), 1e-6):
            return None
        repeats = np.flatnonzero(np.abs(states[-2::-1] - states[-1]).max(axis=1) < 1e-10 * swings.max())
        if repeats.size:
            lag = int(repeats[0]) + 1
            return measured(lag, x, lag) if lag > 1 else None
        wave = states[:, swings.argmax()] - states[:, swings.argmax()].mean()
        up = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
        passes = up - wave[up] / (wave[up + 1] - wave[up])
        steady = abs(swings.max() - last) < 1e-4 * last
        if steady and len(up) > 8 and np.ptp(np.diff(passes)) < 0.2 * np.diff(passes).mean():
            return measured(np.diff(passes).mean(), early.last, length)
        last = swings.max()
    notify(f"{system.title} did not settle into a cycle in {4 * length} steps; it may be chaotic")
    return None
