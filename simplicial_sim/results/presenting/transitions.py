"""What `thresholds`, `finite_size` and `phase_diagram` say for themselves."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...estimation.estimates import POINTS, UNSETTLED, Estimate, Thresholds, estimate_at
from ...estimation.probes import GROWTH
from ..estimate_tables import Notes, estimates_table
from ..presentation import Block, Presentation
from ..tables import Table, in_words
from .phrases import of_all, sentences, stretches

#: Rows of points on the screen: all three for each of seven values.
_SCREEN_ROWS = 21
_INTERVALS = (
    "Intervals are 95%: short rounds of runs closed in on each point, a curve was fitted to fresh runs, and "
    "Student's test over the replicas was inverted (Fieller 1954). They hold at this size and watch."
)


def search_methods(settings: Mapping[str, Any], kinds: set[str]) -> str:
    """How the points were measured. `settings` are those of a search, and `kinds` what it found."""
    seeds = f"Seeds infected a share {settings['seed_share']:.2g} of the nodes at random"
    if kinds == {"outbreak"}:
        return (
            f"{seeds}. The invasion point is where half of m seeds reached sqrt(2mn) more nodes. {_INTERVALS}"
        )
    parts = [
        f"{seeds}, and were watched for a time of {settings['seed_duration']:g}. Established epidemics were "
        f"ramped down from the favourable end of the range, and watched for {settings['duration']:g}."
    ]
    if settings["floor"]:
        parts.append(
            "A seed took off, or an epidemic lasted, if its mean prevalence over the second half of the "
            f"watch was above the floor of {settings['floor']:g}."
        )
    else:
        parts.append(
            f"A seed took off if it grew {GROWTH}-fold or was alive at the end, and an epidemic lasted if it "
            "was alive at the end."
        )
    parts.append(
        "The invasion and persistence points are where half of them did. The jump is the mean prevalence of "
        "those that lasted at the persistence point, over the first half of the watch, less what the others "
        "had left at its end."
    )
    if "continuous" in kinds and settings["floor"]:
        parts.append("A continuous transition is where that mean crosses the floor.")
    elif "continuous" in kinds:
        parts.append(
            "A continuous transition is the peak of the susceptibility (Ferreira et al. 2012) in "
            "quasi-stationary runs (de Oliveira and Dickman 2005)."
        )
    return sentences([*parts, _INTERVALS])


def present_thresholds(result: Thresholds) -> Presentation:
    """One search."""
    saved = result.to_dataset()
    columns = {"simulated": result}
    methods = search_methods(result.settings, {result.kind})
    if result.bulk is not None:
        columns = {"any infection": result, f"bulk (above {result.bulk.floor:g})": result.bulk}
        methods += (
            " The part that holds the infection is the participation ratio of the nodes' risks. The bulk "
            "points count a seed or an epidemic only if its mean prevalence over the second half of the "
            f"watch was above {result.bulk.floor:g}."
        )
    notes = Notes()
    rows = [[point, *(notes.cell(getattr(each, point)) for each in columns.values())] for point in POINTS]
    states = {state for each in columns.values() if each.jump.value > 0 for state in each.jump_by_state}
    for state in sorted(states) if len(states) > 1 else ():
        jumps = [each.jump_by_state.get(state, each.jump) for each in columns.values()]
        rows.append([f"jump in {state}", *map(notes.cell, jumps)])
    kind = f"{result.kind}, bistable" if result.bistable and result.bulk is None else result.kind
    caption = f"Along {result.parameter} from {result.within[0]:g} to {result.within[1]:g}"
    caption += ":" if result.bulk else f" ({kind}):"
    curves = {name: saved[[name, f"{name}_error"]] for name in result.all_curves()}
    return Presentation(
        saved,
        conclusion=result.conclusion,
        blocks=[caption, Table(["point", *columns], rows), str(notes)],
        tables={"": result.points(), **curves},
        methods=methods,
    )


def present_finite_size(result: xr.Dataset) -> Presentation:
    """A series over sizes."""
    name = result.attrs["parameter"]
    limits = result.drop_dims("n")
    kinds = result["kind"].values
    found = {point: _limit(limits.sel(point=point)) for point in POINTS}
    if kinds[-1] == "continuous":
        found = {"transition": found["invasion"]}
    named = [
        f"the jump to {limit}" if point == "jump" else f"the {point} point to {name} = {limit}"
        for point, limit in found.items()
        if not math.isnan(limit.value)
    ]
    last = "unsettled" if kinds[-1] == "none" and _unsettled(result)[-1] else kinds[-1]
    parts = [f"At the largest size, n = {result['n'].values[-1]:,}, {_kind_in_words(last)}."]
    if named:
        parts.append(f"As n grows, the fit takes {in_words(named)}.")
    else:
        parts.append(f"As n grows no limit can be given: {found[next(iter(found))].reason}.")
    if len(set(kinds)) > 1:
        parts.append("Sizes with another kind of transition are left out of the fit.")
    if result["part"].notnull().any():
        parts.append(
            "Infection lasts in a small part of the nodes only; for the bulk's limits, use floor='bulk'."
        )
    exponents = in_words([f"{each:.2g}" for each in limits["exponent"].values])
    return Presentation(
        result,
        conclusion=sentences(parts),
        tables={"": result.drop_vars(list(limits.data_vars)), "limits": limits},
        methods=(
            f"At each size the points were measured as follows, with the settings given for the largest. "
            f"{_methods_of(result.isel(n=-1), kinds)} They were fitted as limit + slope * n^(-exponent), "
            f"with the exponents {exponents} for invasion, persistence and jump, which the limits' intervals "
            "trust."
        ),
        **_tables(result, "The points at each size"),
    )


def present_phase_diagram(result: xr.Dataset) -> Presentation:
    """Searches along one parameter, at each value of a second."""
    first, second = map(str, result["region"].dims)
    rows = result[second].values
    bistable = result["bistable"].values
    kinds = np.where(result["part"].notnull(), result["bulk_kind"], result["kind"])
    findings = {
        f"there is a bistable range of {first}": bistable,
        "the transition is continuous": kinds == "continuous",
        "there are outbreaks, but no epidemic lasts": kinds == "outbreak",
        "the transition is discontinuous, but no bistable range was measured": (kinds == "discontinuous")
        & ~bistable,
        f"no transition was found in the range of {first}": (kinds == "none") & ~_unsettled(result),
        "the search did not settle, so the transition is not known": (kinds == "none") & _unsettled(result),
        "infection also lasts in a small part only, so the regions are those of the bulk": result["part"]
        .notnull()
        .values,
    }
    parts = [
        f"A{stretches(second, rows, where)[1:]} {what}." for what, where in findings.items() if where.any()
    ]
    methods = _methods_of(result.isel({second: -1}), result["kind"].values)
    return Presentation(
        result,
        conclusion=sentences(parts),
        tables={
            "": result.drop_dims(["closure", first]),
            "regions": result[["region"]],
            "theory": result[["theory", "theory_reason"]],
        },
        methods=(
            f"{first} was searched at each {second} as follows, with the settings given for the last. "
            f"{methods} Each closure's points are read off its branches of equilibria, at the same floor."
        ),
        **_tables(result, f"The points along {first}"),
    )


def _unsettled(result: xr.Dataset) -> np.ndarray:
    """For each search, whether it gave up on a point. That does not show that there is none."""
    return (result["reason"] == UNSETTLED).any("point").values


def _tables(result: xr.Dataset, caption: str) -> dict[str, Any]:
    """The table of points for the screen, cut by whole values, and in full if that is more."""
    name = result["value"].dims[0]
    count = result["value"].size
    places = (
        np.linspace(0, result.sizes[name] - 1, min(count, _SCREEN_ROWS) // len(POINTS)).round().astype(int)
    )
    blocks: list[Block] = [f"{caption}{of_all(len(places) * len(POINTS), count)}:"]
    blocks += estimates_table(result.isel({name: places}))
    details = ["All rows:", *estimates_table(result)] if count > _SCREEN_ROWS else []
    return {"blocks": blocks, "details": details}


def _methods_of(row: xr.Dataset, kinds: np.ndarray) -> str:
    settings = {name: row[name].item() for name in ("seed_share", "seed_duration", "duration", "floor")}
    return search_methods(settings, set(kinds.tolist()))


def _limit(point: xr.Dataset) -> Estimate:
    return estimate_at(point.assign(limit_value=point["limit"]), "limit_")


def _kind_in_words(kind: str) -> str:
    words = {
        "none": "no transition is in the range",
        "unsettled": "the search did not settle",
        "outbreak": "there are outbreaks, but no epidemic lasts",
    }
    return words.get(kind, f"the transition is {kind}")
