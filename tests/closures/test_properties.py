"""What holds for every closure, on any complex."""

import pickle
from functools import cache

import networkx as nx
import numpy as np
import pytest
from closure_cases import MODELS, NEWS, RING, course

import meanfield as mf
import simplicial_sim as ss

CLOSURES = ("degree", "node", "pair", "clique", "edge")


@cache
def clustered(n=150):
    return ss.random_complex(n, 10, 4, phi=0.4, builder="array", seed=1)


def messy(seed):
    """Overlapping groups of all sizes, with a hub and lone nodes."""
    rng = np.random.default_rng(seed)
    groups = [rng.choice(40, rng.integers(2, 6), replace=False).tolist() for _ in range(rng.integers(3, 40))]
    return ss.Complex.from_simplices([*groups, *((0, i) for i in range(1, 20))], range(45), max_order=3)


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("seed", range(len(MODELS)))
def test_every_probability_stays_between_zero_and_one(seed, closure):
    from meanfield.systems.flow import trajectory

    system = mf.equations(MODELS[seed], messy(seed), closure).replace(beta1=1.5, beta2=6)
    for x in trajectory(system, system.start({"I": (1.0, 1e-4)[seed % 2]}), np.array([0, 0.1, 1, 4]), 1e-7):
        assert -1e-7 < system.nonnegative(x).min() <= system.nonnegative(x).max() < 1 + 1e-7


@pytest.mark.parametrize("structure", [mf.Degrees(3, 3, 1), mf.Degrees(1.2, 0.4, 0.9), mf.Degrees(0.5)])
def test_pair_stays_a_distribution_at_extreme_structures(structure):
    values = course(mf.models.saeis(5, 20), structure, "pair")
    assert 0 <= values.min() <= values.max() <= 1


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize("closure", ["pair", "clique", "edge"])
def test_from_an_uncorrelated_start_densities_first_change_as_in_the_mean_field(closure, model):
    # This fails if a simplex is lost or counted twice, however the groups overlap.
    K, slopes = messy(7), []
    for system in (mf.equations(model, K), mf.equations(model, K, closure)):
        x = system.start({model.infected[0]: 0.1, "I": 0.3})
        before, after = system.observe(x), system.observe(x + system.rhs(x))
        slopes.append([after[name] - before[name] for name in before])
    assert slopes[1] == pytest.approx(slopes[0], abs=1e-12)


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("model", [mf.models.saeis(0.1, 0.2), NEWS], ids=lambda model: model.name)
def test_the_jacobian_is_the_derivative(model, closure):
    system = mf.equations(model, clustered(), closure)
    # Later a community without infection is so rare that a difference would step past its probability.
    x = system.start({"I": 0.05})
    for _ in range(20):
        x = x + 0.05 * system.rhs(x)
    direction = x * np.random.default_rng(1).normal(size=x.size)
    # Richardson's extrapolation, since a probability that the others imply can be as small as 1e-5.
    near, far = (
        (system.rhs(x + h * direction) - system.rhs(x - h * direction)) / (2 * h) for h in (1e-7, 2e-7)
    )
    expected = (4 * near - far) / 3
    assert system.jacobian(x) @ direction == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("closure", ["pair", "clique", "edge"])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_tiny_seed_grows_exactly_above_the_threshold_and_at_the_growth_rate(factor, closure):
    system = mf.equations(mf.models.sis(), clustered(), closure).replace(R1=1, R2=0.8)
    system = system.replace(R1=factor * mf.threshold(system))
    *_, before, after = mf.solve(system, {"I": 1e-7}, [0, 60, 61]).I.values
    assert (after > before) == (factor > 1)
    assert np.log(after / before) == pytest.approx(system.growth_rate(), abs=1e-3)


@pytest.mark.parametrize("closure", ["pair", "clique", "edge"])
def test_single_nodes_cannot_invade_through_triangles_alone(closure):
    assert mf.equations(mf.models.sis(0, 50, mu=2), RING, closure).growth_rate() == pytest.approx(-2)


@pytest.mark.parametrize("closure", ["pair", "clique", "edge"])
def test_infection_through_a_field_counts_in_the_threshold(closure):
    processes = (mf.Transition("S", "I", "b * W"), mf.Transition("I", "S", "2"))
    model = mf.Model("water", ("S", "I"), "I", {"b": 1}, processes, (mf.Field("W", "3 * I", "0.6"),))
    assert mf.threshold(mf.equations(model, RING, closure), "b") == pytest.approx(2 * 0.6 / 3)


@pytest.mark.parametrize("closure", CLOSURES)
def test_a_bistable_window_has_three_equilibria_and_the_flow_reaches_the_upper_one(closure):
    system = mf.equations(mf.models.sis(), ss.random_complex(50, 20, 6, builder="array", seed=1), closure)
    system = system.replace(R2=3)
    diagram = mf.bifurcations(system, "R1", (0.2, 1.4))
    assert diagram.invasion == pytest.approx(mf.threshold(system), rel=1e-6)
    system = system.replace(R1=(diagram.invasion + diagram.persistence) / 2)
    found = mf.equilibria(system)
    assert [e.stable for e in found] == [True, False, True]
    assert mf.solve(system, {"I": 1.0}, [0, 300]).I[-1] == pytest.approx(found[-1].prevalence, abs=1e-6)


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("model", [mf.models.saiqs(), mf.models.seir_nonlinear()], ids=lambda m: m.name)
def test_without_edges_every_closure_is_the_mean_field(model, closure):
    K = ss.Complex.from_simplices([], range(3))
    assert course(model, K, closure) == pytest.approx(course(model, K, "mean_field"), abs=1e-7)


@pytest.mark.parametrize("closure", CLOSURES)
def test_a_system_prints_pickles_and_is_not_changed_by_replace(closure):
    system = mf.equations(NEWS, RING, closure)
    x = system.start({"I": [0, 1], "R": 0.5})
    assert system.observe(x) == pytest.approx({"S": 1 / 3, "I": 1 / 6, "R": 0.5, "M": 0, "prevalence": 1 / 6})
    before = system.rhs(x)
    changed = mf.equations(NEWS.replace(mu=3), RING, closure).rhs(x)
    assert system.replace(mu=3).rhs(x) == pytest.approx(changed)
    assert pickle.loads(pickle.dumps(system)).rhs(x) == pytest.approx(before)
    assert "R -> S at 0.2 / (1 + M + I)" in str(system)


def test_pair_follows_a_change_of_clustering():
    model = mf.models.sis(0.3, 1)
    system = mf.equations(model, mf.Degrees(6, 2), "pair").replace(phi=0.3)
    assert mf.equilibria(system)[-1].prevalence == pytest.approx(0.615638, abs=1e-6)


@pytest.mark.parametrize(
    ("closure", "structure", "time", "others"),
    [
        ("node", mf.Degrees(4), "continuous", "'mean_field', 'degree', 'pair'"),
        ("clique", mf.Degrees(4), "continuous", "'mean_field', 'degree', 'pair'"),
        ("pair", ss.WellMixed(9, 4), "continuous", "'mean_field', 'degree'"),
        ("clique", nx.path_graph(3), "discrete", "'mean_field', 'degree', 'node', 'pair', 'edge'"),
    ],
)
def test_a_closure_that_does_not_apply_is_refused_with_those_that_do(closure, structure, time, others):
    with pytest.raises(mf.InputError, match=f"'{closure}'.*apply here: {others}$"):
        mf.equations(mf.models.sis(), structure, closure, time)


@pytest.mark.parametrize("closure", CLOSURES)
def test_a_rate_that_turns_negative_is_refused(closure):
    processes = (mf.Contagion("S", "I", "I", "2"), mf.Transition("I", "S", "0.5 - I"))
    system = mf.equations(mf.Model("bad", ("S", "I"), "I", {}, processes), RING, closure)
    with pytest.raises(mf.InputError, match="I -> S"):
        mf.solve(system, {"I": 0.1}, [0, 10])
