"""Every sampler, on every model, against the master equation."""

from functools import cache, lru_cache

import numpy as np
import pytest
from laws import LEVEL, p_value, sorted_codes
from master_equation import continuous_law, discrete_law

import meanfield as mf
import simplicial_sim as ss
from meanfield import Contagion, Field, GroupContagion, Model, Transition, models
from meanfield.model.initial import read_initial
from simplicial_sim.engine.ensembles import LaneRuns
from simplicial_sim.engine.plan import forced
from simplicial_sim.engine.samplers.uniformization import CACHED_NODES

REPLICAS = 60_000

TRIANGLE = ss.Complex.from_simplices([(0, 1, 2)])
KITE = ss.Complex.from_simplices([(0, 1, 2), (2, 3)])
#: Two filled triangles that share an edge, a hollow one, a leaf and an isolated node.
MOTLEY = ss.Complex.from_simplices([(0, 1, 2), (1, 2, 3), (0, 3), (3, 4)], nodes=range(6))
SOLID = ss.Complex.from_simplices([(0, 1, 2, 3), (3, 4)], max_order=3)
#: Sizes 2 to 6 that are not closed, and a small one with triples at most. Both have unequal weights.
OPEN = ss.Hypergraph.from_groups(
    [(0, 1), (1, 4), (0, 2, 3), (1, 2, 5), (0, 1, 2, 4), (1, 2, 3, 4, 5), range(6)],
    [2, 0.3, 1.5, 0.2, 0.7, 1, 0.4],
)
TRIPLES = ss.Hypergraph.from_groups([(0, 1), (1, 3), (2, 4), (0, 2, 3), (1, 2, 4)], [2.5, 0.1, 0, 0.6, 1.7])
EVEN = ss.Hypergraph.from_groups([(0, 1), (0, 2, 3), (1, 2, 3, 4), range(5)])
FACTORS = [1, 0.2, 1.5, 0, 1.2, 0.02]

#: Two contagions compete for S, and one's source state transmits.
RIVALS = Model(
    "rivals", ("S", "A", "B"), ("A", "B"), {"a": 0.3, "b": 0.5, "c": 0.45, "mu": 0.2},
    (
        Transition("A", "S", "mu"),
        Contagion("S", "A", by="A", rates=("a", "c")),
        Contagion("S", "B", by=("A", "B"), rates=(0.1, "b")),
        Contagion("A", "B", by=("A", "B"), rates=("a / 2", "c")),
        Transition("B", "S", "mu / 2"),
    ),
)  # fmt: skip
#: Rates that rise and fall with a field and with the densities, in contagions too.
FICKLE = Model(
    "fickle", ("S", "I"), "I", {"b": 0.6, "mu": 0.4},
    (
        Contagion("S", "I", by="I", rates=("b * exp(-(M - 1)**2) * sqrt(S)", "b * tanh(I) / (1 + M**2)")),
        Transition("I", "S", "mu * log(2 + M**2) / (2 - I)"),
    ),
    (Field("M", source=-1, decay=0.7, initial=2),),
)  # fmt: skip
#: Rules that are no product of a part in i, a part by node and a part that varies; one's source transmits.
TANGLED = Model(
    "tangled", ("S", "A", "I"), ("A", "I"), {"b": 0.15, "nu": 1.2, "mu": 0.3},
    (
        GroupContagion("S", "A", by=("A", "I"), rate="b * (i / size)**(nu * I) * (1 + i) / 2"),
        GroupContagion("A", "I", by=("A", "I"), rate="b * abs(i - 2) + 0.05"),
        Transition("I", "S", "mu"),
        Transition("I", "A", "mu / 3 + 0.1"),
    ),
)  # fmt: skip
SEASONS = Model(
    "seasons", ("S", "I"), "I", {"b": 0.3, "mu": 0.3},
    (
        Contagion("S", "I", by="I", rates=("b * (1 + 0.9 * sin(2 * pi * t / 2.5))", "2 * b * step(t - 1.2)")),
        Transition("I", "S", "mu * max(0, min(1, abs(t - 1.6)))"),
    ),
)  # fmt: skip
#: A group rule that follows the time, and one whose source transmits.
GATHERINGS = Model(
    "gatherings", ("S", "A", "I"), ("A", "I"), {"b": 0.06, "mu": 0.3},
    (
        GroupContagion("S", "A", by=("A", "I"), rate="b * i * (1 + sin(2 * t))"),
        GroupContagion("A", "I", by=("A", "I"), rate="b * i**1.5"),
        Transition("I", "S", "mu"),
    ),
)  # fmt: skip
#: A contagion and a transition that are linear in two fields, which the nodes do not feed.
WEATHER = Model(
    "weather", ("S", "I"), "I", {"b": 0.3, "d": 0.8},
    (Contagion("S", "I", by="I", rates=("b * W", "0.1 + b * V")), Transition("I", "S", "0.5 - 0.1 * W")),
    (Field("W", source=0.2, decay="d", initial=3), Field("V", source=2, decay=1.0)),
)  # fmt: skip
#: Three states transmit, and the exits are too many for the ticks of the busiest state to hold.
STAGES = Model(
    "stages", ("S", "A", "B", "C", "R"), ("A", "B", "C"), {"b": 0.3, "mu": 0.3},
    (
        Contagion("S", "A", by=("A", "B", "C"), rates=("b", "2 * b")),
        Contagion("R", "B", by="C", rates=("1.5 * b",)),
        *(Transition(*states, 0.5) for states in ("AB", "BC", "RS")),
        Transition("B", "S", 0.15),
        Transition("S", "R", 0.35),
        Transition("C", "R", "mu"),
    ),
)  # fmt: skip
SAIQS = {"beta1": 0.3, "beta2": 0.8, "lam": 0.4, "rho": 0.5, "sigma": 0.3, "p": 0.4, "gamma": 0.2, "b": 0.6}


def with_news(model, level):
    field = model.fields[0]
    return Model.from_dict(model.to_dict() | {"fields": [vars(field) | {"initial": level}]})


#: The model, the complex, the start, and a rate to get wrong. All rates are probabilities too.
CASES = {
    "sis": (models.sis(0.25, 0.6, 0.35), MOTLEY, "IISSSI", "beta1"),
    "sis_rare": (models.sis(0.03, 0.08, 0.04), KITE, "IISS", "mu"),
    "sis_tetrahedra": (models.sis(0.01, 0.03, 0.08, beta3=0.3), SOLID, "IIISS", "beta3"),
    "sir": (models.sir(0.2, 0.7, 0.3), KITE, "IISS", "mu"),
    "saeis": (models.saeis(0.2, 0.7, 0.15, 0.4, 0.5, 0.3, 0.45), KITE, "EISS", "sigma"),
    "saiqs": (with_news(models.saiqs(**SAIQS, alpha1=0, alpha2=0), 2), TRIANGLE, "ISS", "lam"),
    "saiqs_no_news": (models.saiqs(**SAIQS | {"lam": 0}), TRIANGLE, "IIS", "gamma"),
    "sirs_saturated": (
        models.sirs_saturated(0.4, d=0.1, mu=0.15, delta=0.3, population=4),
        KITE,
        "IISS",
        "beta",
    ),
    "seir_nonlinear": (models.seir_nonlinear(0.9, 0.5, 1.5, 0.5, 0.3, 0.1), KITE, "IISS", "a"),
    "seir_triangles": (models.seir_triangles(0.1, 0.8, 0.5, 0.2, 0.1), KITE, "IISS", "beta"),
    "rivals": (RIVALS, KITE, "ABSS", "a"),
    "fickle": (FICKLE, KITE, "IISS", "b"),
    "seir": (models.seir(0.3, 0.6, 0.5, 0.3), KITE, "IESS", "sigma"),
    "weights": (models.sis(0.2, 0.5, 0.3), TRIPLES, "IISSI", "mu"),
    "weights_rare": (models.sis(0.04, 0.1, 0.06), TRIPLES, "IISSI", "mu"),
    "graded_triples": (models.power_law(0.15, 1.5, 0.3), TRIPLES, "IISSS", "lam"),
    "power_law": (models.power_law(0.03, 1.5, 0.3), OPEN, "IISSSS", "lam"),
    "critical_mass": (models.critical_mass(0.2, 2, 0.3), EVEN, "IISSS", "delta"),
    "weighted_orders": (models.sis(0.1, 0.3, 0.2, beta3=0.6, beta5=0.9), OPEN, "IIISII", "mu"),
    "factors": (
        models.sis(0.25, 0.6, 0.35),
        MOTLEY.with_factors({"beta1": FACTORS, "mu": FACTORS[::-1]}),
        "IISSSI",
        "mu",
    ),
    "factors_in_groups": (
        models.power_law(0.03, 1.5, 0.3),
        OPEN.with_factors({"lam": FACTORS}),
        "SISISS",
        "mu",
    ),
    "tangled": (TANGLED, EVEN.with_factors({"nu": FACTORS[:5], "mu": FACTORS[1:]}), "IASSI", "b"),
    "seasons": (SEASONS, KITE, "IISS", "b"),
    "seasons_in_groups": (GATHERINGS, EVEN, "IAISS", "b"),
    "stages": (STAGES, KITE, "CBSS", "b"),
    "weather": (WEATHER, KITE, "IISS", "b"),
}
#: "copies", "lanes" and "uncached" run one large complex of disjoint copies, so rates must ignore densities.
STEADY = ["sis", "sis_rare", "sis_tetrahedra", "sir", "saeis", "rivals", "weights", "power_law", "factors"]
IN_LANES = [*STEADY, "graded_triples", "critical_mass", "weighted_orders", "factors_in_groups", "stages"]
TABULATED = ["sis", "sis_rare", "sir", "saeis", "seir_triangles", "rivals", "weights", "graded_triples"]
TABULATED += ["sis_tetrahedra", "power_law", "critical_mass", "weighted_orders", "stages"]
FORCED = ["seasons", "seasons_in_groups", "weather", "saiqs"]
#: In discrete time low rates tick in blocks, and high ones walk along the list.
FROM_LIST = ["sis", "sis_rare", "sir", "saeis", "rivals", "weights", "weights_rare", "saiqs"]
ALIKE = [name for name, (_, K, *_) in CASES.items() if not (K.weighted or K.node_factors)]
PATHS = [
    *((case, method, "auto") for case in CASES for method in ("gillespie", "discrete")),
    *((case, method, "mixed") for case in ALIKE for method in ("gillespie", "discrete")),
    *((case, "gillespie", path) for case in TABULATED for path in ("uniformization", "rejection")),
    *((case, "gillespie", path) for case in FORCED for path in ("uniformization", "rejection")),
    *((case, "gillespie", "spreading") for case in ("sis", "sis_rare", "sir", "saeis", "seir", "stages")),
    *((case, "discrete", "rejection") for case in FROM_LIST),
    *((case, method, "copies") for case in STEADY for method in ("gillespie", "discrete")),
    ("seasons", "gillespie", "copies"),
    ("saeis", "gillespie", "uncached"),
    *((case, "gillespie", "lanes") for case in (*IN_LANES, "saiqs", "weather")),
    *((case, "discrete", "lanes") for case in IN_LANES if "factors" not in case),
    *((case, "gillespie", "logged") for case in ("saiqs", "power_law")),
    *((case, "discrete", "logged") for case in ("rivals", "sis")),
]
pytestmark = pytest.mark.filterwarnings("ignore:.*(ignores the edges|nothing to act on)")


def times_of(case):
    return [0, 5, 20] if case.endswith("_rare") else [0, 1, 3]


def structure_of(case, path):
    K = CASES[case][1]
    return ss.WellMixed(K.n, 2.5, 1.5, 3.5 * (K.n > 3)) if path == "mixed" else K


@cache
def exact(case, method, K):
    model, _, start, _ = CASES[case]
    return (continuous_law if method == "gillespie" else discrete_law)(
        model, K, tuple(start), times_of(case)[-1]
    )


def sample(model, case, method, path):
    """The last configuration of each replica, as codes. Well-mixed ones are sorted."""
    K, start, times = structure_of(case, path), CASES[case][2], times_of(case)
    if path == "mixed":
        runs = ss.simulate(
            model, K, {s: start.count(s) / K.n for s in set(start)}, times, REPLICAS, 1, method
        )
        return sorted_codes(runs, model.states, K.n)
    is_copied = path in ("copies", "lanes", "uncached")
    count = CACHED_NODES // K.n + 1 if path == "uncached" else REPLICAS
    if is_copied:
        K, start = copies(case, count), start * count
    initial = {s: [node for node, state in enumerate(start) if state == s] for s in set(start) - {"S"}}
    if path == "lanes":
        others = [
            model.replace(**{CASES[case][3]: factor * model.parameters[CASES[case][3]]})
            for factor in (0, 1.1)
        ]
        lanes = LaneRuns([*others * 20, model, *others], K, method, np.random.SeedSequence(1))
        lanes.start(read_initial(model, K, initial), range(43))
        counts = lanes.observe(np.array(times))[40, -1]
        nodes = (lanes.words >> np.uint64(40) & np.uint64(1)).argmax(axis=1)
        assert (
            counts[: len(model.states)].tolist() == np.bincount(nodes, minlength=len(model.states)).tolist()
        )
        return nodes.reshape(REPLICAS, -1)
    sampler = "uniformization" if path == "uncached" else path
    with forced(sampler if sampler in ("uniformization", "spreading", "rejection") else "auto"):
        record = ("final", "routes") if path == "logged" else "final"
        runs = ss.simulate(model, K, initial, times, 1 if is_copied else REPLICAS, 1, method, record=record)
    for code, state in enumerate(model.states):
        assert np.array_equal(runs[state].isel(time=-1), (runs.final_state == code).sum("node") / K.n)
    return runs.final_state.values.reshape(count, -1)


@lru_cache(maxsize=2)
def copies(case, count):
    K = CASES[case][1]
    shifts = np.arange(count)[:, None, None] * K.n
    groups = {size: (K.groups(size) + shifts).reshape(-1, size) for size in K.sizes}
    weights = {size: np.tile(K.weights(size), count) for size in K.sizes}
    factors = {name: np.tile(values, count) for name, values in K.node_factors.items()}
    return ss.Hypergraph._of_groups(range(K.n * count), groups, weights).with_factors(factors)


def agreement(model, case, method, path):
    law = exact(case, method, structure_of(case, path))
    return p_value(sample(model, case, method, path), law, model.states, unordered=path == "mixed")


@pytest.mark.parametrize(("case", "method", "path"), PATHS)
def test_agrees_with_the_master_equation_and_a_rate_10_percent_wrong_does_not(case, method, path):
    model, _, _, rate = CASES[case]
    assert agreement(model, case, method, path) > LEVEL
    assert agreement(model.replace(**{rate: 1.1 * model.parameters[rate]}), case, method, path) < LEVEL


def test_every_built_in_model_is_among_the_cases():
    assert set(mf.models.__all__) <= {model.name for model, *_ in CASES.values()}


def test_discrete_saiqs_follows_its_field_along_every_history():
    model = models.saiqs(**SAIQS, alpha1=1, alpha2=0.5)
    law = discrete_law(model, TRIANGLE, ("I", "I", "S"), 3)

    def agrees(model):
        runs = ss.simulate(model, TRIANGLE, {"I": [0, 1]}, [0, 3], 400_000, 1, "discrete", record="final")
        return p_value(runs.final_state.values, law, model.states, unordered=False) > LEVEL

    assert agrees(model)
    assert not agrees(model.replace(alpha1=1.1))
