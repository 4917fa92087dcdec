"""Text with a group, an edge, a membership or a contact on each line."""

import numpy as np

from .contacts import cliques_in_windows
from .header import take_header
from .layout import Layout, find_layout
from .reading import Groups, Source
from .table import EMPTY, Table, split
from .words import number_cells

_NEEDS = {"edges": "two nodes", "bipartite": "a node and its group", "contacts": "a time and two nodes"}


def read_list(text: str, source: Source) -> Groups:
    """The groups in a table of any layout."""
    names, table = take_header(split(text, source), source)
    if not len(table):
        raise source.error("it holds no groups or edges. Check that it was saved whole")
    layout = find_layout(table, names, source)
    if layout.format == "simplices":
        cells, sizes = group_cells(table, layout.nodes)
    else:
        cells = _full_columns(table, layout, source).ravel()
        sizes = np.full(len(table), 2)
    labels, members = number_cells(table, cells, source)
    groups = Groups(layout.format, labels, members, sizes, layout.weights, layout.directions)
    if layout.key is not None and layout.format == "contacts":
        groups.implied = cliques_in_windows(table, layout.key, members.reshape(-1, 2), len(labels), source)
    elif layout.key is not None:
        _, owners, groups.sizes = np.unique(table.column(layout.key), return_inverse=True, return_counts=True)
        groups.members = members[np.argsort(owners, kind="stable")]
    return groups


def group_cells(table: Table, columns: list[int] | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The cells that are not empty, in these columns or all, and how many each row has."""
    cells, owners = table.cells(), np.repeat(np.arange(len(table)), table.sizes)
    kept = cells != EMPTY
    if columns is not None:
        kept &= np.isin(np.arange(len(cells)) + table.starts[0] - table.starts[owners], columns)
    return cells[kept], np.bincount(owners[kept], minlength=len(table))


def _full_columns(table: Table, layout: Layout, source: Source) -> np.ndarray:
    """The columns of nodes. A row that lacks a cell is refused."""
    assert layout.nodes is not None
    needed = [*layout.nodes, *([] if layout.key is None else [layout.key])]
    cells = np.column_stack([table.column(place) for place in needed])
    if len(broken := np.flatnonzero((cells == EMPTY).any(axis=1))):
        raise source.error(
            f"{table.shown(broken[0])} lacks a cell: each line must hold {_NEEDS[layout.format]}. "
            f"Mend it, or name another format than {layout.format!r} with format= (--format)",
            table.lines[broken[0]],
        )
    return cells[:, : len(layout.nodes)]
