"""The SAIQS model of Yu Peng (2025)."""

import numpy as np
import pytest

import meanfield as mf

SLOW_NEWS = {
    "beta1": 0.05, "beta2": 1.5, "alpha1": 0.3, "alpha2": 0.3, "delta": 0.01, "lam": 0.2, "rho": 0.2,
    "sigma": 0.1, "p": 0.8, "gamma": 0.02, "b": 0.5, "mu": 0.03,
}  # fmt: skip


def full(**values):
    return mf.equations(mf.models.saiqs(**values), mf.Degrees(9.72, 3.51))


def draw(seed):
    rng = np.random.default_rng(seed)
    values = {name: rng.uniform(0.1, 0.6) for name in SLOW_NEWS}
    return values | {
        "beta1": rng.uniform(0.05, 0.4),
        "beta2": rng.uniform(2, 12),
        "mu": rng.uniform(0.02, 0.2),
    }


@pytest.mark.parametrize("system", [full, mf.papers.saiqs_reduced])
def test_table_2_gives_the_reference_equilibrium_and_fold(system):
    _, endemic = mf.equilibria(system())
    expected = [0.0658332, 0.1313712, 0.2816774, 0.1877849, 1 / 3, 0.2816774]
    assert [endemic.state[name] for name in "SAIQEM"] == pytest.approx(expected, abs=1e-7)
    assert mf.threshold(system(), "beta1") == pytest.approx(0.0771605, abs=1e-7)
    points = mf.bifurcations(system(beta2=2), "beta1", within=(0.01, 0.2)).points
    (fold,) = (point for point in points if point.kind == "fold")
    assert (fold.parameter, fold.state["I"]) == (
        pytest.approx(0.0427373, abs=1e-7),
        pytest.approx(0.122684, abs=1e-6),
    )


def test_table_2_gives_the_reference_numbers():
    table, strong = mf.papers.saiqs_formulas(), mf.papers.saiqs_formulas(beta2=2)
    assert pytest.approx((9.072, 3.744, 9.36, 0.553875), abs=1e-6) == (
        table.R01,
        table.R02,
        strong.R02,
        strong.R01_c,
    )


@pytest.mark.parametrize("seed", range(6))
def test_closed_forms_agree_with_the_general_tools(seed):
    values = draw(seed)
    formulas, system = mf.papers.saiqs_formulas(**values), full(**values)
    assert pytest.approx((mf.reproduction_number(system), system.value_of("R2"))) == (
        formulas.R01,
        formulas.R02,
    )
    endemic = mf.equilibria(system)[1:]
    assert [pytest.approx({name: p.state[name] for name in "SAIQEM"}) for p in endemic] == list(
        formulas.endemic
    )
    spectra = [point.eigenvalues for point in mf.equilibria(mf.papers.saiqs_reduced(**values))[1:]]
    assert formulas.trace == pytest.approx([spectrum.sum().real for spectrum in spectra])
    assert formulas.determinant == pytest.approx([spectrum.prod().real for spectrum in spectra])


@pytest.mark.parametrize("seed", range(4))
def test_two_endemic_equilibria_appear_at_R01_c(seed):
    system = full(**draw(seed)).replace(R1=1)
    system = system.replace(R2=1.5 * mf.papers.saiqs_formulas(**system.parameters).upsilon_c)
    critical = mf.papers.saiqs_formulas(**system.parameters).R01_c
    assert [len(mf.equilibria(system.replace(R1=f * critical))) for f in (0.9999, 1.0001)] == [1, 3]


@pytest.mark.parametrize(("factor", "direction"), [(0.99, "forward"), (1.01, "backward")])
def test_invasion_turns_backward_at_upsilon_c(factor, direction):
    critical = mf.papers.saiqs_formulas(beta1=0.75 / 9.72).upsilon_c
    points = mf.bifurcations(full().replace(R2=factor * critical), "R1", within=(0.5, 1.5)).points
    assert [point.direction for point in points if point.kind == "transcritical"] == [direction]


def test_rho_c_is_where_the_trace_cubic_can_first_change_sign():
    values = {"beta1": 0.02, "beta2": 4, "gamma": 0.4}
    critical = mf.papers.saiqs_formulas(**values).rho_c
    assert mf.papers.saiqs_formulas(**values, rho=critical).trace_cubic[2] == pytest.approx(0, abs=1e-12)


def test_steady_sensitivities_are_the_reference_ones():
    expected = {
        "I": {"gamma": -0.4564, "b": 0.3745, "mu": -0.2260, "rho": 0.1845, "beta1": 0.1087, "beta2": 0.0126},
        "A": {"sigma": 0.7090, "rho": -0.6497, "mu": -0.5196},
    }
    found = mf.sensitivity(full())
    for state, values in expected.items():
        assert found[state].sel(parameter=list(values)).values == pytest.approx(
            list(values.values()), abs=5e-5
        )


def test_slow_information_gives_a_hopf_point_and_a_cycle_that_the_reduction_hides():
    system = full(**SLOW_NEWS)
    assert mf.reproduction_number(system) == pytest.approx(3.0566, abs=5e-5)
    (hopf,) = (p for p in mf.bifurcations(system, "delta", within=(0.009, 0.05)).points if p.kind == "hopf")
    assert (hopf.parameter, hopf.frequency) == pytest.approx((0.0133789, 0.0351730), abs=1e-7)
    assert hopf.state["I"] == pytest.approx(0.303003, abs=1e-6)
    cycle = mf.cycle(system)
    assert (cycle.period, cycle.high["I"]) == (
        pytest.approx(360.0, abs=0.05),
        pytest.approx(0.66248, abs=1e-5),
    )
    assert not mf.equilibria(system)[-1].stable
    assert mf.equilibria(mf.papers.saiqs_reduced(**SLOW_NEWS))[-1].stable


def test_formulas_refuse_larger_simplices():
    with pytest.raises(mf.InputError, match="beta3"):
        mf.papers.saiqs_formulas(beta3=0.1)
