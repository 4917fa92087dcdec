"""Benson's format: NAME-nverts.txt has the size of each group, and NAME-simplices.txt their members."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .decode import decode, read_bytes
from .reading import Groups, Source
from .table import Table, split
from .words import number_cells

_PART = re.compile(r"(.*?)-?(nverts|simplices|times)\.txt(\.gz)?", re.IGNORECASE)


def find_parts(path: Path) -> list[tuple[Path, Path]]:
    """The pairs of files that `path` may mean: as their folder, as one of them, or as the start of a name."""
    folder, named = path if path.is_dir() else path.parent, _PART.fullmatch(path.name)
    if not folder.is_dir() or (path.is_file() and not named):
        return []
    sets: dict[str, dict[str, Path]] = {}
    for file in sorted(folder.iterdir()):
        if part := _PART.fullmatch(file.name):
            sets.setdefault(part[1], {}).setdefault(part[2].lower(), file)
    return [
        (files["nverts"], files["simplices"])
        for name, files in sets.items()
        if files.keys() >= {"nverts", "simplices"}
        and (path.is_dir() or name == (named[1] if named else path.name))
    ]


def is_part(path: Path) -> bool:
    """Whether `path` means a data set in this format. A list of sizes does, even without its members."""
    named = _PART.fullmatch(path.name)
    return bool(named and named[2].lower() == "nverts" and path.is_file()) or bool(find_parts(path))


def read_benson(source: Source) -> Groups:
    """The groups in the pair of files. They are whole already, so their times play no part."""
    pairs = find_parts(source.path)
    if not pairs:
        raise source.error(
            "found no NAME-nverts.txt with its NAME-simplices.txt. Name a file, or put both there"
        )
    if len(pairs) > 1:
        raise source.error(f"it holds {len(pairs)} data sets. Name one, such as {pairs[0][0].name}")
    counting, listing = (replace(source, path=path) for path in pairs[0])
    counts, members = _table(counting), _table(listing)
    sizes = counts.values[counts.codes]
    if len(broken := np.flatnonzero(~((sizes >= 0) & (sizes < 2**31) & (sizes == np.floor(sizes))))):
        raise counting.error(f"{counts.shown(broken[0])} is not the size of a group", counts.lines[broken[0]])
    if sizes.sum() != len(members):
        raise counting.error(
            f"the sizes sum to {sizes.sum():,.0f}, but {listing.path.name} has {len(members):,} members. "
            "Check that both were copied whole"
        )
    return Groups("benson", *number_cells(members, members.codes, listing), sizes.astype(np.int64))


def _table(source: Source) -> Table:
    table = split(decode(read_bytes(source), source), source)
    if len(broken := np.flatnonzero(table.sizes != 1)):
        raise source.error(
            f"{table.shown(broken[0])} is more than one value. Mend it", table.lines[broken[0]]
        )
    return table
