"""The tables of docs/thresholds.md: simulated thresholds beside values known exactly.

Run `python benchmarks/thresholds.py PART`, where PART is known, coverage or lopsided.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import networkx as nx
import numpy as np

import meanfield as mf
import simplicial_sim as ss
from simplicial_sim.estimation.estimates import POINTS, Estimate

WITHIN = (0.1, 1.6)
#: The tests use the seeds below this.
FIRST_SEED = 100
Row = list[str]


def shown(estimate: Estimate) -> str:
    """A value, and the longer side of its interval."""
    margin = max(estimate.high - estimate.value, estimate.value - estimate.low)
    return f"{estimate.value:.3f} ± {margin:.3f}" if margin > 0 else number(estimate.value)


def number(value: float) -> str:
    """Three decimals, or a dash for NaN."""
    return "–" if math.isnan(value) else f"{value:.3f}" if value else "0"


def known(options: argparse.Namespace) -> Iterator[Row]:
    """The ring, and well-mixed populations, which should approach the mean field."""
    yield ["case", "n", "kind", *POINTS]
    sis = mf.models.sis()
    ring = partial(ss.thresholds, sis, parameter="beta1", within=(1, 2.5), replicas=64)
    mixed = partial(ss.thresholds, sis, parameter="R1", within=WITHIN, fixed={"R2": 2.5})
    cases = [
        ("SIS on a ring", ring, nx.cycle_graph, (1000,)),
        ("SIS, well mixed, R2 = 2.5", mixed, partial(ss.WellMixed, k1=20, k2=6), (1000, 10_000)),
    ]
    for label, search, build, sizes in cases:
        for n in sizes:
            found = search(build(n), seed=1)
            yield [label, f"{n:,}", found.kind, *(shown(getattr(found, point)) for point in POINTS)]


def coverage(options: argparse.Namespace) -> Iterator[Row]:
    """How often the intervals of whole searches hold the values of the exact birth-death chain."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    chain = import_module("birth_death")
    n = 120
    search = partial(ss.thresholds, mf.models.sis(), parameter="R1", workers=options.workers)
    exact = {
        "peak": chain.peak(n),
        "invasion": chain.invasion(n, 4),
        "persistence": chain.persistence(n, 4, 1.6),
    }
    structures = {"complete": ss.complete_complex(n), "mixed": ss.WellMixed(n, 20, 6)}
    yield ["structure", *exact, "jump"]
    for label in options.structure or structures:
        K = structures[label]
        hits = dict.fromkeys([*exact, "jump"], 0)
        for done in range(1, options.searches + 1):
            seed = FIRST_SEED + done
            plain = search(K, within=(0.05, 2), seed=seed, fixed={"R2": 0})
            found = search(K, within=(0.05, 1.6), seed=seed, fixed={"R2": 4})
            estimates = {"peak": plain.invasion} | {point: getattr(found, point) for point in POINTS}
            truths = exact | {"jump": chain.jump(n, found.persistence.value, 4, 1.6)}
            for point, estimate in estimates.items():
                hits[point] += bool(estimate.low <= truths[point] <= estimate.high)
            print(f"{label}, {done} searches: {hits}", file=sys.stderr)
        yield [label, *(f"{each} of {options.searches}" for each in hits.values())]


def lopsided(options: argparse.Namespace) -> Iterator[Row]:
    """The same for SAIQS on two small graphs, whose broad peaks are placed by long runs close round them."""
    model = mf.models.saiqs(beta2=0)
    graphs = {
        "Les Misérables": (nx.les_miserables_graph(), (0, 11), (1.4, 2.8)),
        "karate club": (nx.karate_club_graph(), (0, 30), (2.2, 5.6)),
    }
    yield ["graph", "n", "peak", "searches with an interval", "that hold the peak"]
    for label, (graph, within, top) in graphs.items():
        K = ss.Complex.from_simplices(graph.edges)
        values = np.geomspace(*top, 64)
        runs = ss.quasistationary(model, K, {"R1": values}, 3e5, 1, replicas=8, workers=options.workers)
        curve = np.polynomial.Polynomial.fit(np.log(values), runs.susceptibility.values, 3)
        fine = np.geomspace(*top, 1000)
        peak = fine[curve(np.log(fine)).argmax()]
        seeds = range(FIRST_SEED + 1, FIRST_SEED + options.searches + 1)
        found = [
            ss.thresholds(model, K, "R1", within, seed, workers=options.workers).invasion for seed in seeds
        ]
        bounded = [each for each in found if not math.isnan(each.value)]
        hits = sum(each.low <= peak <= each.high for each in bounded)
        yield [label, str(K.n), f"{peak:.2f}", f"{len(bounded)} of {options.searches}", str(hits)]


def main() -> None:
    """Print one table, as Markdown."""
    parts = {part.__name__: part for part in (known, coverage, lopsided)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts, nargs="?", default="known")
    parser.add_argument("--searches", type=int, default=200, help="of each kind, but for known")
    parser.add_argument("--structure", choices=("complete", "mixed"), action="append", help="for coverage")
    parser.add_argument("--workers", type=int, help="threads, but for known")
    options = parser.parse_args()
    for place, row in enumerate(parts[options.part](options)):
        print("|", " | ".join(row), "|" + ("\n" + "|---" * len(row) + "|") * (place == 0), flush=True)


if __name__ == "__main__":
    main()
