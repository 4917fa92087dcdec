"""A model and a structure made ready to run, and the choice of sampler."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property

import numpy as np

from meanfield.errors import InputError, check_choice
from meanfield.model.declaration import Model
from meanfield.model.expression import TIME, Expression
from meanfield.model.rates import check_rates

from ..machine import capacity
from ..structures.contacts import Contacts
from ..structures.hypergraph import Hypergraph
from ..structures.well_mixed import WellMixed
from .driver import Sampler
from .samplers import leaping, spreading, uniformization
from .samplers.cells import new_cells
from .samplers.continuous import Continuous
from .samplers.rejection import Rejection, new_rejection
from .samplers.scheduled import PEAK, Memoryless, Scheduled
from .samplers.synchronous import Synchronous, new_synchronous
from .samplers.well_mixed import new_head_counts
from .tables.classes import NO_CLASSES, Classes, channels_of, classify
from .tables.layout import Layout, layout_of
from .tables.needs import Need, needs_of
from .tables.neighbourhoods import NO_NEIGHBOURHOODS, Neighbourhoods, neighbourhoods_of
from .tables.rules import acting_terms, tabulate
from .tables.ticks import TickTables, tick_tables
from .tables.timetable import new_timetable
from .waits import new_waits

Population = Hypergraph | Contacts | WellMixed
METHODS = ("gillespie", "discrete")
#: "single" is "auto" without lanes. In discrete time "rejection" is the list of the infected. Where the
#: sampler asked for cannot run a model, another does.
SAMPLERS = ("auto", "single", "uniformization", "spreading", "rejection", "leaping", "lanes")
#: A pending wait, its place in a heap and in the output, and a free holder.
_BYTES_PER_WAIT = 64
#: The largest rate. It leaves a float room for the sum over nodes, groups and weights.
_FASTEST = 1e280
_forced: ContextVar[str] = ContextVar("sampler", default="auto")


@contextmanager
def forced(sampler: str) -> Iterator[None]:
    """Make the calls inside use one sampler. It is for tests and benchmarks: all give the same law."""
    check_choice("sampler", sampler, SAMPLERS)
    token = _forced.set(sampler)
    try:
        yield
    finally:
        _forced.reset(token)


def chosen_sampler() -> str:
    """What `forced` asks for. Read it at the door, since threads and workers do not inherit it."""
    return _forced.get()


def check_runnable(model: Model, structure: Population, method: str) -> None:
    """Refuse a model that cannot run on this structure by this rule."""
    check_choice("method", method, METHODS)
    check_rates(model, "discrete" if method == "discrete" else "continuous", structure=structure)
    check_summable(model)
    if not structure.n:
        raise InputError("the complex has no nodes, so there is nothing to simulate")
    if model.size is not None and model.parameters[model.size] != structure.n:
        raise InputError(
            f"{model.name} has {model.size} = {model.parameters[model.size]:g}, but there are {structure.n} "
            f"nodes. Set {model.size}={structure.n}, or use WellMixed({model.parameters[model.size]:g})"
        )
    if model.contagions and isinstance(structure, WellMixed) and not structure.max_order:
        raise InputError(
            f"{model.name} spreads through contacts, but this WellMixed has k1 = k2 = 0. "
            f"Give it degrees, as in WellMixed({structure.n}, k1=20, k2=6)"
        )
    if model.has_waits and _BYTES_PER_WAIT * structure.n > capacity():
        raise InputError(
            f"{model.name} has waits, which are kept one by one, and {structure.n:,} do not fit in memory. "
            "Use a smaller population"
        )


def check_summable(model: Model) -> None:
    """Refuse a rate whose sum over the population would overflow, which would leave a run standing still."""
    for rate in (rate for process in model.processes for rate in process.rates):
        if (model.constant(rate) or 0.0) > _FASTEST:
            raise InputError(
                f"the rate {rate} is {model.constant(rate):g}, which is too much to count with. "
                "Lower it, or measure time in a shorter unit"
            )


class Plan:
    """The tables of one model on one structure. Threads may share it.

    `wanted` holds what a run must record: `Need.LOGGING`, `Need.PEAKS`, both or neither.
    """

    def __init__(
        self,
        model: Model,
        structure: Population,
        method: str,
        sampler: str = "auto",
        wanted: Need | None = None,
    ) -> None:
        check_runnable(model, structure, method)
        self.model = model
        self.structure = structure
        self.method = method
        self.discrete = method == "discrete"
        self.sampler = sampler
        self.wanted = wanted or Need(0)
        self.terms = acting_terms(model, structure)
        self.rules = tabulate(model, structure, structure.n, self.terms)
        self.contacts = structure if isinstance(structure, Contacts) else None
        self.layout = None if isinstance(structure, WellMixed) else layout_of(structure)
        self.needs = needs_of(self.rules, self.layout) | self.wanted
        if model.has_waits:
            self.needs |= Need.WAITS
        if self.contacts is not None:
            self.needs |= Need.CONTACTS

    def with_model(self, model: Model) -> "Plan":
        """The same plan, under other parameter values."""
        return Plan(model, self.structure, self.method, self.sampler, self.wanted)

    def new_sampler(self) -> Sampler:
        """A sampler for one thread: all that serve the needs, among which a run takes the cheapest."""
        memoryless = self._memoryless()
        if not self.needs & (Need.WAITS | Need.CONTACTS):
            return memoryless
        waits = new_waits(self.model, self.structure, self.rules.n, self.layout is not None, self.discrete)
        return Scheduled(memoryless, waits, new_timetable(self.contacts, self.layout), np.zeros(1, PEAK))

    def with_lists(self, sampler: Sampler) -> Sampler:
        """The same sampler, with the neighbourhoods that it has asked for."""
        if isinstance(sampler, Synchronous):
            return sampler._replace(hoods=self._hoods)
        assert isinstance(sampler, Continuous)
        return self._continuous(with_lists=True)._replace(uniformization=sampler.uniformization)

    def typical_rates(self) -> np.ndarray:
        """A positive rate for each term: its own, or if that varies, its value at even densities."""
        rates = self.rules.terms["rate"].copy()
        even = {TIME: 1.0} | dict.fromkeys(self.model.observables, 1 / len(self.model.states))
        for term in np.flatnonzero(self.rules.terms["varies"]).tolist():
            rate = float(Expression("", tuple(self.terms[term].steps)).evaluate(even))
            rates[term] = rate if 0 < rate < math.inf else 1.0
        return rates

    def _memoryless(self) -> Memoryless:
        if self.layout is None:
            shortest = 1.0 if self.sampler == "leaping" else leaping.SHORTEST
            leaps = self.needs in leaping.SERVES
            return new_head_counts(self.rules, self.discrete, shortest if leaps else math.inf)
        if self.discrete:
            return self._synchronous(self.layout)
        # Asking for the lists midway repeats a review, and with varying rates that would move their horizon.
        is_tabulated = len(self._ticks.kinds) > 0
        return self._continuous(with_lists=self.rules.varies or not is_tabulated)

    def _continuous(self, with_lists: bool) -> Continuous:
        assert self.layout is not None
        hoods = self._hoods if with_lists else NO_NEIGHBOURHOODS
        classes = self._classes if with_lists else NO_CLASSES
        spreads = with_lists and self._may_use("spreading", spreading.SERVES)
        return Continuous(
            uniformization.new_uniformization(self._ticks, self.rules, self.layout),
            spreading.new_spreading(self.rules, hoods.highest if spreads else None),
            self._rejection(hoods, classes),
            shuns_rejection=self.sampler in ("uniformization", "spreading"),
        )

    def _may_use(self, sampler: str, serves: Need) -> bool:
        others = {"uniformization", "spreading", "rejection"} - {sampler}
        return self.needs in serves and self.sampler not in others

    def _synchronous(self, layout: Layout) -> Synchronous:
        list_bias = {"uniformization": 0.0, "rejection": math.inf}.get(self.sampler, 1.0)
        if self.needs & (Need.WAITS | Need.CONTACTS | Need.LOGGING):
            list_bias = 0.0
        logging = Need.LOGGING in self.needs
        timed = self.contacts is not None
        return new_synchronous(self.rules, layout.groups(), NO_NEIGHBOURHOODS, timed, logging, list_bias)

    def _rejection(self, hoods: Neighbourhoods, classes: Classes) -> Rejection:
        assert self.layout is not None
        groups = self.layout.groups()
        timed = None if self.contacts is None else groups
        return new_rejection(groups, hoods, new_cells(self.rules, classes, self._channels, timed))

    @cached_property
    def _ticks(self) -> TickTables:
        assert self.layout is not None
        return tick_tables(self.rules, self.layout, self._may_use("uniformization", uniformization.SERVES))

    @cached_property
    def _hoods(self) -> Neighbourhoods:
        assert self.layout is not None
        return neighbourhoods_of(self.layout) if self.contacts is None else NO_NEIGHBOURHOODS

    @cached_property
    def _classes(self) -> Classes:
        return classify(self.rules, self._hoods, self.typical_rates())

    @cached_property
    def _channels(self) -> np.ndarray:
        return channels_of(self.rules)
