import math

import pytest
from example_systems import OSCILLATING, TABLE_2, delayed_logistic, hopf, logistic, sis, written

import meanfield as mf
import simplicial_sim as ss
from meanfield.closures.edge.equations import Edge


def test_saiqs_cycles_past_its_hopf_point():
    cycle = mf.cycle(mf.equations(mf.models.saiqs(**OSCILLATING, delta=0.01), TABLE_2))
    assert cycle.period == pytest.approx(360.0, abs=0.05)
    assert cycle.high["I"] == pytest.approx(0.66248, abs=1e-5)
    assert cycle.orbit.I[0].item() == pytest.approx(cycle.orbit.I[-1].item(), rel=1e-4)


def regular(n):
    """Every node has six edges and three triangles."""
    return ss.Complex.from_simplices([(i, (i + 1) % n, (i + 3) % n) for i in range(n)])


def test_hundreds_of_equal_nodes_cycle_as_the_mean_field_does():
    scaled = {"beta1": OSCILLATING["beta1"] * 9.72 / 6, "beta2": OSCILLATING["beta2"] * 3.51 / 3}
    cycle = mf.cycle(mf.equations(mf.models.saiqs(**OSCILLATING | scaled, delta=0.01), regular(110), "node"))
    assert cycle.period == pytest.approx(360.0, abs=0.05)
    assert cycle.high["I"] == pytest.approx(0.66248, abs=1e-5)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_a_large_system_is_left_soon_after_it_has_come_to_rest(time, monkeypatch):
    system = mf.equations(mf.models.sis(beta1=0.2, beta2=0.1, mu=0.3), regular(40), "edge", time)
    calls, rhs = [], Edge.rhs
    monkeypatch.setattr(Edge, "rhs", lambda self, x: calls.append(None) or rhs(self, x))
    assert mf.cycle(system, {"I": 0.5}) is None
    assert len(calls) < 10_000


@pytest.mark.parametrize("r", [1e-3, 1])
def test_the_normal_form_has_its_radius_and_period(r):
    cycle = mf.cycle(hopf(r))
    assert (cycle.period, cycle.low["x"], cycle.high["y"]) == pytest.approx(
        (math.pi, -(r**0.5), r**0.5), rel=1e-5
    )


def test_a_relaxation_oscillation_has_its_known_period():
    van_der_pol = written({"x": "y", "y": "m*(1 - x**2)*y - x"}, ("x", "y"), m=10)
    assert mf.cycle(van_der_pol).period == pytest.approx(19.07837, abs=1e-4)


def test_a_doubled_cycle_has_twice_the_turn():
    rossler = written({"x": "-y - z", "y": "x + y/5", "z": "0.2 + z*(x - c)"}, ("x", "y", "z"), c=2.5)
    single, double = (mf.cycle(rossler.replace(c=c), {"x": 1}).period for c in (2.5, 3.5))
    assert double / single == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize("r", [-1, -1e-3])
def test_a_damped_oscillation_is_no_cycle(r):
    assert mf.cycle(hopf(r), {"x": 0.5}) is None


def test_a_system_that_comes_to_rest_has_no_cycle():
    assert mf.cycle(sis(R1=1.5)) is None
    assert mf.cycle(sis(R1=1.5), {"I": 0}) is None
    assert mf.cycle(mf.equations(mf.models.sir(), TABLE_2)) is None
    assert mf.cycle(logistic(2.9), {"x": 0.1}) is None


def test_maps_have_cycles_of_whole_and_of_broken_periods():
    cycle, spread = mf.cycle(logistic(3.2)), math.sqrt(4.2 * 0.2)
    assert (cycle.period, cycle.low["x"], cycle.high["x"]) == pytest.approx(
        (2, (4.2 - spread) / 6.4, (4.2 + spread) / 6.4)
    )
    assert mf.cycle(delayed_logistic(2.005)).period == pytest.approx(6, abs=0.03)
