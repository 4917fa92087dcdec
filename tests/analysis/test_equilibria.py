import math

import numpy as np
import pytest
from example_systems import DEGREES, TABLE_2, Ring, logistic, sis, sis_endemic, written

import meanfield as mf


def test_bistable_sis_has_three_equilibria():
    found = mf.equilibria(sis(R1=0.8, R2=2.5))
    assert [e.prevalence for e in found] == pytest.approx([0, 0.151320, 0.528680], abs=1e-6)
    assert [e.stable for e in found] == [True, False, True]
    assert found[0].eigenvalues == pytest.approx([-0.2])


def test_saeis_matches_its_reference_values():
    system = mf.equations(mf.models.saeis(), DEGREES)
    expected = [
        (0.75, 0.25, 0, 0),
        (0.6123087, 0.2257015, 0.0539966, 0.1079932),
        (0.3856080, 0.1856955, 0.1428988, 0.2857977),
    ]
    found = mf.equilibria(system)
    assert np.array([[e.state[s] for s in "SAEI"] for e in found]) == pytest.approx(
        np.array(expected), abs=1e-7
    )
    assert [e.stable for e in found] == [True, False, True]
    assert all(len(e.eigenvalues) == 3 and e.hyperbolic for e in found)


def test_the_only_endemic_state_of_saeis_can_be_unstable():
    model = mf.models.saeis(beta1=0.045, beta2=7.7 / 6, lam=0.02, rho=0.03, sigma=0.47, p=0.8, mu=0.96)
    system = mf.equations(model, DEGREES)
    _, endemic = mf.equilibria(system)
    assert mf.reproduction_number(system) == pytest.approx(1.711436, abs=1e-6)
    assert (endemic.state["E"], endemic.eigenvalues[0].real) == pytest.approx(
        (0.0447843, 0.0010236), abs=1e-7
    )
    assert not endemic.stable


@pytest.mark.parametrize(("mu", "E", "both"), [(0.2, 0.238713, 0.716140), (0.35, 0.283478, 0.607453)])
def test_faster_recovery_raises_only_the_exposed(mu, E, both):
    endemic = mf.equilibria(mf.equations(mf.models.saeis(beta1=0.03, mu=mu), DEGREES))[-1]
    assert (endemic.state["E"], endemic.prevalence) == pytest.approx((E, both), abs=1e-6)


def test_saiqs_matches_its_reference_values():
    _, endemic = mf.equilibria(mf.equations(mf.models.saiqs(), TABLE_2))
    expected = (0.0658332, 0.1313712, 0.2816774, 0.1877849, 1 / 3, 0.2816774)
    assert [endemic.state[name] for name in "SAIQEM"] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_sis_has_the_roots_of_its_quadratic_at_any_scale(seed):
    R1, R2, mu = 10 ** np.random.default_rng(seed).uniform((-1, -1, -6), (0.5, 3, 6))
    found = mf.equilibria(sis(mu=mu, R1=R1, R2=R2))
    assert [e.prevalence for e in found] == pytest.approx([0, *sis_endemic(R1, R2)], rel=1e-9)
    assert found[-1].stable


def test_roots_that_all_but_touch_are_told_apart():
    fold = 2 * math.sqrt(2.5) - 2.5
    assert [len(mf.equilibria(sis(R1=fold + gap, R2=2.5))) for gap in (-1e-10, 0, 1e-10)] == [1, 2, 3]


@pytest.mark.parametrize("R2", [0, 1])
def test_a_multiple_root_is_one_neutral_equilibrium(R2):
    (only,) = mf.equilibria(sis(R1=1, R2=R2))
    assert (only.prevalence, only.hyperbolic, only.continuum, only.stability) == (0, False, False, "neutral")


def test_a_root_just_above_threshold_is_not_taken_for_zero():
    assert mf.equilibria(sis(R1=1 + 1e-8, R2=0))[-1].prevalence == pytest.approx(1e-8, rel=1e-6)


def test_a_continuum_is_one_flagged_entry():
    (only,) = mf.equilibria(mf.equations(mf.models.sir(), DEGREES))
    assert only.continuum
    assert (dict(only.state), only.stable) == ({"S": 1, "I": 0, "R": 0}, False)


def test_a_curved_continuum_is_one_entry_beside_the_isolated_root():
    circle = written({"x": "x*(x**2 + y**2 - 1)", "y": "y*(x**2 + y**2 - 1)"}, ("x", "y"))
    assert sorted(e.continuum for e in mf.equilibria(circle)) == [False, True]


def test_all_25_roots_of_a_grid_are_found():
    equations = {
        "x": "x*(x - 0.001)*(x - 1)*(x - 2)*(x - 300)",
        "y": "(y - 1)*(y - 2)*(y - 3)*(y - 4)*(y - 50)",
    }
    found = [(e.state["x"], e.state["y"]) for e in mf.equilibria(written(equations))]
    assert np.array(found) == pytest.approx(
        np.array([(x, y) for x in (0, 1e-3, 1, 2, 300) for y in (1, 2, 3, 4, 50)])
    )


def test_negative_roots_count_only_for_signed_variables():
    assert [e.state["x"] for e in mf.equilibria(written({"x": "4 - x**2"}))] == pytest.approx([2])
    assert [e.state["x"] for e in mf.equilibria(written({"x": "4 - x**2"}, "x"))] == pytest.approx([-2, 2])
    assert mf.equilibria(written({"x": "1 + x**2"})) == []


def test_head_counts_of_a_billion_are_found():
    equations = {"S": "m*(N - S) - b*S*I/N", "I": "b*S*I/N - g*I"}
    system = mf.System.from_equations(equations, {"m": 4e-5, "N": 1e9, "b": 1.5, "g": 0.1}, infected="I")
    healthy, endemic = mf.equilibria(system)
    assert (healthy.state["S"], endemic.state["S"]) == pytest.approx((1e9, 1e9 / 15))
    assert endemic.stable


@pytest.mark.parametrize(("u", "v", "count"), [(0.5, 1, 2), (1.5, 1, 3), (2, 0.5, 3), (1, 2, 2)])
def test_fractional_powers_have_their_equilibria(u, v, count):
    found = mf.equilibria(mf.equations(mf.models.seir_nonlinear(a=30, u=u, v=v), DEGREES))
    assert len(found) == count
    for state in (e.state for e in found[1:]):
        assert 30 * state["I"] ** u * state["S"] ** v == pytest.approx(1.5 * state["E"])
    assert found[0].stable == (u > 1)


def test_a_map_is_judged_by_the_size_of_its_multipliers():
    for r, stable in ((2.8, True), (3.2, False)):
        fixed = mf.equilibria(logistic(r))[-1]
        assert (fixed.state["x"], fixed.eigenvalues[0], fixed.stable) == (
            pytest.approx(1 - 1 / r),
            pytest.approx(2 - r),
            stable,
        )


@pytest.mark.parametrize("size", [20, 500])
@pytest.mark.parametrize(("R1", "R2"), [(0.8, 2.5), (0.0, 5.0), (0.5, 2.5), (1.5, 0.0)])
def test_a_system_that_cannot_be_searched_still_gives_its_unstable_state(size, R1, R2):
    model = mf.models.sis().rescaled(DEGREES, R1=R1, R2=R2)
    if size == 20:
        system = mf.equations(model, DEGREES, "degree")
    else:
        system = Ring(size, R1=R1 or 1e-3, R2=R2)
        system.transmission, R1 = ("R2" if R2 > 4 else "R1"), R1 or 1e-3
    found = mf.equilibria(system)
    assert [e.prevalence for e in found] == pytest.approx([0, *sis_endemic(R1, R2)], abs=1e-7)
    assert [e.stable for e in found] == {1: [True], 2: [False, True], 3: [True, False, True]}[len(found)]


def test_an_infection_that_dies_out_slowly_leaves_the_disease_free_state_alone():
    model = mf.models.saeis(beta1=0, lam=0.028, rho=0.01, sigma=0.0028, mu=0.027)
    system = mf.equations(model, mf.Degrees(6, 2), "degree", "discrete").replace(R2=2.5)
    assert [(e.prevalence, e.stable) for e in mf.equilibria(system)] == [(0, True)]


def test_a_model_is_refused_with_the_way_to_a_system():
    with pytest.raises(ValueError, match=r"equations\(model, structure\)"):
        mf.equilibria(mf.models.sis())
