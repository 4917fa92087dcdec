"""Finding where a noisy curve crosses one half, or peaks, with an interval.

Positions run from 0 to 1. Short rounds close in on the place. A last round of fresh runs then gives the
estimate, so that the luck of the search is no part of it. Its error comes from the replicas alone, since the
runs of one replica may share their randomness.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from .quasistationary import leave_one_out, susceptibility

LEVEL = 0.95
Bracket = tuple[float, float]
#: Runs a round within a bracket. It returns the positions, and what each replica found at each.
Round = Callable[[Bracket], tuple[np.ndarray, np.ndarray]]

_MOST_ROUNDS, _MOST_TRIES = 14, 4
#: A crossing is fitted where the chance lies between this and 1 less this.
_TAIL = 0.08
#: A peak is fitted where the curve is above this share of its height.
_SHOULDER = 0.6
#: A peak stands this far, in the logarithm, above both ends of its bracket.
_RELIEF = 0.03


@dataclass(frozen=True)
class Found:
    """A position with its interval. All three are infinite, with the sign of the side, if it is outside."""

    value: float
    low: float
    high: float
    #: The last round: its positions, and the curve there with its standard errors.
    positions: np.ndarray
    curve: np.ndarray
    errors: np.ndarray


def quantile(replicas: float) -> float:
    """How many standard errors an interval from so many replicas reaches to each side."""
    return float(special.stdtrit(replicas - 1, (1 + LEVEL) / 2))


def locate_crossing(run: Round) -> tuple[float, Bracket]:
    """Roughly where a rising chance passes one half, and the bracket in which it rises."""
    bracket, rounds = (0.0, 1.0), []
    for _ in range(_MOST_ROUNDS):
        rounds.append(run(bracket))
        before = bracket
        centre, bracket = _rising_part(rounds, bracket)
        if _overlap(before, bracket) > 0.5 or (centre in (0, 1) and len(rounds) > 1):
            break
    return centre, bracket


def measure_crossing(run: Round, bracket: Bracket) -> Found:
    """Where a rising chance is one half."""
    for _ in range(_MOST_TRIES):
        positions, shares = run(bracket)
        pooled, others = shares.mean(axis=0), leave_one_out(shares)
        root = _root(positions, pooled - 0.5, others - 0.5, degree=3, derivative=0)
        before, bracket = bracket, _rising_part([(positions, shares)], bracket)[1]
        beyond = (before[0] == 0 and pooled[0] > 0.5) or (before[1] == 1 and pooled[-1] < 0.5)
        if beyond or (_overlap(before, bracket) > 0.4 and not _runs_off(root, positions)):
            break
    if not (_is_inside(root) and pooled[0] <= 0.5 <= pooled[-1]):
        root = _outside(root, positions, below=pooled.mean() > 0.5)
    return Found(*root, positions, pooled, _error(others))


def locate_peak(run: Round, bracket: Bracket) -> Bracket:
    """The bracket that holds the peak of the susceptibility. A round gives the ``means`` of `measure`."""
    for _ in range(_MOST_ROUNDS):
        positions, means = run(bracket)
        before, bracket = bracket, _high_part(positions, susceptibility(means.mean(axis=0)))
        if _overlap(before, bracket) > 0.3 and before[0] <= bracket[0] and bracket[1] <= before[1]:
            break
    return bracket


def measure_peak(run: Round, bracket: Bracket) -> Found:
    """Where the susceptibility is highest."""
    for _ in range(_MOST_TRIES):
        positions, means = run(bracket)
        pooled, others = susceptibility(means.mean(axis=0)), susceptibility(leave_one_out(means))
        logs = _log(pooled)
        root = _root(positions, -logs, -_log(others), degree=4, derivative=1)
        before, bracket = bracket, _high_part(positions, pooled)
        if _overlap(before, bracket) > 0.4 and not _runs_off(root, positions):
            break
    if not (_is_inside(root) and logs.max() - max(logs[0], logs[-1]) > _RELIEF):
        root = _outside(root, positions, below=pooled[0] > pooled[-1])
    return Found(*root, positions, pooled, _error(others))


def _root(
    positions: np.ndarray, curve: np.ndarray, others: np.ndarray, degree: int, derivative: int
) -> tuple[float, float, float]:
    """Where a fitted polynomial, or its slope, rises through 0; NaN if it does not.

    The interval is the stretch around it in which the fit does not differ from 0 by more than the jackknife
    allows (Fieller 1954). `others` is the curve without each replica in turn.
    """
    fine, span = np.linspace(-1, 1, 2001), positions[[0, -1]]
    scaled = np.interp(positions, span, (-1, 1))
    fits = legendre.legfit(scaled, np.vstack([curve, others]).T, min(degree, len(positions) - 1))
    values = legendre.legval(fine, legendre.legder(fits, derivative))
    fit, margin = values[0], quantile(len(others)) * _error(values[1:])
    rises = np.flatnonzero((fit[:-1] <= 0) & (fit[1:] > 0))
    if not len(rises):
        return math.nan, math.nan, math.nan
    place = rises[np.cumsum(fit)[rises].argmin()]
    under, over = np.flatnonzero((fit < -margin)[: place + 1]), np.flatnonzero((fit > margin)[place:])
    root = np.interp(0, fit[place : place + 2], fine[place : place + 2])
    ends = (fine[under[-1]] if len(under) else -1, fine[place + over[0]] if len(over) else 1)
    value, low, high = np.interp([root, *ends], (-1, 1), span).tolist()
    return value, low, high


def _is_inside(root: tuple[float, float, float]) -> bool:
    return root[1] > 0 and root[2] < 1


def _runs_off(root: tuple[float, float, float], positions: np.ndarray) -> bool:
    """Whether another bracket might bound the root where this one does not."""
    open_ends = (positions[0] > 0, positions[-1] < 1)
    if math.isnan(root[0]):
        return all(open_ends)
    return bool((open_ends[0] and root[1] <= positions[0]) or (open_ends[1] and root[2] >= positions[-1]))


def _outside(
    root: tuple[float, float, float], positions: np.ndarray, below: bool
) -> tuple[float, float, float]:
    """Which end of the range a root lies at or beyond. NaN if the search has ended far from that end."""
    if (root[1] <= 0) != (root[2] >= 1):
        below = root[1] <= 0
    side = math.nan if positions[0] > 0 and positions[-1] < 1 else -math.inf if below else math.inf
    return side, side, side


def _rising_part(rounds: list[tuple[np.ndarray, np.ndarray]], bracket: Bracket) -> tuple[float, Bracket]:
    """Weigh logistic curves by the rounds so far. Return where their mean is one half, and where it rises."""
    width = bracket[1] - bracket[0]
    fine = np.linspace(bracket[0] - width, bracket[1] + width, 121)
    centres, scales = (each.ravel() for each in np.meshgrid(fine, width * np.geomspace(0.01, 1, 16)))
    logs = np.zeros(len(centres))
    for positions, shares in rounds:
        # The floor keeps one freak run, far from the rise, from flattening the curve.
        chances = 0.01 + 0.98 * special.expit((positions[:, None] - centres) / scales)
        logs += shares.sum(axis=0) @ np.log(chances) + (1 - shares).sum(axis=0) @ np.log1p(-chances)
    weights = np.exp(logs - logs.max())
    mean = special.expit((fine[:, None] - centres) / scales) @ (weights / weights.sum())
    low, centre, high = np.interp([_TAIL, 0.5, 1 - _TAIL], mean, fine)
    return float(np.clip(centre, 0, 1)), _clipped(low, high, width / 16)


def _high_part(positions: np.ndarray, curve: np.ndarray) -> Bracket:
    """Where the curve stands above its shoulders. If that reaches an end, the bracket goes on beyond it."""
    logs, width = _log(curve), positions[-1] - positions[0]
    level = logs.max() + math.log(_SHOULDER)
    first, last = np.flatnonzero(logs >= level)[[0, -1]]
    ends = []
    for inner, outer in ((first, first - 1), (last, last + 1)):
        if 0 <= outer < len(logs):
            ends.append(np.interp(level, logs[[outer, inner]], positions[[outer, inner]]))
        else:  # the further the end is above the shoulder, the further off that is
            reach = width * ((logs[inner] - level) / -math.log(_SHOULDER)) ** 2
            ends.append(positions[inner] + (outer - inner) * reach)
    return _clipped(ends[0], ends[1], 1.5 * width / (len(logs) - 1))


def _clipped(low: float, high: float, least: float) -> Bracket:
    """A bracket within 0 and 1 that is at least so wide."""
    low, high = np.clip([low, high], 0, 1)
    if high - low < least:
        low = np.clip((low + high - least) / 2, 0, 1 - least)
        high = low + least
    # Rounded, so that the last digit of a library's arithmetic does not decide which runs are made.
    return round(float(low), 10), round(float(high), 10)


def _overlap(first: Bracket, second: Bracket) -> float:
    """What two brackets share, as a part of what they span."""
    ends = np.array([first, second])
    return float((ends[:, 1].min() - ends[:, 0].max()) / (np.ptp(ends) or 1))


def _log(curve: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(np.maximum(curve, 1e-6)))


def _error(others: np.ndarray) -> np.ndarray:
    return np.asarray(math.sqrt(len(others) - 1) * others.std(axis=0))
