"""The rows above the data: a title, and the names of the columns."""

import re
import unicodedata

import numpy as np

from .reading import Source
from .table import EMPTY, Table

_WHO = (
    "node|vertex|id|person|member|actor|user|individual|agent|author|name|character|student|participant|"
    "animal|protein|gene|source|target|src|dst|dest|destination|origin|from|to|sender|receiver|recipient|"
    "head|tail|ego|alter"
)
_ROLES = {
    "node": re.compile(
        rf"(?:{_WHO})(?:node|vertex)?(?:id|name|label)?(?:[0-9]{{1,3}}|[a-dijk])?|[ijkuv]|[nv][0-9]"
    ),
    "time": re.compile(r"t|ts|(?:contact|unix|date)?time(?:stamp|step)?(?:s|sec|seconds)?|date|day|frame"),
    "weight": re.compile(
        r"w|(?:edge)?weights?|value|count|strength|duration|frequency|score|distance|rating"
    ),
    "group": re.compile(r"(?:group|hyperedge|edge|simplex|facet|event|team|paper|household)(?:id|name)?"),
    "list": re.compile(r"members|nodes|vertices|groups|simplices|facets|hyperedges"),
    "kind": re.compile(r"type|directed|direction"),
}
_MOST_ROWS = 12  # that may stand above the data
_IF_DATA = "If that is data, use header=False (--no-header)"


def role(name: str) -> str | None:
    """What a column of this name holds, if the name is a usual one."""
    plain = re.sub(r"\([^(]*\)|\[[^[]*\]|[\W_]", "", unicodedata.normalize("NFKC", name[:80]).lower())
    return next((found for found, names in _ROLES.items() if names.fullmatch(plain)), None)


def roles(names: list[str]) -> list[str | None]:
    """The role of each column. Beside `Source` and `Target`, an `Id` or a `Name` is the edge's own."""
    found = [role(name) for name in names]
    general = [name.lower() in ("id", "name") for name in names]
    if found.count("node") - sum(general) >= 2:
        return [None if own else kind for kind, own in zip(found, general, strict=True)]
    return found


def take_header(table: Table, source: Source) -> tuple[list[str] | None, Table]:
    """The names of the columns, if the file gives them, and the rows of data."""
    if source.header is False or not len(table):
        return None, table
    top = range(min(len(table), _MOST_ROWS))
    named = [row for row in top if _names_columns(table, row)]
    if named and all(_is_title(table, row, named[-1] + 1) for row in range(named[-1])):
        if named[-1]:
            source.notice(f"skipped the title above line {table.lines[named[-1]]}, which names the columns")
        return table.text(named[-1]), table.below(named[-1] + 1)
    skipped = _rows_above_numbers(table) or int(_starts_with_prose(table))
    if source.header:
        skipped += not skipped or (table.sizes[skipped - 1] == 1 and skipped < len(table))
        return table.text(skipped - 1), table.below(skipped)
    if skipped:
        more = f" to {table.lines[skipped - 1]}" if skipped > 1 else ""
        source.notice(f"skipped line {table.lines[0]}{more} as a heading: {table.shown(0)}. {_IF_DATA}")
    elif _stands_apart(table):
        source.notice(
            f"line {table.lines[0]}, {table.shown(0)}, was read as data, though its labels are on no other "
            "line. If it is a heading, use header=True (--header)"
        )
    rest = table.below(skipped)
    return _names_in_comment(rest), rest


def _recurs(table: Table, row: int, first: int) -> np.ndarray:
    """Which cells of a row are found again in the rows from `first` on."""
    cells = table.row(row)
    return np.isin(cells, table.cells(first)) & (cells != EMPTY)


def _names_columns(table: Table, row: int) -> bool:
    if table.sizes[row] > 200 or not np.isnan(table.values[table.row(row)]).all():
        return False
    names = table.text(row)
    found = [role(name) for name in names]
    known = np.array([kind is not None for kind in found])
    if row + 1 < len(table) and table.sizes[row + 1] == len(names) > 2:
        # One name is enough where it stands above a number, as in `pupil,friend,weight`.
        below = table.values[table.row(row + 1)]
        measures = [
            kind in ("weight", "time") and len(name) > 1 for kind, name in zip(found, names, strict=True)
        ]
        if np.isfinite(below[measures]).any() and not _recurs(table, row, row + 1).any():
            return True
    if table.separator == " " and known.sum() <= len(names) / 2:  # a sentence with a few such words
        return False
    if known.sum() < min(2, len(names)) or found == ["node"] or _recurs(table, row, row + 1)[known].any():
        return False
    if row + 1 == len(table):
        return not all(len(name) == 1 or name[-1:].isdigit() for name in names)
    # Labels may look like names: node1, node2 above node3, node4, or u, v above x, y.
    shapes = [{_shape(word) for word in table.text(which)} for which in (row, row + 1, len(table) - 1)]
    return not (shapes[0] <= shapes[1] | shapes[2])


def _shape(word: str) -> str:
    return "x" if len(word) == 1 and word.isalpha() else re.sub(r"[0-9]+|(?<=.)[A-Z]$", "0", word)


def _is_title(table: Table, row: int, first: int) -> bool:
    cells = table.row(row)
    text = np.isnan(table.values[cells]) & (cells != EMPTY)
    return bool(text.any() and not _recurs(table, row, first)[text].all())


def _rows_above_numbers(table: Table) -> int:
    """How many rows of text stand above rows of numbers, or above a column of them."""
    text = np.isnan(table.values)
    text[EMPTY] = False
    wordy = np.add.reduceat(text[table.codes], table.starts, dtype=np.int64)
    above = int(np.argmin(wordy > 0))
    if 0 < above <= _MOST_ROWS and 20 * np.count_nonzero(wordy[above:]) < len(table) - above:
        # Text beside a label that comes again, as in `NA,1`, is a label too.
        beside = [2 * wordy[r] <= table.sizes[r] and _recurs(table, r, above).any() for r in range(above)]
        return 0 if any(beside) or (above > 1 and above > len(table) - above) else above
    width = table.sizes[0]
    if len(table) > 2 and 3 <= width <= 200 and (table.sizes == width).all() and wordy[0] == width:
        numeric = any(not text[table.column(place)[1:]].any() for place in range(width))
        return int(numeric and not _recurs(table, 0, 1).any())
    return 0


def _starts_with_prose(table: Table) -> bool:
    if len(table) < 2 or _recurs(table, 0, 1).sum() > table.sizes[0] / 4:
        return False
    words = table.text(0)
    set_off = table.lines[1] > table.lines[0] + 1 and (np.diff(table.lines[1:]) == 1).all()
    sentence = re.match(r"[A-Z]\w+:? (?:.* )?(?:[a-z]{2,}|[0-9]{4})\b", " ".join(words)[:300]) is not None
    if table.separator == " ":
        return sentence and bool(set_off or len(words) > 2)
    lone = len(words) == 1 and (table.sizes[1:] > 1).all()
    return bool((lone and (set_off or sentence)) or (set_off and sentence))


def _stands_apart(table: Table) -> bool:
    """Whether the first row is text, and the only one that shares no label with another."""
    if len(table) < 4 or not np.isnan(table.values[table.row(0)]).all():
        return False
    shared = np.bincount(table.codes)[table.codes] > 1
    linked = np.logical_or.reduceat(shared, table.starts)
    return bool(not linked[0] and linked[1:].mean() > 0.95)


def _names_in_comment(table: Table) -> list[str] | None:
    """The names in a last comment such as `# source target weight`."""
    names = re.findall(r"[^\s,;#%]+", table.comments[-1]) if table.comments and len(table) else []
    return names if len(names) > 1 and len(names) == table.sizes.max() and all(map(role, names)) else None
