"""SIS prevalences on large random hypergraphs in which every node has the same groups."""

import pytest

import simplicial_sim as ss
from meanfield import models

EDGES_AND_TRIPLES = {2: 8, 3: 3}


@pytest.mark.parametrize(
    ("per_node", "nested", "model", "prevalence"),
    [
        # After Burgio, Gómez and Arenas 2024.
        (EDGES_AND_TRIPLES, 0, models.sis(0.16, 0.6), 0.499),
        (EDGES_AND_TRIPLES, 0, models.sis(0.16, 1), 0.659),
        (EDGES_AND_TRIPLES, 1, models.sis(0.16, 0.6), 0.445),
        (EDGES_AND_TRIPLES, 1, models.sis(0.16, 1), 0.626),
        # After St-Onge et al. 2022.
        ({4: 3}, 0, models.power_law(lam=0.15, nu=1.5, mu=1), 0.360),
        # From an independent simulator.
        ({5: 3}, 0, models.critical_mass(delta=0.2175, nu=2, mu=1), 0.498),
        ({5: 3}, 0, models.critical_mass(delta=0.425, nu=3, mu=1), 0.687),
    ],
)
def test_the_prevalence_from_a_high_start_is_the_known_one(per_node, nested, model, prevalence):
    H = ss.random_hypergraph(12_000, per_node, "regular", nested, seed=1)
    found = ss.sweep(model, H, {"mu": [1]}, {"high": 0.9}, burn_in=40, duration=100, replicas=6, seed=1)
    # Near a fold one replica scatters by 0.003, so the bound is five standard errors.
    assert found.prevalence.mean().item() == pytest.approx(prevalence, abs=0.006)
