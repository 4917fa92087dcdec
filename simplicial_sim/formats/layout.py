"""What the columns of a table mean: groups, edges, memberships or timed contacts."""

import re
from dataclasses import dataclass

import numpy as np

from .header import roles
from .reading import Source, excerpt
from .table import EMPTY, Table

TABLE_FORMATS = ("simplices", "edges", "bipartite", "contacts")
DATE = re.compile(r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}(?:[T ].*)?")
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")


@dataclass
class Layout:
    """A format, and the columns that it reads."""

    format: str
    nodes: list[int] | None = None  # None: every cell of a row is a node
    key: int | None = None  # the time of a contact, or the group of a member
    weights: bool = False
    directions: bool = False


def find_layout(table: Table, names: list[str] | None, source: Source) -> Layout:
    """The layout that the user asked for, or else that the header or the content settles."""
    konect = _KONECT.match(table.comments[0]) if table.comments else None
    told = source.format or ("contacts" if source.window is not None else None)
    layout = _from_names(table, names, told, source) if names else None
    if layout is None:
        if konect:
            told = told or ("bipartite" if konect[1] == "bip" else "edges")
        elif table.attributes is not None:
            told = told or "edges"
        elif table.bracketed:
            told = told or "simplices"
        layout = _by_position(table, told or _from_content(table, source), bool(konect), source)
    layout.weights |= table.attributes == "weight"
    layout.directions |= bool(konect and konect[1] == "asym")
    layout.directions |= any(re.match(r"\W*directed\b", line, re.IGNORECASE) for line in table.comments)
    return layout


def _from_names(table: Table, names: list[str], told: str | None, source: Source) -> Layout | None:
    found = roles(names)
    nodes, times, groups = (
        [i for i, r in enumerate(found) if r == kind] for kind in ("node", "time", "group")
    )
    if "list" in found and len(nodes) < 2 and told in (None, "simplices"):
        if len(names) == 1 and table.sizes.max() > 1:
            return Layout("simplices")
        raise source.error(
            f"the column {names[found.index('list')]!r} seems to hold a whole group in one cell. "
            "Save each member in a cell of its own, with no other column"
        )
    if len(nodes) == 1 and groups and told in (None, "bipartite"):
        layout = Layout("bipartite", nodes, groups[0])
    elif len(nodes) == 2 and times and told in (None, "contacts"):
        layout = Layout("contacts", nodes, times[0])
    elif len(nodes) == 2 and told in (None, "edges"):
        layout = Layout("edges", nodes)
    elif len(nodes) >= 2 and told in (None, "simplices"):
        if len(nodes) == len(names):
            return Layout("simplices")
        layout = Layout("simplices", nodes)
    else:
        return _from_other_names(names, found, told, source)
    if len(long := np.flatnonzero(table.sizes > len(names))):
        raise source.error(
            f"{table.shown(long[0])} has {table.sizes[long[0]]} cells, but the header names {len(names)}. "
            "Mend it, or if each line is a group, use format='simplices' (--format simplices)",
            table.lines[long[0]],
        )
    layout.weights = any(_weighs(table, place) for place, kind in enumerate(found) if kind == "weight")
    for place in (place for place, kind in enumerate(found) if kind == "kind"):
        kinds = {table.words[code].lower() for code in np.unique(table.column(place))}
        layout.directions |= bool(kinds & {"directed", "true"})
    unused = [names[i] for i, kind in enumerate(found) if kind is None and names[i]]
    if layout.format == "edges" and unused and not source.format:
        source.notice(f"read as edges, without the columns {excerpt(unused)}")
    return layout


def _from_other_names(
    names: list[str], found: list[str | None], told: str | None, source: Source
) -> Layout | None:
    """Names that mark some columns as weights or times leave the others to be the nodes."""
    rest = [place for place, kind in enumerate(found) if kind not in ("weight", "time", "kind")]
    if len(rest) == len(names):
        return None
    if len(rest) == 2 and "time" in found and told in (None, "contacts"):
        return Layout("contacts", rest, found.index("time"), weights="weight" in found)
    if len(rest) == 2 and told in (None, "edges", "simplices"):
        return Layout("edges", rest, weights="weight" in found)
    if told == "simplices":
        return Layout("simplices", rest, weights="weight" in found)
    if told is None or len(rest) < 2:
        raise source.error(
            f"the header {excerpt(names)} does not say which columns hold nodes. "
            "Name them source and target, or node1, node2, node3 and so on"
        )
    return None


def _weighs(table: Table, place: int) -> bool:
    """Whether a column holds anything but 1."""
    cells = table.column(place)
    return bool((table.values[cells[cells != EMPTY]] != 1).any())


def _by_position(table: Table, format: str, konect: bool, source: Source) -> Layout:
    if format == "simplices":
        return Layout(format)
    if format == "contacts":
        place = 3 if konect else _time_column(table, np.ones(len(table), bool))
        if place is None:
            place = (
                2 if _rises_apart(table, 2, slice(None)) and not _rises_apart(table, 0, slice(None)) else 0
            )
        if place:
            source.notice(f"the times were taken from column {place + 1}")
        return Layout(format, [0, 1] if place else [1, 2], place)
    weights = _weighs(table, 2)
    return Layout(format, [0], 1, weights) if format == "bipartite" else Layout(format, [0, 1], None, weights)


def _rises_apart(table: Table, place: int, rows: np.ndarray | slice) -> bool:
    """Whether the first or third column is sorted, and most of its values are in neither of the others."""
    cells = [table.column(column)[rows] for column in range(3)]
    times = cells.pop(place)
    values = table.values[times]
    return bool((values[1:] >= values[:-1]).all() and np.isin(np.unique(times), cells).mean() < 0.5)


def _time_column(table: Table, rows: np.ndarray) -> int | None:
    """The column, first or third, that holds times beyond doubt."""
    for place in (0, 2):
        cells = [table.column(column)[rows].astype(np.int64) for column in range(3)]
        times = cells.pop(place)
        if DATE.fullmatch(table.words[times[0]]) and not DATE.fullmatch(table.words[cells[0][0]]):
            return place
        values, others = table.values[times], table.values[np.concatenate(cells)]
        if np.isnan(values).mean() > 0.1:
            continue
        if np.nanmin(values) >= 1e8 and not (others >= 1e7).any():  # seconds since 1970
            return place
        known = rows.copy()
        known[rows] = ~np.isnan(values)
        # Triangles in sorted order rise too, but few of them share their other two nodes.
        pairs = len(np.unique(np.minimum(*cells) * len(table.words) + np.maximum(*cells)))
        repeating = len(times) >= 10 and pairs <= 0.7 * len(times) and len(np.unique(times)) >= 4
        named = place == 0 and np.isnan(others).all()
        if (repeating or named) and _rises_apart(table, place, known):
            return place
    return None


def _from_content(table: Table, source: Source) -> str:
    width = int(np.bincount(table.sizes).argmax())
    rows = table.sizes == width
    if table.sizes.max() <= 2:
        _notice_two_kinds(table, source)
    if 3 <= width <= 8 and rows.mean() >= 0.6 and _time_column(table, rows) is not None:
        return "contacts"
    if (width == 2 and rows.all()) or _has_weights(table):
        return "edges"
    if width == 2 and rows.mean() >= 0.98:
        odd = int(rows.argmin())
        source.notice(
            f"line {table.lines[odd]}, {table.shown(odd)}, was read as a group, though nearly all lines are "
            "pairs. If each should be an edge, use format='edges' (--format edges)"
        )
    # A few odd lines among many alike may be broken ones, so they settle nothing.
    if width < 3 or rows.mean() < 0.98:
        return "simplices"
    cells = table.codes[table.starts[rows, None] + np.arange(width)]
    numeric = (~np.isnan(table.values[cells])).mean(axis=0) > 0.9
    if not numeric[:2].any() and numeric[2:].all() and width <= 4:
        return "edges"
    ranked = np.sort(cells, axis=1)
    repeats = (ranked[:, 1:] == ranked[:, :-1]).any(axis=1).mean() > 0.5
    if width == 3 and numeric.all():
        cause = "each line holds three numbers, which may be a triangle, a weighted edge or a timed contact"
    elif repeats and len(cells) >= width - 1:
        cause = "most lines repeat a value, as those of a matrix do, and those of a list of groups do not"
    elif width <= 8 and (place := _foreign_column(cells, numeric)) is not None:
        cause = f"column {place + 1} shares no value with the others, so it may not hold nodes"
    else:
        if width == 4 and numeric.all() and len(cells) > 4:
            source.notice("each line was read as a group of four. If it is an edge, use format= (--format)")
        return "simplices"
    raise source.error(
        f"{cause}. Say what a line is with format= (--format): 'simplices' for a group, 'edges' for i j "
        "and further columns, or 'contacts' for t i j"
    )


def _has_weights(table: Table) -> bool:
    """Whether there are fractions in the third column, and none in the first two."""
    fraction = np.isfinite(table.values) & (table.values != np.floor(table.values))
    columns = [table.column(place) for place in range(3)]
    # Whole weights are written as 2.0 too, but so are nodes in a column of groups that has gaps.
    if (table.sizes == table.sizes[0]).all() and not np.isnan(table.values[columns[2]]).any():
        fraction |= np.isfinite(table.values) & np.array(["." in word for word in table.words])
    elif table.sizes.max() > 4:
        return False
    return [bool(fraction[cells].any()) for cells in columns] == [False, False, True]


def _foreign_column(cells: np.ndarray, numeric: np.ndarray) -> int | None:
    """A column whose values are of a kind of their own, such as a class or the type of an edge."""
    if len(cells) < 3:
        return None
    apart = [not np.isin(cells[:, i], np.delete(cells, i, axis=1)).any() for i in range(cells.shape[1])]
    for place in reversed(range(cells.shape[1])):
        few = place >= 2 and 2 * len(np.unique(cells[:, place])) <= len(cells) and not all(apart)
        unlike = numeric[place] != numeric[1]
        if apart[place] and (few or unlike or (len(cells) >= 20 and not all(apart))):
            return place
    return None


def _notice_two_kinds(table: Table, source: Source) -> None:
    if table.sizes.max() == 1 and len(table) > 1:
        source.notice("no line holds two labels, so there are no edges. Check separator= (--separator)")
    left, right = np.unique(table.column(0)), np.unique(table.column(1))
    if (
        len(table) > 8
        and all(3 <= len(side) < len(table) for side in (left, right))
        and not np.isin(left, right).any()
    ):
        source.notice(
            "read as edges, though no label is in both columns. If a line holds a node and its group, "
            "use format='bipartite' (--format bipartite)"
        )
