"""What `bifurcations` returns."""

import html
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import check_number
from ..systems.newton import prevalence
from ..systems.system import System
from .basins import basin_of, basins_at
from .branches import Bifurcation, Branch, as_branch, filled_in
from .continuation import crossings
from .cycle import Cycle, cycle_near, repels_in_spiral
from .equilibria import Equilibrium, describe, ordered, rests_anywhere, state_text
from .family import Family, Point

if TYPE_CHECKING:
    import pandas as pd

#: Equilibria closer than this, in the family's scale, are one that lies on two curves.
_SAME_STATE = 1e-8


@dataclass(frozen=True, eq=False)
class Diagram:
    """The equilibria of a system over a range of one parameter. It prints as a table.

    Attributes
    ----------
    system, parameter, within
        What was asked for.
    branches
        Each a `Branch`, by rising prevalence.
    points
        Each a `Bifurcation`, by rising parameter.
    """

    system: System
    parameter: str
    within: tuple[float, float]
    branches: tuple[Branch, ...]
    points: tuple[Bifurcation, ...]
    _family: Family = field(repr=False)
    #: The disease-free branch, if it was computed value by value and so is none of the curves.
    _resting: list[Point] = field(repr=False)
    _curves: list[list[Point]] = field(repr=False)
    #: The function that made it. A pickle holds the request, since the curves hold local functions.
    _trace: Callable[..., "Diagram"] = field(repr=False)

    def system_at(self, value: float) -> System:
        """The system at one value of the parameter."""
        return self._family.at(check_number(self.parameter, value, *self.within))

    def at(self, value: float) -> list[Equilibrium]:
        """The equilibria at one value of the parameter, by rising prevalence."""
        value = check_number(self.parameter, value, *self.within)
        system = self._family.at(value)
        found = []
        if self._resting and (rest := system.disease_free()) is not None:
            found.append(describe(system, rest, rests_anywhere(system)))
        for curve in self._curves:
            for x in crossings(self._family, curve, value):
                scale = self._family.scale(np.append(x, value))[:-1]
                if all(np.linalg.norm((x - other.x) / scale) > _SAME_STATE for other in found):
                    found.append(describe(system, x))
        return ordered(found)

    def ends(self, value: float, starts: Sequence[np.ndarray], duration: float) -> list[np.ndarray] | None:
        """The coordinates of the stable equilibrium that each start leads to, or None if none is stable.

        A start that has not arrived after `duration` gets the nearest.
        """
        value = check_number(self.parameter, value, *self.within)
        system = self._family.at(value)
        basins = basins_at(self._family, self._resting, self._curves, value)
        if self._rests_anywhere:
            basins = [basin for basin in basins if prevalence(system, basin.centre) > 0]
        basins = [basin for basin in basins if system.physical(basin.x)]
        return [basin_of(system, x, basins, duration).x for x in starts] if basins else None

    @cached_property
    def _rests_anywhere(self) -> bool:
        return bool(self._resting) and rests_anywhere(self._resting[len(self._resting) // 2].system)

    @property
    def invasion(self) -> float:
        """Where the disease-free state changes its stability (the lowest such value), or NaN."""
        values = [p.parameter for p in self.points if p.kind == "transcritical" and p.prevalence == 0]
        # Of several disease-free states, one may be unstable whatever the infection does.
        calm = {value for b in self.branches for value in b.parameter[b.stable & (b.prevalence == 0)]}
        return min(values, key=lambda value: value not in calm, default=math.nan)

    @property
    def persistence(self) -> float:
        """Where the endemic state is lost: at a fold, or at `invasion` if the transition is continuous.

        NaN if that is not in the range.
        """
        endemic = [branch for branch in self.branches if (branch.prevalence > 0).any()]
        ends = [
            p.parameter
            for p in self.points
            if (p.kind == "fold" and p.prevalence > 0) or (p.direction == "forward" and p.prevalence == 0)
        ]
        spans = [(branch.parameter.min(), branch.parameter.max()) for branch in endemic]
        edges = []
        for value in ends:
            slack = 1e-8 * abs(value)
            depth = max((min(value - low, high - value) for low, high in spans), default=-math.inf)
            if abs(depth) <= slack:
                edges.append(value)
        return min(edges, key=lambda value: np.nan_to_num(abs(value - self.invasion)), default=math.nan)

    @property
    def windows(self) -> list[tuple[float, float]]:
        """The stretches of the parameter in which two or more equilibria are stable."""
        spans = [
            (branch.parameter[part].min(), branch.parameter[part].max())
            for branch in self.branches
            for part, stable in branch.stretches()
            if stable
        ]
        # Two branches that exchange their stability overlap by the error of the point where they do.
        precision = 1e-9 if self._family.exact else 1e-6
        windows: list[tuple[float, float]] = []
        for low, high in pairwise(sorted({float(end) for span in spans for end in span})):
            wide = high - low > precision * max(abs(low), abs(high), 1e-6 * self._family.parameter_scale(low))
            if wide and sum(a <= low and high <= b for a, b in spans) > 1:
                windows.append((windows.pop()[0] if windows and windows[-1][1] == low else low, high))
        return windows

    @property
    def bistable(self) -> bool:
        """Whether two equilibria are stable at once anywhere in the range."""
        return bool(self.windows)

    @cached_property
    def cycles(self) -> list[tuple[float, Cycle]]:
        """Stable cycles, each with its value of the parameter, measured when first asked for.

        They are looked for at up to 12 values along each stretch where an equilibrium repels in a spiral.
        """
        found = []
        for curve in self._curves:
            for spirals, group in groupby(
                curve, lambda p: p.kind is None and repels_in_spiral(p.eigenvalues, p.growth)
            ):
                points = list(group) if spirals else []
                for index in np.unique(np.linspace(0, len(points) - 1, min(len(points), 12)).round()):
                    point = points[int(index)]
                    if orbit := cycle_near(point.system, point.x):
                        found.append((point.parameter, orbit))
        return sorted(found, key=lambda pair: pair[0])

    def smoothed(self) -> tuple[Branch, ...]:
        """The branches for drawing: where points are dear and few, more are interpolated between them."""
        if self._family.exact:
            return self.branches
        curves = [self._resting, *(filled_in(self._family, curve, 4) for curve in self._curves)]
        return tuple(as_branch(curve) for curve in curves if curve)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each point of each branch."""
        import pandas as pd

        names = self.system.observables
        tables = [
            {"branch": number, self.parameter: branch.parameter}
            | {name: branch[name] for name in names}
            | {"stable": branch.stable, "physical": branch.physical}
            for number, branch in enumerate(self.branches)
        ]
        empty = pd.DataFrame(columns=["branch", self.parameter, *names, "stable", "physical"])
        return pd.concat(map(pd.DataFrame, tables), ignore_index=True) if tables else empty

    def __reduce__(self) -> tuple[Any, ...]:
        return self._trace, (self.system, self.parameter, self.within)

    def __str__(self) -> str:
        name = self.parameter
        (low, high) = self.within
        count = "1 branch" if len(self.branches) == 1 else f"{len(self.branches)} branches"
        lines = [f"{self.system.title}: {count} for {name} from {low:g} to {high:g}"]
        lines += [f"{p.label} at {name} = {p.parameter:.7g}: {state_text(p.state)}" for p in self.points]
        lines += [] if self.points else ["no bifurcation"]
        return "\n  ".join(lines + [f"bistable from {low:.7g} to {high:.7g}" for low, high in self.windows])

    __repr__ = __str__

    def _repr_html_(self) -> Any:
        return f"<pre>{html.escape(str(self))}</pre>"
