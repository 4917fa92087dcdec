"""What `thresholds` finds, against exact chains, known constants and the equations."""

import math
from functools import partial

import birth_death
import networkx as nx
import numpy as np
import pytest

import meanfield as mf
import simplicial_sim as ss
from simplicial_sim.engine import runs
from simplicial_sim.estimation.probes import Probes

SIS = ss.models.sis()
POISSON = ss.random_complex(2000, k1=20, k2=6, seed=1, builder="array")
SMALL = ss.random_complex(400, k1=20, k2=6, seed=1, builder="array")
quick = partial(ss.thresholds, replicas=8, duration=30, seed=1)


def assert_holds(estimate, exact, widest):
    """Twice a 95% interval misses about once in a thousand."""
    assert 2 * estimate.low - estimate.value < exact < 2 * estimate.high - estimate.value
    assert 0 < estimate.high - estimate.low < widest


def test_a_discontinuous_transition_has_the_points_of_the_exact_chain():
    found = ss.thresholds(SIS, ss.WellMixed(200, k1=20, k2=6), "R1", (0.1, 1.6), fixed={"R2": 3}, seed=1)
    assert (found.kind, found.bistable) == ("discontinuous", True)
    assert_holds(found.invasion, birth_death.invasion(200, 3), 0.15)
    assert_holds(found.persistence, birth_death.persistence(200, 3, 1.6), 0.05)
    assert_holds(found.jump, birth_death.jump(200, found.persistence.value, 3, 1.6), 0.1)
    assert found.window == (found.persistence.value, found.invasion.value)


def test_a_continuous_transition_is_at_the_peak_of_the_exact_chain():
    found = ss.thresholds(SIS, ss.WellMixed(300, k1=20), "R1", (0.3, 2), seed=1)
    assert (found.kind, found.bistable, found.jump.value) == ("continuous", False, 0)
    assert found.invasion == found.persistence
    assert_holds(found.invasion, birth_death.peak(300), 0.08)


@pytest.mark.filterwarnings("ignore::meanfield.Notice")
def test_a_ring_has_the_threshold_of_the_contact_process():
    found = ss.thresholds(SIS, nx.cycle_graph(300), "beta1", (1, 2.5), seed=1)
    assert found.kind == "continuous"
    assert found.invasion.value == pytest.approx(1.6489, rel=0.02)


def test_a_peak_from_runs_that_are_too_short_comes_with_a_notice():
    with pytest.warns(mf.Notice, match="raise duration"):
        quick(SIS, ss.WellMixed(20_000, k1=20), "R1", (0.7, 1.3), duration=10)


def test_triangles_make_sis_bistable_and_the_search_runs_in_lanes(monkeypatch):
    monkeypatch.setattr(runs, "run_replicas", None)
    plain, bistable = (
        quick(SIS, POISSON, "R1", (0.3, 1.6), fixed={"R2": R2}, duration=60) for R2 in (0, 2.5)
    )
    assert (plain.kind, plain.bistable) == ("continuous", False)
    assert plain.invasion.value == pytest.approx(1, abs=0.05)
    assert bistable.bistable
    assert bistable.persistence.high < 0.72 < 0.8 < bistable.invasion.low


def test_saeis_keeps_a_narrower_window_than_the_mean_field():
    found = ss.thresholds(ss.models.saeis(), POISSON, "beta1", (0.004, 0.012), replicas=8, seed=1)
    assert found.bistable
    assert found.invasion.high - found.persistence.low < 0.00888889 - 0.00626330


def test_with_a_floor_a_continuous_transition_is_where_the_prevalence_crosses_it():
    found = quick(SIS, ss.WellMixed(3000, k1=20), "R1", (0.5, 2), floor=0.2, replicas=16)
    assert (found.kind, found.bistable, found.floor) == ("continuous", False, 0.2)
    assert found.invasion == found.persistence
    assert_holds(found.invasion, 1 / (1 - 0.2), 0.03)


def test_a_floor_below_the_fold_leaves_a_discontinuous_transition_as_it_is():
    K = ss.WellMixed(3000, k1=20, k2=6)
    found = quick(SIS, K, "R1", (0.3, 1.6), fixed={"R2": 2.5}, floor="bulk", duration=100)
    assert found.floor == pytest.approx(0.148, abs=5e-4)
    assert found.window == pytest.approx((0.662, 1), abs=0.06)
    assert found.jump.value == pytest.approx(0.368, abs=0.06)


def test_infection_that_lasts_in_one_dense_group_is_told_from_the_bulk():
    """20 of 400 nodes are a filled clique, which holds an infection at any R1. The rest has its own fold."""
    groups = [*SMALL.simplices(1).tolist(), *SMALL.simplices(2).tolist(), range(20)]
    K = ss.Complex.from_simplices(groups)
    found = quick(ss.models.sis(beta2=2.5 / 6), K, "beta1", (0.005, 0.08))
    assert 20 / 400 < found.part < 40 / 400  # the clique, and the few that it infects
    assert "below the range" in found.persistence.reason
    assert found.bulk.persistence.value > 0.02
    assert found.window == found.bulk.window
    assert "small part only" in found.conclusion
    assert found.to_dataset().bulk_value.sel(point="persistence") == found.bulk.persistence.value
    assert quick(SIS, SMALL, "R1", (0.3, 1.6), fixed={"R2": 2.5}).bulk is None


def test_a_parameter_that_hinders_infection_has_its_points_the_other_way_round():
    """The mean field invades below mu = 1, and has its fold where 1/mu = 2√(4/mu) − 4/mu."""
    model = ss.models.sis(beta1=1 / 20, beta2=4 / 6)
    found = quick(model, ss.WellMixed(4000, k1=20, k2=6), "mu", (0.7, 2))
    assert found.invasion.value == pytest.approx(1, abs=0.05)
    assert found.persistence.value == pytest.approx(25 / 16, abs=0.05)
    assert found.endemic == (0.7, found.invasion.value)


def test_discrete_time_finds_the_points_of_its_map():
    model, K = ss.models.sis(mu=0.2), ss.WellMixed(100_000, k1=20, k2=6)
    found = ss.thresholds(
        model, K, "R1", (0.3, 1.6), fixed={"R2": 2.5}, method="discrete", replicas=8, seed=1
    )
    theory = mf.bifurcations(mf.equations(model, K, time="discrete").replace(R2=2.5), "R1", (0.3, 1.6))
    assert found.invasion.value == pytest.approx(theory.invasion, abs=0.01)
    assert found.persistence.value == pytest.approx(theory.persistence, abs=0.01)


def test_sir_has_an_invasion_point_alone():
    found = ss.thresholds(ss.models.sir(), ss.WellMixed(10_000, k1=20), "R1", (0.5, 2), replicas=8, seed=1)
    assert (found.kind, found.bistable) == ("outbreak", False)
    assert found.invasion.value == pytest.approx(1, abs=0.05)
    assert "no epidemic can last" in found.persistence.reason


@pytest.mark.parametrize(
    ("within", "R2", "kind", "sides"),
    [
        ((0.1, 0.4), 0, "none", ("above", "above")),
        ((2, 3), 0, "none", ("below", "below")),
        ((0.5, 0.6), 5, "discontinuous", ("above", "below")),
        ((0.5, 1.5), 5, "discontinuous", (None, "below")),
    ],
)
def test_a_point_outside_the_range_is_nan_and_says_where_to_look(within, R2, kind, sides):
    found = quick(SIS, SMALL, "R1", within, fixed={"R2": R2})
    assert (found.kind, found.bistable) == (kind, R2 > 0)
    for estimate, side in zip((found.invasion, found.persistence), sides, strict=True):
        assert math.isnan(estimate.value) == math.isnan(estimate.low) == (side is not None)
        assert side is None or f"extend the range {side}" in estimate.reason


def test_far_below_the_threshold_the_point_is_above_the_range_and_not_unsettled():
    found = quick(SIS, ss.WellMixed(200, 20), "R1", (0.1, 0.2), duration=20)
    assert "above the range" in found.invasion.reason


def test_a_broad_peak_well_inside_the_range_is_not_put_beyond_it():
    """Among 30 people the susceptibility rises from 0 to a flat top between beta = 0.1 and 0.3."""
    found = quick(ss.models.sirs_saturated(), ss.WellMixed(30, 1), "beta", (0, 1), duration=100)
    assert "the range:" not in found.invasion.reason


@pytest.mark.filterwarnings("ignore::meanfield.Notice")
def test_the_peak_of_a_small_population_is_not_pulled_along_its_slow_fall():
    """On 77 nodes SAIQS's susceptibility rises from 0, and at R1 = 11 still has two thirds of its height."""
    model, K = ss.models.saiqs(), ss.Complex.from_simplices(nx.les_miserables_graph().edges)
    found = ss.thresholds(model, K, "R1", (0, 11), seed=1).invasion
    curve = ss.quasistationary(model, K, {"R1": np.linspace(1, 3.5, 11)}, duration=2e4, seed=2).susceptibility
    assert found.low < curve.idxmax() < found.high
    assert found.high - found.low < 1.5


def test_a_fold_just_inside_the_range_does_not_hide_the_jump(monkeypatch):
    """The short rounds may put it at the very start, where few epidemics last."""
    survival = Probes.survival

    def at_the_start(probes):
        crossing = survival(probes)
        crossing.centre = 0.0
        return crossing

    monkeypatch.setattr(Probes, "survival", at_the_start)
    assert quick(SIS, SMALL, "R1", (0.1, 1.4), fixed={"R2": 4}).kind == "discontinuous"


def test_the_result_is_the_same_with_threads_from_a_checkpoint_and_from_its_record(tmp_path, monkeypatch):
    generator = partial(ss.random_complex, 300, k1=20, k2=6, builder="array")
    call = partial(quick, SIS, generator, "R1", (0.3, 1.6), fixed={"R2": 4})
    first = call(workers=2, checkpoint=tmp_path / "pieces").to_dataset()
    ss.save(first, tmp_path / "found.nc")
    assert ss.rerun(ss.load(tmp_path / "found.nc"), workers=1).to_dataset().identical(first)
    monkeypatch.setattr("simplicial_sim.estimation.rounds.Batch", None)
    assert call(checkpoint=tmp_path / "pieces").to_dataset().identical(first)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameter": "beta"}, "Did you mean 'beta[12]'"),
        ({"parameter": ["R1"]}, "must be a name"),
        ({"within": (2, 1)}, "lower end first"),
        ({"within": (-1, 1)}, "must not be negative"),
        ({"within": 1}, "two numbers"),
        ({"replicas": 2}, "at least 8"),
        ({"replicas": 10**10}, "replicas=10,000,000,000"),
        ({"duration": 1e300, "K": POISSON}, "Shorten"),
        ({"floor": 1}, "no prevalence is above"),
        ({"floor": -0.1}, "floor"),
        ({"seed_share": 0}, "above 0"),
        ({"initial": {"I": 0}}, "infects no one"),
        ({"fixed": {"beta1": 1}}, "only one"),
        ({"within": (1, 50), "method": "discrete"}, "probabilit"),
        ({"K": partial(ss.random_complex, 100, k1=6, k2=1), "parameter": "phi"}, "changes the complex"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(mf.InputError, match=message):
        ss.thresholds(SIS, **{"K": SMALL, "parameter": "R1", "within": (0.5, 1.5)} | changes)


def test_the_stronger_of_two_strains_sets_the_threshold_though_it_is_declared_first():
    processes = [mf.Contagion("S", "A", "A", ["a"]), mf.Contagion("S", "B", "B", ["b"])]
    processes += [mf.Transition(strain, "S", "mu") for strain in "AB"]
    model = mf.Model("strains", ("S", "A", "B"), ("A", "B"), {"a": 0.08, "b": 0.05, "mu": 1}, processes)
    found = quick(model, ss.WellMixed(1000, 10), "mu", (0.3, 1.2), floor=0.2, duration=60)
    assert found.invasion.value == pytest.approx(0.8 * (1 - 0.2), abs=0.02)


def test_infection_that_comes_back_by_itself_has_no_threshold():
    model = mf.Model(
        "sparks", SIS.states, "I", SIS.parameters, (*SIS.processes, mf.Transition("S", "I", "0.01"))
    )
    with pytest.raises(mf.InputError, match="never dies out"):
        ss.thresholds(model, SMALL, "R1", (0.5, 1.5))
