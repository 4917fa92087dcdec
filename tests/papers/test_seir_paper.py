"""The SEIR model of Shao and Li (2025)."""

import numpy as np
import pytest

import meanfield as mf


def coefficients(polynomial):
    return [float(c) for c in reversed(polynomial.as_poly().all_coeffs())]


@pytest.mark.parametrize(("m", "n"), [(1, 1), (0.5, 2), (0.1, 0.7), (0.3, 3)])
def test_fold_and_its_eigenvalues_agree_with_the_general_tools(m, n):
    formulas = mf.papers.seir_formulas(m=m, n=n)
    system = mf.papers.seir_scaled(m=m, n=n, p=formulas.p)
    points = mf.bifurcations(system, "p", within=(formulas.p / 2, formulas.p * 2)).points
    (fold,) = (point for point in points if point.kind == "fold")
    assert fold.parameter == pytest.approx(formulas.p)
    assert {name: fold.state[name] for name in "SEI"} == pytest.approx(formulas.state, abs=1e-6)
    matrix = system.jacobian(system.start(formulas.state))
    assert np.poly(matrix) == pytest.approx([*formulas.quadratic, 0], abs=1e-12)
    assert formulas.attracting == (np.linalg.eigvals(matrix).real.max() < 1e-9)


def test_scaled_full_and_triangle_forms_have_the_same_equilibria():
    rates = {"beta": 1.2, "gamma": 1.4, "mu": 0.6}
    systems = [
        mf.papers.seir_full(a=120, **rates),
        mf.equations(mf.models.seir_nonlinear(a=120, **rates), mf.Degrees(0)),
        mf.equations(mf.models.seir_triangles(beta2=20, **rates), mf.Degrees(20, 6)),
    ]
    expected = [point.state["I"] for point in mf.equilibria(mf.papers.seir_scaled(m=0.3, n=0.6, p=60))]
    assert len(expected) == 3
    for system in systems:
        assert [point.state["I"] for point in mf.equilibria(system)] == pytest.approx(expected)


def test_first_centre_manifold_is_the_reference_series():
    manifold = mf.papers.seir_manifold(case=1)
    assert sorted(manifold.eigenvalues.real) == pytest.approx([-4, -1, 0], abs=1e-9)
    assert manifold.manifold["eta"] == 0
    assert coefficients(manifold.manifold["zeta"]) == pytest.approx([0, 0, 1 / 2, 2, 25 / 8])
    assert coefficients(manifold.flow["xi"]) == pytest.approx([0, 0, -2, -6, 11 / 2])
    assert manifold.verdict == "unstable"


def test_second_centre_manifold_is_the_S_axis_with_no_flow():
    manifold = mf.papers.seir_manifold(case=2)
    assert dict(manifold.manifold) == {"E": 0, "I": 0}
    assert dict(manifold.flow) == {"S": 0}


def test_there_are_two_cases():
    with pytest.raises(mf.InputError, match="case is 3"):
        mf.papers.seir_manifold(case=3)
