"""The tasks of a sweep: which runs go together, and how they are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from meanfield.errors import check_number
from meanfield.model.declaration import Model
from meanfield.model.initial import Start, read_initial, seeded
from meanfield.model.memo import Memo
from meanfield.model.reproduction import resolve

from ..engine.ensembles import ensemble, group
from ..engine.plan import Population, check_runnable
from ..engine.runs import Pulse
from ..execution.campaign import stream
from ..execution.checkpoint import Piece, as_json
from ..execution.grid import Grid
from ..execution.source import Source
from ..execution.timescales import Pace, pace
from ..structures.contacts import Contacts
from .averages import Window, average

#: Setting a point up takes a millisecond or two. Up to this many are all set up first, so that runs of a like
#: pace can be put together. A larger grid is cut into blocks, and each task sets its own block up.
MOST_SET_UP = 2048
BLOCK = 256
#: Of a larger grid, about this many points are checked first, and give the default lengths.
_SAMPLE = 256
#: The settings that are kept for other replicas: enough for the blocks that are being worked on.
_KEPT = 32 * BLOCK

#: The number of a start, and that of a point.
Run = tuple[int, int]
#: A replica, and either the runs that go together or the number of a block.
Task = tuple[int, list[Run] | int]


class Setting(NamedTuple):
    """One point on one structure."""

    model: Model
    pace: Pace
    initials: list[Mapping[str, Any]]


def sample_points(grid: Grid, most: int = _SAMPLE) -> set[int]:
    """The points of a coarser grid with the same corners, where a rate is likeliest to be out of bounds."""
    if not grid.over:
        return {0}
    each = max(2, int(most ** (1 / len(grid.shape))))
    places = [
        np.argsort(values)[np.linspace(0, len(values) - 1, each).round().astype(int)]
        for values in grid.over.values()
    ]
    return set(np.ravel_multi_index(np.meshgrid(*places), grid.shape).ravel().tolist())


@dataclass
class Points:
    """Runs the points of a sweep."""

    model: Model
    grid: Grid
    starts: list[Any]
    method: str
    sampler: str
    seed: int
    #: Whether all replicas have one structure, and so one setting at each point.
    one_structure: bool
    window: Window = field(init=False)
    #: The points of each block. They share the generator's keywords.
    blocks: list[np.ndarray] = field(default_factory=list)
    _settings: Memo[Setting] = field(default_factory=lambda: Memo(_KEPT))

    def setting(self, structure: Population, point: int) -> Setting:
        """The checked model and starts at a point."""
        if not self.one_structure:
            return self._set_up(structure, point)
        return self._settings.answer(point, lambda: self._set_up(structure, point))

    def _set_up(self, structure: Population, point: int) -> Setting:
        model = resolve(self.model, structure, self.grid.parameters(point))
        check_runnable(model, structure, self.method)
        initials = [
            start if isinstance(start, Mapping) else seeded(model, structure, _share(start))
            for start in self.starts
        ]
        return Setting(model, pace(model, structure), initials)

    def groups(self, structure: Population, settings: Mapping[int, Setting]) -> list[list[Run]]:
        """The runs at these points, split into those that go together."""
        runs = self._runs_at(list(settings))
        together = group([settings[point].model for _, point in runs], structure, self.sampler, self.method)
        return [[runs[place] for place in places] for places in together]

    def runs(self, task: Task) -> list[Run]:
        """The run that each row of a task's piece is of."""
        _, work = task
        return self._runs_at(self.blocks[work].tolist()) if isinstance(work, int) else work

    def __call__(self, source: Source, task: Task, pulse: Pulse) -> Piece:
        replica, work = task
        runs = self.runs(task)
        structure = source.build(self.seed, replica, self.grid.keywords(runs[0][1]))
        if isinstance(structure, Contacts):  # these runs start at time 0
            structure = structure.from_zero()
        settings = {point: self.setting(structure, point) for point in sorted({point for _, point in runs})}
        rows: dict[Run, np.ndarray] = {}
        for together in self.groups(structure, settings) if isinstance(work, int) else [runs]:
            found = self._average(structure, replica, together, settings, pulse)
            rows.update(zip(together, found, strict=True))
        return {"values": np.array([rows[run] for run in runs])}

    def length(self, task: Task) -> float:
        _, work = task
        count = len(self.blocks[work]) * len(self.starts) if isinstance(work, int) else len(work)
        return count * (self.window.burn_in + self.window.duration)

    def _runs_at(self, points: Sequence[int]) -> list[Run]:
        return [(start, point) for point in points for start in range(len(self.starts))]

    def _average(
        self,
        structure: Population,
        replica: int,
        runs: list[Run],
        settings: Mapping[int, Setting],
        pulse: Pulse,
    ) -> np.ndarray:
        """A row for each run: the mean of each observable, the drift, and whether it survived."""
        models = [settings[point].model for _, point in runs]
        seed = stream(self.seed, "sweep", replica, *runs[0])
        lanes = ensemble(models, structure, self.method, seed, self.sampler, pulse)
        alike: dict[str, tuple[Start, list[int]]] = {}
        for lane, (start, point) in enumerate(runs):
            initial = settings[point].initials[start]
            text = as_json(initial)
            if text not in alike:
                alike[text] = read_initial(self.model, structure, initial), []
            alike[text][1].append(lane)
        for placed, places in alike.values():
            lanes.start(placed, places)
        absorbing = [settings[point].pace.absorbing for _, point in runs]
        found = average(lanes, models, structure, self.window, absorbing)
        return np.column_stack([found.values, found.drift, found.survived])


def _share(start: object) -> float:
    return check_number("the infected share of a start", start, 0, 1)
