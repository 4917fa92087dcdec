import math

import pytest
from example_systems import DEGREES, TABLE_2, Ring, sis, written

import meanfield as mf


def test_reference_thresholds_and_reproduction_numbers():
    saeis, saiqs = mf.equations(mf.models.saeis(), DEGREES), mf.equations(mf.models.saiqs(), TABLE_2)
    assert (mf.reproduction_number(saeis), mf.reproduction_number(saiqs)) == pytest.approx((0.7875, 9.072))
    assert saiqs.value_of("R2") == pytest.approx(3.744)
    assert mf.threshold(saeis, "beta1") == pytest.approx(0.00888889, abs=1e-8)
    assert mf.threshold(saiqs, "beta1") == pytest.approx(0.0771605, abs=1e-7)


def test_the_default_parameter_is_the_one_that_transmits():
    assert mf.threshold(sis(R1=0.2)) == pytest.approx(1)
    assert mf.threshold(mf.equations(mf.models.sirs_saturated(), DEGREES)) == pytest.approx(0.6 / 30)


@pytest.mark.parametrize("beta1", [0, 1e-7, 1e5])
def test_a_threshold_is_found_from_far_away(beta1):
    assert mf.threshold(sis(beta1=beta1), "beta1") == pytest.approx(0.05, rel=1e-10)


def test_a_threshold_may_be_in_a_recovery_rate_or_a_degree():
    assert mf.threshold(sis(beta1=0.1), "mu") == pytest.approx(2)
    assert mf.threshold(sis(beta1=0.1), "k1") == pytest.approx(10)


def test_the_threshold_of_a_map_is_found_close_to_where_probabilities_end():
    system = mf.equations(mf.models.sis(beta1=0.049, mu=0.3), DEGREES, time="discrete")
    assert mf.threshold(system, "mu") == pytest.approx(0.98)


@pytest.mark.parametrize("parameter", ["beta2", "mu"])
def test_no_threshold_is_nan_with_a_notice(parameter):
    with pytest.warns(mf.Notice, match="while R1 is held"):
        assert math.isnan(mf.threshold(sis(R1=0.8), parameter))


def test_a_closure_that_is_zero_over_zero_has_the_threshold_of_its_ratios():
    system = mf.equations(mf.models.sis(beta1=0.5), mf.Degrees(k1=4), "pair")
    assert mf.threshold(system, "beta1") == pytest.approx(1 / 3)
    assert mf.reproduction_number(system) == pytest.approx(1.5)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_a_large_system_has_its_threshold(time):
    assert mf.reproduction_number(Ring(500, time, R1=0.7, R2=2)) == pytest.approx(0.7, rel=1e-7)


def test_written_equations_have_a_reproduction_number():
    equations = {"S": "1 - S - b*S*I", "I": "b*S*I - 4*I"}
    system = mf.System.from_equations(equations, {"b": 10}, infected="I", transmission="b")
    assert mf.reproduction_number(system) == pytest.approx(2.5)


def test_infection_from_outside_leaves_no_threshold():
    processes = (mf.Contagion("S", "I", "I", "b"), mf.Transition("S", "I", 0.01), mf.Transition("I", "S", 1))
    system = mf.equations(mf.Model("imported", ("S", "I"), "I", {"b": 0.1}, processes), DEGREES)
    for analysis in (mf.threshold, mf.reproduction_number):
        with pytest.raises(ValueError, match="no disease-free equilibrium"):
            analysis(system)


def test_an_unknown_parameter_is_refused_with_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'beta1'"):
        mf.threshold(sis(), "beta_1")
    with pytest.raises(ValueError, match="name the parameter"):
        mf.threshold(written({"x": "-a*x"}, a=1))
