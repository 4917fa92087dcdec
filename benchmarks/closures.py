"""The error of each closure against exact simulation, by model and complex.

Run `python benchmarks/closures.py --data DIR --out DIR`. It prints the table of errors in prevalence, and
saves the points and a figure. `--data` is a folder with the public files in `DATA`; without it they are left
out. What `--out` holds already is not run again. `--thresholds` compares the bulk thresholds instead.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial import KDTree

import meanfield as mf
import simplicial_sim as ss
from meanfield.closures import best_closure
from meanfield.closures.scope import SCOPES
from meanfield.systems.newton import prevalence, relax
from simplicial_sim.estimation.theory_points import points_of
from simplicial_sim.plot.style import MARKERS, closure_color, closure_name

CLOSURES = ("mean_field", "degree", "node", "pair", "clique", "edge")
#: Each public data set: its file, and whether all its closed triangles are then filled.
DATA = {
    "high school": ("hyperedges-contact-high-school-classes.txt", False),
    "primary school": ("hyperedges-contact-primary-school-classes.txt", False),
    "LH10": ("LH10.dat", False),
    "email-Enron": ("email-Enron", False),
    "diseasome": ("diseasome.json", False),
    "crime facets": ("crime_facet_list.txt", False),
    "CA-GrQc": ("CA-GrQc.txt", True),
}
#: That of the generated complexes. Whoever tunes a closure with it in view must take a fresh one to report.
SEED = 24
#: A transitivity at which small complexes run SIS alone, to save time.
MIDDLING = 0.3
#: Each construction with its law of degrees, at a middling transitivity and at the highest that it is run at.
CONSTRUCTIONS = (
    ("communities", "poisson", (MIDDLING, 0.6)),
    ("overlapping", "poisson", (MIDDLING, 0.4)),
    ("households", "poisson", (MIDDLING, 0.6)),
    ("ring", "regular", (MIDDLING, 0.6)),
)
#: The closures that follow single nodes. They take many seconds for each point of a complex above `SMALL`.
BY_NODE = ("node", "edge")
SMALL = 2_000
#: Neighbours are 10% apart, so a point whose neighbours share its fate is that far from a threshold.
NEAR = 0.5 * 1.1 ** np.arange(15)
#: Of the points at which the epidemic lasts, counted from the lowest: errors are largest near the threshold.
CHOSEN = (0, 3, -1)
#: The values of R1 in which thresholds are searched for.
RANGE = (0.3, 1.6)
#: No coordinate of a settled state changes faster than this, beside the prevalence.
CLOSE = 2e-4


@dataclass(frozen=True)
class Case:
    """A model with its values of R1 and R2, and the time to wait and then to average."""

    model: mf.Model
    R1: np.ndarray
    R2: tuple[float, ...]
    time: float


SAIQS_R1 = np.append(NEAR[4:], [3.0, 9.072])
CASES = {
    "continuous": (
        Case(mf.models.sis(), NEAR, (0.0, 0.8, 2.5), 150),
        Case(mf.models.saeis(), NEAR, (0.8, 2.7), 600),
        Case(mf.models.saiqs(), SAIQS_R1, (3.744, 9.36), 120),
    ),
    "discrete": (
        Case(mf.models.sis(mu=0.5), NEAR, (0.0, 0.8, 2.5), 300),
        Case(mf.models.saeis(), NEAR, (0.8, 2.7), 600),
        Case(mf.models.saiqs(), SAIQS_R1, (3.744,), 300),
    ),
}


@dataclass(frozen=True)
class Setting:
    """A complex, which is made when it is needed, and what is run on it."""

    name: str
    make: Callable[[], ss.Complex]
    time: str = "continuous"
    is_data: bool = False
    only_sis: bool = False

    @property
    def is_small(self) -> bool:
        """Whether it gets more replicas, and the closures that follow single nodes."""
        return self.is_data or self.name.startswith("small")


def generated(n: int, *degrees: float, **options: Any) -> Callable[[], ss.Complex]:
    """A random complex, by default with k1 = 20 and k2 = 6."""
    k1, k2 = degrees or (20, 6)
    return cache(partial(ss.random_complex, n, k1, k2, builder="array", seed=SEED, **options))


def read(path: Path, fill: bool) -> ss.Complex:
    """A public data set."""
    K = ss.read_complex(path)
    return K.fill_triangles() if fill else K


def plane(n: int) -> ss.Complex:
    """Random points on a torus, each joined to all within the distance that gives k1 = 20, and k2 = 6."""
    points = np.random.default_rng(SEED).random((n, 2))
    edges = KDTree(points, boxsize=1).query_pairs(np.sqrt(20 / (np.pi * n)), output_type="ndarray")
    graph = ss.Complex.from_simplices(edges.tolist(), range(n))
    return graph.fill_triangles(share=6 / graph.fill_triangles().mean_degree(2), seed=SEED)


def clustered(n: int, *lower: float) -> Iterator[Setting]:
    """Every construction, also at these `lower` transitivities."""
    for construction, degrees, transitivities in CONSTRUCTIONS:
        for phi in (*lower, *transitivities):
            make = generated(n, phi=phi, construction=construction, degrees=degrees)
            yield Setting(f"{construction}, φ = {phi}", make)


def settings(n: int, data: Path | None) -> Iterator[Setting]:
    """Every row of the table."""
    for name, (file, fill) in DATA.items() if data else ():
        yield Setting(name, cache(partial(read, Path(data or ".") / file, fill)), is_data=True)
    yield Setting("Poisson", generated(n))
    yield Setting("regular 6, 2", generated(n, 6, 2, degrees="regular"))
    yield from clustered(n, 0.1)
    yield Setting("ring 10, 3, φ = 0.5", generated(n, 10, 3, phi=0.5, construction="ring", degrees="regular"))
    yield Setting("plane", cache(partial(plane, n)))
    yield Setting("small Poisson", generated(SMALL), only_sis=True)
    yield Setting("small regular 6, 2", generated(SMALL, 6, 2, degrees="regular"))
    yield Setting("small Poisson, discrete", generated(SMALL), "discrete")
    for setting in clustered(SMALL):
        yield Setting(f"small {setting.name}", setting.make, only_sis=setting.name.endswith(str(MIDDLING)))


def chosen_points(alive: np.ndarray, with_dead: bool) -> list[int]:
    """Some points of a line that are 10% or more from where the epidemic ends, from the highest.

    `alive` has the share of the replicas that survived at each.
    """
    fates = [set(alive[max(i - 1, 0) : i + 2].tolist()) for i in range(len(alive))]
    lasting = [i for i, fate in enumerate(fates) if fate == {1.0}]
    dead = [i for i, fate in enumerate(fates) if fate == {0.0} and with_dead]
    chosen = {lasting[rank] for rank in CHOSEN if max(rank, 0) < len(lasting)}
    return sorted(chosen.union(dead[-1:]), reverse=True)


def settled(system: mf.System, x: np.ndarray) -> np.ndarray | None:
    """`relax`, stopped once the state is as good as the table needs."""
    close: list[np.ndarray] = []
    levels = [0.0]

    def is_close(state: np.ndarray) -> bool:
        levels.append(prevalence(system, state))
        # The prevalence is much the cheaper test.
        if abs(levels[-1] - levels[-2]) < CLOSE and np.abs(system.rhs(state)).max() < CLOSE * levels[-1]:
            close.append(state)
        return bool(close)

    found = relax(system, x, is_close)
    return close[0] if close else found


def predicted(system: mf.System, values: np.ndarray) -> list[float]:
    """The prevalence that a high start comes to, at falling values of R1. Each starts from the one before."""
    found = []
    x: np.ndarray | None = system.guesses()[0]
    for value in values:
        x = None if x is None else settled(system.replace(R1=value), x)
        found.append(0.0 if x is None else prevalence(system, x))
    return found


def simulated(setting: Setting, case: Case, workers: int | None) -> pd.DataFrame:
    """The steady prevalence from a high start at the chosen points, with its standard error."""
    runs = ss.sweep(
        case.model,
        setting.make(),
        {"R2": case.R2, "R1": case.R1},
        {"high": 1.0},
        case.time,
        case.time,
        replicas=16 if setting.is_small else 3,
        seed=1,
        workers=workers,
        method="discrete" if setting.time == "discrete" else "gillespie",
    ).sel(start="high")
    lines = []
    for R2 in case.R2:
        line = runs.sel(R2=R2).transpose("R1", "replica")
        # A few hundred nodes lose the infection by chance, also where it has a stable state.
        chosen = chosen_points(line.survived.values.mean(axis=1), with_dead=not setting.is_data)
        values = line.prevalence.values[chosen]
        columns = {"R2": R2, "R1": case.R1[chosen], "simulated": values.mean(axis=1)}
        columns["error"] = values.std(axis=1, ddof=1) / np.sqrt(values.shape[1])
        lines.append(pd.DataFrame(columns))
    choice, _ = best_closure(case.model, setting.make(), setting.time)
    return pd.concat(lines).assign(complex=setting.name, model=case.model.name, choice=choice)


def theory(setting: Setting, case: Case, closure: str, points: pd.DataFrame) -> pd.DataFrame:
    """What a closure predicts at these points."""
    system = mf.equations(case.model, setting.make(), closure, setting.time)
    lines = points.groupby("R2", sort=False).R1
    found = [value for R2, R1 in lines for value in predicted(system.replace(R2=R2), R1.to_numpy())]
    return pd.DataFrame({closure: found})


def kept(path: Path, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """The table in a file, which is made if it is not there."""
    if not path.exists():
        began = time.process_time()
        make().to_csv(path, index=False)
        print(f"{path.stem}: {time.process_time() - began:.1f} CPU s", file=sys.stderr)
    return pd.read_csv(path)


def compared(setting: Setting, case: Case, options: argparse.Namespace) -> pd.DataFrame:
    """Simulation and each closure that serves, at the chosen points."""
    stem = f"{setting.name}, {case.model.name}"
    points = kept(options.out / f"{stem}.csv", partial(simulated, setting, case, options.workers))
    columns = [points]
    for closure in options.closures:
        scope = SCOPES[closure]
        too_slow = closure in BY_NODE and not setting.is_small
        if not too_slow and (scope.discrete_time or setting.time == "continuous"):
            path = options.out / f"{stem}, {closure}.csv"
            columns.append(kept(path, partial(theory, setting, case, closure, points)))
    return pd.concat(columns, axis=1)


def errors_of(table: pd.DataFrame) -> pd.DataFrame:
    """The largest error of each closure, by complex and model."""
    errors = table.reindex(columns=CLOSURES).sub(table.simulated, axis=0).abs()
    return errors.groupby([table["complex"], table.model], sort=False).max()


def summary(table: pd.DataFrame) -> str:
    """The largest errors over all models in Markdown. That of `best_closure` for SIS is in bold."""
    lines = [f"| complex | points | {' | '.join(CLOSURES)} |", "|---" * (2 + len(CLOSURES)) + "|"]
    for name, points in table.groupby("complex", sort=False):
        cells = errors_of(points).max().map(lambda error: "" if np.isnan(error) else f"{error:.3f}")
        choice = points.choice.iloc[0]
        cells[choice] = cells[choice] and f"**{cells[choice]}**"
        lines.append(f"| {name} | {len(points)} | {' | '.join(cells)} |")
    return "\n".join(lines)


def figure(table: pd.DataFrame) -> Figure:
    """The largest error by complex, with a panel for each model."""
    errors = errors_of(table)
    names = list(table["complex"].unique())
    models = list(table.model.unique())
    drawn = Figure(figsize=(10, 1.2 + 0.28 * len(names)), layout="constrained")
    panels = drawn.subplots(1, len(models), sharex=True, sharey=True, squeeze=False)[0]
    for ax, model in zip(panels, models, strict=True):
        worst = errors.xs(model, level="model").reindex(names)
        for closure, marker in zip(CLOSURES, MARKERS, strict=False):
            color = closure_color(closure)
            ax.plot(worst[closure], range(len(names)), marker, ms=5, color=color, label=closure_name(closure))
        ax.set(xscale="log", title=model.upper(), xlabel="largest error in prevalence")
        ax.grid(color="0.9")
    panels[0].set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.5, -0.5))
    drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(CLOSURES))
    return drawn


def bulk_thresholds(setting: Setting, closures: list[str], workers: int | None) -> str:
    """A row of Markdown: the simulated bulk points of SIS at R2 = 2.5, and the errors of the closures."""
    model = mf.models.sis()
    K = setting.make()
    found = ss.thresholds(model, K, "R1", RANGE, seed=1, fixed={"R2": 2.5}, floor="bulk", workers=workers)
    cells = [f"{found.invasion.value:.3f}, {found.persistence.value:.3f}"]
    for closure in closures:
        system = mf.equations(model, K, closure).replace(R2=2.5)
        theory = points_of(mf.bifurcations(system, "R1", RANGE), found.floor)
        invasion = theory.invasion.value / found.invasion.value - 1
        persistence = theory.persistence.value / found.persistence.value - 1
        cells.append(f"{invasion:+.0%}, {persistence:+.0%}")
    return f"| {setting.name} | {' | '.join(cells)} |"


def print_thresholds(options: argparse.Namespace) -> None:
    """Print the table of invasion and persistence points."""
    closures = [name for name in options.closures if options.n <= SMALL or name not in BY_NODE]
    print(f"| complex | simulated | {' | '.join(closures)} |\n" + "|---" * (2 + len(closures)) + "|")
    for setting in (Setting("Poisson", generated(options.n)), *clustered(options.n)):
        print(bulk_thresholds(setting, closures, options.workers), flush=True)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=20_000, help="nodes of each large random complex")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--out", type=Path, default=Path("closures"))
    parser.add_argument("--closures", nargs="*", choices=CLOSURES, default=CLOSURES)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--thresholds", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", mf.Notice)
    if options.thresholds:
        return print_thresholds(options)
    for file, _ in DATA.values() if options.data else ():
        if not (options.data / file).exists():
            parser.error(f"{options.data} has no {file}")
    options.out.mkdir(parents=True, exist_ok=True)
    parts = []
    for setting in settings(options.n, options.data):
        for case in CASES[setting.time][: 1 if setting.only_sis else None]:
            parts.append(compared(setting, case, options))
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    print(summary(table))
    figure(table).savefig(options.out / "closures.png", dpi=110)


if __name__ == "__main__":
    main()
