"""The stable equilibria that traced curves have at one value of the parameter, and which a state leads to.

Once the curves are known, a solution need not be followed all the way: it has arrived when it is much nearer
to a stable equilibrium than any other equilibrium is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..systems.flow import iterate, steps_of
from ..systems.newton import prevalence
from ..systems.system import System
from .continuation import crossing, estimated_crossing
from .family import Family, Point

#: The radius of a basin's core, as a share of the distance to the nearest other equilibrium.
_CORE = 0.2
#: The same round an equilibrium that solutions spiral into, since an unstable cycle may lie close about it.
_CORE_OF_SPIRAL = 0.005
#: A solution must also have come this share of its first distance near, to show that it is drawn in.
_DRAWN_IN = 0.5
#: The accuracy of a solution that only has to tell basins apart: relative to each coordinate, or to the
#: prevalence at the start or of a small seed, whichever is less.
_ROUGH = 1e-3
_SMALL_SEED = 0.01
#: A growth rate closer to 0 than this is rounding.
_NEUTRAL = 1e-10


@dataclass(frozen=True, eq=False)
class Basin:
    """A stable equilibrium, with a ball round it from which solutions go there."""

    #: To a few digits.
    centre: np.ndarray
    radius: float
    _family: Family
    _value: float
    #: The points of its curve on either side. None if the centre is exact.
    _between: tuple[Point, Point] | None

    @cached_property
    def x(self) -> np.ndarray:
        """The equilibrium, to full precision."""
        return self.centre if self._between is None else crossing(self._family, *self._between, self._value)

    def distance(self, x: np.ndarray) -> float:
        return float(np.linalg.norm(x - self.centre))


def basins_at(family: Family, resting: list[Point], curves: list[list[Point]], value: float) -> list[Basin]:
    """The basins at one value. `resting` is the disease-free branch, if it is none of the `curves`."""
    found: list[tuple[np.ndarray, Point, tuple[Point, Point] | None]] = []
    for curve in (resting, *curves):
        found += [(point.x, point, None) for point in dict.fromkeys(curve) if point.parameter == value]
        for a, b in pairwise(curve):
            if not min(a.parameter, b.parameter) < value < max(a.parameter, b.parameter):
                continue
            ordinary = a if a.kind is None else b
            if curve is not resting:
                found.append((estimated_crossing(family, a, b, value)[:-1], ordinary, (a, b)))
            elif (rest := family.at(value).disease_free()) is not None:
                found.append((rest, ordinary, None))
    basins = []
    for centre, like, between in found:
        if like.kind is None and like.growth[0] < -_NEUTRAL:
            gaps = [np.linalg.norm(centre - other) for other, *_ in found if other is not centre]
            spirals = like.tangent.any() and like.eigenvalues[0].imag != 0
            radius = (_CORE_OF_SPIRAL if spirals else _CORE) * min(gaps, default=0.0)
            basins.append(Basin(centre, float(radius), family, value, between))
    return basins


def basin_of(system: System, x: np.ndarray, basins: Sequence[Basin], duration: float) -> Basin:
    """The basin that the solution from `x` enters, or else the one that it is nearest to after `duration`."""
    if len(basins) == 1:
        return basins[0]
    reaches = [min(basin.radius, _DRAWN_IN * basin.distance(x)) for basin in basins]
    state = x
    for state in _states(system, x, duration):
        for basin, reach in zip(basins, reaches, strict=True):
            if basin.distance(state) <= reach:
                return basin
    return min(basins, key=lambda basin: basin.distance(state))


def _states(system: System, x: np.ndarray, duration: float) -> Iterator[np.ndarray]:
    if system.time == "discrete":
        return iterate(system.rhs, x, np.arange(duration + 1), system.check)
    rough = _ROUGH * min(prevalence(system, x), _SMALL_SEED)
    # The equations bend sharply within a coordinate's slack, so a larger error there makes steps fail.
    slack = system.slack()
    atol = np.where(slack > 0, np.minimum(slack, rough), rough)
    return (solver.y for solver in steps_of(system, x, (0.0, duration), _ROUGH, atol))
