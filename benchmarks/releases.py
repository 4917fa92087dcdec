"""This tree beside an earlier commit: the CPU seconds of the same jobs, on one thread.

    python benchmarks/releases.py [--commit COMMIT] [JOB ...]

Each job runs in a process of its own under either tree, so it may use only what both offer.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Any

import numpy as np

import simplicial_sim as ss

FIRST_RELEASE = "00e9527d1fdebd90da72054022e3a127045cc0f9"
TREE = Path(__file__).resolve().parents[1]
#: Prepares the call that is timed. That call gives a number on which both trees should agree.
Job = Callable[[], Callable[[], Any]]


def _poisson(n: int, k1: float = 20, k2: float = 6) -> ss.Complex:
    return ss.random_complex(n, k1, k2, builder="array", seed=1)


def _w1(K: ss.Complex, mu: float = 1) -> Any:
    return ss.models.sis(mu=mu).rescaled(K, R1=1.5, R2=2.5)


def _course(
    model: Any, K: ss.Complex, share: float, length: int, method: str = "gillespie"
) -> Callable[[], Any]:
    times = np.linspace(0, length, 101)
    return lambda: ss.simulate(model, K, {"I": share}, times, 1, 1, method, 1).prevalence[0, 20:].mean()


def _steady(n: int, length: int) -> Callable[[], Any]:
    K = _poisson(n)
    return _course(_w1(K), K, 0.66, length)


def _discrete() -> Callable[[], Any]:
    K = _poisson(2000)
    return _course(_w1(K, mu=0.05), K, 0.66, 100_000, "discrete")


def _sparse_discrete() -> Callable[[], Any]:
    K = _poisson(100_000)
    model = ss.models.sis(mu=0.05).rescaled(K, R1=0.969, R2=0.1)
    times = range(0, 1001, 100)
    return lambda: ss.simulate(model, K, {"I": 0.005}, times, 20, 1, "discrete", 1).prevalence.mean()


def _sis_sweep() -> Callable[[], Any]:
    K = _poisson(2000)
    over = {"R1": np.linspace(1, 2, 64)}
    return lambda: ss.sweep(_w1(K), K, over, {"high": 0.3}, 100, 2000, 1, 1, workers=1).prevalence.mean()


def _saiqs_complex() -> ss.Complex:
    return _poisson(2000, 9.72, 3.51)


def _saiqs_sweep() -> Callable[[], Any]:
    model, K = ss.models.saiqs(), _saiqs_complex()
    over = {"beta1": model.parameters["beta1"] * np.linspace(0.5, 1.5, 64)}
    ss.sweep(model, K, over, {"high": 1}, 0, 1, 1, workers=1)
    return lambda: ss.sweep(model, K, over, replicas=2, seed=1, workers=1).prevalence.mean()


def _saiqs_thresholds() -> Callable[[], Any]:
    """The rounds that a search needs differ from seed to seed, so each call takes the next."""
    K, seeds = _saiqs_complex(), count()
    return lambda: ss.thresholds(ss.models.saiqs(), K, "R1", (0.3, 2), next(seeds), workers=1).invasion.value


def _sir(K: ss.Complex, model: Any, share: float, replicas: int) -> Callable[[], Any]:
    return lambda: ss.simulate(model, K, {"I": share}, [0, 40], replicas, 1, workers=1).R[:, -1].mean()


def _sir_on_edges(n: int, replicas: int) -> Callable[[], Any]:
    return _sir(_poisson(n, 20, 0), ss.models.sir(beta1=0.15, beta2=0, mu=1), 0.01, replicas)


def _sir_with_triangles() -> Callable[[], Any]:
    K = _poisson(2000)
    return _sir(K, ss.models.sir(mu=1).rescaled(K, R1=1.5, R2=2.5), 1 / K.n, 10_000)


def _set_up(n: int) -> Callable[[], Any]:
    """What is measured and laid out is kept with a complex, so each call takes a new one."""
    unused = [_poisson(n), _poisson(1000)]

    def call() -> Any:
        K = unused.pop()
        return ss.simulate(_w1(K), K, {"I": 0.66}, [0, 1e-3], seed=1, workers=1).prevalence.mean()

    return call


def _demo_theory() -> Callable[[], Any]:
    """The comparison of `scripts/demo`, with next to no simulation. What simulation needs is loaded first."""
    model, K = ss.models.sis(), _poisson(2000)
    slight: Any = {"burn_in": 0, "duration": 1, "replicas": 1, "seed": 1, "workers": 1, "fixed": {"R2": 2.5}}
    ss.sweep(model, K, {"R1": np.linspace(0.5, 1.5, 20)}, **slight)
    ss.thresholds(model, _poisson(200), "R1", (0.5, 1.5), seed=1, workers=1)
    return lambda: ss.compare(model, K, thresholds=False, **slight).theory["clique"].prevalence.max()


def _command(*words: str) -> Callable[[], Any]:
    """A command with nothing compiled."""

    def call() -> Any:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "simplicial_sim", *words, "--workers", "1", "--seed", "1"]
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return np.nan

    return call


def _first_in_readme() -> Callable[[], Any]:
    """The first `compare` in the README of the tree that is timed. The two may differ in their complex."""
    lines = (Path(ss.__file__).parents[1] / "README.md").read_text(encoding="utf-8").splitlines()
    return _command(*next(line for line in lines if line.startswith("simplicial-sim compare")).split()[1:])


#: What is timed, and how often it is called. The first of several calls may compile, and does not count.
JOBS: dict[str, tuple[Job, int]] = {
    "sis": (lambda: _steady(2000, 10_000), 10),
    "sis-large": (lambda: _steady(100_000, 150), 10),
    "sis-sweep": (_sis_sweep, 10),
    "sis-discrete": (_discrete, 10),
    "saeis": (lambda: _course(ss.models.saeis(), _poisson(2000), 0.4, 20_000), 10),
    "saiqs": (lambda: _course(ss.models.saiqs(), _saiqs_complex(), 0.3, 5000), 10),
    "saiqs-sweep": (_saiqs_sweep, 1),
    "saiqs-thresholds": (_saiqs_thresholds, 10),
    "sir": (lambda: _sir_on_edges(2000, 2000), 10),
    "sir-large": (lambda: _sir_on_edges(100_000, 30), 10),
    "sir-triangles": (_sir_with_triangles, 6),
    "sparse-discrete": (_sparse_discrete, 4),
    "demo-theory": (_demo_theory, 1),
    "set-up": (lambda: _set_up(10**7), 2),
    "first-compare": (
        lambda: _command(*"compare --model saeis --n 2000 --k1 20 --k2 6 --phi 0.3".split()),
        1,
    ),
    "readme-compare": (_first_in_readme, 1),
}


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _serve(name: str) -> None:
    """Prepare a job, and then time one call for each line of input."""
    warnings.simplefilter("ignore")
    call = JOBS[name][0]()
    print(flush=True)
    for _ in sys.stdin:
        began = _cpu_seconds()
        value = float(call())
        print(json.dumps([_cpu_seconds() - began, value]), flush=True)


def _take_turns(trees: Sequence[Path], name: str) -> np.ndarray:
    """By tree: the median seconds, and the result. Taking turns, the trees meet the same noise."""
    with ExitStack() as stack:
        pipes: list[tuple[Any, Any]] = []
        for tree in trees:
            path = os.pathsep.join(filter(None, [str(tree), os.environ.get("PYTHONPATH")]))
            environment = os.environ | {
                "PYTHONPATH": path,
                "OMP_NUM_THREADS": "1",
                "OPENBLAS_NUM_THREADS": "1",
            }
            command = [sys.executable, __file__, "--serve", name]
            server = stack.enter_context(Popen(command, stdin=PIPE, stdout=PIPE, env=environment, text=True))
            pipes.append((server.stdin, server.stdout))
            pipes[-1][1].readline()
        calls = []
        for _ in range(JOBS[name][1]):
            for asking, answers in pipes:
                print(file=asking, flush=True)
                calls.append(json.loads(answers.readline()))
    by_turn = np.reshape(calls, (-1, len(trees), 2))
    return np.asarray(np.median(by_turn[1:] if len(by_turn) > 1 else by_turn, axis=0))


def _unpacked(commit: str) -> Path:
    """The tree of a commit. It is kept, so that its kernels are compiled once."""
    folder = TREE / "out" / f"commit-{commit}"
    if not folder.exists():
        with tempfile.TemporaryFile() as archive:
            subprocess.run(["git", "archive", commit], cwd=TREE, stdout=archive, check=True)
            archive.seek(0)
            tarfile.open(fileobj=archive).extractall(folder, filter="data")  # noqa: SIM115
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(JOBS)}; by default all")
    parser.add_argument("--commit", default=FIRST_RELEASE, help="by default the first release")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"there is no job {', '.join(sorted(unknown))}")
    if options.serve:
        return _serve(options.serve)
    earlier = _unpacked(options.commit)
    print("| job | times as fast | CPU seconds, then / now | result, then / now |\n|---|---|---|---|")
    for name in options.jobs or JOBS:
        (before, expected), (now, found) = _take_turns([earlier, TREE], name)
        row = f"{name} | {before / now:.2f} | {before:.3g} / {now:.3g} | {expected:.4f} / {found:.4f}"
        print(f"| {row} |", flush=True)


if __name__ == "__main__":
    main()
