"""A model along a range of one parameter."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import meanfield as mf
from meanfield.analysis.equilibria import Equilibrium
from meanfield.analysis.family import check_range
from meanfield.analysis.threshold import chosen_parameter, nearest_threshold
from meanfield.closures import mean_field
from meanfield.errors import ConvergenceError, InputError, check_count, check_number
from meanfield.model.declaration import Model
from meanfield.model.forcing import refuse_time_dependence
from meanfield.model.infection import infection_of, spent_states
from meanfield.model.initial import Start, read_initial, seeded
from meanfield.model.memo import Memo
from meanfield.model.reproduction import rescaled_rate, resolve
from meanfield.model.transmission import per_node_rate
from meanfield.systems.system import System

from ..engine.plan import Population, check_runnable
from ..execution.campaign import Campaign
from ..execution.effort import check_effort
from ..execution.grid import Grid, read_fixed, read_grid
from ..execution.memory import check_fits
from ..execution.source import Source
from ..execution.timescales import Pace, lingers, pace

#: Where the line is tested for straightness: no simple fraction, at which a kink might hide.
_PROBE = 0.381966
#: An interval needs this many replicas, for their spread to be known and their mean to be near normal.
FEWEST_REPLICAS = 8
#: What the tasks and outcomes of one replica take in a round, at up to 16 tasks of a kilobyte each.
_BYTES_PER_REPLICA = 16_000
#: A line keeps this many models, which is more than the rounds in hand use.
_KEPT_MODELS = 2048
#: Where the mean field has no endemic state, an established epidemic starts with this share infected.
_HALF = 0.5
#: The shares of a start are rounded down to this, so that they cannot sum to more than 1.
_SHARE_STEP = 1e-6
#: A default range, in units of the mean field's threshold: strong groups bring the fold near to 0, and high
#: clustering at few edges can double a threshold. Its top steps back by this factor while it cannot run.
_AROUND_THRESHOLD = (0.1, 2.5)
_STEP_BACK = 0.9


def read_ramp(model: Model, source: Source, over: Any, fixed: Any) -> Grid:
    """Check a grid whose first name is varied while a run goes on."""
    grid = read_grid(model, source, over, fixed)
    if grid.over and (name := next(iter(grid.over))) in grid.generated:
        raise InputError(
            f"{name} changes the complex, and a run cannot go on from one complex to another. Vary a "
            f"parameter of the model, or R1 or R2; phase_diagram takes {name} as its second name"
        )
    return grid


def read_replicas(replicas: Any) -> int:
    """Check the replicas of a search."""
    count = check_count("replicas", replicas, FEWEST_REPLICAS)
    check_fits(float(_BYTES_PER_REPLICA) * count, f"the runs of replicas={count:,}", "replicas")
    return count


def read_seed_share(share: Any) -> float | None:
    """Check the share that is seeded, if one is given."""
    if share is not None and not check_number("seed_share", share, 0, 1):
        raise InputError("seed_share is 0, but must be above 0")
    return None if share is None else float(share)


def default_seed_share(n: int) -> float:
    """A share that vanishes as n grows, though its head count does not, so that chance seldom kills it."""
    return 0.5 / math.sqrt(n)


@dataclass
class Line:
    """The model at each position from 0 to 1, over which `parameter` goes from one of `ends` to the other."""

    model: Model
    parameter: str
    ends: tuple[float, float]
    fixed: Mapping[str, float]
    #: By the degrees of a structure: the models at the ends, or None if others do not lie straight between.
    _straight: dict[tuple[float, ...], tuple[Model, Model] | None] = field(default_factory=dict)
    #: By the degrees and the position, and for a seed its share. Every replica of a round asks for the same.
    _models: Memo[Model] = field(default_factory=lambda: Memo(_KEPT_MODELS))
    _seeds: Memo[Start] = field(default_factory=lambda: Memo(_KEPT_MODELS))

    @classmethod
    def point(cls, model: Model, values: Mapping[str, float]) -> "Line":
        """A line that stays at these values."""
        return cls(model, "", (0, 0), values)

    @property
    def within(self) -> tuple[float, float]:
        """The ends, the lower first."""
        return min(self.ends), max(self.ends)

    def value(self, position: Any) -> Any:
        """The parameter at a position."""
        return self.ends[0] * (1 - position) + self.ends[1] * position

    def at(self, structure: Population, position: float) -> Model:
        """The model at a position. Resolving R1 and R2 costs as much as a short run, so it is done seldom."""
        degrees = _mean_degrees(structure)

        def find() -> Model:
            if degrees not in self._straight:
                self._straight[degrees] = self._straight_ends(structure)
            ends = self._straight[degrees]
            if ends is None:
                return self._resolved(structure, position)
            return ends[0].replace(**_between(*ends, position))

        return self._models.answer((degrees, position), find)

    def seed(self, structure: Population, position: float, share: float) -> Start:
        """The disease-free equilibrium at a position, with this share infected."""

        def find() -> Start:
            model = self.at(structure, position)
            return read_initial(model, structure, seeded(model, structure, share))

        return self._seeds.answer((_mean_degrees(structure), position, share), find)

    def can_linger(self, structure: Population) -> bool:
        """Whether infection may come back after the last infected node has gone."""
        # Within the line, no rate is 0 that is not 0 all along it.
        model = self.at(structure, _PROBE)
        return lingers(model) or infection_of(model).sparks

    def paces(self, structure: Population, method: str) -> list[Pace]:
        """The time scales along the line, which is refused if it cannot run."""
        models = [self.at(structure, position) for position in (0, 0.5, 1)]
        for model in models:
            check_runnable(model, structure, method)
        return [pace(model, structure) for model in models]

    def check_effort(self, structure: Population, method: str, duration: float, runs: float) -> None:
        """Refuse runs that could never end, as judged by an epidemic at the end of the line."""
        check_effort(self.at(structure, 1), structure, self.seed(structure, 1, _HALF), duration, runs, method)

    def rising(self, structure: Population) -> "Line":
        """The same line, in the direction in which infection spreads better."""
        for measure in (rescaled_rate, _net_infection, _endemic_prevalence):
            with suppress(InputError):  # a model with group rules alone has no R1
                first, last = (measure(self.at(structure, position), structure) for position in (0, 1))
                if math.isclose(first, last, rel_tol=1e-9):
                    continue
                return self if first < last else Line(self.model, self.parameter, self.ends[::-1], self.fixed)
        return self

    def _straight_ends(self, structure: Population) -> tuple[Model, Model] | None:
        first = self._resolved(structure, 0)
        last = self._resolved(structure, 1)
        probe = self._resolved(structure, _PROBE)
        guess = _between(first, last, _PROBE)
        is_straight = all(math.isclose(guess[name], probe.parameters[name], rel_tol=1e-11) for name in guess)
        return (first, last) if is_straight else None

    def _resolved(self, structure: Population, position: float) -> Model:
        varied = {self.parameter: self.value(position)} if self.parameter else {}
        return resolve(self.model, structure, {**self.fixed, **varied})

    def __reduce__(self) -> tuple[Any, ...]:
        return Line, (self.model, self.parameter, self.ends, self.fixed)


def check_steady(campaign: Campaign, experiment: str) -> None:
    """Refuse forcing and timed contacts, under which there is no steady state to measure."""
    refuse_time_dependence(campaign.model, campaign.source.fixed, experiment)


def check_mortal(model: Model, paces: Sequence[Pace]) -> None:
    """Refuse a model whose infection comes back by itself."""
    if not all(each.absorbing for each in paces):
        raise InputError(
            f"in {model.name} nodes are infected even when no one is infectious, so infection never dies "
            "out and has no threshold. Use sweep or hysteresis, or set that rate to 0"
        )


def time_of(method: str) -> str:
    """The kind of time in the equations that match a simulation rule."""
    return "discrete" if method == "discrete" else "continuous"


def system_of(model: Model, structure: Population, method: str, closure: str = "mean_field") -> System:
    """The equations that match a simulation rule."""
    return mf.equations(model, structure, closure, time_of(method))


def rough_system(model: Model, structure: Population, method: str) -> System:
    """The mean field with all nodes alike and each wait a rate of the same mean. It sets scales, no more."""
    return mean_field.build(_memoryless(model), structure, time_of(method))


def highest_equilibrium(system: System) -> Equilibrium | None:
    """The endemic equilibrium of highest prevalence, if there is one."""
    endemic = [each for each in mf.equilibria(system) if each.physical and each.prevalence > 0]
    return endemic[-1] if endemic else None


def established(model: Model, structure: Population, method: str) -> dict[str, float]:
    """The start of an established epidemic: the mean field's endemic state, with every strain in it."""
    found = None
    if not spent_states(model):
        with suppress(InputError, ConvergenceError):
            found = highest_equilibrium(rough_system(model, structure, method))
    if found is None:
        return seeded(model, structure, _HALF)
    start = {name: found.state[name] for name in model.observables[:-1]}
    if len(infection_of(model).strains) > 1:  # the equilibrium may hold the strongest alone
        seeds = seeded(model, structure, min(found.prevalence, 1.0))
        start = {name: (value + seeds.get(name, 0.0)) / 2 for name, value in start.items()}
    return {name: round(math.trunc(value / _SHARE_STEP) * _SHARE_STEP, 9) for name, value in start.items()}


def _memoryless(model: Model) -> Model:
    if not model.has_waits:
        return model
    processes = list(model.processes)
    for place, process in enumerate(processes):
        if isinstance(process, mf.Transition) and process.wait is not None:
            mean = next(iter(process.wait.arguments.values()))
            processes[place] = mf.Transition(process.source, process.target, f"1/({mean})")
    return Model(
        model.name, model.states, model.infected, model.parameters, processes, model.fields, model.size
    )


def _mean_degrees(structure: Population) -> tuple[float, ...]:
    return tuple(structure.mean_degree(order) for order in range(1, structure.max_order + 1))


def _between(first: Model, last: Model, position: float) -> dict[str, float]:
    return {
        name: value * (1 - position) + last.parameters[name] * position
        for name, value in first.parameters.items()
        if value != last.parameters[name]
    }


def _net_infection(model: Model, structure: Population) -> float:
    """The rate of entering the infected states less that of leaving them, with every state as common."""
    even = dict.fromkeys(model.observables, 1 / len(model.states)) | dict(model.parameters)
    net = 0.0
    for process in model.processes:
        if process.target in model.infected and process.source not in model.infected:
            net += float(per_node_rate(process, structure, even))
        elif process.source in model.infected and process.target not in model.infected:
            net -= float(per_node_rate(process, structure, even))
    return net


def _endemic_prevalence(model: Model, structure: Population) -> float:
    found = highest_equilibrium(rough_system(model, structure, "gillespie"))
    return 0.0 if found is None else found.prevalence


def range_around_threshold(
    model: Model, structure: Population, method: str, parameter: Any, fixed: Any
) -> tuple[float, float]:
    """A range that reaches well to both sides of the mean field's threshold, as far as the model allows."""
    held = read_fixed(model, fixed)
    system = rough_system(model, structure, "gillespie").replace(**held)
    threshold = nearest_threshold(system, chosen_parameter(system, parameter))
    if not 0 < threshold < math.inf:
        raise InputError(
            f"the mean field has no threshold in {parameter} to search around. Give within, the range"
        )
    low, high = (float(f"{factor * threshold:.2g}") for factor in _AROUND_THRESHOLD)
    while high > threshold:
        with suppress(InputError):  # such as a probability above 1
            check_runnable(resolve(model, structure, held | {parameter: high}), structure, method)
            break
        high = float(f"{_STEP_BACK * high:.3g}")
    return low, high


def read_line(campaign: Campaign, parameter: Any, within: Any, fixed: Any) -> Line:
    """Check the parameter that is searched, its range, and what is held."""
    if not isinstance(parameter, str):
        raise InputError(f"parameter must be a name, such as 'R1', not {parameter!r}")
    ends = check_range(parameter, within)
    grid = read_ramp(campaign.model, campaign.source, {parameter: ends}, fixed)
    return Line(campaign.model, parameter, ends, grid.fixed)
