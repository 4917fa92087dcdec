"""What the clique closure measures on a complex."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import meanfield as mf
import simplicial_sim as ss
from meanfield.closures.clique.kinds import summarise
from meanfield.closures.groups import find


def test_households_stay_whole_though_edges_join_them():
    filled = [range(5 * i, 5 * i + 5) for i in range(4)]
    hollow = [edge for i in range(3) for edge in combinations(range(20 + 4 * i, 24 + 4 * i), 2)]
    K = ss.Complex.from_simplices([*filled, *hollow, (0, 5), (6, 20), (21, 30)])
    shapes = {(k.shape.size, k.shape.is_filled, len(k.weights)) for k in summarise(K, (2, 3), 2).kinds}
    assert shapes == {(5, 1, 4), (4, 0, 3), (2, 0, 3)}


def test_ties_are_the_counts_over_third_nodes():
    K = ss.random_complex(60, 10, 5, phi=0.5, builder="array", seed=1)
    graph, filled = K.to_networkx(), {frozenset(row) for row in K.simplices(2).tolist()}

    def on(*edge):
        return sum(set(edge) < triangle for triangle in filled)

    for kind in summarise(K, (2, 3), 2).kinds:
        for members, ties in list(zip(kind.shape.members.tolist(), kind.shape.ties, strict=True))[:10]:
            total, size = np.zeros(4), len(members)
            for i, j in ((i, j) for i in members for j in members if i != j):
                thirds = set(nx.common_neighbors(graph, i, j)) - set(members)
                for k in thirds:
                    solid = frozenset((i, j, k)) in filled
                    total += solid, 1, len(thirds) - 1, on(i, k) - solid
            assert ties.tolist() == pytest.approx(total / (size * (size - 1)))


def test_a_random_complex_has_one_kind_of_edge_and_one_of_triangle():
    summary = summarise(ss.random_complex(2000, 20, 6, builder="array", seed=1), (2, 3), 2)
    assert sorted(kind.shape.size for kind in summary.kinds) == [2, 3]


@pytest.mark.parametrize("size", [12, 40])
def test_large_cliques_do_not_blow_up_the_equations(size):
    K = ss.Complex.from_simplices([range(size), range(size, 2 * size), (0, size)])
    assert mf.equations(mf.models.saiqs(), K, "clique").size < 400


def test_rows_are_found_when_their_numbers_are_too_large_for_one_key():
    table = np.array([[0, 1, 256], [0, 256, 257], [5, 6, 2**30], [2**29, 2**29 + 1, 2**30]])
    assert find(table[[3, 0, 2, 1]], table, 2**31).tolist() == [3, 0, 2, 1]
