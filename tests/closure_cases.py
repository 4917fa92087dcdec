"""Models and complexes for the tests of the closures."""

import meanfield as mf
import simplicial_sim as ss

#: Two strains, one of which takes the other's hosts, and a state that converts those next to it.
RIVALS = mf.Model(
    "rivals",
    states=("S", "J", "I"),
    infected=("J", "I"),
    parameters={"beta1": 0.3, "beta2": 0.4, "mu": 0.3},
    processes=(
        mf.Contagion("S", "I", by="I", rates=("beta1", "beta2")),
        mf.Contagion("S", "J", by="J", rates=("beta1 / 2",)),
        mf.Contagion("I", "J", by=("I", "J"), rates=("0.1", "0.2")),
        mf.Transition("I", "S", "mu"),
        mf.Transition("J", "S", "mu / 2"),
    ),
)
#: Rates that depend on a field and on densities.
NEWS = mf.Model(
    "news",
    states=("S", "I", "R"),
    infected="I",
    parameters={"beta1": 0.3, "beta2": 0.5, "mu": 0.4},
    processes=(
        mf.Contagion("S", "I", by="I", rates=("beta1 / (1 + M)", "beta2 * (1 - R)")),
        mf.Transition("I", "R", "mu"),
        mf.Transition("R", "S", "0.2 / (1 + M + I)"),
    ),
    fields=(mf.Field("M", source="0.5 * I", decay="0.3"),),
)
#: Every rate is also a probability.
MODELS = (mf.models.sis(0.2, 0.3, 0.5, beta3=0.4), mf.models.saeis(0.1, 0.2), mf.models.saiqs(), NEWS, RIVALS)
#: Every node has 6 edges, 9 triangles and 4 tetrahedra.
RING = ss.Complex.from_simplices([[(i + j) % 12 for j in range(4)] for i in range(12)], max_order=3)


def course(model, structure, closure, time="continuous", initial=None):
    """Every observable at a few times."""
    initial = initial or {model.infected[0]: 0.1, "I": 0.2}
    return mf.solve(mf.equations(model, structure, closure, time), initial, [0, 1, 3, 10]).to_array().values
