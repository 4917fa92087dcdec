"""A system as a function of one parameter, and the points of its curves of equilibria."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..errors import InputError, check_number
from ..systems.linear import Secant, bordered, growth, solve_linear, spectrum, usable
from ..systems.system import System
from ..systems.written import searchable

#: Lengths are in the family's scale. Newton's method stops at these errors, with exact derivatives and in a
#: closure; a longer step than the third has left the curve for another.
_EXACT_TOLERANCE = 1e-11
_CLOSURE_TOLERANCE = 1e-8
_LONGEST_CORRECTION = 0.5
#: Near a curve Newton's method needs a few steps. With more, a shorter step along the curve does better.
_MOST_ITERATIONS = 25
_MOST_RENEWALS = 8
#: An old Jacobian is renewed when a step is more than this share of the one before.
_SLOW_CONVERGENCE = 0.25
#: A variable that is exactly 0 stays so against a change this small, which is rounding.
_ON_FACE = 1e-7


def check_range(name: str, within: Any) -> tuple[float, float]:
    """The two ends of a range, which must rise."""
    try:
        low, high = within
    except (TypeError, ValueError):
        raise InputError(
            f"the range of {name} must be two numbers, as in (0.3, 1.6), not {within!r}"
        ) from None
    low, high = (check_number(f"an end of the range of {name}", end) for end in (low, high))
    if not low < high:
        raise InputError(f"the range of {name} runs from {low:g} to {high:g}; give the lower end first")
    return low, high


def varied(system: System, parameter: str, low: float, high: float) -> Callable[[float], System]:
    """The system at any value of `parameter`, with R1 and R2 held. Both ends are checked."""

    def replaced(value: float) -> System:
        return system.replace(**{parameter: value})

    def values(other: System) -> np.ndarray:
        return np.array(list(other.parameters.values()))

    first = replaced(low)
    last = replaced(high)
    rebuilt = getattr(first, "structure", None) is not getattr(last, "structure", None)
    if rebuilt and not hasattr(first, "formulas"):
        return replaced
    # Resolving R1 is slow beside one evaluation, so the rates that follow from it are interpolated.
    for curve in _interpolations(
        lambda value: values(replaced(value)), (low, high), values(first), values(last)
    ):
        probes = [low + share * (high - low) for share in (0.618, 0.137, 0.0031)]
        if all(np.allclose(curve(value), values(replaced(value)), rtol=1e-12, atol=0) for value in probes):
            break
    else:
        return replaced
    return lambda value: first.with_parameters(
        dict(zip(first.parameters, curve(value).tolist(), strict=True))
    )


def _interpolations(
    values: Callable[[float], np.ndarray], ends: tuple[float, float], first: np.ndarray, last: np.ndarray
) -> Iterator[Callable[[float], np.ndarray]]:
    """A straight line, then polynomials through Chebyshev points; in the logarithm where that can be."""
    slope = (last - first) / (ends[1] - ends[0])
    yield lambda value: first + slope * (value - ends[0])
    stretch, shrink = (math.log, math.exp) if ends[0] > 0 else (float, float)
    middle = (stretch(ends[1]) + stretch(ends[0])) / 2
    half = (stretch(ends[1]) - stretch(ends[0])) / 2
    for count in (24, 64):
        angles = np.pi * (np.arange(count) + 0.5) / count
        nodes = middle + half * np.cos(angles)
        weights = np.sin(angles) * (-1) ** np.arange(count)
        table = np.array([values(shrink(node)) for node in nodes]) - first

        def barycentric(value: float, nodes: Any = nodes, weights: Any = weights, table: Any = table) -> Any:
            shares = weights / (stretch(value) - nodes + 1e-100)
            return first + shares @ table / shares.sum()

        yield barycentric


@dataclass(eq=False)
class Point:
    """An equilibrium on a curve. `y` is the coordinates and then the parameter."""

    y: np.ndarray
    system: System
    #: The direction of the curve, of length 1 in the family's scale.
    tangent: np.ndarray
    jacobian: Any = None
    #: The kind of bifurcation here, or "boundary" where a curve is about to turn negative.
    kind: str | None = None
    #: The derivative of the equations by the parameter.
    slope: np.ndarray | None = None

    @property
    def x(self) -> np.ndarray:
        return self.y[:-1]

    @property
    def parameter(self) -> float:
        return float(self.y[-1])

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        matrix = self.system.linearised(self.x) if self.jacobian is None else self.jacobian
        return spectrum(matrix, self.system.time, count=1, rough=True)

    @cached_property
    def growth(self) -> np.ndarray:
        return growth(self.eigenvalues, self.system.time)


class Family:
    """The systems from `low` to `high`, with the measure of distance in which their curves are followed."""

    def __init__(self, at: Callable[[float], System], low: float, high: float) -> None:
        self.at = lru_cache(maxsize=8)(at)
        self.low = low
        self.high = high
        self.exact = searchable(self.at(high))
        #: The size below which a coordinate's changes count absolutely and not relatively.
        self.floor: Any = 1.0

    def fit(self, states: np.ndarray) -> None:
        """Take the scale from some equilibria (columns)."""
        if self.exact:
            typical = np.array([np.median(row[row > 0]) if row.any() else 0.0 for row in np.abs(states)])
            self.floor = np.where(typical > 1e-12, typical, typical.max() or 1.0) / 2
        else:
            self.floor = np.linalg.norm(states, axis=0).max() or 1.0

    def parameter_scale(self, value: Any) -> Any:
        """The whole range, or less near 0, so that each decade of a wide range gets its share of steps."""
        width = self.high - self.low
        nearest = max(self.low, -self.high, 0.0)
        floor = (0.0 if nearest else 1e-3 * width) if self.exact else (2 * nearest or 0.1 * width)
        return np.minimum(width, 3 * (np.abs(value) + floor))

    def scale(self, y: np.ndarray) -> np.ndarray:
        """The unit of each entry of `y` there."""
        scale = np.empty(y.size)
        scale[:-1] = np.abs(y[:-1]) + self.floor if self.exact else max(self.floor, np.linalg.norm(y[:-1]))
        scale[-1] = self.parameter_scale(y[-1])
        return scale

    def grid(self, shares: np.ndarray) -> np.ndarray:
        """Values of the parameter at these shares of the range, as its scale measures it."""
        centre = min(max(0.0, self.low), self.high)
        offsets = np.geomspace(1e-3 * self.parameter_scale(centre), self.high - self.low, 400)
        values = np.unique(np.clip([*(centre - offsets), centre, *(centre + offsets)], self.low, self.high))
        lengths = np.cumsum([0.0, *(np.diff(values) / self.parameter_scale(values[1:]))])
        return np.interp(shares, lengths / lengths[-1], values)

    def slope(self, y: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The derivative by the parameter of the `change` at `y`, taken inside the range."""
        step = min(1e-7 * max(self.parameter_scale(y[-1]), abs(y[-1])), (self.high - self.low) / 2)
        step = step if y[-1] + step <= self.high else -step
        return (self.at(y[-1] + step).rhs(y[:-1]) - change) / step

    def correct(self, guess: np.ndarray, direction: np.ndarray, near: Point | None = None) -> Point | None:
        """The point of a curve across `direction` from `guess`, or None if Newton's method fails."""
        y = self.converge(guess, direction, near)
        if y is None:
            return None
        with np.errstate(all="ignore"):
            return self.point(y, direction if near is None else near.tangent)

    @np.errstate(all="ignore")
    def converge(self, guess: np.ndarray, direction: np.ndarray, near: Point | None) -> np.ndarray | None:
        """The `y` of that point, by Newton's method.

        A closure's dense Jacobian is dear. That of the point `near` serves for as long as it converges fast,
        with Broyden's update after each step.
        """
        scale = self.scale(guess)
        row = direction / scale
        row /= np.linalg.norm(row)
        tolerance = _EXACT_TOLERANCE if self.exact else _CLOSURE_TOLERANCE
        matrix: Any = None
        if near and not self.exact and isinstance(near.jacobian, np.ndarray) and near.slope is not None:
            matrix = Secant(bordered(near.jacobian, near.slope, row, scale))
        y = guess.copy()
        step = None
        last = math.inf
        renewals = 0
        for _ in range(_MOST_ITERATIONS):
            if not self.low <= y[-1] <= self.high or renewals >= _MOST_RENEWALS:
                return None
            system = self.at(y[-1])
            change = system.rhs(y[:-1])
            if not np.isfinite(change).all():
                return None
            renewed = matrix is None
            if matrix is None:
                matrix = bordered(usable(system.jacobian(y[:-1])), self.slope(y, change), row, scale)
                if isinstance(matrix, np.ndarray) and not self.exact:
                    matrix = Secant(matrix)
                renewals += 1
            elif step is not None:
                matrix.update(step, np.append(change, 0.0))
            right = np.append(-change, 0.0)
            if not change.any():
                step = 0 * y
            elif isinstance(matrix, Secant):
                step = matrix.solve(right)
            else:
                step = solve_linear(matrix, right, 1e-4)
            step[:-1][(y[:-1] == 0) & (change == 0) & (np.abs(step[:-1]) < _ON_FACE)] = 0.0
            if not direction[:-1].any():
                step[-1] = 0.0
            size = float(np.linalg.norm(step))
            if not size < min(last, _LONGEST_CORRECTION):
                if renewed and size < 100 * tolerance:
                    break  # rounding, which an ill-conditioned point magnifies
                if renewed:
                    return None
                matrix = None
                last = math.inf
                continue
            y = y + step * scale
            if size < tolerance or size * size < tolerance * last < math.inf:
                break
            if not isinstance(matrix, Secant) or size > _SLOW_CONVERGENCE * last:
                matrix = None
            last = size if renewed or matrix is not None else math.inf
        else:
            return None
        y[-1] = min(max(y[-1], self.low), self.high)
        return y

    def point(self, y: np.ndarray, direction: np.ndarray) -> Point | None:
        """The equilibrium `y`, with a tangent on the side of `direction`. None if it has no one tangent."""
        system = self.at(y[-1])
        scale = self.scale(y)
        jacobian = usable(system.linearised(y[:-1]))
        slope = self.slope(y, system.rhs(y[:-1]))
        row = direction / scale
        tangent = solve_linear(
            bordered(jacobian, slope, row / np.linalg.norm(row), scale), axis(y.size), 1e-6
        )
        if not np.isfinite(tangent).all():
            return None
        tangent /= np.linalg.norm(tangent)
        tangent[:-1][(y[:-1] == 0) & (np.abs(tangent[:-1]) < _ON_FACE)] = 0.0
        return Point(y, system, tangent * scale, jacobian, slope=slope)

    def cubic(self, a: Point, b: Point) -> Callable[[float], np.ndarray]:
        """Hermite's estimate of `y` at a share of the way between two neighbouring points."""
        chord = b.y - a.y
        first, second = (
            point.tangent * np.linalg.norm(chord / self.scale(point.y)) - chord if point.tangent.any() else 0
            for point in (a, b)
        )

        def at(share: float) -> np.ndarray:
            y = a.y + share * chord + share * (1 - share) * ((1 - share) * first - share * second)
            y[-1] = min(max(y[-1], self.low), self.high)
            return y

        return at


def axis(size: int) -> np.ndarray:
    """The direction in which the parameter alone changes."""
    direction = np.zeros(size)
    direction[-1] = 1.0
    return direction
