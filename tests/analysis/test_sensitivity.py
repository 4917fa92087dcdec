import numpy as np
import pytest
from example_systems import DEGREES, TABLE_2, Ring, hopf, sis, written

import meanfield as mf


def test_saiqs_matches_its_reference_values():
    result = mf.sensitivity(mf.equations(mf.models.saiqs(), TABLE_2))
    of_I = {"gamma": -0.4564, "b": 0.3745, "mu": -0.2260, "rho": 0.1845, "beta1": 0.1087, "beta2": 0.0126}
    assert result.I.sel(parameter=list(of_I)).values == pytest.approx(list(of_I.values()), abs=5e-5)
    assert result.A.sel(parameter=["sigma", "rho", "mu"]).values == pytest.approx(
        [0.7090, -0.6497, -0.5196], abs=5e-5
    )


@pytest.mark.parametrize(("scale", "expected"), [("absolute", 1.25), ("semi", 0.25), ("log", 1 / 3)])
@pytest.mark.parametrize("closure", ["mean_field", "degree"])
def test_each_scale_follows_from_the_endemic_level(closure, scale, expected):
    result = mf.sensitivity(mf.equations(mf.models.sis(beta1=0.2), DEGREES, closure), scale=scale)
    assert result.I.sel(parameter="beta1").item() == pytest.approx(expected)  # I = 1 - mu / (beta1 k1)


def test_a_parameter_at_its_bound_has_a_one_sided_derivative():
    result = mf.sensitivity(sis(beta1=0.2, beta2=0), scale="absolute")
    assert result.I.sel(parameter="beta2").item() == pytest.approx(6 * 0.75 * 0.25 / 4)


def test_a_held_r1_stands_in_for_its_rate():
    result = mf.sensitivity(sis(R1=4))
    assert result.I.sel(parameter=["R1", "mu"]).values == pytest.approx([1 / 3, 0], abs=1e-9)


@pytest.mark.parametrize("closure", ["mean_field", "degree"])
def test_a_time_course_follows_the_logistic_curve(closure):
    def logistic(beta1, t):
        rate = 20 * beta1 - 1
        return 1 / (20 * beta1 / rate + (1e6 - 20 * beta1 / rate) * np.exp(-rate * t))

    times = np.array([0.0, 1, 4, 7, 30])
    system = mf.equations(mf.models.sis(beta1=0.15), DEGREES, closure)
    result = mf.sensitivity(system, times + 5, {"I": 1e-6}, parameters=["beta1"])
    slope = logistic(0.15 + 1e-30j, times).imag / 1e-30
    assert result.I.values[0] == pytest.approx(0.15 * slope / logistic(0.15, times), rel=1e-6, abs=1e-9)


def test_a_map_is_differentiated_step_by_step():
    result = mf.sensitivity(written({"x": "a*x"}, time="discrete", a=0.9), [0, 1, 7], {"x": 2})
    assert result.x.values[0] == pytest.approx([0, 1, 7])


def test_a_large_system_has_sensitivities():
    result = mf.sensitivity(Ring(450, R1=4, R2=0), parameters="R1")
    assert result.prevalence.item() == pytest.approx(1 / 3)


@pytest.mark.parametrize("closure", ["mean_field", "pair"])
def test_without_infection_only_the_healthy_states_respond(closure):
    result = mf.sensitivity(mf.equations(mf.models.saeis(beta1=0.001, beta2=0), DEGREES, closure))
    assert result.I.isnull().all()
    assert result.A.sel(parameter="lam").item() == pytest.approx(0.75)  # A = lam / (lam + rho)


def test_what_has_no_answer_is_refused():
    with pytest.raises(ValueError, match="no stable equilibrium"):
        mf.sensitivity(hopf(1))
    with pytest.raises(ValueError, match="give times and initial"):
        mf.sensitivity(sis(), times=[0, 1])
    with pytest.raises(ValueError, match="Did you mean 'semi'"):
        mf.sensitivity(sis(), scale="semilog")
