"""The communities of the clique closure, where their size and their law are known."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, stats

import meanfield as mf
import simplicial_sim as ss
from meanfield.closures.clique.community_law import CommunityLaw
from meanfield.closures.clique.kinds import summarise

#: Of the states S, A, E and I.
COUNTED = np.array([False, False, True, True])


def communities(K):
    return summarise(K, (2, 3), 2).communities


@pytest.mark.parametrize(("size", "linked"), [(12, 0.9), (20, 0.6), (30, 0.4)])
def test_short_cycles_give_the_size_of_planted_communities(size, linked):
    graph = nx.planted_partition_graph(6000 // size, size, linked, 4 / 6000, seed=1)
    found = communities(ss.Complex.from_networkx(graph).fill_triangles(share=0.2, seed=1))
    typical = found.sizes[len(found.sizes) // 2]
    assert typical == pytest.approx(size, rel=0.1)
    # Nearly all of the edges that close triangles lie in a node's one community.
    assert found.inside[2].min() > 0.9


def test_cliques_that_meet_in_single_nodes_are_communities_by_themselves():
    rng = np.random.default_rng(1)
    cliques = np.concatenate([rng.permutation(9000).reshape(-1, 9) for _ in range(2)])
    graph = nx.Graph(edge for clique in cliques.tolist() for edge in combinations(clique, 2))
    found = communities(ss.Complex.from_networkx(graph).fill_triangles(share=0.1, seed=1))
    assert set(found.sizes) == {9}
    assert found.inside[2] == pytest.approx(0.5, abs=0.02)


def test_a_random_complex_has_no_communities():
    assert communities(ss.random_complex(2000, 20, 6, builder="array", seed=1)) is None


def test_separate_cliques_that_lack_one_triangle_follow_the_chain_of_full_ones():
    # They are not kept whole, so only their community's law can tell that they die out one by one.
    size, beta1, beta2 = 10, 0.1, 0.03
    cliques = np.arange(50 * size).reshape(-1, size).tolist()
    K = ss.Complex.from_simplices([row for clique in cliques for row in list(combinations(clique, 3))[1:]])
    infected = np.arange(size + 1)
    up = (size - infected) * (beta1 * infected + beta2 * 119 / 120 * infected * (infected - 1) / 2)
    chain = np.diag(up[:-1], 1) + np.diag(infected[1:], -1) - np.diag(up + infected)
    times = [0, 1, 3, 10]
    expected = [
        stats.binom.pmf(infected, size, 0.5) @ linalg.expm(t * chain) @ infected / size for t in times
    ]
    system = mf.equations(mf.models.sis(beta1, beta2), K, "clique")
    assert "communities of 10 nodes" in str(system)
    assert mf.solve(system, {"I": 0.5}, times).I.values == pytest.approx(expected, abs=0.002)


def test_nodes_that_move_by_themselves_stay_independent():
    law = CommunityLaw(np.array([5, 8]), COUNTED, 0, 0)
    rates = np.array([[0, 0.3, 0.7, 0], [0.2, 0, 0, 0.1], [0, 0, 0, 1.1], [0.5, 0.4, 0, 0]])
    densities = np.array([[0.4, 0.1, 0.2, 0.3], [0.2, 0.3, 0.4, 0.1]])
    moves = [(*ends, rates[ends]) for ends in zip(*np.nonzero(rates), strict=True)]
    drift = 1e-6 * densities @ (rates - np.diag(rates.sum(axis=1)))
    expected = (law.independent(densities + drift) - law.independent(densities - drift)) / 2e-6
    held = law.held(law.independent(densities)[:, None])
    assert law.change(held, moves)[:, 0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("source", "target"), [(0, 1), (0, 2), (3, 1), (2, 3)])
def test_moving_a_share_of_independent_nodes_leaves_a_binomial_law(source, target):
    law = CommunityLaw(np.array([6]), COUNTED, 0, 0)
    before = np.array([0.4, 0.1, 0.2, 0.3])
    after = before.copy()
    after[[source, target]] += 0.6 * before[source] * np.array([-1, 1])
    held = law.held(law.moved(law.independent(before[None]), source, target, np.array([0.6]))[:, None])
    assert held.counts[:, 0] == pytest.approx(stats.binom.pmf(range(7), 6, after[COUNTED].sum()))
    assert held.joint.sum(axis=0)[:, 0] == pytest.approx(after)


def test_two_like_strains_have_the_threshold_of_one():
    K = ss.random_complex(600, 12, 3, 0.4, construction="households", builder="array", seed=1)
    processes = [mf.Contagion("S", state, state, ("beta1", "beta2")) for state in "IJ"]
    processes += [mf.Transition(state, "S", 1) for state in "IJ"]
    two = mf.Model("two", ("S", "I", "J"), ("I", "J"), {"beta1": 0.1, "beta2": 0.3}, processes)
    one = mf.equations(mf.models.sis(0.1, 0.3), K, "clique").growth_rate()
    assert mf.equations(two, K, "clique").growth_rate() == pytest.approx(one, abs=2e-3)


def test_a_high_start_settles_where_a_community_is_nearly_out_of_susceptibles():
    graph = nx.planted_partition_graph(20, 45, 0.95, 0.002, seed=1)
    K = ss.Complex.from_networkx(graph).fill_triangles(share=0.1, seed=1)
    model = mf.models.saiqs().rescaled(K, R1=9, R2=9)
    runs = ss.simulate(model, K, {"I": 0.3}, range(400), replicas=4, seed=1, workers=1)
    simulated = runs.prevalence.sel(time=slice(100, None)).mean().item()
    assert mf.equilibria(mf.equations(model, K, "clique"))[-1].prevalence == pytest.approx(
        simulated, abs=0.005
    )


def test_the_final_size_of_an_outbreak_in_households():
    # A household that the outbreak has left has few infected, as has one that it has just reached.
    K = ss.random_complex(20_000, 20, 6, 0.6, construction="households", builder="array", seed=1)
    model = mf.models.sir().rescaled(K, R1=1.5, R2=2.5)
    simulated = ss.simulate(model, K, {"I": 0.02}, [0, 60], replicas=40, seed=1, workers=1).R[:, -1]
    predicted = mf.solve(mf.equations(model, K, "clique"), {"I": 0.02}, [0, 60]).R[-1]
    assert predicted.item() == pytest.approx(simulated.mean().item(), abs=0.02)


def test_the_upper_branch_is_stable_where_most_counts_of_a_community_are_rare():
    graph = nx.planted_partition_graph(8, 45, 0.8, 0.05, seed=1)
    K = ss.Complex.from_networkx(graph).fill_triangles(share=0.08, seed=1)
    diagram = mf.bifurcations(mf.equations(mf.models.saeis(), K, "clique").replace(R2=2.5), "R1", (0.3, 1.6))
    assert [point.kind for point in diagram.points] == ["fold", "transcritical"]


def test_communities_that_are_crowded_with_triangles_get_no_law():
    def full_but_for_one(size):
        cliques = np.arange(20 * size).reshape(-1, size).tolist()
        return ss.Complex.from_simplices([row for each in cliques for row in list(combinations(each, 3))[1:]])

    # A member has 55 filled triangles in the first, and 276 in the second.
    assert set(communities(full_but_for_one(12)).sizes) == {12}
    assert communities(full_but_for_one(25)) is None


def test_no_law_with_a_negative_probability_is_at_rest():
    # The flows are those of a chain of births and deaths, whatever the signs of a row's entries.
    law = CommunityLaw(np.array([7]), COUNTED, 0, 0)
    rng = np.random.default_rng(1)
    moves = [(0, 2, 0.4 * law.n[:, None] + 0.1), (2, 3, 1.1), (3, 1, 0.5), (1, 0, 0.3)]
    for _ in range(20):
        x = law.independent(rng.dirichlet(np.ones(4), 1)) + rng.normal(0, 0.02, law.size)
        held = law.held(x[:, None])
        change = law.held(x[:, None] + law.change(held, moves)).counts - held.counts
        up = held.counts * (7 - law.n[:, None]) * moves[0][2] * held.sources
        down = held.counts * law.n[:, None] * 0.5 * held.shares[:, 3]
        assert change == pytest.approx(np.roll(up, 1) + np.roll(down, -1) - up - down, abs=1e-9)
