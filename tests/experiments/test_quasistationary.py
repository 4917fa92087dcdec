"""Quasi-stationary runs against laws that are known exactly."""

from itertools import product
from math import prod

import birth_death
import numpy as np
import pytest
from master_equation import next_states
from scipy import stats

import meanfield as mf
import simplicial_sim as ss
from simplicial_sim.engine.plan import forced

TRIANGLE = ss.complete_complex(3)
#: With 16 replicas, an honest standard error is exceeded so many times over once in a thousand.
BOUND = 4.1


def assert_near(result, name, exact):
    """The error must also be small, though a variance is harder to pin down than a mean."""
    assert np.all(abs(result[name] - exact) < BOUND * result[f"{name}_error"])
    assert np.all(result[f"{name}_error"] < (0.05 if name == "susceptibility" else 0.03) * np.asarray(exact))


@pytest.mark.parametrize("sampler", ["uniformization", "rejection", "lanes"])
def test_a_filled_triangle_has_the_known_law(sampler):
    with forced(sampler):
        result = ss.quasistationary(ss.models.sis(beta1=1), TRIANGLE, {"beta2": [0, 2]}, 5e4, seed=1)
    # 400,000 looks, of which about one in four is independent: four standard errors are 0.006.
    assert result.distribution.sel(beta2=2).values == pytest.approx([0, 0.2280, 0.3160, 0.4560], abs=0.006)


@pytest.mark.parametrize(
    "K", [ss.complete_complex(50), ss.WellMixed(50, k1=20, k2=6)], ids=["lanes", "heads"]
)
def test_fifty_nodes_match_the_birth_death_chain(K):
    values = [0.5, 0.7, 0.9]
    with forced("lanes"):
        result = ss.quasistationary(
            ss.models.sis(), K, {"R1": values}, 40_000, fixed={"R2": 2}, replicas=16, seed=2
        )
    laws, lifetimes = zip(*(birth_death.quasistationary(50, R1, 2) for R1 in values), strict=True)
    assert_near(result, "lifetime", np.array(lifetimes))
    assert_near(result, "prevalence", np.array(laws) @ np.arange(1, 51) / 50)
    assert_near(result, "susceptibility", np.array([birth_death.susceptibility(50, R1, 2) for R1 in values]))
    assert abs(result.distribution.values[:, 1:].cumsum(axis=1) - np.cumsum(laws, axis=1)).max() < 0.02


@pytest.mark.parametrize("sampler", ["single", "lanes"])
def test_discrete_time_has_the_leading_eigenvector_of_its_chain(sampler):
    model = ss.models.saeis(beta1=0.2, beta2=0.5, sigma=0.2, mu=0.15)
    configs = [config for config in product(model.states, repeat=3) if set(config) & {"E", "I"}]
    nodes = [
        [dict(next_states(model, TRIANGLE, config, {}, node, 0)) for node in range(3)] for config in configs
    ]
    chances = [
        [prod(law.get(s, 0) for law, s in zip(laws, after, strict=True)) for after in configs]
        for laws in nodes
    ]
    values, vectors = np.linalg.eig(np.transpose(chances))
    law = vectors[:, values.real.argmax()].real
    with forced(sampler):
        result = ss.quasistationary(
            model, TRIANGLE, {"beta1": [0.1, 0.2]}, 20_000, replicas=16, method="discrete", seed=3
        ).sel(beta1=0.2)
    assert_near(result, "lifetime", 1 / (1 - values.real.max()))
    infected = [sum(state in "EI" for state in config) / 3 for config in configs]
    assert_near(result, "prevalence", law @ infected / law.sum())


@pytest.mark.parametrize("in_lanes", [False, True])
def test_fields_come_back_with_the_stored_state(in_lanes):
    """The survivors of plain runs have the same law, in which the field is far above that of a dying run."""
    model, K = ss.models.saiqs(beta1=0.15, alpha1=2, delta=0.2, lam=0.5), ss.WellMixed(12, k1=10, k2=3)
    last = ss.simulate(model, K, {"I": 0.2, "E": 0.3}, [0, 30], replicas=200_000, seed=4).isel(time=-1)
    survivors = last.isel(replica=(last.prevalence > 0).values)
    if in_lanes:  # the same rates: each node has 11 edges and 55 triangles
        alike = model.replace(beta1=0.15 * 10 / 11, beta2=model.parameters["beta2"] * 3 / 55)
        with forced("lanes"):
            both = ss.quasistationary(alike, ss.complete_complex(12), {"lam": [0.1, 0.5]}, 1e5, seed=4)
        result = both.sel(lam=0.5)
    else:
        result = ss.quasistationary(model, K, duration=1e5, seed=4)
    for name in ("M", "A", "I"):
        error = survivors[name].std() / np.sqrt(survivors.sizes["replica"])
        assert abs(result[name] - survivors[name].mean()) < 4 * error < 0.15 * result[name]


def test_infection_that_comes_back_by_itself_is_never_revived():
    flips = (mf.Transition("S", "I", "a"), mf.Transition("I", "S", "mu"))
    model = mf.Model("flips", ("S", "I"), "I", {"a": 0.25, "mu": 1}, flips)
    result = ss.quasistationary(model, ss.WellMixed(4), duration=2e4, seed=5)
    assert result.distribution.values == pytest.approx(stats.binom.pmf(range(5), 4, 0.2), abs=0.01)
    assert result.lifetime == np.inf


def test_sizes_may_be_swept_and_each_has_a_whole_law():
    result = ss.quasistationary(
        ss.models.sis(), lambda seed, n: ss.WellMixed(n, k1=20), {"n": [5, 9]}, 200, seed=6
    )
    assert result.distribution.sum("infected").values == pytest.approx(1)
    assert result.distribution.sel(n=5, infected=slice(6, None)).sum() == 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"initial": 0}, "infects no one"),
        ({"initial": {"S": 1}}, "infects no one"),
        ({"duration": 0}, "must be above 0"),
        ({"duration": 10.5, "method": "discrete"}, "whole steps"),
        ({"over": {"R3": [1]}}, "unknown parameter"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(mf.InputError, match=message):
        ss.quasistationary(ss.models.sis(), TRIANGLE, **keywords)


def test_a_run_is_not_dead_while_a_node_may_relapse():
    """A lone node goes from I to R, and back or to S, each at 1. It is lost at the slower eigenvalue."""
    processes = [mf.Contagion("S", "I", "I", ["beta1"])]
    processes += [mf.Transition(*pair, "1") for pair in ("IR", "RI", "RS")]
    model = mf.Model("relapse", ("S", "I", "R"), ("I",), {"beta1": 1e-9}, processes)
    found = ss.quasistationary(model, ss.WellMixed(2, 1), initial={"I": 0.5}, duration=300, seed=1)
    assert abs(found.lifetime - 2 / (3 - 5**0.5)) < 4 * found.lifetime_error < 0.7


def test_runs_that_are_revived_for_ever_are_refused_though_each_would_die():
    with pytest.raises(mf.InputError, match="never ends by itself"):
        ss.quasistationary(ss.models.sis(), ss.WellMixed(100, 10), {"R1": [0.3]}, duration=1e300)
