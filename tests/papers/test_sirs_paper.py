"""The saturated SIRS model of Shao et al. (2025)."""

import numpy as np
import pytest

import meanfield as mf


def test_second_example_settles_at_the_reference_counts():
    system = mf.papers.sirs_counts()
    _, endemic = mf.equilibria(system)
    assert [endemic.state[name] for name in "SIR"] == pytest.approx([22.767756, 3.026108, 4.206136], abs=1e-6)
    assert endemic.stable
    assert mf.reproduction_number(system) == pytest.approx(5)


def test_first_example_has_R0_of_three_fifths_and_no_endemic_state():
    formulas = mf.papers.sirs_formulas(alpha=0.6, beta=0.01, xi=0.5, k=0.6, d=0.3, mu=0.2)
    assert (pytest.approx(0.6), ()) == (formulas.R0, formulas.endemic)


@pytest.mark.parametrize("seed", range(5))
def test_closed_forms_agree_with_the_model_in_densities(seed):
    rng = np.random.default_rng(seed)
    values = {name: rng.uniform(0.1, 0.9) for name in ("beta", "alpha", "xi", "k", "d", "mu", "delta")}
    formulas = mf.papers.sirs_formulas(**values, population=50)
    system = mf.equations(mf.models.sirs_saturated(**values, population=50), mf.Degrees(0))
    _, endemic = mf.equilibria(system)
    assert pytest.approx(mf.reproduction_number(system)) == formulas.R0
    assert formulas.endemic == (pytest.approx({name: 50 * endemic.state[name] for name in "SIR"}),)
    assert formulas.trace == pytest.approx([endemic.eigenvalues.sum().real])
    assert formulas.determinant == pytest.approx([endemic.eigenvalues.prod().real])
