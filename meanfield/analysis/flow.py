"""Following a system through time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..linear import DENSE, ConvergenceError, dense
from ..system import System


def trajectory(system: System, x: np.ndarray, times: np.ndarray, rtol: float = 1e-10) -> Iterator[np.ndarray]:
    """The state at each of `times`, from `x` at the first. Only one state is held at a time."""
    if system.time == "discrete":
        return iterate(system.rhs, x, times, system.check)
    atol = np.full(x.size, rtol * 1e-3)
    if system.infected is not None and x.size <= DENSE:
        # An epidemic comes back from any trough, and when it does depends on how deep the trough was.
        atol[system.infected] = 1e-30 if hasattr(system, "formulas") else 1e-18
    return integrate(system.rhs, x, times, system.check, rtol, atol, lambda y: dense(system.jacobian(y)))


def iterate(
    rhs: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    times: np.ndarray,
    check: Callable[[np.ndarray], None],
) -> Iterator[np.ndarray]:
    """The states of the map x -> x + rhs(x)."""
    yield x
    for time, steps in zip(times[1:], np.diff(times), strict=True):
        for _ in range(int(steps)):
            check(x)
            before, x = x, x + rhs(x)
            if not np.isfinite(x).all():
                raise ConvergenceError(f"the map has no finite value by step {time:g}")
            if np.array_equal(before, x):
                break
        yield x


def integrate(
    rhs: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    times: np.ndarray,
    check: Callable[[np.ndarray], None],
    rtol: float,
    atol: Any,
    jacobian: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Iterator[np.ndarray]:
    """The states of x' = rhs(x). A small system may be stiff; a large one gets an explicit method."""
    from scipy.integrate import LSODA, RK45

    check(x)
    yield x
    if len(times) == 1:
        return
    elapsed = times - times[0]

    def change(_: float, y: np.ndarray) -> np.ndarray:
        value = rhs(y)
        # A fractional power has no value where a step overshoots zero.
        return value if np.isfinite(value).all() else rhs(np.maximum(y, 0.0))

    if x.size <= DENSE:
        derivative = jacobian and (lambda _, y: jacobian(y))
        solver = LSODA(change, 0.0, x.copy(), elapsed[-1], rtol=rtol, atol=atol, jac=derivative)
    else:
        solver = RK45(change, 0.0, x, elapsed[-1], rtol=max(rtol, 1e-8), atol=np.maximum(atol, 1e-12))
    done = 1
    while done < len(times):
        before = solver.t
        solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.t == before:
            raise ConvergenceError(
                f"the solution cannot be followed past t = {times[0] + before:g}: it blows up there, or the "
                "equations have no value"
            )
        check(solver.y)
        reached = (
            len(times) if solver.status == "finished" else int(np.searchsorted(elapsed, solver.t, "right"))
        )
        if reached > done:
            yield from map(solver.dense_output(), elapsed[done:reached])
            done = reached
