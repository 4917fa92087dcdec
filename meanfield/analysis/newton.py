"""Newton's method."""

import numpy as np

from ..system import System


def settle_uninfected(system: System, x: np.ndarray) -> np.ndarray | None:
    """`x`, if it is an equilibrium."""
    return x if np.abs(system.rhs(x)).max() < 1e-9 else None
