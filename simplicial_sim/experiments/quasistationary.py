"""The law of an epidemic given that it has not died out."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from meanfield.errors import InputError, check_count, check_number
from meanfield.initial import read_initial, seeded
from meanfield.model import Model
from meanfield.reproduction import resolve

from ..engines.ensembles import ensemble, group
from ..engines.plan import Population, check_runnable, chosen_sampler
from ..engines.quasistationary import Revived
from ..engines.runs import Pulse
from ..engines.streams import substream
from ..files import PathLike
from .averages import RELAXATIONS, read_window
from .campaign import Campaign, stream
from .checkpoint import Piece
from .grid import Grid, read_grid
from .memory import check_fits
from .simulate import as_observables, listed_start
from .source import Source
from .timescales import Pace, pace, round_length

#: The default duration, in units of the model's slowest time scale.
_LENGTH = 20 * RELAXATIONS
_CHUNK = 2048


def quasistationary(
    model: Model,
    K: Any,
    over: Mapping[str, Iterable[float]] | None = None,
    duration: float | None = None,
    seed: int | None = None,
    *,
    burn_in: float | None = None,
    initial: Mapping[str, Any] | float = 0.5,
    replicas: int = 4,
    method: str = "gillespie",
    workers: int | None = None,
    fixed: Mapping[str, float] | None = None,
    checkpoint: PathLike | None = None,
    executor: Any = None,
) -> xr.Dataset:
    """Measure the quasi-stationary state: a run that dies goes on from a stored earlier state.

    Parameters
    ----------
    over
        As for `sweep`. Without it, the model as it is.
    duration, burn_in
        How long each replica is measured, and waits before that. By default 2,000 times the model's slowest
        time scale, and a quarter of the duration.
    initial
        The start. A bare number infects that share and leaves the rest at the disease-free equilibrium.
    K, replicas, seed, method, workers, fixed, checkpoint, executor
        As for `sweep`.

    Returns
    -------
    xarray.Dataset
        Over each name, with the replicas pooled: the time average of each state and field and of
        ``prevalence``; ``susceptibility``, n·(⟨ρ²⟩−⟨ρ⟩²)/⟨ρ⟩; ``lifetime``, the mean time to extinction,
        infinite if none was seen; ``extinctions``, how many were; and ``distribution``, the share of time at
        each head count ``infected``. With two replicas or more, ``prevalence_error``,
        ``susceptibility_error`` and ``lifetime_error`` are standard errors.

    Examples
    --------
    >>> import simplicial_sim as ss
    >>> model, K = ss.models.sis(beta1=1, beta2=2, mu=1), ss.complete_complex(3)
    >>> ss.quasistationary(model, K, duration=1e4, seed=1).distribution.values.round(1)
    array([0. , 0.2, 0.3, 0.5])
    """
    campaign = Campaign(model, K, seed, workers, checkpoint, executor)
    grid, count = read_grid(model, campaign.source, over, fixed), check_count("replicas", replicas, 1)
    job = _Points(model, grid, listed_start(initial), method, chosen_sampler(), campaign.seed)
    paces, sizes = [], np.empty(grid.size, int)
    first = campaign.source.build(campaign.seed, 0, grid.keywords(0))
    for keywords, points in grid.structures():
        structure = campaign.source.build(campaign.seed, 0, keywords)
        models = [job.resolved(structure, point) for point in points]
        paces += [pace(each, structure) for each in models]
        sizes[points] = structure.n
        read_start(models[0], structure, job.initial)
        job.groups += [[points[i] for i in places] for places in group(models, structure, job.sampler)]
    what = f"distributions at {grid.size:,} points"
    check_fits(8.0 * grid.size * sizes.max(), what, "the points")
    if duration is None:
        duration = round_length(_LENGTH * max(each.slow for each in paces), method)
    if burn_in is None:
        burn_in = round_length(check_number("duration", duration, 0) / 4, method)
    window = read_window(paces, burn_in, duration, method)
    job.watch = watch = Watch.over(window.burn_in, window.duration, paces, method)
    recorded: dict[str, Any] = {"over": grid.over, "duration": window.duration, "burn_in": window.burn_in}
    recorded |= {"initial": job.initial, "replicas": count, "method": method, "fixed": grid.fixed}
    attrs = campaign.begin("quasistationary", first, recorded)

    means = np.empty((count, grid.size, len(model.observables) + 3))
    visits: list[np.ndarray] = [np.zeros(0, np.int64)] * grid.size
    tasks = [(replica, *each) for replica in range(count) for each in enumerate(job.groups)]
    for (replica, _, points), piece in campaign.run(job, tasks, "quasistationary"):
        means[replica, points] = piece["means"]
        for point, row in zip(points, piece["visits"], strict=True):
            visits[point] = _added(visits[point], row)
    heads = np.arange(max(sizes.max() + 1, *map(len, visits)))
    law = np.array([_added(0 * heads, row) / row.sum() for row in visits]).reshape(*grid.shape, -1)
    variables: dict[str, Any] = {
        name: (tuple(grid.over), values.reshape(grid.shape))
        for name, values in _summary(model, means, watch).items()
    }
    variables["distribution"] = ((*grid.over, "infected"), law)
    result = xr.Dataset(variables, {**grid.over, "infected": heads}, attrs)
    return result.assign_attrs(burn_in=window.burn_in, duration=window.duration)


def read_start(model: Model, structure: Population, initial: Any) -> Mapping[str, Any]:
    """Check a start that must hold infection. A bare number is the share that is seeded."""
    if not isinstance(initial, Mapping):
        initial = seeded(model, structure, check_number("the infected share of the start", initial, 0, 1))
    shares = read_initial(model, structure, initial).densities(model, structure.n)
    if not any(shares[state] for state in model.infected):
        raise InputError(
            f"the start {dict(initial)} infects no one; give {model.infected[-1]} a share above 0"
        )
    return initial


@dataclass(frozen=True)
class Watch:
    """Looks at even times: first `skipped`, then `counted`."""

    spacing: float
    skipped: int
    counted: int
    whole_steps: bool

    @classmethod
    def over(cls, burn_in: float, duration: float, paces: Sequence[Pace], method: str) -> "Watch":
        """Look often enough that most runs, however short-lived, last from one look to the next."""
        spacing = min(min(each.fast for each in paces) / 2, duration)
        spacing = float(max(1, math.floor(spacing))) if method == "discrete" else spacing
        return cls(spacing, math.ceil(burn_in / spacing), math.ceil(duration / spacing), method == "discrete")

    @property
    def length(self) -> float:
        """The time that it takes."""
        return self.spacing * (self.skipped + self.counted)

    def lifetime(self, dying: np.ndarray) -> np.ndarray:
        """The mean time to extinction, if this share of the looks finds the run dead."""
        with np.errstate(divide="ignore"):
            hazard = np.abs(np.log1p(-np.clip(dying, 0, 1))) / self.spacing
            return np.asarray(1 / (-np.expm1(-hazard) if self.whole_steps else hazard))


def measure(runs: Revived, model: Model, n: int, watch: Watch) -> Piece:
    """Watch revived runs. Both arrays are by lane.

    ``means`` has the observables, then the head count of the infected, its square, and the share of looks
    that found the run dead. ``visits`` counts the looks at each head count.
    """
    for done in range(0, watch.skipped, _CHUNK):
        runs.observe(min(_CHUNK, watch.skipped - done))
    sums = np.zeros((len(runs.mortal), len(model.observables) + 3))
    visits = [np.zeros(0, np.int64)] * len(sums)
    for done in range(0, watch.counted, _CHUNK):
        values, died = runs.observe(min(_CHUNK, watch.counted - done))
        heads = values[..., [model.states.index(state) for state in model.infected]].sum(axis=2)
        moments = np.stack([heads, heads**2, died]).sum(axis=2).T
        sums += np.hstack([as_observables(model, n, values.sum(axis=1)), moments])
        visits = [_added(old, np.bincount(new)) for old, new in zip(visits, heads.astype(int), strict=True)]
    widest = np.zeros(max(map(len, visits)), np.int64)
    return {"means": sums / watch.counted, "visits": np.array([_added(widest, row) for row in visits])}


def susceptibility(means: np.ndarray) -> np.ndarray:
    """From the ``means`` of `measure`. In head counts it is the variance over the mean."""
    heads, squares = means[..., -3], means[..., -2]
    return np.asarray(np.maximum(squares - heads**2, 0) / np.where(heads > 0, heads, np.nan))


def leave_one_out(values: np.ndarray) -> np.ndarray:
    """The mean over the first axis without each of its entries in turn."""
    return np.asarray((values.sum(axis=0) - values) / (len(values) - 1))


def _summary(model: Model, means: np.ndarray, watch: Watch) -> dict[str, np.ndarray]:
    count, pooled = len(means), means.mean(axis=0)
    found = dict(zip(model.observables, pooled.T, strict=False))
    found |= {"susceptibility": susceptibility(pooled), "lifetime": watch.lifetime(pooled[:, -1])}
    found["extinctions"] = np.rint(pooled[:, -1] * count * watch.counted)
    if count > 1:
        others, scale = leave_one_out(means), math.sqrt(count - 1)
        found["prevalence_error"] = scale * others[..., -4].std(axis=0)
        found["susceptibility_error"] = scale * susceptibility(others).std(axis=0)
        with np.errstate(invalid="ignore"):  # an infinite lifetime has no error
            found["lifetime_error"] = scale * watch.lifetime(others[..., -1]).std(axis=0)
    return found


def _added(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sum of two tallies, the shorter being 0 beyond its end."""
    short, long = sorted((first, second), key=len)
    return np.concatenate([long[: len(short)] + short, long[len(short) :]])


class _Points:
    """A task is a replica, and the place and the points of a group that runs together."""

    watch: Watch

    def __init__(self, model: Model, grid: Grid, initial: Any, method: str, sampler: str, seed: int) -> None:
        self.model, self.grid, self.initial = model, grid, initial
        self.method, self.sampler, self.seed = method, sampler, seed
        self.groups: list[list[int]] = []

    def resolved(self, structure: Population, point: int) -> Model:
        model = resolve(self.model, structure, self.grid.parameters(point))
        check_runnable(model, structure, self.method)
        return model

    def __call__(self, source: Source, task: tuple[int, int, list[int]], pulse: Pulse) -> Piece:
        points, seed = task[2], stream(self.seed, "quasistationary", *task[:2])
        structure = source.build(self.seed, task[0], self.grid.keywords(points[0]))
        models = [self.resolved(structure, point) for point in points]
        runs = ensemble(models, structure, self.method, seed, self.sampler, pulse)
        for lane, model in enumerate(models):
            runs.start(read_initial(model, structure, read_start(model, structure, self.initial)), [lane])
        mortal = [pace(model, structure).absorbing for model in models]
        revived = Revived(runs, self.watch.spacing, mortal, substream(seed, 2))
        return measure(revived, self.model, structure.n, self.watch)

    def length(self, task: tuple[int, int, list[int]]) -> float:
        return len(task[2]) * self.watch.length
