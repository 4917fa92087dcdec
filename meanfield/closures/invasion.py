"""How fast a vanishing infection grows, in equations that are 0/0 without it.

There the equations are homogeneous but not linear: u' = h(u), with h(c·u) = c·h(u). The proportions of a seed
settle where h(u) = rate·u, and that rate takes the place of a Jacobian's leading eigenvalue.
"""

from collections.abc import Callable

import numpy as np

from ..linear import ConvergenceError
from .numeric import derivative

_STEPS = 300


def invasion(
    rhs: Callable[[np.ndarray], np.ndarray],
    rest: np.ndarray,
    among: np.ndarray,
    seed: np.ndarray,
    scale: float,
) -> tuple[float, np.ndarray]:
    """The rate, and the proportions of the coordinates `among`, that `seed` comes to at this small `scale`.

    The proportions follow their own flow, in implicit steps that grow until they are Newton's. So they end
    where a real seed does, and not at another root.
    """

    def state(u: np.ndarray) -> np.ndarray:
        x = rest.copy()
        x[among] += scale * u
        return x

    def drift(u: np.ndarray) -> tuple[float, np.ndarray]:
        change = rhs(state(u))[among] / scale
        return float(change.sum()), change - change.sum() * u

    u = seed / seed.sum()
    rate, residual = drift(u)
    speed = np.abs(derivative(rhs, state(u), among)[among].diagonal()).max() or 1.0
    # Steps of the plain flow cost little, and fill the make-ups that a fresh seed leaves empty.
    for _ in range(min(4 * len(u), 60)):
        u = _moved(u, residual / (1.5 * speed + abs(rate)))
        rate, residual = drift(u)
    step = 20 / speed
    for _ in range(_STEPS):
        error = np.abs(residual).sum()
        if error <= 1e-13 * speed:
            return rate, u
        matrix = derivative(rhs, state(u), among)[among]
        # The last term holds the sum at 1, whatever the sign of the rate.
        slope = matrix - np.outer(u, matrix.sum(axis=0) + speed + abs(rate)) - rate * np.eye(len(u))
        while True:
            change = np.linalg.solve(np.eye(len(u)) / step - slope, residual)
            moved = _moved(u, change)
            after = drift(moved)
            missed = np.abs(moved - u - change).sum() > 0.3 * np.abs(change).sum() + 1e-14
            if step * speed < 0.5 or not (missed or np.abs(after[1]).sum() > 3 * error):
                break
            step /= 4
        u, (rate, residual) = moved, after
        gain = error / max(np.abs(residual).sum(), 1e-300)
        step = min(step * (max(3.0, gain) if gain > 1 else 1.5), 1e12 / speed)
    if np.abs(residual).sum() <= 1e-7 * speed:
        return rate, u
    raise ConvergenceError("the proportions of a small infection do not settle, so it has no one growth rate")


def _moved(u: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The proportions after a change. None falls below a tenth, since their ratios matter however small."""
    moved = np.maximum(u + change, u / 10 + 1e-30)
    return np.asarray(moved / moved.sum())
