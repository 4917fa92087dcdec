"""Simulation and theory, side by side."""

import json
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import xarray as xr

import meanfield as mf
from meanfield.analysis.equilibria import for_start
from meanfield.errors import InputError, check_count
from meanfield.model.declaration import Model
from meanfield.model.forcing import refuse_time_dependence
from meanfield.model.infection import can_last, spent_states
from meanfield.model.initial import DEFAULT_STARTS
from meanfield.model.interventions import Move, read_interventions
from meanfield.model.reproduction import resolve

from ..engine.plan import check_runnable
from ..estimation.closure_choice import Choice, choose_closures, system_at
from ..estimation.default_course import default_course
from ..estimation.default_range import default_over
from ..estimation.estimates import Thresholds
from ..estimation.final_sizes import final_sizes
from ..estimation.floors import Floor, floor_value, read_floor
from ..estimation.line import Line
from ..estimation.predictions import FAILURES, Theory, along_diagram, point_by_point
from ..execution.arguments import Initial, Interventions, Names, Over, Shared, Starts, Times
from ..execution.campaign import Campaign
from ..execution.checkpoint import as_json
from ..execution.courses import start_time
from ..execution.declaration import experiment
from ..execution.grid import Grid, read_fixed, read_grid
from ..execution.progress import progress
from ..execution.starts import listed_start
from ..results.presentation import Presentation
from ..results.report import Report
from ..results.setting import interventions_of
from ..structures.contacts import Contacts
from .outbreaks import outbreaks
from .simulate import simulate
from .sweep import sweep
from .thresholds import thresholds as measure_thresholds

#: The default replicas at a point of a sweep, of a time course, and at a point of outbreaks. An average over
#: time is steadier than one moment, and that than the chance of an outbreak.
_STEADY_REPLICAS = 8
_COURSE_REPLICAS = 64
_OUTBREAK_REPLICAS = 400


@experiment(plot="comparison")
def compare(
    model: Model,
    K: Any,
    over: Over | None = None,
    closures: Names | None = None,
    seed: int | None = None,
    *,
    times: Times | None = None,
    initial: Initial | None = None,
    starts: Starts | None = None,
    burn_in: float | None = None,
    duration: float | None = None,
    replicas: int | None = None,
    thresholds: bool = True,
    method: str = "gillespie",
    workers: int | None = None,
    fixed: Mapping[str, float] | None = None,
    floor: float | str = 0,
    interventions: Interventions | None = None,
    **shared: Unpack[Shared],
) -> Report:
    """Simulate a model, and lay what each closure predicts beside it.

    It compares steady states over a parameter, or time courses. For a model such as SIR, in which nothing
    lasts, it compares outbreaks over a parameter: their size and chance, beside each closure's final size.

    Parameters
    ----------
    K
        As for `sweep`. With a generator, the theory takes its structure from the first replica's complex.
        Timed contacts are set beside the same runs on their aggregate, which is what theory sees.
    over
        One name and its values. By default R1, or else the model's own transmission parameter, around the
        theory's thresholds. Without it, a model in which nothing lasts gets a time course, and so do rates
        that name the time, timed contacts and interventions.
    closures
        By default mean_field, pair and clique (in discrete time mean_field, node and pair), and the one best
        suited to the structure. One that cannot serve is left out, with the reason.
    times, initial
        Either one, in place of `over`, compares time courses. With `over`, `initial` starts the outbreaks.
    starts, burn_in, duration
        As for `sweep`.
    replicas
        By default 8 at each point of a sweep, 64 for a time course, and 400 at each point of outbreaks.
    thresholds
        Whether to measure the invasion and persistence points in simulation too.
    floor
        As for `thresholds`.
    interventions
        As for `simulate`. They go with time courses and outbreaks.
    seed, method, workers, fixed
        As for `sweep`.

    Examples
    --------
    >>> import simplicial_sim as ss
    >>> K = ss.WellMixed(5000, k1=20, k2=6)
    >>> report = ss.compare(ss.models.sis(), K, over={"R1": [2, 4]}, duration=10, thresholds=False, seed=1)
    >>> report.theory["mean_field"].prevalence.sel(start="high").values
    array([0.5 , 0.75])
    >>> report.errors["mean_field"] < 0.005
    True
    """
    campaign = Campaign(model, K, seed, workers, **shared)
    if isinstance(initial, xr.Dataset):
        raise InputError("theory cannot start from an earlier result. Give initial as shares or labels")
    job = _Comparison(campaign, closures, method, read_fixed(model, fixed), replicas)
    height = read_floor(floor)
    changes = list(read_interventions(interventions))
    of_sweeps = {"starts": starts, "burn_in": burn_in, "duration": duration}
    steady = any(value is not None for value in of_sweeps.values())
    grid = None if over is None else job.read_grid(over)
    if grid is not None and times is None and not steady and job.nothing_lasts(grid):
        _refuse({"floor": height or None}, "an epidemic that lasts", "outbreaks", "Leave it out")
        return job.over_outbreaks(grid, listed_start(initial), changes, thresholds)
    if times is not None or initial is not None or (grid is None and (changes or job.suits_a_course(steady))):
        unused = {"over": over, **of_sweeps, "floor": height or None}
        _refuse(unused, "a sweep", "time courses", "Give over, or times and initial")
        return job.over_time(listed_start(initial), times, changes)
    _refuse(
        {"interventions": changes or None}, "a time course", "steady states", "Give times in place of over"
    )
    lengths = {"burn_in": burn_in, "duration": duration}
    return job.over_values(grid or job.default_grid(), starts, lengths, thresholds, height)


def _refuse(options: Mapping[str, Any], meant_for: str, compared: str, way_out: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} is for {meant_for}, but this compares {compared}. {way_out}")


class _Comparison:
    """The three kinds of comparison, and what they share."""

    def __init__(
        self, campaign: Campaign, closures: Any, method: str, fixed: dict[str, float], replicas: int | None
    ) -> None:
        self.campaign = campaign
        self.model = campaign.model
        self.closures = closures
        self.method = method
        self.fixed = fixed
        self.replicas = None if replicas is None else check_count("replicas", replicas, 1)
        self.failures: dict[str, str] = {}
        self.notes: list[str] = []

    def read_grid(self, over: Any) -> Grid:
        grid = read_grid(self.model, self.campaign.source, over, self.fixed)
        if len(grid.over) != 1:
            raise InputError(
                f"compare sweeps one name, but over has {len(grid.over)}. Hold the others with fixed= "
                "(--set on the command line), or use sweep"
            )
        return grid

    def default_grid(self) -> Grid:
        structure = self._structure({})
        over = default_over(
            self.model, structure, self.closures, self.method, self.fixed, self.campaign.folder
        )
        return self.read_grid(over)

    def nothing_lasts(self, grid: Grid) -> bool:
        return not any(can_last(self._model_at(grid, point)) for point in {0, grid.size - 1})

    def suits_a_course(self, steady: bool) -> bool:
        """Whether, with nothing said of what to compare, a time course tells more than a sweep."""
        structure = self._structure({})
        if spent_states(resolve(self.model, structure, self.fixed)):
            return True
        return not steady and (self.model.is_forced or isinstance(structure, Contacts))

    def over_time(self, initial: Any, times: Any, changes: list[Any]) -> Report:
        source = self.campaign.source
        choice = self._choose({}, self.fixed)
        initial, times = default_course(
            self.model, source, initial, times, self.campaign.seed, self.method, self.fixed, changes
        )
        times = times if hasattr(times, "__len__") or not hasattr(times, "__iter__") else list(times)
        self._begin({}, {"initial": initial})
        keywords = {"initial": initial, "times": times, "interventions": changes or None}
        simulation, static = self._run(simulate, None, _COURSE_REPLICAS, keywords)
        times = simulation["time"].values
        changes = list(interventions_of(simulation.attrs))
        start = dict(initial)
        if not any(isinstance(change, Move) and change.time == times[0] for change in changes):
            # A run holds whole nodes, so the theory starts from the shares that it really had.
            first = simulation.isel(time=0, replica=0)
            start |= {name: float(first[name]) for name in initial if not isinstance(initial[name], list)}
        theories = self._predict(
            choice,
            lambda closure: Theory(mf.solve(choice.systems[closure], start, times, interventions=changes)),
        )
        return self._report(simulation, static, choice, theories, None, {})

    def over_values(
        self, grid: Grid, starts: Any, lengths: dict[str, Any], with_thresholds: bool, floor: Floor
    ) -> Report:
        (name,) = grid.over
        choice = self._choose(grid.keywords(0), grid.parameters(0))
        unfit = self._why_no_thresholds(grid, choice, starts)
        if floor and unfit is not None:
            raise InputError(f"floor is for thresholds, and there are none here: {unfit}")
        height = floor_value(floor, self._line(grid), self._structure({}), self.method) if floor else 0.0
        self._begin(grid.keywords(0), {"over": grid.over})
        keywords = {"over": grid.over, "starts": starts, **lengths}
        simulation, static = self._run(sweep, grid, _STEADY_REPLICAS, keywords)
        measured = self._measure(grid, unfit, floor) if with_thresholds else None
        used = {str(label): listed_start(start) for label, start in (starts or DEFAULT_STARTS).items()}

        def predict(closure: str) -> Theory:
            if unfit is None:
                return along_diagram(choice.systems[closure], name, simulation, used)
            return point_by_point(self._each_point(grid, choice, closure), name, simulation, used)

        settings = {"thresholds": bool(with_thresholds)} | ({"floor": floor} if floor else {})
        return self._report(
            simulation, static, choice, self._predict(choice, predict), measured, settings, height
        )

    def over_outbreaks(self, grid: Grid, initial: Any, changes: list[Any], with_thresholds: bool) -> Report:
        (name,) = grid.over
        choice = self._choose(grid.keywords(0), grid.parameters(0))
        unfit = "they are for a run without interventions" if changes else None
        unfit = unfit or self._why_no_thresholds(grid, choice, initial and {"": initial})
        self._begin(grid.keywords(0), {"over": grid.over})
        began = start_time(self._structure(grid.keywords(0)), self.method)
        keywords = {"over": grid.over, "initial": initial, "interventions": changes or None}
        if began:  # the runs on the aggregate keep the clock of the contacts
            keywords["start"] = began
        simulation, static = self._run(outbreaks, grid, _OUTBREAK_REPLICAS, keywords)
        measured = self._measure(grid, unfit, 0.0) if with_thresholds else None
        changes = list(interventions_of(simulation.attrs))
        sizes = [self._structure(grid.keywords(point)).n for point in range(grid.size)]

        def predict(closure: str) -> Theory:
            prediction = final_sizes(
                self._each_point(grid, choice, closure), sizes, grid.over, initial, changes, began
            )
            if unfit is not None:
                return Theory(prediction)
            return Theory(prediction, mf.bifurcations(choice.systems[closure], name, self._line(grid).ends))

        settings = {"thresholds": bool(with_thresholds)}
        return self._report(simulation, static, choice, self._predict(choice, predict), measured, settings)

    def _structure(self, keywords: Mapping[str, float]) -> Any:
        return self.campaign.source.build(self.campaign.seed, 0, keywords)

    def _model_at(self, grid: Grid, point: int) -> Model:
        return resolve(self.model, self._structure(grid.keywords(point)), grid.parameters(point))

    def _line(self, grid: Grid) -> Line:
        ((name, values),) = grid.over.items()
        return Line(self.model, name, (float(values.min()), float(values.max())), self.fixed)

    def _choose(self, keywords: Mapping[str, float], values: Mapping[str, float]) -> Choice:
        structure = self._structure(keywords)
        check_runnable(resolve(self.model, structure, values), structure, self.method)
        return choose_closures(self.model, structure, self.closures, self.method, values)

    def _each_point(self, grid: Grid, choice: Choice, closure: str) -> list[mf.System]:
        """On one structure the systems share its tables, which are dear to make and may be large."""
        if not grid.generated:
            return [choice.systems[closure].replace(**grid.parameters(at)) for at in range(grid.size)]
        return [
            system_at(
                self.model, self._structure(grid.keywords(at)), closure, self.method, grid.parameters(at)
            )
            for at in range(grid.size)
        ]

    def _why_no_thresholds(self, grid: Grid, choice: Choice, starts: Any) -> str | None:
        """Why the swept values make no range with branches and thresholds, if they do not."""
        if grid.generated:
            return f"{grid.generated[0]} changes the complex. For thresholds along it, use phase_diagram"
        if grid.size == 1:
            return "one value is no range"
        try:
            refuse_time_dependence(self.model, self._structure({}), "a threshold")
        except InputError as error:
            return str(error).partition(". ")[0]
        for system in list(choice.systems.values())[:1]:
            for start in starts.values() if isinstance(starts, Mapping) else ():
                if isinstance(start, Mapping) and for_start(system, listed_start(start)) is not system:
                    return "they are for all strains together, and a start here lacks one"
        return None

    def _begin(self, keywords: Mapping[str, float], settings: dict[str, Any]) -> None:
        """Claim the folder for the seed's sake. Each part has a folder in it, and checks its own settings."""
        held = {"method": self.method, "fixed": self.fixed}
        self.campaign.begin("compare", self._structure(keywords), settings | held)

    def _running(self, part: str) -> dict[str, Any]:
        return {"method": self.method, "fixed": self.fixed, **self.campaign.part(part)}

    def _run(
        self, run: Callable[..., xr.Dataset], grid: Grid | None, replicas: int, keywords: dict[str, Any]
    ) -> tuple[xr.Dataset, xr.Dataset | None]:
        """The simulation, and on timed contacts the same on their aggregate."""
        keywords = keywords | {"replicas": self.replicas or replicas}
        simulation = run(self.model, self.campaign.source, **keywords, **self._running(run.__name__))
        structure = self._structure(grid.keywords(0) if grid else {})
        if not isinstance(structure, Contacts):
            return simulation, None
        if grid is not None and grid.generated:
            self.failures["run on the aggregate"] = f"each {grid.generated[0]} has an aggregate of its own"
            return simulation, None
        if not structure.repeat and ("time" not in simulation.dims or simulation["time"][-1] > structure.end):
            self.notes.append(f"The contacts end at {structure.end:g}, while their aggregate goes on.")
        return simulation, run(self.model, structure.aggregate(), **keywords, **self._running("aggregate"))

    def _measure(self, grid: Grid, unfit: str | None, floor: Floor) -> Thresholds | None:
        if unfit is not None:
            self.failures["thresholds"] = unfit
            return None
        line = self._line(grid)
        try:
            return measure_thresholds(
                self.model,
                self.campaign.source,
                line.parameter,
                line.ends,
                floor=floor,
                **self._running("thresholds"),
            )
        except InputError as error:
            self.failures["simulated thresholds"] = str(error)
            return None

    def _predict(self, choice: Choice, predict: Callable[[str], Theory]) -> dict[str, Theory]:
        theories = {}
        with progress("theory", len(choice.systems)) as advance:
            for closure in choice.systems:
                try:
                    theories[closure] = predict(closure)
                except FAILURES as error:
                    self.failures[closure] = f"it failed: {error}"
                advance(1)
        return theories

    def _report(
        self,
        simulation: xr.Dataset,
        static: xr.Dataset | None,
        choice: Choice,
        theories: Mapping[str, Theory],
        measured: Thresholds | None,
        settings: dict[str, Any],
        floor: float = 0.0,
    ) -> Report:
        recorded = json.loads(simulation.attrs["settings"]) | {"closures": choice.names, **settings}
        recorded.pop("record", None)
        recorded.pop("start", None)
        attrs = simulation.attrs | {"experiment": "compare", "settings": as_json(recorded)}
        failures = choice.left_out | self.failures
        notes = [*choice.notes, *self.notes]
        return Report.of(
            simulation, theories, measured, failures, attrs, floor=floor, notes=notes, aggregate=static
        )


def present(result: Report) -> Presentation:
    """What the command prints and saves."""
    return result.presentation()
