"""Plots of theory. Stable is solid or filled, and unstable is dashed or open."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from meanfield.errors import InputError, check_choice

from .portrait import phase_portrait
from .style import COLORS, new_axes, plain

if TYPE_CHECKING:
    import xarray as xr

    from meanfield.analysis.diagram import Diagram
    from meanfield.analysis.folds import FoldCurves

__all__ = ["bifurcations", "fold_curves", "heat_map", "phase_portrait", "sensitivity", "time_course"]

_MARKS = {"fold": "o", "transcritical": "s", "hopf": "D", "pitchfork": "P", "flip": "X"}
_SCALES = {"log": "d ln({}) / d ln(p)", "semi": "p · d({}) / dp", "absolute": "d({}) / dp"}
_LINES = ("-", "--", ":", "-.")


def bifurcations(
    diagram: "Diagram",
    variable: str = "prevalence",
    ax: Axes | None = None,
    color: str | None = None,
    label: str | None = None,
    cycles: bool | None = None,
) -> Axes:
    """Draw a result of `meanfield.bifurcations`.

    Parameters
    ----------
    variable
        A state, a field or the prevalence. A system with no prevalence shows its first variable.
    label
        One legend entry for the whole diagram, for laying several over each other. Without it the legend
        explains the lines and the points.
    cycles
        Whether to measure stable cycles and draw their range. By default that is done without a `label`.
    """
    names = diagram.system.observables
    variable = names[0] if variable == "prevalence" and variable not in names else variable
    check_choice("variable", variable, names)
    ax, color = new_axes(ax), color or COLORS[0]
    entries: dict[str, Any] = {}
    for branch in diagram.smoothed():
        for part, stable in branch.stretches():
            faint = not branch.physical[part].any()
            (line,) = ax.plot(
                branch.parameter[part],
                branch[variable][part],
                color=color,
                linestyle="-" if stable else "--",
                linewidth=1.8 if stable else 1.3,
                alpha=0.45 if faint else 1.0,
            )
            entries.setdefault(("stable" if stable else "unstable") + ", not physical" * faint, line)
    if (label is None if cycles is None else cycles) and diagram.cycles:
        values = [value for value, _ in diagram.cycles]
        ends = [(cycle.low[variable], cycle.high[variable]) for _, cycle in diagram.cycles]
        entries["range of the cycle"] = ax.plot(values, ends, ".", color=color, markersize=5)[0]
    for point in diagram.points:
        height = point.prevalence if variable == "prevalence" else point.state[variable]
        style: dict[str, Any] = {"color": color, "markerfacecolor": "white", "markersize": 5, "zorder": 2.1}
        (mark,) = ax.plot(point.parameter, height, _MARKS[point.kind], **style)
        entries.setdefault("Hopf" if point.kind == "hopf" else point.kind, mark)
    if label is None:
        for name, artist in entries.items():
            artist.set_label(name)
        _log_if_wide(ax.set_xscale, diagram.within)
    else:
        ax.add_line(Line2D([], [], color=color, linewidth=1.8, label=plain(label)))
    return _finish(ax, diagram.parameter, variable)


def time_course(
    solution: "xr.Dataset", variables: Iterable[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a result of `meanfield.solve`, or a cycle's orbit: by default every state and field."""
    known = [str(name) for name, values in solution.items() if values.dims == ("time",)]
    chosen = [variables] if isinstance(variables, str) else variables
    names = [name for name in known if name != "prevalence"] if chosen is None else list(chosen)
    for name in names:
        check_choice("variable", name, known)
    ax = new_axes(ax)
    for index, name in enumerate(names):
        ax.plot(solution["time"], solution[name], label=plain(name), **_line(index))
    return _finish(ax, "time", names[0] if len(names) == 1 else "value")


def sensitivity(result: "xr.Dataset", variable: str = "prevalence", ax: Axes | None = None) -> Axes:
    """Draw a result of `meanfield.sensitivity`: bars at an equilibrium, and lines over time."""
    variable = _variable(result, variable)
    ax, values = new_axes(ax), result[variable]
    names = [plain(name) for name in result["parameter"].values]
    measure = _SCALES[result.attrs["scale"]].format(variable)
    if "time" in result.dims:
        for index, (name, row) in enumerate(zip(names, values.transpose("parameter", "time"), strict=True)):
            ax.plot(result["time"], row, label=name, **_line(index))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title="p")
        ax.set(xlabel="time", ylabel=plain(measure))
        return ax
    order = np.argsort(np.nan_to_num(np.abs(values.values)))
    lengths = values.values[order]
    ax.barh([names[i] for i in order], lengths, color=[COLORS[int(length < 0)] for length in lengths])
    ax.axvline(0, color="black", linewidth=0.8)
    return _finish(ax, measure, "parameter p")


def heat_map(diagram: "xr.Dataset", variable: str = "prevalence", ax: Axes | None = None) -> Axes:
    """Draw a result of `meanfield.phase_diagram`. The bistable region is hatched over its upper state."""
    variable = _variable(diagram, variable)
    if diagram[variable].ndim != 2:
        raise InputError(f"a heat map needs {variable} over two parameters, as phase_diagram gives it")
    first, second = diagram[variable].dims
    ax, diagram = new_axes(ax), diagram.sortby([first, second])
    grid = diagram[first].values, diagram[second].values
    for values, set_scale in zip(grid, (ax.set_xscale, ax.set_yscale), strict=True):
        if len(values) > 2 and np.ptp(np.diff(values)) > np.diff(values).min():
            _log_if_wide(set_scale, (values[0], values[-1]))
    mesh = ax.pcolormesh(*grid, diagram[variable].values.T, shading="nearest", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=plain(variable))
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    if "stable" in diagram and (several := diagram["stable"].values.T > 1).any():
        hatch: dict[str, Any] = {"hatch": "//", "facecolor": "none", "edgecolor": "0.15", "linewidth": 0}
        corners = np.asarray(mesh.get_coordinates())
        cells = [corners[[i, i, i + 1, i + 1], [j, j + 1, j + 1, j]] for i, j in np.argwhere(several)]
        ax.add_collection(PolyCollection(cells, **hatch))
        ax.fill([], [], label="bistable", **hatch)
    if diagram[variable].isnull().any():
        ax.fill([], [], facecolor="white", edgecolor="black", label="no stable equilibrium")
    ax.set(**limits)
    return _finish(ax, first, second)


def fold_curves(folds: "FoldCurves", ax: Axes | None = None, color: str | None = None) -> Axes:
    """Draw a result of `meanfield.fold_curves`, alone or over a heat map of the same two parameters."""
    (first, across), (second, up) = folds.within.items()
    ax, color = new_axes(ax), color or COLORS[1]
    if not ax.has_data():
        _log_if_wide(ax.set_xscale, across)
        _log_if_wide(ax.set_yscale, up)
        ax.set(xlim=across, ylim=up)
    for index, curve in enumerate(folds.curves):
        ax.plot(curve[first], curve[second], color=color, linewidth=2, label=None if index else "fold")
    if folds.invasion[first].size:
        ax.plot(folds.invasion[first], folds.invasion[second], "-.", color=color, label="invasion threshold")
    if folds.turns:
        places = [[turn[name] for turn in folds.turns] for name in (first, second)]
        ax.plot(*places, "o", color=color, markerfacecolor="white", label="turn")
    return _finish(ax, first, second)


def _variable(result: "xr.Dataset", variable: str) -> str:
    names = [str(name) for name in result.data_vars]
    variable = names[0] if variable == "prevalence" and variable not in names else variable
    check_choice("variable", variable, names)
    return variable


def _line(index: int) -> dict[str, Any]:
    return {"color": COLORS[index % len(COLORS)], "linestyle": _LINES[index // len(COLORS) % len(_LINES)]}


def _log_if_wide(set_scale: Any, ends: tuple[float, float]) -> None:
    if 0 < 50 * ends[0] <= ends[1]:
        set_scale("log")


def _finish(ax: Axes, xlabel: object, ylabel: object) -> Axes:
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax
