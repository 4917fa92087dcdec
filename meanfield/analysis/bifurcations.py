"""Every branch of equilibria over a range of one parameter, and the points where they change."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import ConvergenceError
from ..model.declaration import Parameters
from ..systems.newton import prevalence
from ..systems.roots import converge, on_continuum, spread, starts
from ..systems.system import System
from ..systems.written import searchable
from .basins import basins_at
from .bracket import Sample, root_between
from .branches import Bifurcation, as_branch
from .checks import check_steady
from .continuation import on_curve, trace
from .diagram import Diagram
from .equilibria import attractors, endemic_states, observed, rests_anywhere
from .events import mark_ends, with_events
from .family import Family, Point, axis, check_range, varied
from .stepping import differs_locally, past_jumps
from .threshold import chosen_parameter

_KINDS = ("pitchfork", "transcritical", "fold", "hopf", "flip")
#: Where the disease-free state is stable, a search for further branches gives up below this prevalence.
_DYING = 1e-3
#: A state this near to a fold, in the family's scale, belongs to that fold's branch.
_BESIDE_FOLD = 0.1
#: Above this many unknowns each value costs so much that fewer are tried.
_LARGE = 60
#: Where in the range a closure's flow is followed to its attractors. No share is a round number, at which a
#: user's threshold might lie; a large system takes the first three.
_SEARCHED_SHARES = (1, 0, 0.52, 0.27, 0.77)
#: At how many values the growth rate of a seed is taken, where it is a plain eigenvalue and where it is dear.
_RESTING_VALUES = 17
_FEWER_RESTING_VALUES = 9


def bifurcations(system: System, parameter: str, within: tuple[float, float]) -> Diagram:
    """Follow every branch of equilibria, stable or not, and locate the points where they change.

    Parameters
    ----------
    parameter
        Any that `system.replace` takes, such as ``"R1"``, ``"mu"`` or, with `Degrees`, ``"k2"``.
    within
        Its lowest and highest value. They may be decades apart.

    Returns
    -------
    Diagram
        With `.branches`, `.points`, `.invasion`, `.persistence`, `.bistable`, and `.at(value)`.

    Examples
    --------
    >>> import meanfield as mf
    >>> system = mf.equations(mf.models.sis(), mf.Degrees(k1=20, k2=6)).replace(R2=2.5)
    >>> mf.bifurcations(system, "R1", within=(0.3, 1.6))
    sis (mean_field): 2 branches for R1 from 0.3 to 1.6
      fold at R1 = 0.6622777: S = 0.632456, I = 0.367544
      transcritical (backward) at R1 = 1: S = 1, I = 0
      bistable from 0.6622777 to 1
    """
    parameter = chosen_parameter(check_steady(system, "a bifurcation diagram"), parameter)
    low, high = check_range(parameter, within)
    family = Family(varied(system, parameter, low, high), low, high)
    typical = family.at(float(family.grid(np.array(0.618))))
    rest = typical.disease_free()
    # Continuation needs a regular Jacobian, which the disease-free state of a closure, or of SIR, lacks.
    apart = rest is not None and (not family.exact or rests_anywhere(typical))
    resting = _disease_free_curve(family) if apart else []
    curves = _searched_curves(family, apart) if family.exact else _reached_curves(family, resting)
    every = [resting, *curves] if resting else curves
    directions = _join(family, every)
    branches = sorted(map(as_branch, every), key=lambda branch: np.nan_to_num(branch.prevalence.max()))
    points = tuple(_bifurcation(point, directions.get(point)) for point in _distinct(family, every))
    return Diagram(
        system, parameter, (low, high), tuple(branches), points, family, resting, curves, bifurcations
    )


def _disease_free_curve(family: Family) -> list[Point]:
    def resting(value: float, kind: str | None = None) -> Point | None:
        system = family.at(value)
        if (x := system.disease_free()) is None:
            return None
        point = Point(np.append(x, value), system, np.zeros(x.size + 1), kind=kind)
        point.growth = np.array([0.0 if kind else system.growth_rate()])
        return point

    dear = family.at(family.high).size > _LARGE or family.at(family.high).singular
    grid = family.grid(np.linspace(0, 1, _FEWER_RESTING_VALUES if dear else _RESTING_VALUES))
    points = [point for value in grid.tolist() if (point := resting(value))]
    if len(points) < 2:
        return []
    mark_ends(family, points)
    curve = points[:1]
    for a, b in pairwise(points):
        if (a.growth[0] > 0) != (b.growth[0] > 0) and not (a.kind or b.kind):
            ends = [Sample(point.parameter, point.growth[0]) for point in (a, b)]
            within = max(1e-10, a.system.growth_precision())
            value = root_between(
                lambda value: family.at(value).growth_rate(), ends[0], ends[1], relative=within
            )
            curve += filter(None, [resting(value, "transcritical")])
        curve.append(b)
    return curve


def _searched_curves(family: Family, apart: bool) -> list[list[Point]]:
    """The curves through the roots that a search of the whole range finds."""
    system = family.at(family.high)
    assert searchable(system)
    knots = family.grid(np.linspace(0, 1, 129))
    table = np.array([family.at(value).values for value in knots.tolist()]).T  # type: ignore[attr-defined]

    moving = np.ptp(table, axis=1) > 0

    def values(parameter: np.ndarray) -> Any:
        rows = zip(table, moving, strict=True)
        return [np.interp(parameter, knots, row) if moves else row[0] for row, moves in rows]

    count = 300 + 100 * system.size
    shares = spread(count, 2 * system.size + 3)[-1]
    y = np.vstack([starts(system, count), family.grid(np.clip(1.2 * shares - 0.1, 0, 1))])
    found = np.hstack([converge(system, y, values), converge(system, y, values, family.parameter_scale)])
    found = found[:, (family.low <= found[-1]) & (found[-1] <= family.high)]
    if apart:
        found = found[:, found[system.infected].any(axis=0)]
    if not found.size:
        return []
    family.fit(found[:-1])
    # The ends of a range are often special, as where a rate is 0, so they seed last.
    found = found[:, np.argsort(np.isin(found[-1], (family.low, family.high)), kind="stable")]
    curves: list[list[Point]] = []
    while found.size:
        y = found[:, 0]
        found = found[:, 1:]
        if on_continuum(family.at(y[-1]), y[:-1]):  # type: ignore[arg-type]
            at_end = y[-1] in (family.low, family.high)
            alike = ((found[:-1] == 0) == (y[:-1, None] == 0)).all(axis=0)
            found = found[:, ~(alike & ((found[-1] == y[-1]) | (not at_end)))]
        elif curve := _new_curve(family, curves, y):
            curves.append(curve)
            found = found[:, ~on_curve(family, curve, found)]
    return curves


def _new_curve(family: Family, curves: list[list[Point]], y: np.ndarray) -> list[Point]:
    seed = family.correct(y, axis(y.size))
    if seed is None or any(on_curve(family, curve, seed.y[:, None])[0] for curve in curves):
        return []
    curve = trace(family, seed)
    return with_events(family, curve) if len(curve) > 1 else []


def _reached_curves(family: Family, resting: list[Point]) -> list[list[Point]]:
    """The curves through the equilibria that the flow reaches at a few values of the parameter."""
    curves: list[list[Point]] = []

    def extend(value: float, states: list[np.ndarray]) -> None:
        if states and not curves:
            family.fit(np.column_stack(states))
        for x in states:
            curves.extend(filter(None, [_new_curve(family, curves, np.append(x, value))]))

    shares = _SEARCHED_SHARES if family.at(family.high).size <= _LARGE else _SEARCHED_SHARES[:3]
    failures = []
    for value in family.grid(np.array(shares)).tolist():
        try:
            extend(value, attractors(family.at(value), _in_known_basin(family, resting, curves, value)))
        except ConvergenceError as error:
            failures.append(error)
    if failures and not curves:
        raise failures[0]
    for curve in curves:  # which grows on the way
        for value, x in past_jumps(family, curve):
            known = basins_at(family, resting, curves, value)
            if not any(differs_locally(family.at(value), x, basin.centre) for basin in known):
                extend(value, [x])
    # Where no known state is stable there may be a short branch, as of two strains that coexist.
    crossed = sorted(point.parameter for curve in curves for point in curve if point.kind == "transcritical")
    for value in (sum(pair) / 2 for pair in pairwise(crossed) if not math.isclose(*pair, rel_tol=1e-4)):
        if not basins_at(family, resting, curves, value):
            with suppress(ConvergenceError):
                extend(value, attractors(family.at(value)))
    # Between two stable states lies an unstable one, whose branch may turn only outside the range.
    for end in (resting[0], resting[-1]) if resting else ():
        there = sum(point.parameter == end.parameter for curve in curves for point in (curve[0], curve[-1]))
        if there % 2 == (end.growth[0] < 0):
            extend(end.parameter, endemic_states(end.system))
    return curves


def _in_known_basin(
    family: Family, resting: list[Point], curves: list[list[Point]], value: float
) -> Callable[[np.ndarray], bool]:
    """A test of whether a state leads to an equilibrium that has been found already."""
    system = family.at(value)
    basins = basins_at(family, resting, curves, value)
    dies_out = bool(curves) and any(prevalence(system, basin.centre) == 0 for basin in basins)
    # Just past a fold, the flow lingers for ages where the branch has been.
    folds = [point.y for curve in curves for point in curve if point.kind == "fold"]

    def test(x: np.ndarray) -> bool:
        if dies_out and prevalence(system, x) < _DYING:
            return True
        if any(np.linalg.norm((np.append(x, value) - y) / family.scale(y)) < _BESIDE_FOLD for y in folds):
            return True
        return any(
            basin.distance(x) < basin.radius or differs_locally(system, x, basin.centre) for basin in basins
        )

    return test


def _join(family: Family, curves: list[list[Point]]) -> dict[Point, str]:
    """End each branch exactly on the transcritical point that it runs into, and give that one's direction."""
    crossings = [
        (point, curve[max(i - 1, 0)], curve[min(i + 1, len(curve) - 1)])
        for curve in curves
        for i, point in enumerate(curve)
        if point.kind == "transcritical"
    ]
    directions = {}
    for curve in curves:
        for end, inner in ((0, 1), (-1, -2)):
            if curve[end].kind not in ("uninfected", "boundary") or not crossings:
                continue
            scale = family.scale(curve[end].y)
            distances = [np.linalg.norm((point.y - curve[end].y) / scale) for point, *_ in crossings]
            if min(distances) < (1e-4 if family.exact else 2e-2):
                point, before, after = crossings[int(np.argmin(distances))]
                # The tangent tells the side even where the last step is shorter than the point's error.
                side = curve[inner].tangent[-1] * (1 if end == 0 else -1)
                index = np.argmin(np.abs(point.growth))
                slope = (after.growth[index] - before.growth[index]) * (after.parameter - before.parameter)
                directions[point] = "forward" if side * slope > 0 else "backward"
                curve[end] = Point(point.y, point.system, curve[end].tangent, kind="boundary")
    return directions


def _distinct(family: Family, curves: list[list[Point]]) -> list[Point]:
    """The bifurcations, each once though it lies on two curves."""
    points = [point for curve in curves for point in curve if point.kind in _KINDS]
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: _KINDS.index(str(point.kind))):
        scale = family.scale(point.y)
        crossed = (other for other in kept if point.kind == "transcritical")
        twin = next((o for o in crossed if np.linalg.norm((point.y - o.y) / scale) < 1e-4), None)
        if twin is None:
            kept.append(point)
    return sorted(kept, key=lambda point: point.parameter)


def _bifurcation(point: Point, direction: str | None) -> Bifurcation:
    state = observed(point.system, point.x)
    frequency = None
    if point.kind == "hopf":
        crossing = point.eigenvalues[np.argmin(np.abs(point.growth))]
        frequency = abs(float(np.angle(crossing) if point.system.time == "discrete" else crossing.imag))
    level = state.pop("prevalence", math.nan)
    level = 0.0 if abs(level) < 1e-14 else level
    return Bifurcation(
        str(point.kind), point.parameter, Parameters(state), level, direction, frequency, point.x
    )
