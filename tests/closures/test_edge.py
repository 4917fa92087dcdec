"""Where the edge closure, and the pair closure as a map, must be exact."""

import networkx as nx
import numpy as np
import pytest
from closure_cases import MODELS, NEWS, RIVALS, course
from master_equation import continuous_law, discrete_law, next_states

import meanfield as mf
import simplicial_sim as ss
from meanfield.closures import best_closure
from meanfield.closures.wedges import followed_pairs, list_wedges

TIMES = ["continuous", "discrete"]


def exact(model, K, start, time):
    """The probability of each state (rows) for each node, at time 3."""
    law = (discrete_law if time == "discrete" else continuous_law)(model, K, start, 3)
    return np.array(
        [
            [sum(p for config, p in law.items() if config[node] == state) for node in range(K.n)]
            for state in model.states
        ]
    )


def solved(model, K, start, time, **options):
    initial = {state: [node for node, own in enumerate(start) if own == state] for state in set(start)}
    system = mf.equations(model, K, "edge", time, **options)
    return mf.solve(system, initial, [0, 3], nodes=True).probability.isel(time=-1).values


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize(
    "model", [mf.models.sis(0.6, mu=0.3), mf.models.saeis(0.5), RIVALS], ids=lambda m: m.name
)
def test_edge_is_exact_on_separate_edges(model, time):
    edge = ss.Complex.from_simplices([(0, 1)])
    starts = [("I", "S"), ("I", "I"), ("S", model.infected[0])]
    expected = np.hstack([exact(model, edge, start, time) for start in starts])
    K = ss.Complex.from_simplices([(0, 1), (2, 3), (4, 5)])
    assert solved(model, K, sum(starts, ()), time) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize(
    "model", [mf.models.sir(0.7, mu=0.4), mf.models.seir(0.7, 0, 0.6, 0.4)], ids=lambda m: m.name
)
def test_edge_is_exact_on_a_tree_if_no_one_is_susceptible_twice(model, time):
    tree = ss.Complex.from_simplices([(0, 1), (1, 2), (1, 3), (3, 4)])
    start = ("I", "S", "S", "S", "I")
    assert solved(model, tree, start, time) == pytest.approx(exact(model, tree, start, time), abs=1e-6)


@pytest.mark.parametrize("time", TIMES)
def test_edge_takes_weights_and_factors_exactly_on_separate_edges(time):
    H = ss.Hypergraph.from_groups([(0, 1), (2, 3)], [0.5, 3])
    found = solved(mf.models.sis(0.4, mu=0.6), H, "ISSI", time, node_factors={"mu": [1, 1, 0.5, 0.5]})
    rates = [0.4 * weight if time == "continuous" else 1 - 0.6**weight for weight in (0.5, 3)]
    edge = ss.Complex.from_simplices([(0, 1)])
    light = exact(mf.models.sis(rates[0], mu=0.6), edge, ("I", "S"), time)
    heavy = exact(mf.models.sis(rates[1], mu=0.3), edge, ("S", "I"), time)
    assert found == pytest.approx(np.hstack([light, heavy]), abs=1e-6)


@pytest.mark.parametrize("model", [*MODELS, mf.models.sis(1, 1, 1)], ids=lambda model: model.name)
def test_one_step_of_the_edge_map_from_a_known_state_is_exact(model):
    K = ss.Complex.from_simplices([(0, 1, 2, 3), (1, 2, 4), (4, 5), (5, 6)], max_order=3)
    config = ("I", "I", "S", model.infected[0], "S", model.states[-1], "S")
    initial = {state: [i for i, own in enumerate(config) if own == state] for state in set(config)}
    fields = {field.name: 0.4 for field in model.fields}
    found = mf.solve(mf.equations(model, K, "edge", "discrete"), initial | fields, [0, 1], nodes=True)
    for node in range(K.n):
        law = dict(next_states(model, K, config, fields, node, 0))
        expected = [law.get(state, 0.0) for state in model.states]
        assert found.probability.sel(time=1, node=node).values == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_edge_is_pair_on_a_regular_graph_without_triangles(model, time):
    K = ss.Complex.from_networkx(nx.hypercube_graph(4))
    assert course(model, K, "edge", time) == pytest.approx(course(model, K, "pair", time), abs=1e-7)


@pytest.mark.parametrize("closure", ["pair", "edge"])
def test_the_map_of_sir_has_the_threshold_of_bond_percolation(closure):
    # An edge transmits in time with the chance p / (p + mu - p mu), which must be 1/3 for 3 onward edges.
    system = mf.equations(mf.models.sir(0.1, mu=0.4), nx.hypercube_graph(4), closure, "discrete")
    assert mf.threshold(system, "beta1") == pytest.approx(0.4 / 2.4, rel=1e-6)


#: Cliques of four and of five in a chain, with some triangles filled, so that a seed gathers in one place.
CHAIN = ss.Complex.from_simplices(
    [*nx.ring_of_cliques(3, 4).edges, *nx.complete_graph(range(11, 16)).edges, (0, 1, 2), (12, 13, 14)]
)


@pytest.mark.filterwarnings("error::meanfield.Notice")
@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("closure", ["pair", "edge"])
@pytest.mark.parametrize(
    "model", [mf.models.sir(beta2=0.3, mu=0.4), NEWS, mf.models.saiqs()], ids=lambda model: model.name
)
def test_a_seed_grows_among_those_it_has_left_as_a_solution_does(model, closure, time):
    system = mf.equations(model.replace(beta1=0.3), CHAIN, closure, time)
    system = system.replace(beta1=1.03 * mf.threshold(system, "beta1"))
    before, after = mf.solve(system, {"I": 1e-9}, [0, 400, 401]).I.values[1:]
    growth = after / before - 1 if time == "discrete" else np.log(after / before)
    assert growth > 0
    assert system.growth_rate() == pytest.approx(growth, rel=0.01)


def test_a_strain_that_is_nearly_as_fit_does_not_disturb_the_growth_rate():
    def strain(state, rate):
        return mf.Contagion("S", state, by=state, rates=(rate,)), mf.Transition(state, "R", "0.2")

    waning = mf.Transition("R", "S", "0.1")
    one = mf.Model("one", ("S", "I", "R"), "I", {}, (*strain("I", "0.4"), waning))
    two = mf.Model("two", ("S", "I", "J", "R"), ("I", "J"), {}, (*one.processes, *strain("J", "0.39")))
    alone, together = (mf.equations(model, CHAIN, "edge").growth_rate() for model in (one, two))
    assert alone > 0
    assert together == pytest.approx(alone, rel=0.01)


def test_a_diagram_of_two_nearly_equal_strains_has_the_threshold_of_the_fitter():
    fitter = mf.Contagion("S", "J", by="J", rates=("beta1 / 2",)), mf.Transition("J", "R", "0.2475")
    rival = mf.Contagion("S", "I", by="I", rates=("beta1",)), mf.Transition("I", "R", "0.5")
    waning = mf.Transition("R", "S", "0.1")
    one = mf.Model("one", ("S", "J", "R"), "J", {"beta1": 0.1}, (*fitter, waning))
    two = mf.Model("two", ("S", "I", "J", "R"), ("I", "J"), {"beta1": 0.1}, (*rival, *fitter, waning))
    K = ss.random_complex(60, 6, 1, phi=0.4, construction="households", seed=1)
    alone = mf.threshold(mf.equations(one, K, "edge"), "beta1")
    diagram = mf.bifurcations(mf.equations(two, K, "edge"), "beta1", (0, 2.2 * alone))
    assert diagram.invasion == pytest.approx(alone, rel=1e-3)


def test_a_small_dense_piece_decides_the_growth_rate():
    dense = nx.complete_bipartite_graph(4, 4)
    whole = nx.disjoint_union(nx.hypercube_graph(3), dense)
    for _ in range(30):
        whole = nx.disjoint_union(whole, nx.hypercube_graph(3))
    assert mf.threshold(mf.equations(mf.models.sis(), whole, "edge"), "beta1") == pytest.approx(
        1 / 3, rel=1e-6
    )


def test_the_fitter_strain_decides_the_growth_rate_whichever_led_before():
    processes = [mf.Contagion("S", strain, strain, rate) for strain, rate in (("I", "a"), ("J", "b"))]
    processes += [mf.Transition(strain, "S", 1) for strain in "IJ"]
    model = mf.Model("two", ("S", "I", "J"), ("I", "J"), {"a": 0.3, "b": 0.1}, processes)
    system = mf.equations(model, nx.hypercube_graph(4), "edge")
    assert system.growth_rate() < 0
    assert system.replace(b=1 / 3).growth_rate() == pytest.approx(0, abs=1e-7)


def spotted():
    """A sparse graph with hubs, two filled cliques that hang on it, and pieces that stand apart."""
    edges = list(nx.barabasi_albert_graph(120, 2, seed=1).edges)
    cliques = [range(118, 123), range(123, 129), range(129, 133), range(133, 136)]
    return ss.Complex.from_simplices([*edges, *map(tuple, cliques), (5, 123)])


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("model", [mf.models.sis(mu=0.3), mf.models.saiqs()], ids=lambda model: model.name)
def test_sweeps_end_where_the_flow_does(model, time):
    system = mf.equations(model, spotted(), "edge", time).replace(R1=2, R2=0.1)
    *_, (x, at_rest) = system.towards_rest(system.start({"I": 0.4}))
    assert at_rest
    expected = mf.solve(system, {"I": 0.4}, [0, 120]).prevalence.values[-1]
    assert system.observe(x)["prevalence"] == pytest.approx(expected, abs=2e-4)


def test_the_leading_eigenvalue_of_a_stiff_system_is_that_of_its_matrix():
    system = mf.equations(mf.models.sis(), nx.barabasi_albert_graph(70, 2, seed=1), "edge").replace(R1=1.3)
    endemic = mf.equilibria(system)[-1]
    exact = np.linalg.eigvals(system.jacobian(endemic.x) @ np.eye(system.size)).real.max()
    assert endemic.eigenvalues[0].real == pytest.approx(exact, rel=0.05)


def test_a_diagram_steps_over_the_folds_of_single_spots():
    system = mf.equations(mf.models.sis(), spotted(), "edge").replace(R2=2.5)
    diagram = mf.bifurcations(system, "R1", (0.8, 1.6))
    # In this range the two pieces that stand apart lose the infection, which makes the rest no less stable.
    assert not diagram.points
    assert diagram.branches[-1].stable.all()
    expected = mf.solve(system.replace(R1=0.9), {"I": 1.0}, [0, 120]).prevalence.values[-1]
    assert diagram.at(0.9)[-1].prevalence == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("closure", ["mean_field", "node", "edge"])
def test_a_seed_has_no_one_growth_rate_under_forcing(closure):
    processes = (mf.Contagion("S", "I", "I", "1 + sin(t)"), mf.Transition("I", "S", 1))
    system = mf.equations(mf.Model("m", ("S", "I"), "I", {}, processes), nx.path_graph(3), closure)
    with pytest.raises(mf.InputError, match="name the time t"):
        system.growth_rate()


def test_wedges_have_the_shares_of_their_fourth_nodes():
    K = ss.Complex.from_networkx(nx.gnp_random_graph(12, 0.6, seed=1)).fill_triangles(share=0.5, seed=1)
    graph = K.to_networkx()
    filled = {frozenset(row) for row in K.simplices(2).tolist()}
    pairs, triangles = followed_pairs(K, (2, 3))
    wedges, _ = list_wedges(pairs, triangles, K.n)
    ends = pairs.ravel().tolist()
    for arc, (u, v) in enumerate(zip(ends, pairs[:, ::-1].ravel().tolist(), strict=True)):
        own = range(wedges.first[arc], wedges.first[arc + 1])
        assert {ends[wedges.side[wedge] ^ 1] for wedge in own} == set(nx.common_neighbors(graph, u, v))
        for wedge in own:
            w = ends[wedges.side[wedge] ^ 1]
            common = set(nx.common_neighbors(graph, u, w))
            solid = {x for x in common - {v} if frozenset((u, w, x)) in filled}
            assert wedges.untied[wedge] == pytest.approx(len(common - {v, *graph[v]}) / len(common))
            assert wedges.doubly_tied[wedge] == pytest.approx(len(solid & set(graph[v])) / max(len(solid), 1))


def test_a_size_that_will_not_fit_is_refused_beforehand():
    processes = (mf.Contagion("S", "I", "I", 0.1), mf.Transition("I", "S", wait=mf.Gamma(mean=1, shape=150)))
    with pytest.raises(mf.InputError, match=r"'edge' would need .* GiB"):
        mf.equations(mf.Model("m", ("S", "I"), "I", {}, processes), nx.cycle_graph(5000), "edge")


def test_the_best_closure_follows_the_structure():
    sis = mf.models.sis()
    even = ss.random_complex(200, 8, 2, builder="array", seed=1)
    hubs = nx.barabasi_albert_graph(300, 2, seed=1)
    weighted = ss.Hypergraph.from_groups([(0, 1), (1, 2)], [1, 2])
    large_group = ss.Hypergraph.from_groups([range(9)], [2])
    assert best_closure(sis, even)[0] == "clique"
    assert best_closure(sis, even, "discrete")[0] == "edge"
    assert best_closure(sis, hubs)[0] == "edge"
    assert best_closure(sis, weighted)[0] == "edge"
    assert best_closure(mf.models.power_law(), large_group)[0] == "node"
    assert best_closure(sis, ss.WellMixed(100, 5))[0] == "mean_field"
