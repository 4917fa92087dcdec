"""The SAEIS model of Yu Peng (2025)."""

import numpy as np
import pytest

import meanfield as mf

UNSTABLE = {"beta1": 0.045, "beta2": 7.7 / 6, "lam": 0.02, "rho": 0.03, "sigma": 0.47, "p": 0.8, "mu": 0.96}


def full(**values):
    return mf.equations(mf.models.saeis(**values), mf.Degrees(20, 6))


def draw(seed):
    rng = np.random.default_rng(seed)
    values = {name: rng.uniform(0.05, 0.9) for name in ("lam", "rho", "sigma", "p", "mu")}
    return values | {"beta1": rng.uniform(0.002, 0.03), "beta2": rng.uniform(0.05, 1)}


@pytest.mark.parametrize("system", [full, mf.papers.saeis_reduced])
def test_reference_equilibria_and_bifurcations(system):
    found = mf.equilibria(system())
    expected = [
        (0.75, 0.25, 0, 0),
        (0.6123087, 0.2257015, 0.0539966, 0.1079932),
        (0.3856080, 0.1856955, 0.1428988, 0.2857977),
    ]
    assert np.array([[p.state[name] for name in "SAEI"] for p in found]) == pytest.approx(
        np.array(expected), abs=1e-7
    )
    assert [point.stable for point in found] == [True, False, True]
    assert mf.reproduction_number(system()) == pytest.approx(0.7875)
    points = {p.kind: p.parameter for p in mf.bifurcations(system(), "beta1", within=(0.001, 0.03)).points}
    assert points == pytest.approx({"fold": 0.00626330, "transcritical": 0.00888889}, abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_closed_forms_agree_with_the_general_tools(seed):
    values = draw(seed)
    formulas, reduced = mf.papers.saeis_formulas(**values), mf.papers.saeis_reduced(**values)
    assert pytest.approx(mf.reproduction_number(full(**values))) == formulas.R0
    endemic = mf.equilibria(full(**values))[1:]
    assert [pytest.approx({name: p.state[name] for name in "SAEI"}) for p in endemic] == list(
        formulas.endemic
    )
    spectra = [point.eigenvalues for point in mf.equilibria(reduced)[1:]]
    assert formulas.trace == pytest.approx([spectrum.sum().real for spectrum in spectra])
    assert formulas.determinant == pytest.approx([spectrum.prod().real for spectrum in spectra])


@pytest.mark.parametrize(("factor", "direction"), [(0.99, "forward"), (1.01, "backward")])
def test_invasion_turns_backward_at_the_first_critical_beta2(factor, direction):
    critical = mf.papers.saeis_formulas(beta1=0.08 / 9).beta2_c1
    points = mf.bifurcations(full(beta2=factor * critical), "beta1", within=(0.005, 0.02)).points
    assert [point.direction for point in points if point.kind == "transcritical"] == [direction]


def test_second_critical_beta2_is_where_the_trace_cubic_can_first_change_sign():
    critical = mf.papers.saeis_formulas(**UNSTABLE).beta2_c2
    assert mf.papers.saeis_formulas(**UNSTABLE | {"beta2": critical}).trace_cubic[2] == pytest.approx(
        0, abs=1e-12
    )
    assert mf.equilibria(mf.papers.saeis_reduced(**UNSTABLE | {"beta2": critical}))[-1].stable
    assert mf.papers.saeis_formulas(sigma=0.3).beta2_c2 == np.inf


def test_only_endemic_equilibrium_can_be_unstable_above_the_threshold():
    assert pytest.approx(1.711436, abs=1e-6) == mf.papers.saeis_formulas(**UNSTABLE).R0
    _, endemic = mf.equilibria(full(**UNSTABLE))
    assert (endemic.state["E"], endemic.eigenvalues.real.max()) == pytest.approx(
        (0.0447843, 0.0010236), abs=1e-7
    )


def test_faster_recovery_raises_the_exposed_but_lowers_the_infectious():
    upper = [mf.equilibria(full(beta1=0.03, mu=mu))[-1] for mu in (0.2, 0.35)]
    assert [point.state["E"] for point in upper] == pytest.approx([0.238713, 0.283478], abs=1e-6)
    assert [point.prevalence for point in upper] == pytest.approx([0.716140, 0.607453], abs=1e-6)


@pytest.mark.parametrize(
    ("values", "message"), [({"mu": 0}, "mu is 0"), ({"k1": -1}, "k1 is -1"), ({"lamda": 1}, "'lam'")]
)
def test_formulas_refuse_bad_values(values, message):
    with pytest.raises(mf.InputError, match=message):
        mf.papers.saeis_formulas(**values)
