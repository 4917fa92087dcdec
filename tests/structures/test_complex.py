import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import xgi
from hypothesis import given, settings
from hypothesis import strategies as st

import simplicial_sim as ss
from meanfield.errors import InputError, Notice
from simplicial_sim.structures import rows
from simplicial_sim.structures.complex import as_complex
from simplicial_sim.structures.pieces import piece_sizes
from simplicial_sim.structures.triangles import ClosedTetrahedra

labels = st.integers(0, 9) | st.sampled_from(["a", "b", "7", (1, 2)])
groups = st.lists(st.lists(labels, max_size=6), max_size=12)
quick = settings(derandomize=True, deadline=None, max_examples=80, database=None)


def named(K, order):
    return {frozenset(K.labels[node] for node in row) for row in K.simplices(order)}


@quick
@given(groups, st.integers(1, 4))
def test_a_complex_holds_each_face_of_its_groups_once_in_sorted_order(groups, max_order):
    K = ss.Complex.from_simplices(groups, max_order=max_order)
    for order in range(max_order + 1):
        faces = {frozenset(face) for group in groups for face in combinations(set(group), order + 1)}
        found = K.simplices(order).tolist()
        assert named(K, order) == faces
        assert found == sorted(map(sorted, found))
        assert len(found) == len(faces)
        assert K.degrees(order).tolist() == [sum(label in face for face in faces) for label in K.labels]
    assert K.max_order <= max_order


@quick
@given(groups)
def test_clustering_cliques_and_pieces_agree_with_networkx(groups):
    K = ss.Complex.from_simplices(groups)
    G = K.to_networkx()
    assert K.phi == pytest.approx(nx.transitivity(G))
    sizes = sorted(map(len, nx.connected_components(G)), reverse=True)
    assert piece_sizes(K.n, K.simplices(1)).tolist() == sizes
    cliques = [frozenset(clique) for clique in nx.enumerate_all_cliques(G)]
    assert named(K.fill_triangles(), 2) == {clique for clique in cliques if len(clique) == 3}
    assert ClosedTetrahedra(K.simplices(1), K.degrees(1)).count == sum(len(c) == 4 for c in cliques)


def test_clustering_is_right_on_more_nodes_than_one_pass_takes():
    assert ss.lattice_complex(520).phi == pytest.approx(0.4, abs=1e-12)


def test_closing_in_small_batches_or_with_wide_keys_changes_nothing(monkeypatch):
    groups = [range(9), range(5, 14), (0, 69_999, 40_000, 256)]
    monkeypatch.setattr(rows, "CHUNK", 7)
    K = ss.Complex.from_simplices(groups, nodes=range(70_000), max_order=3)  # 4 × 17 bits fit no integer
    for order in (1, 2, 3):
        faces = {face for group in groups for face in combinations(sorted(group), order + 1)}
        assert list(map(tuple, K.simplices(order).tolist())) == sorted(faces)


def test_loops_repeated_edges_and_repeated_members_change_nothing():
    clean = ss.Complex.from_simplices([(0, 1, 2), (2, 3)])
    assert ss.Complex.from_simplices([(0, 1, 2, 1), (2, 1, 0), (3, 3), (2, 3), (3, 2), (0, 1)]) == clean
    assert as_complex(nx.MultiGraph([(0, 1), (1, 0), (1, 1)])) == ss.Complex.from_simplices([(0, 1)])


def test_labels_may_be_numbers_text_or_a_mix():
    K = ss.Complex.from_simplices([("b", 10, "10"), (np.int64(2), 10.0), (2, "a")])
    assert K.labels == (2, 10, "10", "a", "b")
    assert K.index_of(["10", 10]).tolist() == [2, 1]


def test_nodes_fixes_the_order_and_adds_isolated_ones():
    K = ss.Complex.from_simplices([("a", "b")], nodes=["z", "b"])
    assert (K.labels, K.degrees(1).tolist()) == (("z", "b", "a"), [0, 1, 1])


def test_an_unknown_label_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'maria'"):
        ss.Complex.from_simplices([("maria", "jo")]).index_of(["marie"])
    for wrong in (-1, 4, 0.5, "1"):
        with pytest.raises(InputError, match="unknown label"):
            ss.complete_complex(4).index_of([wrong])


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        (["ab", "bc"], "each group must be a collection"),
        ([1, 2], "each group must be a collection"),
        ([(1, None)], "missing value"),
        ([(1, float("nan"))], "missing value"),
        ([(1, [2])], "a label must be"),
        ({"e": (1, 2)}, "mapping"),
        ([range(5000)], "5,000 nodes.*max_simplices"),
    ],
)
def test_bad_groups_are_refused_with_the_cause(groups, cause):
    with pytest.raises(InputError, match=cause):
        ss.Complex.from_simplices(groups)


def test_a_complex_is_immutable_before_and_after_pickling():
    K = ss.Complex.from_simplices([("a", "b", 3), (3, 4)], nodes=["z"])
    copy = pickle.loads(pickle.dumps(K))
    assert (copy, hash(copy), copy.phi) == (K, hash(K), 0.6)
    for each in (K, copy):
        with pytest.raises(ValueError, match="read-only"):
            each.simplices(1)[0, 0] = 1
        with pytest.raises(AttributeError, match="immutable"):
            each.phi = 1


def test_the_digest_follows_the_structure_and_not_the_labels():
    digests = [ss.Complex.from_simplices(g).digest for g in ([(0, 1, 2)], [["a", "b", "c"]], [(0, 1), (2,)])]
    assert digests[0] == digests[1] != digests[2]


def test_a_notebook_shows_the_measures_and_labels_as_text():
    shown = ss.Complex.from_simplices([("<b>", "x", "y")])._repr_html_()
    assert "3 edges, 1 triangle" in shown
    assert "&lt;b&gt;" in shown
    assert "<b>" not in shown


@pytest.mark.parametrize("hypergraph", [False, True])
def test_xgi_gets_every_simplex_and_gives_them_back(hypergraph):
    K = ss.Complex.from_simplices([("a", "b", "c", 1), (1, 2), ("z",)], max_order=3)
    H = K.to_xgi(hypergraph)
    assert (H.num_nodes, H.num_edges) == (6, 7 + 4 + 1)
    assert ss.Complex.from_xgi(H) == K


def test_a_hypergraph_is_closed_downward():
    assert as_complex(xgi.Hypergraph([[0, 1, 2, 3]])) == ss.complete_complex(4)


def test_networkx_gets_the_edges_and_gives_them_back():
    K = ss.Complex.from_simplices([("a", 1), (1, 2), ("z",)])
    assert as_complex(K.to_networkx()) == K
    assert ss.Complex.from_simplices(K.to_networkx().edges).k1 == 4 / 3


def test_a_graph_loses_its_weights_and_directions_with_a_notice():
    with pytest.warns(Notice) as notices:
        K = as_complex(nx.DiGraph([(0, 1, {"weight": 2}), (1, 2), (2, 0)]))
    assert [str(notice.message).split()[0] for notice in notices] == ["weights", "directions"]
    assert (K.k1, K.k2, K.phi) == (2, 0, 1)


@pytest.mark.parametrize(("keywords", "cause"), [({"n": 0}, "n is 0"), ({"n": 2, "k2": 1}, "3 or more")])
def test_a_well_mixed_population_needs_enough_people(keywords, cause):
    with pytest.raises(InputError, match=cause):
        ss.WellMixed(**keywords)


@pytest.mark.parametrize("hub", [False, True])
def test_phi_is_exact_where_many_nodes_share_their_last_bits(hub):
    """Long lists of such neighbours collide in the table of hints."""
    crowd = [low + (high << 14) for high in range(6) for low in range(10)]
    n = max(crowd) + 1
    G = nx.relabel_nodes(nx.gnp_random_graph(len(crowd), 0.5, seed=1), dict(enumerate(crowd)))
    # Without the others' own edges, the crowd would count as hubs, and the edges would be turned.
    others = np.setdiff1d(range(n), crowd)
    pairs = [] if hub else [np.column_stack([others[:-gap], others[gap:]]) for gap in range(1, 21, 2)]
    K = ss.Complex.from_simplices(np.concatenate([np.array(G.edges), *pairs]), nodes=range(n))
    degrees = K.degrees(1)
    # Odd gaps join only nodes of unlike parity, and so close no triangle.
    assert K.phi == pytest.approx(
        sum(nx.triangles(G).values()) / (degrees * (degrees - 1) / 2).sum(), rel=1e-12
    )
