import numpy as np
import pytest
from example_systems import DEGREES, hopf, sis, sis_endemic, written

import meanfield as mf


@pytest.mark.parametrize("order", [1, -1])
def test_the_sis_fold_runs_from_the_threshold_to_pure_triangles(order):
    folds = mf.fold_curves(sis(), dict([("R1", (0, 2)), ("R2", (0, 5))][::order]))
    (curve,) = folds.curves
    assert curve["R1"] == pytest.approx(2 * np.sqrt(curve["R2"]) - curve["R2"], abs=1e-8)
    assert (curve["R2"].min(), curve["R2"].max()) == pytest.approx((1, 4), abs=1e-6)
    assert folds.invasion["R1"] == pytest.approx(1)


def test_the_invasion_curve_is_drawn_beside_the_fold():
    folds = mf.fold_curves(sis(beta2=0), {"beta1": (0.01, 0.1), "k1": (5, 50)})
    assert not folds.curves
    assert len(folds.invasion["k1"]) > 20
    assert folds.invasion["beta1"] * folds.invasion["k1"] == pytest.approx(1)


def test_a_cusp_is_a_turn_of_the_fold_curve():
    folds = mf.fold_curves(written({"x": "a + b*x - x**3"}, "x", a=0, b=1), {"a": (-1, 1), "b": (-1, 1)})
    (curve,), (cusp,) = folds.curves, folds.turns
    assert 27 * curve["a"] ** 2 == pytest.approx(4 * curve["b"] ** 3, abs=1e-9)
    assert (cusp["a"], cusp["b"]) == pytest.approx((0, 0), abs=1e-8)


def test_a_turn_is_where_an_isola_is_born():
    system = written({"x": "q - 0.3 - (x - 2)**2 - (p - 3)**2"}, p=3, q=1)
    (birth,) = mf.fold_curves(system, {"p": (1, 5), "q": (0, 1)}).turns
    assert (birth["p"], birth["q"], birth["x"]) == pytest.approx((3, 0.3, 2))


def test_other_closures_give_their_folds_in_cuts():
    (curve,) = mf.fold_curves(
        mf.equations(mf.models.sis(), DEGREES, "degree"), {"R1": (0.5, 1.1), "R2": (1.5, 2.5)}
    ).curves
    assert curve["R1"] == pytest.approx(2 * np.sqrt(curve["R2"]) - curve["R2"])


def test_a_phase_diagram_has_the_upper_state_and_counts_the_stable_ones():
    grid = {"R1": [0, 0.4, 0.7, 0.9, 1, 1.4], "R2": [0.5, 2.5, 4.5]}
    diagram = mf.phase_diagram(sis(), grid)
    for R1 in grid["R1"]:
        for R2 in grid["R2"]:
            cell, endemic = diagram.sel(R1=R1, R2=R2), sis_endemic(R1, R2)
            assert cell.prevalence.item() == pytest.approx(max(endemic, default=0), abs=1e-9)
            assert cell.stable == max(len(endemic), 1)


def test_a_phase_diagram_is_nan_where_the_system_oscillates():
    diagram = mf.phase_diagram(hopf(0), {"r": [-1, 1], "c": [-1]})
    assert diagram.x.isnull().values.ravel().tolist() == [False, True]


def test_one_parameter_is_refused():
    with pytest.raises(ValueError, match="two parameters"):
        mf.fold_curves(sis(), {"R1": (0, 1)})
    with pytest.raises(ValueError, match="list of numbers"):
        mf.phase_diagram(sis(), {"R1": [1], "R2": 2})
    with pytest.raises(ValueError, match="R1 sets beta1"):
        mf.phase_diagram(sis(), {"R1": [1], "beta1": [2]})
