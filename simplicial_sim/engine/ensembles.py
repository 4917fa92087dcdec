"""Several parameter values side by side: in lanes where that is possible and cheaper, else one at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from meanfield.errors import InputError
from meanfield.model.declaration import Model
from meanfield.model.initial import Start
from meanfield.model.memo import Memo

from ..structures.hypergraph import Hypergraph
from .placement import new_placement
from .plan import Population, check_runnable
from .runs import WORK, Pulse, SingleRun, no_pulse
from .samplers.bit_parallel import BLOCK, COST, Lanes, new_lanes, run_lanes, start_lanes
from .samplers.lane_fields import new_lane_fields
from .state import PAUSED
from .streams import open_stream
from .tables.lanes import WIDTH, LaneModels, LaneTables, lane_models, lane_rules, lane_tables
from .tables.layout import layout_of
from .tables.rules import ROUNDING, Rules
from .tables.terms import rate_of

T = TypeVar("T")
#: Every replica of a ramp asks for the same models, so the latest answers are kept.
_KEPT: Memo[LaneModels] = Memo(most=32)
_KEPT_RULES: Memo[Rules] = Memo(most=32)
_KEPT_TABLES: Memo[LaneTables] = Memo(most=32)


class LaneRuns:
    """A run for each of up to 64 models that `group` has put together. Time starts at 0."""

    def __init__(
        self,
        models: Sequence[Model],
        structure: Hypergraph,
        method: str,
        seed: np.random.SeedSequence,
        pulse: Pulse = no_pulse,
    ) -> None:
        self.structure = structure
        self.method = method
        self.pulse = pulse
        self.time = 0.0
        self._bits, self._rng = open_stream(seed)
        #: By node and state, and by field and lane.
        self.words = np.zeros((structure.n, len(models[0].states)), np.uint64)
        self.fields = np.zeros((len(models[0].fields), WIDTH))
        self._lanes: Lanes | None = None
        self.change(models)

    def start(self, start: Start, lanes: Sequence[int]) -> None:
        """Place a start at the present time, on the same nodes in all these lanes."""
        placement = new_placement(self.models[0], start, self.structure.n, distinct=True)
        mask = np.uint64(sum(1 << int(lane) for lane in set(lanes)))
        start_lanes(self.words, mask, placement, np.empty(self.structure.n, np.uint8), self._bits)
        self.fields[:, list(lanes)] = placement.fields.T
        if self.fields.size:  # the bounds on the rates depend on where the fields start
            self._lanes = None

    def observe(self, times: np.ndarray) -> np.ndarray:
        """Go on through `times`. By lane, time and variable: head counts, then fields."""
        out = np.empty((len(self.models), len(times), self.words.shape[1] + len(self.fields)))
        times = np.array(times, float)
        self.drive(lambda lanes, rules, rng: run_lanes(lanes, rules, rng, times, out))
        return out

    def drive(self, kernel: Callable[[Lanes, Rules, np.random.Generator], int], first: int = 0) -> int:
        """Call a kernel from its sample `first` until it does not pause, and return its status."""
        if self._lanes is None:
            self._lanes = self._new_lanes()
        cursor = self._lanes.cursor[0]
        cursor["time"] = self.time
        cursor["sample"] = first
        status = PAUSED
        while status == PAUSED:
            cursor["work"] = WORK
            status = kernel(self._lanes, self._rules, self._rng)
            self.pulse((cursor["time"] - self.time) * len(self.models))
            self.time = float(cursor["time"])
        return status

    def change(self, models: Sequence[Model]) -> None:
        """Go on under other parameter values, a model for each lane."""
        described = _checked_lanes(models, self.structure, self.method)
        self.models = models
        self._described = described
        self._rules = self._kept(_KEPT_RULES, lambda: lane_rules(described, self.structure, self.structure.n))
        self._lanes = None

    def node_states(self) -> np.ndarray:
        """By lane and node: its state."""
        bits = np.unpackbits(self.words.astype("<u8").view(np.uint8), axis=1, bitorder="little")
        by_lane = bits.reshape(*self.words.shape, WIDTH)[..., : len(self.models)]
        return np.asarray(by_lane.argmax(axis=1).T, np.uint8)

    def _kept(self, memo: Memo[T], work: Callable[[], T]) -> T:
        """What `work` gives. Apart from factors, it may read only the count and total weight by order."""
        if self.structure.node_factors:
            return work()
        layout = layout_of(self.structure)
        groups = (layout.counts.tobytes(), layout.totals.tobytes(), layout.weighted)
        return memo.answer((tuple(self.models), self.method, groups), work)

    def _new_lanes(self) -> Lanes:
        described = self._described
        lowest, highest = described.rate_ranges(*described.field_ranges(self.fields[:, : len(self.models)]))
        if lowest.min(initial=0) < -ROUNDING:
            term = described.terms[0][int(lowest.min(axis=1).argmin())]
            raise InputError(
                f"{rate_of(term)} can be negative from this start. Change the fields' initial values"
            )
        layout = layout_of(self.structure)
        discrete = self.method == "discrete"
        tabulate = partial(lane_tables, described, self._rules, layout, discrete, highest)
        # With fields, the tables depend on where those start, and a run writes to them.
        tables = tabulate() if self.fields.size else self._kept(_KEPT_TABLES, tabulate)
        fields = new_lane_fields(described, self._rules, self.fields, self.time, BLOCK)
        return new_lanes(tables, layout, discrete, self.words, fields, self._bits)


def _checked_lanes(models: Sequence[Model], structure: Hypergraph, method: str) -> LaneModels:
    """The models as lanes."""
    if structure.node_factors:
        return _describe(models, structure, method)
    acting = tuple(structure.mean_degree(size - 1) > 0 for size in structure.sizes)
    question = (tuple(models), method, structure.n, structure.sizes, acting, structure.weighted)
    return _KEPT.answer(question, lambda: _describe(models, structure, method))


def _describe(models: Sequence[Model], structure: Hypergraph, method: str) -> LaneModels:
    for model in dict.fromkeys(models):
        check_runnable(model, structure, method)
    described = lane_models(models, structure, method == "discrete")
    if described is None:
        raise InputError(
            f"{models[0].name} changes its form within this range, as when a field stops decaying, so "
            "its runs cannot go on side by side. Narrow the range"
        )
    return described


Ensemble = LaneRuns | SingleRun


def group(models: Sequence[Model], structure: Population, sampler: str, method: str) -> list[list[int]]:
    """Split the models' places into those that should run together. Each group makes one `ensemble`."""
    described = None
    if isinstance(structure, Hypergraph) and sampler in ("auto", "lanes"):
        described = lane_models(models, structure, method == "discrete")
    if described is None:
        return [[place] for place in range(len(models))]
    ticks = _ticks_per_node(described, structure)
    # Lanes tick at the pace of the fastest, so models of a like pace go together.
    ranking = np.argsort(ticks.sum(axis=0), kind="stable")
    groups: list[list[int]] = []
    for part in np.array_split(ranking, -(-len(models) // WIDTH)):
        pays = COST * ticks[:, part].max(axis=1).sum() < ticks[:, part].sum()
        groups += [sorted(part.tolist())] if pays or sampler == "lanes" else [[int(place)] for place in part]
    return groups


def _ticks_per_node(described: LaneModels, structure: Population) -> np.ndarray:
    """By term and lane."""
    initial = np.array([field.initial for field in described.models[0].fields])
    _, rates = described.rate_ranges(*described.field_ranges(initial[:, None]))
    sites = [structure.mean_degree(term.order) / (term.order + 1) for term in described.terms[0]]
    return np.asarray(rates * np.reshape(sites, (-1, 1)))


def ensemble(
    models: Sequence[Model],
    structure: Population,
    method: str,
    seed: np.random.SeedSequence,
    sampler: str = "auto",
    pulse: Pulse = no_pulse,
) -> Ensemble:
    """The runs of one `group`."""
    if len(models) == 1:
        return SingleRun(models, structure, method, seed, sampler, pulse)
    assert isinstance(structure, Hypergraph)
    return LaneRuns(models, structure, method, seed, pulse)
