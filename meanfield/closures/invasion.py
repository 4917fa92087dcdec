"""How fast a vanishing infection grows, in equations that are 0/0 without it.

There the equations are homogeneous but not linear: u' = h(u), with h(c·u) = c·h(u). The proportions of a seed
settle where h(u) = rate·u, and that rate takes the place of a Jacobian's leading eigenvalue.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..errors import ConvergenceError
from ..systems.linear import Secant, spectrum

#: Takes proportions, as a vector or as columns.
Homogeneous = Callable[[np.ndarray], np.ndarray]


class Growth(Protocol):
    """The equations u' = h(u) of a vanishing infection."""

    @property
    def slack(self) -> np.ndarray:
        """How far below 0 each proportion may come to lie."""

    def change(self, u: np.ndarray) -> np.ndarray:
        """h."""

    def jacobian(self, u: np.ndarray) -> np.ndarray:
        """That of h."""


#: Implicit steps from the given seed, and then from an even one. A seed that can hardly start lingers for
#: ages before it finds the proportions that a clustered one has.
_STEPS_FROM_SEED = 50
_STEPS_FROM_EVEN = 300
#: The drift of the proportions, beside the fastest rate, at which they have settled; and that which will do
#: once the steps are used up.
_SETTLED = 1e-13
_NEARLY_SETTLED = 1e-9
#: Implicit steps, in units of the fastest process's time: the first, the longest, and one that is always
#: taken.
_FIRST_STEP = 20
_LONGEST_STEP = 1e12
_SAFE_STEP = 0.5
#: An explicit step is this many times shorter than that time, so that nothing overshoots.
_MARGIN = 1.5
#: No proportion falls below this, or by more than this factor in a step: their ratios matter however small.
_LEAST = 1e-30
_STEEPEST_FALL = 10
#: Newton's steps from the proportions at nearby parameters, before the search starts afresh. Between two, a
#: step with Broyden's update must be at most this share of the one before.
_POLISHING_STEPS = 6
_SHRINKING = 0.7
#: Proportions that move less than this in all keep their stability.
_HARDLY = 0.02
#: The most explicit steps before the implicit ones.
_FLOW_STEPS = 20
#: The sweeps between two tries of implicit steps, and the most tries.
_SWEEPS = 150
_ROUNDS = 6
#: The share of a sweep's step that is taken. With all of it, a chain swings between its odd and even links.
_DAMPING = 0.5


def invasion(h: Growth, seed: np.ndarray, hint: np.ndarray | None) -> tuple[float, np.ndarray]:
    """The growth rate and the proportions that `seed` comes to. `hint` is those at nearby parameters."""
    # Newton's steps are measured beside each proportion. One may be 0 where nothing transmits.
    if hint is not None and (hint + h.slack).all() and (found := _polish(h, hint, attracts=True)):
        return found
    if h.slack.any() and (found := _swept(h, seed / seed.sum() if hint is None else hint)) is not None:
        return found
    for start, steps in ((seed, _STEPS_FROM_SEED), (np.ones(len(seed)), _STEPS_FROM_EVEN)):
        if (found := _settle(h, start / start.sum(), steps)) is not None:
            return found
    raise unsettled()


def unsettled() -> ConvergenceError:
    """The error for a search that gave up."""
    return ConvergenceError(
        "the proportions of a small infection do not settle, so it has no one growth rate"
    )


def _flowed(h: Growth, u: np.ndarray, speed: float, steps: int) -> np.ndarray:
    """The proportions after some explicit steps, which cheaply fill what a fresh seed leaves empty."""
    for _ in range(steps):
        rate, drift = _drift(h.change, u)
        u = _moved(h, u, drift / (_MARGIN * speed + abs(rate)))
    return u


def _swept(h: Growth, u: np.ndarray) -> tuple[float, np.ndarray] | None:
    """Follow the flow until implicit steps take hold. Each proportion has a time step of its own.

    That is Jacobi's sweep. It keeps long chains of rare coordinates positive, where implicit steps go astray.
    """
    for _ in range(_ROUNDS):
        leaving = np.abs(h.jacobian(u).diagonal())
        leaving += np.median(leaving) / _MARGIN
        for _ in range(_SWEEPS):
            change = h.change(u)
            steps = _DAMPING / (leaving + max(change.sum(), 0.0))
            # This rate keeps the sum at 1.
            u = _moved(h, u, steps * (change - u * (steps @ change) / (steps @ u)))
        if (found := _polish(h, u) or _settle(h, u, _STEPS_FROM_SEED)) is not None:
            return found
    return None


def _polish(h: Growth, u: np.ndarray, attracts: bool = False) -> tuple[float, np.ndarray] | None:
    """Newton's method. It counts only if it ends on positive proportions to which all others come.

    With `attracts`, that is known for `u` at nearby parameters, and holds if it hardly moves.
    """
    start = u
    for _ in range(_POLISHING_STEPS):
        matrix = h.jacobian(u)
        speed = np.abs(matrix.diagonal()).max() or 1.0
        # By Euler's theorem h(u) = J(u)·u.
        rate, drift = _drift(lambda u: matrix @ u, u)  # noqa: B023
        slope = _slope(matrix, u, rate, speed)
        secant = Secant(slope)
        last = np.inf
        # One factorisation serves for as long as the steps shrink fast.
        while True:
            change = secant.solve(-drift)
            size = (np.abs(change) / (u + h.slack)).max()
            is_sound = (u + change + h.slack).min() > 0 and size < _SHRINKING * last
            if not is_sound and last == np.inf:
                return None
            if not is_sound:
                break
            u = u + change
            rate, drift = _drift(h.change, u)
            if size * (size if last == np.inf else size / last) <= _SETTLED:
                is_near = attracts and np.abs(u - start).sum() < _HARDLY
                return (rate, u) if is_near or spectrum(slope, "continuous", rough=True)[0].real < 0 else None
            secant.update(change, drift)
            last = size
    return None


def _slope(matrix: np.ndarray, u: np.ndarray, rate: float, speed: float) -> np.ndarray:
    """The Jacobian of the drift. The added speed holds the sum at 1, whatever the sign of the rate."""
    return np.asarray(matrix - np.outer(u, matrix.sum(axis=0) + speed + abs(rate)) - rate * np.eye(len(u)))


def _settle(h: Growth, u: np.ndarray, steps: int) -> tuple[float, np.ndarray] | None:
    """Follow the flow of the proportions, in implicit steps that grow until they are Newton's.

    So they end where a real seed does, and not at another root (Kelley and Keyes 1998).
    """
    identity = np.eye(len(u))
    speed = np.abs(h.jacobian(u).diagonal()).max() or 1.0
    u = _flowed(h, u, speed, min(len(u) // 5, _FLOW_STEPS))
    rate, drift = _drift(h.change, u)
    step = _FIRST_STEP / speed
    for _ in range(steps):
        error = np.abs(drift).sum()
        if error <= _SETTLED * speed:
            return rate, u
        slope = _slope(h.jacobian(u), u, rate, speed)
        while True:
            change = np.linalg.solve(identity / step - slope, drift)
            moved = _moved(h, u, change)
            rate, after = _drift(h.change, moved)
            # A step is too long if a third of it had to be cut off, or if the drift has tripled.
            cut_off = np.abs(moved - u - change).sum() > 0.3 * np.abs(change).sum() + _SETTLED / 10
            if step * speed < _SAFE_STEP or not (cut_off or np.abs(after).sum() > 3 * error):
                break
            step /= 4
        u = moved
        drift = after
        gain = error / max(np.abs(drift).sum(), _LEAST)
        step = min(step * (max(3.0, gain) if gain > 1 else 1.5), _LONGEST_STEP / speed)
    return (rate, u) if np.abs(drift).sum() <= _NEARLY_SETTLED * speed else None


def _drift(h: Homogeneous, u: np.ndarray) -> tuple[float, np.ndarray]:
    """The growth rate of the sum, and the change of the proportions."""
    change = h(u)
    return float(change.sum()), change - change.sum() * u


def _moved(h: Growth, u: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The proportions after a change."""
    moved = kept_positive(u + h.slack, change) - h.slack
    return np.asarray(moved / moved.sum())


def kept_positive(u: np.ndarray, change: np.ndarray) -> np.ndarray:
    """`u` after a change that is cut off before any entry reaches 0."""
    return np.asarray(np.maximum(u + change, u / _STEEPEST_FALL + _LEAST))
