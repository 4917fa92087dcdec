"""Finding the peak of the susceptibility: short rounds close in on the place, and fresh runs measure it.

The values of a round are the head count of the infected and its square, on their last axis.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from .brackets import MOST_SHORT_ROUNDS, NO_INTERVAL, Bracket, Curve, Found, Round
from .intervals import CUBIC, MISS_BY_ROUND, jackknife_error, leave_one_out
from .peak_fit import fit_peak, is_too_coarse, log_height
from .quasistationary import susceptibility

#: A bracket spans where the curve is above this share of its height.
_SHOULDER = 0.6
#: The overlap with the bracket before at which a bracket has settled, in short rounds and in the last.
_SETTLED_OVERLAP = 0.3
_GOOD_OVERLAP = 0.4
#: The curve is smoothed over one neighbour to each side for so many positions, or a spike would pass for the
#: peak.
_POSITIONS_PER_NEIGHBOUR = 16
#: A new bracket spans at least so many steps of the round before.
_LEAST_STEPS = 1.5
#: A round that is too coarse for a lopsided peak is made again with this many times the positions.
_FINER = 4


def locate_peak(run: Callable[[Bracket], Round], bracket: Bracket) -> Bracket:
    """The bracket that holds the peak."""
    for _ in range(MOST_SHORT_ROUNDS):
        before = bracket
        positions, moments = run(before)
        bracket = _high_part(positions, susceptibility(moments.mean(axis=0)))
        if before.holds(bracket) and before.overlap(bracket) > _SETTLED_OVERLAP:
            break
    return bracket


def measure_peak(run: Callable[[Bracket, int], Round], bracket: Bracket, degree: int = CUBIC) -> Found:
    """Where the susceptibility is highest. The round is made again if it proves a poor one.

    `run` also takes a multiple of its usual positions.
    """
    fineness = 1
    for miss in MISS_BY_ROUND:
        used = bracket
        positions, moments = run(used, fineness)
        heights = susceptibility(moments.mean(axis=0))
        others = susceptibility(leave_one_out(moments))
        is_coarse = is_too_coarse(heights, others)
        interval = NO_INTERVAL if is_coarse else fit_peak(positions, heights, others, miss, degree)
        bracket = _high_part(positions, heights)
        if used.overlap(bracket) <= _GOOD_OVERLAP:
            continue
        if is_coarse and fineness == 1:
            fineness = _FINER
            bracket = used.joined(bracket)  # such a round cannot place the steep shoulder
        elif not interval.runs_off(used):
            break
    place = interval.place(used, seems_below=heights[0] > heights[-1])
    return Found(place, interval, Curve(positions, heights, jackknife_error(others)))


def _high_part(positions: np.ndarray, heights: np.ndarray) -> Bracket:
    """Where the curve stands above its shoulders. If that reaches an end, the bracket goes on beyond it."""
    window = 1 + 2 * (len(heights) // _POSITIONS_PER_NEIGHBOUR)
    raw = log_height(heights)
    # The mean alone would move a steep flank inwards, and the next round would not reach its foot.
    smoothers = (ndimage.uniform_filter, ndimage.median_filter)
    logs = np.maximum(*(smooth(raw, window, mode="nearest") for smooth in smoothers))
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
