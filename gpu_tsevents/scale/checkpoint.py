"""A folder of finished parts, from which a stopped run carries on.

``run.npz`` records the command, its settings and a fingerprint of each input file, and a run that
differs in any is refused. Each part is a file of its own, which is written atomically and holds a
digest of its series' names. docs/formats.md has the format.
"""

import hashlib
import json
import shutil
from collections.abc import Hashable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, overload

import numpy as np
import pandas as pd
import pyarrow as pa

from ..arguments import kwarg
from ..io import Source
from ..storage import Stored, index_from_json, index_to_json, load_arrays, locked, save_arrays
from .parts import Piece

VERSION = 1
_RUN, _PART = "checkpoint", "checkpoint part"
SCRATCH = ".tsevents-"
"""How the names of scratch folders begin."""
_SAMPLED_BYTES = 2**16
"""Convention: a fingerprint covers so many bytes at each end of a file. Checkpoints hold it."""
_FORMERLY = {"noise": "white", "join": "auto", "absent": "missing"}
"""What a run did before it had these settings. Any other that a checkpoint lacks was off."""


class Checkpoint(Sequence[Piece]):
    """Pieces are read when they are asked for, so together they need not fit in memory."""

    def __init__(self, folder: Path, run: Mapping[str, object], points_per_part: int) -> None:
        """Begin a checkpoint for this run, or open the one that is there if it is the same run."""
        self.folder, self.n_parts = folder, 0
        header, run = folder / "run.npz", json.loads(json.dumps(run, default=str))
        if not header.exists():
            if any(folder.glob("part-*.npz")):
                raise ValueError(f"{folder} holds parts but no run.npz: use an empty folder")
            save_arrays(header, _RUN, VERSION, {"run": run, "points_per_part": points_per_part}, {})
        with load_arrays(header, _RUN, VERSION) as stored:
            self.points_per_part = int(stored.meta["points_per_part"])
            if difference := _difference(stored.meta["run"], run):
                raise ValueError(
                    f"the checkpoint {folder} was made {difference}. Use another folder"
                )
            self.settings = stored.meta["run"]["settings"]
        for left in folder.glob(f"{SCRATCH}*"):  # by a run that was killed
            shutil.rmtree(left, ignore_errors=True)
        for left in folder.glob(".*.partial.npz"):
            left.unlink(missing_ok=True)

    def facts_of(
        self, number: int, names: Sequence[Hashable], n_series: int = 0
    ) -> Mapping[str, object] | None:
        """The ``facts`` of a part that is done, or None if it is yet to be done.

        A part that is damaged, or of other series, is done again. So is one with fewer than
        ``n_series``, unless it was checked when it was saved.
        """
        try:
            with load_arrays(self._path(number), _PART, VERSION) as stored:
                if stored.meta["series"] != _digest(names):
                    return None
                is_whole = "checked" in stored.meta or _piece(stored).n_accounted >= n_series
                return stored.meta["facts"] if is_whole else None
        except (FileNotFoundError, ValueError):
            return None

    def keep(self, number: int, names: Sequence[Hashable], piece: Piece) -> None:
        table, sink = (
            pa.Table.from_pandas(piece.table, preserve_index=False),
            pa.BufferOutputStream(),
        )
        with pa.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table)
        skipped = pd.Index([name for name, _ in piece.skipped], dtype=object, tupleize_cols=False)
        meta = {
            "series": _digest(names),
            "skipped": index_to_json(skipped),
            "reasons": [reason for _, reason in piece.skipped],
            "n_series": piece.n_series,
            "backend": piece.backend,
            "facts": piece.facts,
            "checked": True,
        }
        arrays = {**piece.arrays, "table": np.frombuffer(sink.getvalue(), np.uint8)}
        save_arrays(self._path(number), _PART, VERSION, meta, arrays)

    def __len__(self) -> int:
        return self.n_parts

    @overload
    def __getitem__(self, number: int) -> Piece: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[Piece]: ...
    def __getitem__(self, number: int | slice) -> Piece | Sequence[Piece]:
        if isinstance(number, slice):
            return [self[each] for each in range(self.n_parts)[number]]
        with load_arrays(self._path(range(self.n_parts)[number]), _PART, VERSION) as stored:
            return _piece(stored)

    def _path(self, number: int) -> Path:
        return self.folder / f"part-{number:06d}.npz"


def _piece(stored: Stored) -> Piece:
    _, meta, arrays = stored
    table = pa.ipc.open_file(pa.py_buffer(arrays.pop("table"))).read_pandas()
    skipped = tuple(zip(index_from_json(meta["skipped"]), meta["reasons"], strict=True))
    return Piece(table, skipped, meta["n_series"], meta["backend"], arrays, meta["facts"])


def claim(folder: Path) -> AbstractContextManager[None]:
    """Make the folder, and keep other jobs out of it: each clears the scratch files it finds."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(error.errno, f"cannot write to {folder}: {error.strerror}") from error
    return locked(folder / "run.npz")


def earlier_setting(folder: Path, name: str) -> dict[str, str]:
    """The setting as it was, if the run in this folder began before there was such a setting."""
    if not (folder / "run.npz").exists():
        return {}
    with load_arrays(folder / "run.npz", _RUN, VERSION) as stored:
        run = stored.meta["run"]
    return {} if name in run["settings"] else {name: _FORMERLY[name]}


def fingerprint(path: Path) -> list[int | str]:
    """A file's size, time of change and ends, which is cheap however large it is."""
    try:
        if path.is_dir():
            members = [member.stat() for member in path.rglob("*")]
            return [sum(m.st_size for m in members), max(m.st_mtime_ns for m in members)]
        status = path.stat()
        with path.open("rb") as file:
            head = file.read(_SAMPLED_BYTES)
            file.seek(max(status.st_size - _SAMPLED_BYTES, 0))
            return [
                status.st_size,
                status.st_mtime_ns,
                hashlib.sha256(head + file.read()).hexdigest(),
            ]
    except OSError:
        return []


def fingerprints(sources: Sequence[Source]) -> dict[str, list[int | str]]:
    return {source.label: fingerprint(source.path) for source in sources if source.path}


def _digest(names: Sequence[Hashable]) -> str:
    ids = [name for name in names if isinstance(name, str)]  # the rest hold paths, which may move
    return hashlib.sha256(json.dumps([len(names), ids]).encode()).hexdigest()


def _difference(saved: Mapping[str, Any], run: Mapping[str, Any]) -> str | None:
    if saved["command"] != run["command"]:
        return f"by tsevents {saved['command']}, not tsevents {run['command']}"
    for name in {**saved["input"], **run["input"]}:
        if name not in saved["input"] or name not in run["input"]:
            return f"for other input: {name!r} is {'new' if name in run['input'] else 'absent'}"
        if saved["input"][name] != run["input"][name]:
            return f"for other input: the file {name!r} has changed"
    for name, value in saved["settings"].items():
        if run["settings"].get(name) != value:
            return f"with other settings: {kwarg(name, value)}, not {run['settings'].get(name)!r}"
    for name, value in run["settings"].items():
        if name not in saved["settings"] and (value or None) != _FORMERLY.get(name):
            return f"without {kwarg(name, value)}"
    return None
