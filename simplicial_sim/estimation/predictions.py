"""What a closure predicts for the very points and starts that a sweep simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

import meanfield as mf
from meanfield.analysis.diagram import Diagram
from meanfield.analysis.equilibria import for_start, reached
from meanfield.errors import ConvergenceError, InputError
from meanfield.model.infection import infection_of
from meanfield.model.initial import seeded
from meanfield.systems.flow import trajectory

from .averages import Window, sample_offsets

#: How a closure may fail after it was built. The report then keeps the others.
FAILURES = (ConvergenceError, InputError, ArithmeticError, np.linalg.LinAlgError)
#: The samples of a time average, and its relative tolerance.
_SAMPLES = 1000
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Theory:
    """One closure's part of a comparison."""

    prediction: xr.Dataset
    diagram: Diagram | None = None


def along_diagram(system: mf.System, name: str, simulation: xr.Dataset, starts: Mapping[str, Any]) -> Theory:
    """Follow the branches over the swept range, and read the points off them."""
    values = simulation[name].values
    diagram = mf.bifurcations(system, name, within=(values.min(), values.max()))
    points = [_read_off(diagram, value, list(starts.values()), simulation.attrs) for value in values]
    return Theory(_as_dataset(system, name, simulation, points), diagram)


def point_by_point(
    systems: Sequence[mf.System], name: str, simulation: xr.Dataset, starts: Mapping[str, Any]
) -> Theory:
    """Solve each point by itself, as when each has a complex of its own or the rates name the time."""
    points = [
        [_followed(system, _initial(system, start), simulation.attrs) for start in starts.values()]
        for system in systems
    ]
    return Theory(_as_dataset(systems[0], name, simulation, points))


def _initial(system: Any, start: Any) -> Mapping[str, Any]:
    return start if isinstance(start, Mapping) else seeded(system.model, system.structure, start)


def _read_off(
    diagram: Diagram, value: float, starts: Sequence[Any], lengths: Mapping[str, Any]
) -> list[list[float]]:
    """For each start, the observables at the stable equilibrium that it leads to, or their time average."""
    system: Any = diagram.system_at(value)
    initials = [_initial(system, start) for start in starts]
    if len(infection_of(system.model).strains) > 1:
        return [_followed(system, initial, lengths) for initial in initials]
    # With no one infected, a solution may stay on a branch that is not stable.
    states = enumerate(map(system.start, initials))
    infected = {place: x for place, x in states if system.observe(x)["prevalence"] > 0}
    # The starts are asked about together, since finding the equilibria at a value is the dear part.
    found = diagram.ends(value, list(infected.values()), lengths["burn_in"] + lengths["duration"])
    ends = dict(zip(infected, found, strict=True)) if found else {}
    return [
        _observables(system, ends[place]) if place in ends else _time_average(system, initial, lengths)
        for place, initial in enumerate(initials)
    ]


def _followed(system: Any, initial: Mapping[str, Any], lengths: Mapping[str, Any]) -> list[float]:
    """The same, by following the start. A strain that it lacks stays away, even if it could invade."""
    rest = None if system.model.is_forced else reached(system, initial)
    if rest is None:
        return _time_average(for_start(system, initial), initial, lengths)
    state = {**rest.state, "prevalence": rest.prevalence}
    return [state[name] for name in system.observables]


def _time_average(system: Any, initial: Mapping[str, Any], lengths: Mapping[str, Any]) -> list[float]:
    """The mean over the window that the simulation was averaged over."""
    whole_steps = system.time == "discrete"
    samples = int(lengths["duration"]) if whole_steps else _SAMPLES
    window = Window(lengths["burn_in"], lengths["duration"], samples, whole_steps)
    times = window.burn_in + sample_offsets(window, np.arange(samples), timed=True)
    _, *states = trajectory(system, system.start(initial), np.append(0, times), rtol=_TOLERANCE)
    means = np.mean([_observables(system, x) for x in states], axis=0)
    return list(np.maximum(means, _lowest(system)))


def _lowest(system: Any) -> list[float]:
    """What each observable cannot be below, though a solver's error may take it there."""
    fields = [field.name for field in system.model.fields]
    return [-np.inf if name in fields else 0.0 for name in system.observables]


def _observables(system: mf.System, x: np.ndarray) -> list[float]:
    state = system.observe(x)
    return [state[name] for name in system.observables]


def _as_dataset(system: mf.System, name: str, simulation: xr.Dataset, points: Any) -> xr.Dataset:
    values = np.transpose(points, (2, 1, 0))
    variables = {key: (("start", name), value) for key, value in zip(system.observables, values, strict=True)}
    return xr.Dataset(variables, {"start": simulation["start"].values, name: simulation[name].values})
