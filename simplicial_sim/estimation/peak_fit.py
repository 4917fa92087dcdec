"""The top of a measured susceptibility, and its interval.

The test over the replicas sees their noise, and not the error of a polynomial that cannot follow the curve.
In a small population that error can be many times the noise: the curve rises steeply from 0, and may fall
very slowly. So the tails are left out, and the degree rises for as long as a higher one puts the top
elsewhere. That is done on the straight scale and on the logarithmic one that fits best, and the interval
holds what both find.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .brackets import NO_INTERVAL, Bracket, Interval
from .intervals import Fit, affordable_degree, jackknife_error

#: The tails are where the curve is below this share of its height.
_TAIL = 0.4
#: With fewer positions between them, nothing would show whether a cubic follows the curve.
_FEWEST_POSITIONS = 5
#: A flank is too steep if it has only so many positions, in which it falls below this share of the height.
_SHORT_FLANK = 2
_STEEP = 0.8
#: The standard errors by which one height is clearly above another.
_CLEAR_LEAD = 4
#: A fit is checked against one that is so many degrees higher. A sound one fails with this chance, which is
#: large, since a needless degree only widens the interval.
_CHECKED_ABOVE = 2
_DOUBT = 0.2
#: The highest degree is that of so many positions for each, within these bounds.
_POSITIONS_PER_DEGREE = 3
_HIGHEST_DEGREES = (5, 12)
#: The logarithmic scales that are tried for each side.
_SCALES_PER_SIDE = 6
#: A peak stands this far, in the logarithm, above an end of the line beyond doubt, and twice that above
#: another end of its bracket. Less is what noise makes of a flat curve.
_RELIEF = 0.12
#: Where nothing spreads the susceptibility is 0, and its logarithm would outweigh all that is beside it.
_LEAST_SHARE = 0.1
_TINY = 1e-6


class _Scale(NamedTuple):
    """A rising function of the position, and its inverse."""

    of: Callable[[np.ndarray], np.ndarray]
    back: Callable[[np.ndarray], np.ndarray]


_STRAIGHT = _Scale(np.asarray, np.asarray)


class _Tops(NamedTuple):
    """What the fits on one scale find."""

    #: The peak, and then the same by any fit that checks it.
    intervals: list[Interval]
    #: How far the curve falls from the peak to each end of the fit.
    falls: list[Interval]


def fit_peak(
    positions: np.ndarray, heights: np.ndarray, others: np.ndarray, miss: float, degree: int
) -> Interval:
    """Where `heights` peak, if they clearly do. `others` are the same without each replica in turn."""
    kept = _between_tails(heights)
    if kept.stop - kept.start < _FEWEST_POSITIONS:
        return NO_INTERVAL
    whole = Bracket(*positions[[0, -1]].tolist())
    fitted = Bracket(*positions[kept][[0, -1]].tolist())
    curves = log_height(heights[kept]), log_height(others[:, kept])
    degree = affordable_degree(degree, kept.stop - kept.start)

    def misfit(scale: _Scale) -> float:
        return Fit(scale.of(positions[kept]), *curves, miss, degree).misfit

    scales = sorted([_STRAIGHT, min(_logarithmic_scales(positions[kept]), key=misfit)], key=misfit)
    by_scale = [_tops_on(scale, positions[kept], curves, miss, degree) for scale in scales]
    closest = by_scale[0]
    peak = closest.intervals[0]
    # An end that lies in a tail is clearly lower.
    ends = zip(closest.falls, fitted, whole, strict=True)
    if not peak.exists or any(end == last and _is_level(fall, end) for fall, end, last in ends):
        return NO_INTERVAL
    held = [peak, *(each for tops in by_scale for each in tops.intervals if each.is_bounded_in(fitted))]
    low = min(each.low for each in held)
    high = max(each.high for each in held)
    return Interval(
        peak.value, low if low > fitted.low else whole.low, high if high < fitted.high else whole.high
    )


def is_too_coarse(heights: np.ndarray, others: np.ndarray) -> bool:
    """Whether a peak lies within the round, but has too few positions on it to show its shape."""
    top = int(heights.argmax())
    if top in (0, len(heights) - 1):
        return False
    kept = _between_tails(heights)
    if kept.stop - kept.start < _FEWEST_POSITIONS:
        return True
    before, after = top - kept.start, kept.stop - 1 - top
    foot = max(top - _SHORT_FLANK, 0) if before < after else min(top + _SHORT_FLANK, len(heights) - 1)
    is_steep = min(before, after) <= _SHORT_FLANK and heights[foot] < _STEEP * heights[top]
    # Noise too can put the highest position to one side, but then its mirror image is about as high.
    mirror = kept.start + after
    lead = heights[top] - heights[mirror]
    return bool(is_steep and lead > _CLEAR_LEAD * jackknife_error(others[:, top] - others[:, mirror]))


def log_height(heights: np.ndarray) -> np.ndarray:
    """The logarithm of a susceptibility, or of a small share of the highest if that is more."""
    return np.asarray(np.log(np.maximum(heights, max(_LEAST_SHARE * heights.max(), _TINY))))


def _between_tails(heights: np.ndarray) -> slice:
    high = np.flatnonzero(heights > _TAIL * heights.max()).tolist()
    return slice(high[0], high[-1] + 1) if high else slice(0, 0)


def _logarithmic_scales(positions: np.ndarray) -> Iterator[_Scale]:
    """The logarithm of the distance from a point beyond either end.

    One nearer than a step would leave a gap beside the end, in which a polynomial swings freely.
    """
    for gap in np.geomspace(positions[1] - positions[0], np.ptp(positions), _SCALES_PER_SIDE):
        yield _logarithmic(positions[0] - gap, 1)
        yield _logarithmic(positions[-1] + gap, -1)


def _logarithmic(origin: float, side: int) -> _Scale:
    return _Scale(
        lambda position: side * np.log(side * (position - origin)),
        lambda scaled: origin + side * np.exp(side * scaled),
    )


def _tops_on(
    scale: _Scale, positions: np.ndarray, curves: tuple[np.ndarray, np.ndarray], miss: float, degree: int
) -> _Tops:
    scaled = scale.of(positions)
    of_degree = cache(partial(Fit, scaled, *curves, miss))
    highest = min(
        len(positions) - 2, int(np.clip(len(positions) // _POSITIONS_PER_DEGREE, *_HIGHEST_DEGREES))
    )
    fits = _fits_needed(of_degree, degree, highest)

    def as_positions(top: Interval) -> Interval:
        """Rounding must not make one that runs to an end look bounded."""
        value, low, high = scale.back(np.array(top)).tolist()
        first, last = positions[[0, -1]].tolist()
        return Interval(
            value, first if top.low <= scaled[0] else low, last if top.high >= scaled[-1] else high
        )

    tops = [fit.peak() for fit in fits]
    falls = [fits[0].difference(tops[0].value, end) for end in scaled[[0, -1]]]
    return _Tops([as_positions(top) for top in tops], falls)


def _fits_needed(of_degree: Callable[[int], Fit], lowest: int, highest: int) -> list[Fit]:
    """The first fit that a higher one agrees with at its top. If any before it failed, that one too."""
    for degree in range(lowest, highest):
        fit = of_degree(degree)
        check = of_degree(min(degree + _CHECKED_ABOVE, highest))
        top = fit.peak()
        if not top.exists or not fit.differs_in_slope(check, top.value, _DOUBT):
            return [fit] if degree == lowest else [fit, check]
    return [of_degree(highest)]


def _is_level(fall: Interval, end: float) -> bool:
    """Whether the curve falls too little to this end of its bracket to have a peak."""
    return not (fall.low > _RELIEF if end in (0, 1) else fall.value > 2 * _RELIEF)
