"""Following a system through time."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import ConvergenceError
from ..model.forcing import corners, time_to_change
from .linear import DENSE, dense
from .system import System
from .written import WrittenSystem

#: Takes the time and the state.
Timed = Callable[[float, np.ndarray], Any]

#: Rates are taken this share of the time inside a stretch between two jumps, so never on the other side.
_INSIDE = 1e-13
#: A solver's progress is judged after every so many steps, and it is stopped if it would need the second.
_STEPS_PER_LOOK = 20_000
_MOST_STEPS = 1e9
#: The finest relative tolerance for a large system, and for one that smooths over errors anyway.
_FINEST = 1e-8
#: The error that a coordinate may always have, as a share of its slack.
_OF_SLACK = 0.01
#: The most unknowns for which a system that is always stiff gets an implicit solver.
_MOST_STIFF = 1_200
#: How often a large system's Jacobian is given to that solver.
_JACOBIAN_USES = 5


def trajectory(system: System, x: np.ndarray, times: np.ndarray, rtol: float = 1e-10) -> Iterator[np.ndarray]:
    """The state at each of `times`, from `x` at the first. Only one state is held at a time."""
    if system.slack().any():
        rtol = max(rtol, _FINEST)
    if system.forced and system.time == "discrete":
        return _forced_map(system, x, times)
    if system.forced:
        return _forced_flow(system, x, times, rtol)
    if system.time == "discrete":
        return iterate(system.rhs, x, times, system.check)
    solvers = steps_of(system, x, (times[0], times[-1]), rtol)
    return sampled(x, times, solvers, lambda _, y: system.check(y))


def _forced_map(system: System, x: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
    """The step from t to t + 1 has the rates of t, as it has the state of t."""
    yield x
    for start, end in pairwise(times):
        for now in range(int(start), int(end)):
            present = system.at_time(now)
            *_, x = iterate(present.rhs, x, np.array([now, now + 1]), present.check)
        yield x


def _forced_flow(system: System, x: np.ndarray, times: np.ndarray, rtol: float) -> Iterator[np.ndarray]:
    """The solver starts afresh wherever a rate jumps, so that no step spans a jump."""
    assert system.model is not None
    edges = np.unique([times[0], *corners(system.model, times[0], times[-1]), times[-1]])
    yield x
    for start, end in pairwise(edges):
        outputs = times[(start < times) & (times <= end)]
        stops = np.unique([start, *outputs, end])
        states = _between_jumps(system, x, stops, rtol)
        for is_output, x in zip(np.isin(stops, outputs), states, strict=True):
            if is_output:
                yield x


def _between_jumps(system: System, x: np.ndarray, stops: np.ndarray, rtol: float) -> Iterator[np.ndarray]:
    assert system.model is not None
    margin = _INSIDE * np.abs(stops).max()
    earliest = stops[0] + margin
    latest = stops[-1] - margin
    if earliest >= latest:  # a jump and an output that only rounding tells apart
        return iter([x] * len(stops))

    def at(time: float) -> System:
        return system.at_time(min(max(time, earliest), latest))

    solvers = steps(
        lambda time, y: at(time).rhs(y),
        x,
        (stops[0], stops[-1]),
        rtol,
        tolerances(system, rtol),
        (lambda time, y: dense(at(time).jacobian(y))) if is_implicit(system) else None,
        longest=time_to_change(system.model, earliest, latest) / 2,
    )
    return sampled(x, stops, solvers, lambda time, y: at(time).check(y))


def is_implicit(system: System) -> bool:
    """Whether a system's Jacobian is cheap enough for a solver that copes with stiffness."""
    return system.size <= (_MOST_STIFF if system.stiff else DENSE)


def tolerances(system: System, rtol: float) -> np.ndarray:
    """The absolute error that each coordinate may have."""
    atol = np.full(system.size, rtol * 1e-3)
    if system.infected is not None and system.size <= DENSE:
        # An epidemic comes back from any trough, and when it does depends on how deep the trough was.
        # A closure's probabilities come from sums to 1, whose rounding no step is short enough to beat.
        atol[system.infected] = 1e-30 if isinstance(system, WrittenSystem) else 3e-16
    return np.maximum(atol, _OF_SLACK * system.slack())


def steps_of(
    system: System, x: np.ndarray, span: tuple[float, float], rtol: float = 1e-10, atol: Any = None
) -> Iterator[Any]:
    """`steps` of a system of differential equations."""
    atol = tolerances(system, rtol) if atol is None else atol
    jacobian = (lambda _, y: dense(system.jacobian(y))) if is_implicit(system) else None
    return steps(lambda _, y: system.rhs(y), x, span, rtol, atol, jacobian)


def iterate(
    rhs: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    times: np.ndarray,
    check: Callable[[np.ndarray], None],
) -> Iterator[np.ndarray]:
    """The states of the map x -> x + rhs(x)."""
    yield x
    for time, count in zip(times[1:], np.diff(times), strict=True):
        for _ in range(int(count)):
            check(x)
            before = x
            x = x + rhs(x)
            if not np.isfinite(x).all():
                raise ConvergenceError(f"the map has no finite value by step {time:g}")
            if np.array_equal(before, x):
                break
        yield x


def steps(
    rhs: Timed,
    x: np.ndarray,
    span: tuple[float, float],
    rtol: float,
    atol: Any,
    jacobian: Timed | None = None,
    longest: float = math.inf,
) -> Iterator[Any]:
    """The solver of x' = rhs(t, x) after each step, of at most `longest`. Its clock starts at 0.

    A small system may be stiff, and so may one that comes with a `jacobian`. Others get an explicit method.
    """
    from scipy.integrate import LSODA, RK45

    start = span[0]
    length = span[1] - start

    def change(elapsed: float, y: np.ndarray) -> Any:
        value = rhs(start + elapsed, y)
        # A fractional power has no value where a step overshoots zero.
        return value if np.isfinite(value).all() else rhs(start + elapsed, np.maximum(y, 0.0))

    if not length:
        return
    if jacobian or x.size <= DENSE:
        options: dict[str, Any] = {}
        if jacobian:
            kept = _lagged(jacobian) if x.size > DENSE else jacobian
            options["jac"] = lambda elapsed, y: kept(start + elapsed, y)
        # At an equilibrium the solver's own first step would be a share of the whole span.
        if jacobian and np.abs(rhs(start, x)).max() < 1e-6:
            pace = np.abs(jacobian(start, x)).max()
            options["first_step"] = min(length, longest, 1e-3 / pace) if 0 < pace < np.inf else None
        solver = LSODA(change, 0.0, x.copy(), length, max_step=longest, rtol=rtol, atol=atol, **options)
    else:
        solver = RK45(change, 0.0, x, length, longest, rtol=max(rtol, _FINEST), atol=np.maximum(atol, 1e-12))
    while solver.status == "running":
        before = solver.t
        solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.t == before:
            raise ConvergenceError(
                f"the solution cannot be followed past t = {start + before:g}: it blows up there, or the "
                "equations have no value"
            )
        yield solver


def _lagged(jacobian: Timed) -> Timed:
    """A dear Jacobian, which serves several times: the solver asks for it whenever its step changes.

    It is renewed at once if the solver has gone back in time, since a step has then failed.
    """
    matrix = None
    uses = 0
    latest = math.inf

    def recent(time: float, y: np.ndarray) -> Any:
        nonlocal matrix, uses, latest
        if time <= latest or uses == _JACOBIAN_USES:
            matrix = jacobian(time, y)
            uses = 0
        uses += 1
        latest = time
        return matrix

    return recent


def sampled(x: np.ndarray, times: np.ndarray, solvers: Iterator[Any], check: Timed) -> Iterator[np.ndarray]:
    """The states at `times`, from the `steps` that start at `x`."""
    check(times[0], x)
    yield x
    elapsed = times - times[0]
    done = 1
    last_look = 0.0
    for count, solver in enumerate(solvers, 1):
        check(times[0] + solver.t, solver.y)
        finished = solver.status == "finished"
        reached = len(times) if finished else int(np.searchsorted(elapsed, solver.t, "right"))
        if reached > done:
            yield from map(solver.dense_output(), elapsed[done:reached])
            done = reached
        if count % _STEPS_PER_LOOK == 0:
            mean_step = (solver.t - last_look) / _STEPS_PER_LOOK
            if elapsed[-1] - solver.t > _MOST_STEPS * mean_step:
                raise ConvergenceError(
                    f"at t = {times[0] + solver.t:g} the solver's steps are {mean_step:.2g} long, so it "
                    "would never reach the end. Shorten the times, or if a rate switches on a density with "
                    "step, smooth the switch with tanh"
                )
            last_look = solver.t
