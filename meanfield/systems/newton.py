"""Reaching one equilibrium."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import ConvergenceError
from .flow import trajectory
from .linear import shifted, solve_linear, usable
from .system import System

#: Below this prevalence a flow is taken to be on its way to the disease-free state.
_DIED_OUT = 1e-7
#: The relative error that an iterative solver may leave in one step, since the next step mends it.
_STEP_ERROR = 1e-2
_MOST_STEPS = 400
#: The first implicit step changes the state by about one part in this many, and no step may change the
#: prevalence by more than this factor.
_CAUTION = 5
#: A step may leave a probability this far below 0, beside the prevalence.
_OVERSHOOT = 0.01
#: Beside the first, the shifts (one over a step's length) below which steps lengthen faster, and are
#: Newton's.
_LONG = 1e-3
_NEWTON = 1e-6
#: Newton's steps that need mending more often than this are going back and forth.
_MOST_MENDINGS = 3
#: A step this small beside the prevalence is the last.
_SETTLED = 1e-8
#: A flow that implicit steps fail on is followed for so many of its own times, but no longer than this.
_FLOW_TIMES = 100
_LONGEST_FLOW = 1e4
#: Changes that are rounding: of any coordinate beside the largest parameter, and of the prevalence.
_AT_REST = 1e-11
_NO_INFECTION = 1e-14
#: The healthy have come to rest once they change by less than this, within so many doublings of the time.
_RESTING = 1e-9
_DOUBLINGS = 12


def prevalence(system: System, x: np.ndarray) -> float:
    """The prevalence, or NaN in a system that has none."""
    return float(system.observe(x).get("prevalence", math.nan))


def relax(
    system: System, x: np.ndarray, stop: Callable[[np.ndarray], bool] = lambda x: False
) -> np.ndarray | None:
    """The equilibrium that the flow from `x` leads to or circles. None if the infection dies out.

    It is None too as soon as `stop` holds for a state on the way.

    Implicit Euler steps grow until they are Newton's (pseudo-transient continuation), so neither stiffness
    nor a slow approach to the equilibrium costs time.
    """
    for x, at_rest in system.towards_rest(x):  # noqa: B020
        if prevalence(system, x) < _DIED_OUT or stop(x):
            return None
        if at_rest:
            return x
    try:
        return _relax(system, x, stop)
    except ConvergenceError:
        # Implicit steps can overshoot where a closure is steep, as with nearly everyone in one state.
        pace = np.abs(system.rhs(x)).max() / np.abs(x).max()
        *_, x = trajectory(system, x, np.array([0.0, np.ceil(min(_FLOW_TIMES / pace, _LONGEST_FLOW))]), 1e-7)
        return _relax(system, x, stop)


def _relax(system: System, x: np.ndarray, stop: Callable[[np.ndarray], bool]) -> np.ndarray | None:
    change = system.rhs(x)
    level = prevalence(system, x)
    if level < _DIED_OUT:
        return None
    if not change.any():
        return x
    first = _CAUTION * float(np.abs(change).max() / (np.abs(x).max() or 1.0))
    shift = first
    jacobian = usable(system.jacobian(x))
    floor = 0.0
    mendings = 0
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            step = solve_linear(shifted(jacobian, shift), -change, _STEP_ERROR)
            there = system.mended(x + step)
            after = system.rhs(there)
            reached = prevalence(system, there)
            lowest = system.nonnegative(there).min(initial=0.0)
        # A long implicit step would also be drawn to a disease-free state that repels.
        leaps = not level / _CAUTION < reached < level * _CAUTION
        if leaps or lowest < min(-_OVERSHOOT * reached, floor) or not np.isfinite(after).all():
            shift = max(4 * shift, _NEWTON * first / 10)
            continue
        mendings += shift < _NEWTON * first and not np.array_equal(there, x + step)
        if mendings > _MOST_MENDINGS:
            break
        x = there
        change = after
        level = reached
        # An overshoot that was accepted once stays acceptable while the prevalence falls.
        floor = 1.001 * lowest
        if level < _DIED_OUT or stop(x):
            return None
        if shift < _NEWTON * first and np.abs(step).max() <= _SETTLED * level:
            return x
        jacobian = usable(system.jacobian(x))
        shift /= 3 if shift > _LONG * first else 30
    raise ConvergenceError(f"the flow of {system.title} reached no equilibrium")


def settle_uninfected(system: System, x: np.ndarray) -> np.ndarray | None:
    """The equilibrium that the uninfected state `x` comes to, or None if infection arises by itself."""
    with np.errstate(all="ignore"):
        change = system.rhs(x)
    if not np.abs(change).max() > _AT_REST * max([1.0, *system.parameters.values()]):
        return x
    if abs(prevalence(system, x + change)) > _NO_INFECTION:
        return None
    # The flow keeps the infected at exactly 0, where a Jacobian may mean nothing.
    span = np.array([0.0, 10.0 if system.time == "discrete" else 0.1 / np.abs(change).max()])
    for _ in range(_DOUBLINGS):
        *_, x = trajectory(system, x, span)
        if np.abs(system.rhs(x)).max() < _RESTING:
            return x
        span *= 2
    raise ConvergenceError(f"without infection, {system.title} comes to no rest")
