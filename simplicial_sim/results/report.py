"""What `compare` returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ..estimation.estimates import Thresholds
from ..estimation.predictions import Theory
from ..files import PathLike, writable_folder
from .findings import POINTS, DiagramAtFloor, Findings, Transitions, means_of
from .gaps import mean_error
from .presentation import Presentation
from .report_blocks import detail_blocks, methods, screen_blocks
from .storage import model_of
from .verdict import verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The parts that a report may have, and what the names of their variables begin with in one Dataset.
_PREFIXES = {
    "theory": "theory_",
    "errors": "closure_",
    "thresholds": "threshold_",
    "bulk-thresholds": "bulk_threshold_",
    "branches": "branch_",
    "aggregate": "aggregate_",
}


@dataclass(frozen=True, eq=False, repr=False)
class Report(Findings):
    """Simulation beside theory. It prints its verdict and what fits a screen; `text` gives all.

    Attributes
    ----------
    simulation
        The result of `sweep`, `simulate` or `outbreaks`.
    summary
        Its means over replicas, with standard errors: see `summarize`. Of outbreaks: ``probability``, and
        means such as ``large_size`` and ``size_all``.
    theory
        By closure: a Dataset like `summary`, with what the same starts lead to in theory. Of outbreaks: the
        final ``size`` and the ``peak``.
    errors
        By closure, best first: the mean distance from the simulated prevalence, or size. Of a sweep, only
        settled points count at which all replicas met the same fate, since at the others chance picks the
        branch.
    thresholds
        For ``"simulation"`` and each closure: ``.invasion``, ``.persistence``, ``.jump`` and ``.bistable``,
        all at one floor. A closure's is its whole bifurcation diagram, and its ``.estimates`` have the reason
        for a missing value. Empty unless a parameter of the model was swept.
    bulk
        If the infection lasts in a small part only, the points of the bulk: ``.floor``, ``.measured``, and by
        closure ``.predicted``. Else None.
    failures
        What was left out, and why.
    notes
        Which closure suits the structure best and why, and what any simplifies.
    aggregate
        On timed contacts, the `summary` of the same runs on their aggregate. Else None.
    """

    @classmethod
    def of(
        cls,
        simulation: xr.Dataset,
        theories: Mapping[str, Theory],
        measured: Thresholds | None,
        failures: Mapping[str, str],
        attrs: Mapping[str, Any],
        *,
        floor: float = 0.0,
        notes: Sequence[str] = (),
        aggregate: xr.Dataset | None = None,
    ) -> "Report":
        """Measure each theory against the simulation. `aggregate` is a result like `simulation`."""
        summary = means_of(simulation)
        errors = {name: mean_error(simulation, summary, each.prediction) for name, each in theories.items()}
        thresholds: dict[str, Any] = {} if measured is None else {"simulation": measured}
        for name, each in theories.items():
            if each.diagram is not None:
                thresholds[name] = DiagramAtFloor.of(each.diagram, floor)
        return cls(
            simulation=simulation,
            summary=summary,
            theory={name: each.prediction for name, each in theories.items()},
            errors=dict(sorted(errors.items(), key=lambda pair: pair[1])),
            thresholds=thresholds,
            failures=dict(failures),
            attrs=attrs,
            notes=tuple(notes),
            aggregate=None if aggregate is None else means_of(aggregate),
        )

    @cached_property
    def verdict(self) -> str:
        """Which closure to trust for what: densities, thresholds and hysteresis are judged apart."""
        return verdict(self)

    def plot(
        self,
        variable: str | Sequence[str] = "prevalence",
        ax: "Axes | None" = None,
        *,
        label: str | None = None,
        color: str | None = None,
    ) -> "Axes":
        """Draw the simulated points over each closure's curves, as `plot.comparison` does.

        ``"all"`` gives a panel for every state and field.
        """
        from ..plot.reports import comparison

        return comparison(self, variable, ax, label=label, color=color)

    def text(self, full: bool = True) -> str:
        """The report with every table in full."""
        return self.presentation().text(full)

    def to_dataset(self) -> xr.Dataset:
        """The simulation, and the rest in variables that are named for their part, such as `theory_I`."""
        merged = self.simulation.assign_attrs(self.attrs, verdict=self.verdict, notes="\n".join(self.notes))
        for key, part in self._parts().items():
            merged = merged.assign({f"{_PREFIXES[key]}{name}": variable for name, variable in part.items()})
        return merged.assign_attrs(failures="\n".join(f"{k}: {v}" for k, v in self.failures.items()))

    def save(self, folder: PathLike) -> list[Path]:
        """Write the figures (PNG and PDF), CSV tables, a netCDF file and an HTML page, named ``compare``."""
        from ..plot.outputs import write_outputs

        shown = self.presentation()
        # An earlier report's would pass for this one's.
        stale = [f"{key}.csv" for key in _PREFIXES if key not in shown.tables and key != "theory"]
        stale += [] if shown.figures else ["states.png", "states.pdf"]
        for ending in stale:
            (writable_folder(folder) / f"compare-{ending}").unlink(missing_ok=True)
        return write_outputs(folder, "compare", self, shown)

    def presentation(self) -> Presentation:
        """What is printed and saved."""
        main = self.summary.copy()
        for closure, prediction in self.theory.items():
            main = main.assign({f"{name}_{closure}": values for name, values in prediction.items()})
        tables = {"": main, "replicas": self.simulation}
        tables |= {key: part for key, part in self._parts().items() if key != "theory"}
        # With two states and no field, the prevalence tells all.
        several = self.kind != "outbreaks" and len(model_of(self.simulation).observables) > 3
        every_state = list(model_of(self.simulation).observables[:-1])
        figures = {"states": {"variable": every_state}} if several else {}
        blocks = screen_blocks(self)
        return Presentation(
            self.to_dataset(),
            self.verdict,
            blocks,
            detail_blocks(self),
            tables,
            methods(self),
            figures=figures,
        )

    def _parts(self) -> dict[str, xr.Dataset]:
        parts = {}
        if closures := list(self.theory):
            parts["theory"] = xr.concat(list(self.theory.values()), "closure").assign_coords(closure=closures)
            errors = [self.errors[closure] for closure in closures]
            parts["errors"] = xr.Dataset({"error": ("closure", errors)}, {"closure": closures})
        if self.thresholds:
            parts["thresholds"] = _as_dataset(self.transitions)
        if self.bulk is not None:
            parts["bulk-thresholds"] = _as_dataset(self.bulk)
        frames = [each.to_dataframe().assign(closure=name) for name, each in self.diagrams.items()]
        if frames := [frame for frame in frames if len(frame)]:
            table = pd.concat(frames).rename(columns={self.along: "parameter"})
            columns = {name: ("branch_point", np.array(table[name].tolist())) for name in table}
            parts["branches"] = xr.Dataset(columns)
        if self.aggregate is not None:
            parts["aggregate"] = self.aggregate
        return parts

    def __str__(self) -> str:
        return str(self.presentation())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return self.presentation()._repr_html_()


def _as_dataset(transitions: Transitions) -> xr.Dataset:
    """A row for simulation and for each closure. Only the simulation's points have intervals."""
    rows = []
    for source, points in transitions.by_source().items():
        row: dict[str, Any] = {}
        for name in POINTS:
            point = getattr(points, name)
            row[name] = point.value
            row[f"{name}_low"] = point.low if source == "simulation" else math.nan
            row[f"{name}_high"] = point.high if source == "simulation" else math.nan
            row[f"{name}_difference"] = point.value - float(getattr(transitions.measured, name, math.nan))
            row[f"{name}_reason"] = point.reason
        row["bistable"] = points.window is not None
        row["window_low"], row["window_high"] = points.window or (math.nan, math.nan)
        rows.append(row | {"floor": transitions.floor})
    columns = {name: ("found_by", [row[name] for row in rows]) for name in rows[0]}
    return xr.Dataset(columns, {"found_by": list(transitions.by_source())})
