"""A closure's outbreak, followed to its end."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

import meanfield as mf
from meanfield.analysis.solve import solved
from meanfield.errors import ConvergenceError, InputError
from meanfield.model.infection import infection_of, spent_states
from meanfield.model.initial import read_initial
from meanfield.model.interventions import Intervention, Move, Set
from meanfield.model.processes import Transition
from meanfield.model.reproduction import resolve
from meanfield.model.transmission import per_node_rate

from ..execution.timescales import pace
from .outbreak_sizes import one_seed_each

#: The first try lasts for so many of the model's slowest times, and each next one so many times longer.
_FIRST_TRY = 40
_LONGER = 4
_TRIES = 8
_OUTPUTS = 600
#: It leaves a size right to five digits or more, and a large closure takes half as long as with `solve`'s.
_TOLERANCE = 1e-6
#: The outbreak is over once the carriers are this share of one node.
_OVER = 1e-3


def final_sizes(
    systems: Sequence[Any],
    nodes: Sequence[int],
    over: Mapping[str, np.ndarray],
    initial: Mapping[str, Any] | None,
    interventions: Sequence[Intervention],
    began: float,
) -> xr.Dataset:
    """``size``, the share ever infected, and the ``peak`` prevalence over one swept name.

    Each value has its system and its number of `nodes`. With no `initial`, each strain has one seed.
    The outbreaks start at the time `began`.
    """
    (name,) = over
    sizes = []
    peaks = []
    for system, n in zip(systems, nodes, strict=True):
        start = one_seed_each(system.model, system.structure, n) if initial is None else initial
        course = _whole_course(system, start, n, interventions, began)
        sizes.append(_ever_infected(system, course, start, n, interventions))
        peaks.append(float(course["prevalence"].max()))
    return xr.Dataset({"size": (name, sizes), "peak": (name, peaks)}, over)


def _whole_course(
    system: Any, initial: Mapping[str, Any], n: int, interventions: Sequence[Intervention], began: float
) -> xr.Dataset:
    carriers = infection_of(system.model).carriers
    changes = [each.time for each in interventions]
    span = _FIRST_TRY * pace(system.model, system.structure).slow
    for _ in range(_TRIES):
        # Closer at first, where the peak is.
        times = began + (max([began, *changes]) - began + span) * np.linspace(0, 1, _OUTPUTS) ** 2
        times = np.unique(np.append(np.ceil(times) if system.time == "discrete" else times, changes))
        course = solved(system, initial, times, interventions=interventions, rtol=_TOLERANCE)
        left = sum(float(course[state][-1]) for state in carriers)
        if left <= _OVER / n:
            return course
        span *= _LONGER
    raise ConvergenceError(f"its outbreak had not ended by the time {times[-1]:.3g}")


def _ever_infected(
    system: Any, course: xr.Dataset, initial: Mapping[str, Any], n: int, interventions: Sequence[Intervention]
) -> float:
    """Those who end in a state of the once infected, less those who got there uninfected."""
    model = system.model
    infection = infection_of(model)
    spent = spent_states(model)
    recovered = [state for state in spent if state not in infection.carriers]
    first = read_initial(model, system.structure, initial).densities(model, n)
    size = sum(float(course[state][-1]) for state in spent) - sum(first[state] for state in recovered)
    for place, move in enumerate(interventions):
        if isinstance(move, Move) and (move.source in spent) != (move.target in spent):
            if move.source in spent:
                raise InputError(f"theory cannot tell who is infected twice after '{move}'")
            if move.target in recovered:
                size -= _moved(system, initial, interventions[: place + 1], float(course["time"][0]))
    for process in model.processes:
        if process.source not in spent and process.target in recovered:
            size -= _flow(system, process, course, interventions)
    return float(size)


def _moved(system: Any, initial: Mapping[str, Any], interventions: Sequence[Any], began: float) -> float:
    """The share that the last of the interventions moves."""
    move = interventions[-1]
    times = np.unique([began, move.time])
    before = mf.solve(system, initial, times, interventions=interventions[:-1])
    after = mf.solve(system, initial, times, interventions=interventions)
    return float(after[move.target][-1] - before[move.target][-1])


def _flow(system: Any, process: Any, course: xr.Dataset, interventions: Sequence[Intervention]) -> float:
    """The share that a process such as vaccination has moved in all, from the densities over time."""
    model = system.model
    differ = set(process.names) & set(getattr(system.structure, "node_factors", ()))
    if not isinstance(process, Transition) or process.wait or differ or system.time == "discrete":
        raise InputError(f"its densities do not tell the once infected from those who came by {process}")
    times = course["time"].values
    values = {name: course[name].values for name in model.observables}
    moved = 0.0
    changes = [each for each in interventions if isinstance(each, Set)]
    ends = [times[0], *(each.time for each in changes), times[-1]]
    for place in range(len(changes) + 1):
        flow = values[process.source] * per_node_rate(
            process, system.structure, {"t": times, **model.parameters, **values}
        )
        within = (ends[place] <= times) & (times <= ends[place + 1])
        moved += float(np.trapezoid(flow[within], times[within]))
        if place < len(changes):
            model = resolve(model, system.structure, changes[place].values)
    return moved
