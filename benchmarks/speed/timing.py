"""Timing ourselves through the public calls, and the peers in processes of their own."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import meanfield as mf
import simplicial_sim as ss
from meanfield.model.initial import seeded

#: Two of our own loops take so many turns when they are compared, so that both meet the same noise.
TURNS = 5
#: Every way in which hyperSIS can run.
ALGORITHMS = [
    {"algorithm": algorithm, "sampler": sampler}
    for algorithm in ("HB_OGA", "NB_OGA")
    for sampler in ("rejection_maxheap", "btree")
]


@dataclass(frozen=True)
class Speed:
    """One simulator on one workload."""

    #: Real state changes per second.
    events: float
    prevalence: float
    #: Seconds before the first event, without compilation.
    setup: float
    note: str = ""


def timed(call: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time of a call, and its result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), result


def ours(model: mf.Model, K: Any, share: float, length: float, method: str = "gillespie") -> Speed:
    """Whole calls of `simulate` on one thread, after a first that measures and lays out the complex."""
    initial = seeded(model, K, share)

    def run(times: Any) -> Any:
        return ss.simulate(model, K, initial, times, seed=1, method=method, workers=1)

    setup, _ = timed(lambda: run([0, 1]))
    seconds, result = timed(lambda: run(np.linspace(0, length, 1001 if length >= 1000 else 101)), repeats=3)
    return Speed(
        result.events.item() / seconds,
        result.prevalence.sel(time=slice(length / 5, None)).mean().item(),
        setup,
    )


def our_outbreaks(model: mf.Model, K: ss.Hypergraph, share: float, replicas: int) -> Speed:
    """The same for runs to their end. The final size stands for the prevalence."""

    def run(count: int) -> Any:
        return ss.simulate(model, K, {"I": share}, [0, 100], count, seed=1, workers=1)

    setup, _ = timed(lambda: run(1))
    seconds, result = timed(lambda: run(replicas), repeats=3)
    return Speed(result.events.sum().item() / seconds, result.R.isel(time=-1).mean().item(), setup)


def theirs(
    python: str,
    peer: str,
    models: Sequence[mf.Model],
    K: ss.Hypergraph,
    share: float,
    lengths: tuple[int, int],
    options: Sequence[Mapping[str, str]] = ({},),
) -> list[Speed]:
    """A peer on each model with each of the options. Its set-up is taken out by timing two lengths.

    Not every peer counts its events. In a steady state there are as many infections as recoveries, so a unit
    of time holds 2·mu·n·prevalence of them. So does an outbreak at mu = 1, by its final size.
    """
    runs = [{**model.parameters, "share": share, "options": each} for model in models for each in options]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "complex.npz")
        groups: dict[str, Any] = {f"size {size}": K.groups(size) for size in K.sizes}
        np.savez(file, n=K.n, **groups)
        request = json.dumps({"peer": peer, "complex": str(file), "runs": runs, "lengths": lengths})
        script = str(Path(__file__).with_name("peers.py"))
        done = subprocess.run([python, script, request], capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{peer} did not run: {done.stderr.strip().splitlines()[-1]}")
    speeds = []
    for answer in json.loads(done.stdout.splitlines()[-1]):
        short, long = answer["seconds"]
        per_time = (long - short) / (lengths[1] - lengths[0])
        events = 2 * models[0].parameters["mu"] * K.n * answer["prevalence"] / per_time
        setup = answer["loading"] + max(short - per_time * lengths[0], 0.0)
        speeds.append(Speed(events, answer["prevalence"], setup, ", ".join(answer["options"].values())))
    return speeds
