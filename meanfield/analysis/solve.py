"""Time courses."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..model.initial import read_times
from ..model.interventions import (
    Change,
    Intervention,
    Move,
    check_interventions,
    read_interventions,
    schedule,
)
from ..model.rates import ROUNDING
from ..systems.flow import trajectory
from ..systems.system import System, check_system
from .equilibria import for_start

if TYPE_CHECKING:
    import xarray as xr


def solve(
    system: System,
    initial: Mapping[str, Any],
    times: Iterable[float],
    nodes: bool = False,
    interventions: Iterable[Intervention] | None = None,
) -> "xr.Dataset":
    """Follow a system through time.

    Parameters
    ----------
    initial
        As for a simulation: a share or a list of labels for a state, and a value for a field.
    times
        When to report. The solution starts at the first, and rates that name ``t`` are on this clock.
    nodes
        With a closure that follows single nodes, also give ``probability``, over time, state and node.
    interventions
        `Set` and `Move` objects. An output at the time of one shows the state after it.

    Returns
    -------
    xarray.Dataset
        A variable for each state and field, and ``prevalence``, over ``time``.

    Examples
    --------
    >>> import meanfield as mf
    >>> system = mf.equations(mf.models.sis(beta1=0.1), mf.Degrees(k1=20))
    >>> mf.solve(system, initial={"I": 0.01}, times=[0, 5, 50]).prevalence.values.round(4)
    array([0.01  , 0.3759, 0.5   ])
    >>> mf.solve(system, {"I": 0.01}, [0, 5, 50], interventions=[mf.Set(5, R1=1.5)]).I.values.round(4)
    array([0.01  , 0.3759, 0.3333])
    """
    return solved(system, initial, times, nodes, interventions)


def solved(
    system: System,
    initial: Mapping[str, Any],
    times: Iterable[float],
    nodes: bool = False,
    interventions: Iterable[Intervention] | None = None,
    rtol: float = 1e-10,
) -> "xr.Dataset":
    """`solve`, for a caller that can do with a coarser relative tolerance."""
    grid = read_times(times, whole_steps=check_system(system).time == "discrete")
    changes = _changes(system, interventions, grid)
    rows = []
    probabilities = []
    followed = system if changes else for_start(system, initial)
    for present, x in _course(followed, followed.start(initial), grid, changes, rtol):
        rows.append(present.observe(x))
        if nodes:
            probabilities.append(present.node_probabilities(x))
    result = time_course(system, grid, rows)
    if changes:
        result.attrs["interventions"] = json.dumps([c.intervention.to_dict() for c in changes], default=str)
    if nodes and system.model:
        labels = system.structure.labels  # type: ignore[attr-defined]
        alike = len({type(label) for label in labels}) == 1 and isinstance(labels[0], int | str)
        result.coords.update({"state": list(system.model.states)})
        result.coords.update({"node": np.array(labels if alike else [str(label) for label in labels])})
        result["probability"] = (("time", "state", "node"), np.array(probabilities))
    return result


def _changes(system: Any, interventions: object, times: np.ndarray) -> tuple[Change, ...]:
    """The interventions, checked and resolved before any work."""
    listed = read_interventions(interventions)
    if not listed:
        return ()
    model = system.model
    if model is None:
        raise InputError(
            f"interventions need a system that was derived from a model, which {system.name} was not. "
            "Solve it in parts, with system.replace between them"
        )
    within = check_interventions(model, listed, times[0], times[-1], system.time)
    changes = schedule(model, system.structure, within, system.time)
    for change in changes:
        for process in model.waits:
            if process.wait.evaluate(change.model.parameters) != process.wait.evaluate(model.parameters):
                raise InputError(
                    f"theory cannot follow the intervention '{change.intervention}', which changes the wait "
                    f"of {process}: a wait that has begun keeps its length, and its stages would not"
                )
    return changes


def _course(
    system: System, x: np.ndarray, times: np.ndarray, changes: Iterable[Change], rtol: float
) -> Iterator[tuple[System, np.ndarray]]:
    """The system and its state at each of `times`. The solver starts afresh after each change."""
    now = times[0]
    for change in (*changes, None):
        until = np.inf if change is None else change.time
        outputs = times[(now <= times) & (times < until)]
        stops = np.unique([now, *outputs, min(until, times[-1])])
        states = trajectory(system, x, stops, rtol)
        for is_output, x in zip(np.isin(stops, outputs), states, strict=True):
            if is_output:
                yield system, x
        if change is None:
            return
        now = change.time
        if isinstance(move := change.intervention, Move):
            who: Any = move.who if change.nodes is None else change.nodes
            x = system.moved(x, move.source, move.target, who)
        else:
            system = system.with_parameters(change.model.parameters)


def time_course(system: System, times: np.ndarray, rows: list[dict[str, float]]) -> "xr.Dataset":
    """The observables at each time, as a result."""
    import xarray as xr

    result = xr.Dataset(coords={"time": times}, attrs=provenance(system))
    for name in system.observables:
        values = np.array([row[name] for row in rows], dtype=float)
        if name not in getattr(system, "signed", ()):
            values[(values < 0) & (values > -ROUNDING)] = 0.0
        result[name] = ("time", values)
    return result


def provenance(system: System) -> dict[str, str]:
    """How a result was made, in a form that netCDF can hold."""
    record = {"system": system.name, "time": system.time, "parameters": json.dumps(dict(system.parameters))}
    if system.model is not None:
        record |= {"closure": str(system.closure), "model": json.dumps(system.model.to_dict())}
    if system.caveats:
        record["caveats"] = " ".join(system.caveats)
    return record
