"""A folder that keeps each finished task of one experiment, so that no work is done twice."""

import hashlib
import json
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from meanfield.errors import InputError, check_count, notify

from ..files import PathLike, atomic, writable_folder

FORMAT_VERSION = 1
MANIFEST = "experiment.json"
Piece = dict[str, np.ndarray]


def as_json(value: object) -> str:
    """JSON for settings, in which arrays and ranges are lists and order is kept."""

    def plain(other: Any) -> Any:
        if isinstance(other, np.ndarray | np.generic):
            return other.tolist()
        if isinstance(other, Mapping):
            return dict(other)
        if isinstance(other, set | frozenset):
            return sorted(other, key=repr)
        return list(other) if isinstance(other, range) else str(other)

    return json.dumps(value, default=plain)


def read_seed(seed: object) -> int:
    """The user's seed, or a fresh one."""
    return secrets.randbits(53) if seed is None else check_count("seed", seed)


def claim(folder: PathLike, request: Mapping[str, Any], seed: int | None) -> int:
    """Make `folder` this experiment's, or refuse it if it is another's. Return the seed to use.

    With no `seed`, work that was begun there goes on with the seed that it drew.
    """
    path, wanted = writable_folder(folder) / MANIFEST, json.loads(as_json(request))
    stored = _read_manifest(path)
    if stored is None:
        chosen = read_seed(seed)
        with atomic(path) as temporary:
            manifest = {"format_version": FORMAT_VERSION, "seed": chosen, "request": wanted}
            temporary.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
        return chosen
    differing = [
        key for key in {**stored["request"], **wanted} if stored["request"].get(key) != wanted.get(key)
    ]
    if differing or (seed is not None and read_seed(seed) != stored["seed"]):
        raise InputError(
            f"{path.parent} holds another experiment, which differs in: {', '.join(differing or ['seed'])}. "
            "Choose another folder, or replace that one (--force on the command line)"
        )
    return int(stored["seed"])


def stored_seed(folder: PathLike | None) -> int | None:
    """The seed of the work that was begun in `folder`, if any."""
    stored = None if folder is None else _read_manifest(Path(folder) / MANIFEST)
    return None if stored is None else int(stored["seed"])


def clear(folder: PathLike) -> None:
    """Remove the manifests and pieces under `folder`, and nothing else."""
    for pattern in ("task-*.npz", ".partial-*", MANIFEST):
        for path in Path(folder).rglob(pattern):
            path.unlink()


def _read_manifest(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        stored = json.loads(path.read_bytes())
        version = check_count("version", stored["format_version"])
        if version <= FORMAT_VERSION:
            return {"seed": check_count("seed", stored["seed"]), "request": dict(stored["request"])}
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged or is not ours, so we cannot tell whose work the folder holds. Remove that "
            "file and give the same seed to keep the finished tasks, or choose another folder"
        ) from None
    raise InputError(
        f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade simplicial-sim"
    )


class Checkpoint:
    """The pieces of one experiment. A piece is named by a hash of all that decides it."""

    def __init__(self, folder: PathLike, request: Mapping[str, Any], seed: int) -> None:
        self.folder = Path(folder)
        claim(folder, request, seed)
        self._experiment = hashlib.sha256(as_json([dict(request), seed]).encode()).hexdigest()

    def read(self, task: object) -> Piece | None:
        """The stored result of a task, or None if it is missing or damaged."""
        path = self._path(task)
        if not path.exists():
            return None
        try:
            with np.load(path, allow_pickle=False) as stored:
                piece = {name: stored[name] for name in stored.files}
            seal = piece.pop("seal").item()
            if seal == self._seal(path, piece):
                return piece
        except Exception:  # damage shows as errors of zipfile, zlib, tokenize and more
            pass
        notify(f"{path} is damaged, so its task is run again")
        return None

    def write(self, task: object, piece: Piece) -> None:
        """Store the result of a task."""
        path = self._path(task)
        arrays: dict[str, Any] = {**piece, "seal": self._seal(path, piece)}
        with atomic(path) as temporary:
            np.savez(temporary, **arrays)

    def _path(self, task: object) -> Path:
        name = hashlib.sha256(f"{self._experiment}{as_json(task)}".encode()).hexdigest()[:24]
        return self.folder / f"task-{name}.npz"

    @staticmethod
    def _seal(path: Path, piece: Piece) -> str:
        """Ties the arrays to their task and format. The archive's checksums cover their bytes."""
        return as_json(
            [FORMAT_VERSION, path.name, sorted((k, v.shape, v.dtype.str) for k, v in piece.items())]
        )
