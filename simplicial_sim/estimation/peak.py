"""Finding the peak of the susceptibility: short rounds close in on the place, and fresh runs measure it.

The values of a round are the head count of the infected and its square, on their last axis.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from .brackets import MOST_SHORT_ROUNDS, NO_INTERVAL, Bracket, Curve, Found, Round
from .intervals import CUBIC, MISS_BY_ROUND, Fit, jackknife_error, leave_one_out
from .quasistationary import susceptibility

#: A peak is fitted where the curve is above this share of its height.
_SHOULDER = 0.6
#: A peak stands this far, in the logarithm, above an end of the line beyond doubt, and twice that above
#: another end of its bracket. Less is what noise makes of a flat curve.
_RELIEF = 0.12
#: The overlap with the bracket before at which a bracket has settled, in short rounds and in the last.
_SETTLED_OVERLAP = 0.3
_GOOD_OVERLAP = 0.4
#: The curve is smoothed over one neighbour to each side for so many positions, or a spike would pass for the
#: peak.
_POSITIONS_PER_NEIGHBOUR = 16
#: A new bracket spans at least so many steps of the round before.
_LEAST_STEPS = 1.5
#: Stands for a susceptibility of 0, which has no logarithm.
_TINY = 1e-6


def locate_peak(run: Callable[[Bracket], Round], bracket: Bracket) -> Bracket:
    """The bracket that holds the peak."""
    for _ in range(MOST_SHORT_ROUNDS):
        before = bracket
        positions, moments = run(before)
        bracket = _high_part(positions, susceptibility(moments.mean(axis=0)))
        if before.holds(bracket) and before.overlap(bracket) > _SETTLED_OVERLAP:
            break
    return bracket


def measure_peak(run: Callable[[Bracket], Round], bracket: Bracket, degree: int = CUBIC) -> Found:
    """Where the susceptibility is highest. The round is made again if its bracket proves a poor one."""
    for miss in MISS_BY_ROUND:
        used = bracket
        positions, moments = run(used)
        heights = susceptibility(moments.mean(axis=0))
        others = susceptibility(leave_one_out(moments))
        fit = Fit(positions, _log(heights), _log(others), miss, degree)
        interval = fit.peak()
        if interval.exists and not all(_stands_above(fit, interval.value, end) for end in used):
            interval = NO_INTERVAL
        bracket = _high_part(positions, heights)
        if used.overlap(bracket) > _GOOD_OVERLAP and not interval.runs_off(used):
            break
    place = interval.place(used, seems_below=heights[0] > heights[-1])
    return Found(place, interval, Curve(positions, heights, jackknife_error(others)))


def _stands_above(fit: Fit, peak: float, end: float) -> bool:
    fall = fit.difference(peak, end)
    if end in (0, 1):
        return fall.low > _RELIEF
    return fall.value > 2 * _RELIEF


def _high_part(positions: np.ndarray, heights: np.ndarray) -> Bracket:
    """Where the curve stands above its shoulders. If that reaches an end, the bracket goes on beyond it."""
    neighbours = len(heights) // _POSITIONS_PER_NEIGHBOUR
    logs = ndimage.uniform_filter1d(_log(heights), 1 + 2 * neighbours, mode="nearest")
    low = _first_shoulder(positions, logs)
    high = _first_shoulder(positions[::-1], logs[::-1])
    return Bracket.around(low, high, least_width=_LEAST_STEPS * (positions[1] - positions[0]))


def _first_shoulder(positions: np.ndarray, logs: np.ndarray) -> float:
    """Where the curve first reaches its shoulder, in the order of `positions`."""
    depth = -math.log(_SHOULDER)
    level = logs.max() - depth
    first = int(np.argmax(logs >= level))
    if first > 0:
        return float(np.interp(level, logs[first - 1 : first + 1], positions[first - 1 : first + 1]))
    # The further the end stands above the shoulder, the further off that is.
    return float(positions[0] - (positions[-1] - positions[0]) * ((logs[0] - level) / depth) ** 2)


def _log(heights: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(np.maximum(heights, _TINY)))
