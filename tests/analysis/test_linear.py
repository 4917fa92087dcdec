"""Linear algebra on large dense Jacobians, against the direct methods."""

import numpy as np
import pytest
from scipy import linalg

from meanfield.systems.linear import Secant, spectrum


@pytest.mark.parametrize("turning", [0.0, 0.4])
def test_the_least_stable_eigenvalues_of_a_large_flow_are_found_among_slow_and_fast_ones(turning):
    pair = [[0.002, turning], [-turning, 0.002 if turning else -0.001]]
    blocks = linalg.block_diag(pair, np.diag(-np.geomspace(0.02, 200, 498)))
    basis = np.eye(500) + np.random.default_rng(1).normal(size=(500, 500)) / 200
    found = spectrum(basis @ blocks @ np.linalg.inv(basis), "continuous", rough=True)
    expected = [0.002 + turning * 1j, 0.002 - turning * 1j if turning else -0.001, -0.02]
    assert found[:3] == pytest.approx(expected, abs=1e-7)


def test_secant_solves_with_broydens_matrix():
    rng = np.random.default_rng(1)
    matrix = 3 * np.eye(6) + rng.normal(size=(6, 6))
    secant = Secant(matrix)
    for step, left, right in rng.normal(size=(4, 3, 6)):
        secant.update(step, left)
        matrix = matrix + np.outer(left, step) / (step @ step)
        assert secant.solve(right) == pytest.approx(np.linalg.solve(matrix, right))
