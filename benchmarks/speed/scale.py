"""Cost and memory by size, and the cost of small jobs. Each size has a process of its own."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import simplicial_sim as ss

from .limit import limit
from .races import sis
from .timing import TURNS, ours, timed

SIZES = (10**3, 10**4, 10**5, 10**6, 10**7, 3 * 10**7)
_FIRST_RUN = (
    "import simplicial_sim as ss; ss.simulate(ss.models.sis(), ss.complete_complex(5), {'I': 1}, [0, 1])"
)


def peak_memory() -> float:
    """Of this process, in GiB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a process of its own."""
    # A forked process would inherit the peak of this one, and so would one that is spawned on Linux.
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(function, arguments)


def _at_size(n: int) -> list[str]:
    building, K = timed(lambda: ss.random_complex(n, 20, 6, builder="array", seed=1))
    ours(ss.models.sis(), ss.complete_complex(5), 0.5, 1)
    turns = [(ours(sis(K), K, 0.66, max(2e7 / n, 2)), peak_memory(), limit(K)) for _ in range(TURNS)]
    speed, peak, _ = turns[0]
    cost = 1e9 / np.median([each.events for each, _, _ in turns])
    least = 1e9 * np.median([seconds for _, _, seconds in turns]) / (2 * n * speed.prevalence)
    times = [f"{building:.2g}", f"{speed.setup:.2g}", f"{cost:.0f}", f"{least:.1f}"]
    return [f"{n:,}", *times, f"{least / cost:.0%}", f"{speed.prevalence:.3f}", f"{peak:.2f}"]


def sizes(largest: float) -> Iterator[list[str]]:
    """W1 at each size up to the `largest`."""
    yield [
        "n",
        "generate, s",
        "set up, s",
        "ns an event",
        "limit, ns",
        "share of limit",
        "prevalence",
        "peak, GiB",
    ]
    for n in SIZES:
        if n <= largest:
            yield apart(_at_size, n)


def _for_length(length: float) -> float:
    K = ss.random_complex(2000, 20, 6, builder="array", seed=1)
    ss.sweep(sis(K), K, {"R1": [1.5]}, {"high": 1}, 0, length, 1, seed=1, workers=1)
    return peak_memory()


def small_jobs() -> Iterator[list[str]]:
    """What is not the cost of events."""
    yield ["job", "cost"]
    K = ss.complete_complex(10)
    for replicas in (10, 100_000):
        seconds, result = timed(
            lambda count=replicas: ss.simulate(sis(K), K, {"I": 0.5}, range(11), count, 1, workers=1),  # type: ignore[misc]
            repeats=3,
        )
        events = f"{result.events.sum().item():,.0f} events"
        yield [f"{replicas:,} replicas on ten nodes, eleven times", f"{seconds:.2g} s for {events}"]
    peaks = " and ".join(f"{1024 * apart(_for_length, length):.0f}" for length in (1e3, 1e5))
    yield ["a run of 1,000 and of 100,000 time units, n = 2,000", f"{peaks} MiB at the peak"]
    with tempfile.TemporaryDirectory() as cache:
        for name, arguments in (
            ("a first process, which compiles the continuous-time engine", ["-c", _FIRST_RUN]),
            ("a second process", ["-c", _FIRST_RUN]),
            ("`simplicial-sim --help`", ["-m", "simplicial_sim", "--help"]),
        ):
            options: dict[str, Any] = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "capture_output": True}
            seconds, _ = timed(lambda: subprocess.run([sys.executable, *arguments], check=True, **options))  # noqa: B023
            yield [name, f"{seconds:.2g} s"]
