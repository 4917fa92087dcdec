"""How fast a vanishing infection grows, in equations that are 0/0 without it.

There the equations are homogeneous but not linear: u' = h(u), with h(c·u) = c·h(u). The proportions of a seed
settle where h(u) = rate·u, and that rate takes the place of a Jacobian's leading eigenvalue.
"""

from collections.abc import Callable

import numpy as np

from ..errors import ConvergenceError
from .numeric import derivative

#: Takes proportions, as a vector or as columns.
Homogeneous = Callable[[np.ndarray], np.ndarray]


def invasion(h: Homogeneous, seed: np.ndarray) -> tuple[float, np.ndarray]:
    """The growth rate and the proportions that `seed` comes to."""
    # A seed that can hardly start lingers for ages before it finds the proportions that a clustered one has.
    for start, steps in ((seed, 50), (np.ones(len(seed)), 300)):
        if (found := _settle(h, start / start.sum(), steps)) is not None:
            return found
    raise ConvergenceError("the proportions of a small infection do not settle, so it has no one growth rate")


def _settle(h: Homogeneous, u: np.ndarray, steps: int) -> tuple[float, np.ndarray] | None:
    """Follow the flow of the proportions, in implicit steps that grow until they are Newton's.

    So they end where a real seed does, and not at another root.
    """
    identity = np.eye(len(u))
    rate, drift = _drift(h, u)
    speed = np.abs(derivative(h, u).diagonal()).max() or 1.0
    # Steps of the plain flow cost little, and fill the make-ups that a fresh seed leaves empty.
    for _ in range(min(len(u) // 5, 20)):
        u = _moved(u, drift / (1.5 * speed + abs(rate)))
        rate, drift = _drift(h, u)
    step = 20 / speed
    for _ in range(steps):
        error = np.abs(drift).sum()
        if error <= 1e-13 * speed:
            return rate, u
        matrix = derivative(h, u)
        # The added speed holds the sum at 1, whatever the sign of the rate.
        slope = matrix - np.outer(u, matrix.sum(axis=0) + speed + abs(rate)) - rate * identity
        while True:
            change = np.linalg.solve(identity / step - slope, drift)
            moved = _moved(u, change)
            rate, after = _drift(h, moved)
            missed = np.abs(moved - u - change).sum() > 0.3 * np.abs(change).sum() + 1e-14
            if step * speed < 0.5 or not (missed or np.abs(after).sum() > 3 * error):
                break
            step /= 4
        u, drift, gain = moved, after, error / max(np.abs(after).sum(), 1e-300)
        step = min(step * (max(3.0, gain) if gain > 1 else 1.5), 1e12 / speed)
    return (rate, u) if np.abs(drift).sum() <= 1e-9 * speed else None


def _drift(h: Homogeneous, u: np.ndarray) -> tuple[float, np.ndarray]:
    """The growth rate of the sum, and the change of the proportions."""
    change = h(u)
    return float(change.sum()), change - change.sum() * u


def _moved(u: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The proportions after a change. None falls below a tenth, since their ratios matter however small."""
    moved = np.maximum(u + change, u / 10 + 1e-30)
    return np.asarray(moved / moved.sum())
