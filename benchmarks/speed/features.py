"""What weights, seasons, lanes on groups and timed contacts cost, each beside the plainer case."""

from collections.abc import Iterator

import numpy as np

import meanfield as mf
import simplicial_sim as ss

from .races import critical_mass, mixed_sizes, poisson, sis
from .scale import apart, peak_memory
from .timing import TURNS, ours, timed

_SEASON = "(1 + 0.3 * sin(2 * pi * t / 20))"


def _weighted(K: ss.Complex) -> ss.Hypergraph:
    """The same groups, with weights whose logarithms are spread evenly over three decades."""
    groups = [*K.groups(2).tolist(), *K.groups(3).tolist()]
    weights = 10 ** np.random.default_rng(1).uniform(0, 3, len(groups))
    return ss.Hypergraph.from_groups(groups, weights, nodes=range(K.n))


def _seasonal(K: ss.Complex) -> mf.Model:
    contagion = mf.Contagion("S", "I", by="I", rates=(f"beta1 * {_SEASON}", f"beta2 * {_SEASON}"))
    processes = contagion, mf.Transition("I", "S", "mu")
    return mf.Model("seasonal", ("S", "I"), "I", dict(sis(K).parameters), processes)


def _swept() -> float:
    """How many times as fast 64 values run in one sweep as they would one by one."""
    model, H = critical_mass(), mixed_sizes(2000)
    over = {"mu": np.linspace(0.8, 1.2, 64)}
    seconds, result = timed(
        lambda: ss.sweep(model, H, over, {"high": 0.7}, 0, 500, 1, 1, workers=1), repeats=3
    )
    events = 2 * H.n * 500 * (result.prevalence * result.mu).sum().item()
    return float(events / seconds / ours(model, H, 0.7, 2000).events)


def _contacts(period: float) -> tuple[float, float]:
    """The seconds and the GiB that it takes to make contacts and to run through them."""

    def run(length: float) -> None:
        contacts = ss.random_contacts(2000, period=length, seed=1)
        ss.simulate(ss.models.sis(0.15, 0.5, 1), contacts, {"I": 0.5}, [0, length], seed=1, workers=1)

    run(1)
    before = peak_memory()
    seconds, _ = timed(lambda: run(period))
    return seconds, peak_memory() - before


def costs() -> Iterator[list[str]]:
    """The table of features."""
    yield ["workload", "beside", "ratio"]
    for n, length in ((2000, 10_000), (100_000, 200)):
        K = poisson(n)
        H = _weighted(K)
        cases = {"weights over three decades": (sis(H), H), "seasons": (_seasonal(K), K)}
        for name, (model, structure) in cases.items():
            ratio = np.median(
                [
                    ours(model, structure, 0.66, length).events / ours(sis(K), K, 0.66, length).events
                    for _ in range(TURNS)
                ]
            )
            yield [f"W1 with {name}, n = {n:,}", "W1", f"{ratio:.2f} of the events a second"]
    yield ["critical mass, a sweep of 64 values", "one run", f"{_swept():.0f} times the events a second"]
    (short, small), (long, large) = apart(_contacts, 50), apart(_contacts, 500)
    ratios = f"{long / short:.1f} times the time, {large / small:.1f} times the memory"
    yield ["five million timed contacts, made and run", "a tenth of them", ratios]
