"""Atomic writes, locks, and the versioned container of saved models, states and checkpoints.

The container is a NumPy ``.npz`` archive without pickles. Its ``header`` entry is JSON that names
the format and its version. The archive's checksums reveal damage.
"""

import errno
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .errors import warn

PathLike: TypeAlias = str | os.PathLike[str]

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)  # as some cluster file systems answer


class Stored(NamedTuple):
    version: int
    meta: dict[str, Any]
    arrays: dict[str, np.ndarray]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file() and not target.is_dir():
        yield target  # a device or a pipe must be written to, not replaced
        return
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(scratch)):
            raise
        raise OSError(error.errno, f"cannot write {path}: {os.strerror(error.errno)}") from error


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Wait until no other block holds ``path``, in any process. The file itself need not exist.

    The lock is on a file beside it, since saving replaces ``path``. The system releases the lock
    of a process that dies.
    """
    target = Path(os.path.realpath(path))
    lock = target.with_name(f".{target.name}.lock")
    try:
        descriptor = _acquire(lock, path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from error
    try:
        yield
    finally:
        with suppress(OSError):  # Windows keeps a file that is open
            lock.unlink()
        os.close(descriptor)


def _acquire(lock: Path, path: PathLike) -> int:
    while True:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if not _lock(descriptor, wait=False):
                warn(f"{path} is in use by another job: waiting for it to end")
                while not _lock(descriptor, wait=True):
                    pass  # Windows gives up after ten seconds.
            # The last holder removes the file, and a lock on a removed file keeps nobody out.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), lock.stat()):
                    return descriptor
        except BaseException as error:
            if isinstance(error, OSError) and error.errno in _NO_LOCKS:
                warn(f"{path} is on a file system without locks: run one job on it at a time")
                return descriptor
            os.close(descriptor)
            raise
        os.close(descriptor)


def _lock(descriptor: int, wait: bool) -> bool:
    """Take the lock, unless another has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_LOCK if wait else msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK):
            return False
        raise
    return True


def save_arrays(
    path: PathLike,
    kind: str,
    version: int,
    meta: Mapping[str, object],
    arrays: Mapping[str, np.ndarray],
) -> None:
    header = json.dumps({"format": f"gpu_tsevents.{kind}", "version": version, "meta": dict(meta)})
    entries: dict[str, Any] = {"header": np.frombuffer(header.encode(), np.uint8), **arrays}
    for name, array in entries.items():
        if array.dtype.hasobject:
            raise TypeError(f"array {name!r} holds Python objects, which would need a pickle")
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        # Older NumPy warns of the metadata that pandas leaves on the dtype of its dates.
        np.savez(file, **{name: _without_metadata(array) for name, array in entries.items()})


def _without_metadata(array: np.ndarray) -> Any:
    return array.view(array.dtype.str) if array.dtype.kind in "Mm" else array


@contextmanager
def load_arrays(path: PathLike, kind: str, newest_version: int) -> Iterator[Stored]:
    """Yield a saved file's contents. An entry that the block finds missing counts as damage."""
    damaged = f"{path} is damaged or is not a saved {kind}"
    with Path(path).open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(arrays.pop("header").tobytes())
            stored_format, version, meta = header["format"], int(header["version"]), header["meta"]
        except Exception as error:  # zipfile and NumPy raise a dozen types for damage
            raise ValueError(f"{damaged} ({error})") from error
    if stored_format != f"gpu_tsevents.{kind}":
        raise ValueError(f"{path} holds a {stored_format}, not a saved {kind}")
    if version > newest_version:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to "
            f"{newest_version}: upgrade gpu_tsevents"
        )
    try:
        yield Stored(version, meta, arrays)
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError(f"{damaged} ({error!r})") from error


def index_to_json(index: pd.Index) -> dict[str, Any]:
    """Series names or times in a form for ``meta`` that keeps type, precision and time zone."""
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = getattr(index, "tz", None)
        ticks = np.asarray(index if zone is None else index.tz_convert(None))
        return {"ticks": ticks.view("i8").tolist(), "dtype": str(ticks.dtype), "zone": _zone(zone)}
    return {"items": [_plain(item) for item in index]}


def index_from_json(stored: Mapping[str, Any]) -> pd.Index:
    if "items" in stored:
        items = [tuple(item) if isinstance(item, list) else item for item in stored["items"]]
        mixed = len({type(item) for item in items}) > 1
        return pd.Index(items, dtype=object if mixed else None, tupleize_cols=False)
    index = pd.Index(np.array(stored["ticks"], "i8").view(stored["dtype"]))
    return index.tz_localize("UTC").tz_convert(stored["zone"]) if stored["zone"] else index


def _zone(zone: object) -> str | None:
    if zone is None:
        return None
    try:
        pd.Timestamp(0, tz=str(zone))
    except (KeyError, ValueError):
        return "UTC"  # a zone without a name: the instants are kept
    return str(zone)


def _plain(item: object) -> object:
    if isinstance(item, tuple):
        return [_plain(part) for part in item]
    item = item.item() if isinstance(item, np.generic) else item
    if item is not None and not isinstance(item, str | int | float):
        raise ValueError(f"cannot save {item!r}: use text, numbers or dates as names and times")
    return item
