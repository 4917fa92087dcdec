"""Intervals of 95%, by inverting a test.

Replicas are independent, though the runs within one may share their randomness. A cubic that is fitted to
their mean is the mean of their own cubics, so at each position Student's test over the replicas says whether
it differs from 0. The interval of its root is the stretch in which it does not (Fieller 1954). The jackknife
gives the same error for a mean, and serves also for a curve that is a function of means.

Two things keep the search from spoiling the level. The runs that give an interval are fresh, so the luck of
finding their bracket is no part of it. And where a round is made again because of what it showed, the rounds
divide the 5% between them: whichever is reported, the chance that any of them misses is at most the sum
(Bonferroni's inequality).
"""

import math

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from .brackets import NO_INTERVAL, Interval

#: The chance that an interval misses.
MISS = 0.05
#: Its parts, for the first measuring round of a search and for each that may follow. Most need the first
#: alone.
MISS_BY_ROUND = (0.035, 0.01, 0.003, 0.002)
#: A cubic can follow both the bend and the skew of a rise or a peak.
CUBIC = 3
#: A higher degree is used only with so many positions for each, or it would follow the noise.
_POSITIONS_PER_DEGREE = 2
#: Fits are read at these places, where -1 and 1 are the ends of the bracket.
_FINE = np.linspace(-1, 1, 2001)


def quantile(replicas: float, miss: float = MISS) -> float:
    """How many standard errors an interval from so many replicas reaches to each side."""
    return float(special.stdtrit(replicas - 1, 1 - miss / 2))


def difference_interval(first: np.ndarray, second: np.ndarray) -> Interval:
    """One mean less another, of independent values with spreads of their own (Welch 1947)."""
    samples = [each for each in (first, second) if len(each) > 1]
    variances = np.array([each.var(ddof=1) / len(each) for each in samples])
    difference = float(first.mean() - second.mean())
    if not variances.any():
        return Interval(difference, difference, difference)
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(each) - 1 for each in samples])
    margin = quantile(freedom + 1) * math.sqrt(variances.sum())
    return Interval(difference, difference - margin, difference + margin)


def leave_one_out(values: np.ndarray) -> np.ndarray:
    """The mean over the first axis without each of its entries in turn."""
    return np.asarray((values.sum(axis=0) - values) / (len(values) - 1))


def jackknife_error(others: np.ndarray) -> np.ndarray:
    """The standard error of a quantity, from its values without each replica in turn."""
    return np.asarray(math.sqrt(len(others) - 1) * others.std(axis=0))


def affordable_degree(degree: int, positions: int) -> int:
    """`degree`, or at most a cubic's if the positions are too few for it."""
    return degree if positions >= _POSITIONS_PER_DEGREE * degree else min(CUBIC, positions - 1)


class Fit:
    """A polynomial through a curve. `others` is the curve without each replica in turn."""

    def __init__(
        self, positions: np.ndarray, curve: np.ndarray, others: np.ndarray, miss: float, degree: int
    ) -> None:
        self._ends = positions[[0, -1]]
        self._quantile = quantile(len(others), miss)
        scaled = self._scaled(positions)
        # A column for the curve, and then one for each of the others.
        self._polynomials = legendre.legfit(scaled, np.vstack([curve, others]).T, degree)
        #: The sum of the squared residuals.
        self.misfit = float(np.sum((legendre.legval(scaled, self._polynomials[:, 0]) - curve) ** 2))

    def at(self, position: float) -> Interval:
        """The fitted value."""
        return self._with_margin(legendre.legval(self._scaled(position), self._polynomials))

    def difference(self, first: float, second: float) -> Interval:
        """The fitted value at one position, less that at another."""
        values = legendre.legval(self._scaled([first, second]), self._polynomials)
        return self._with_margin(values[:, 0] - values[:, 1])

    def differs_in_slope(self, other: "Fit", position: float, miss: float) -> bool:
        """Whether another fit to the same runs has another slope here, by a test at the level `miss`."""
        slopes = [legendre.legder(fit._polynomials) for fit in (self, other)]
        gaps = np.subtract(*(legendre.legval(self._scaled(position), each) for each in slopes))
        return bool(abs(gaps[0]) > quantile(len(gaps) - 1, miss) * jackknife_error(gaps[1:]))

    def rise(self) -> Interval:
        """Where the fit rises through 0."""
        return self._root(self._polynomials)

    def peak(self) -> Interval:
        """Where the slope of the fit falls through 0."""
        return self._root(-legendre.legder(self._polynomials))

    def _root(self, polynomials: np.ndarray) -> Interval:
        values = legendre.legval(_FINE, polynomials)
        fit = values[0]
        margin = self._quantile * jackknife_error(values[1:])
        rises = np.flatnonzero((fit[:-1] <= 0) & (fit[1:] > 0))
        if not len(rises):
            return NO_INTERVAL
        # Of two rises, the one that best parts the negative values from the positive.
        place = rises[np.cumsum(fit)[rises].argmin()]
        root = np.interp(0, fit[place : place + 2], _FINE[place : place + 2])
        low = _FINE[(fit < -margin) & (root > _FINE)].max(initial=-1)
        high = _FINE[(fit > margin) & (root < _FINE)].min(initial=1)
        return Interval(*np.interp([root, low, high], (-1, 1), self._ends).tolist())

    def _with_margin(self, values: np.ndarray) -> Interval:
        margin = self._quantile * float(jackknife_error(values[1:]))
        return Interval(float(values[0]), float(values[0] - margin), float(values[0] + margin))

    def _scaled(self, positions: np.ndarray | list[float] | float) -> np.ndarray:
        return np.asarray(np.interp(positions, self._ends, (-1, 1)))
