"""Arrays in temporary files, for jobs that are larger than memory.

A file is mapped only while it is used, so that its pages do not add up in the process. The files
have no names, and go when the arrays do.
"""

import io
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from itertools import pairwise
from typing import IO

import numpy as np
from numpy.typing import DTypeLike


class TiledFile:
    """A 2-D array that is as quick to use by rows as by the columns between two ``bounds``."""

    def __init__(self, n_rows: int, bounds: list[int], dtype: DTypeLike) -> None:
        self.shape, self.dtype, self._bounds = (n_rows, bounds[-1]), np.dtype(dtype), bounds
        self.nbytes = n_rows * bounds[-1] * self.dtype.itemsize
        self._file = _temporary_file(self)
        self._file.truncate(self.nbytes)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: tuple[slice, slice]) -> np.ndarray:
        parts = [tile.copy() for tile, _ in self._tiles(*key)]
        return np.asarray(parts[0] if len(parts) == 1 else np.hstack(parts))

    def __setitem__(self, key: tuple[slice, slice], values: np.ndarray) -> None:
        for tile, columns in self._tiles(*key):
            tile[...] = values[:, columns]

    def __reduce__(self) -> tuple[object, ...]:
        return np.asarray, (self[:, :],)

    def _tiles(self, rows: slice, columns: slice) -> Iterator[tuple[np.ndarray, slice]]:
        """Each tile's share of this box, with the columns that it has in the box."""
        first, stop, _ = columns.indices(self.shape[1])
        for left, right in pairwise(self._bounds):
            if (start := max(left, first)) < (end := min(right, stop)):
                offset, shape = left * len(self) * self.dtype.itemsize, (len(self), right - left)
                tile = np.memmap(self._file, self.dtype, "r+", offset, shape)
                yield tile[rows, start - left : end - left], slice(start - first, end - first)


class Spool:
    """Whole numbers that are appended piece by piece, in memory or on disk."""

    def __init__(self, on_disk: bool) -> None:
        self._file = _temporary_file(self) if on_disk else io.BytesIO()
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def append(self, numbers: np.ndarray) -> None:
        self._file.write(np.ascontiguousarray(numbers, np.int32).data)
        self._file.flush()
        self._length += len(numbers)

    def view(self) -> np.ndarray:
        if isinstance(self._file, io.BytesIO):
            return np.frombuffer(self._file.getvalue(), np.int32)
        if self._length == 0:
            return np.zeros(0, np.int32)
        return np.asarray(np.memmap(self._file, np.int32, "r", shape=(self._length,)))

    def __getstate__(self) -> dict[str, object]:
        return {"_file": io.BytesIO(self.view().tobytes()), "_length": self._length}


def check_room(n_bytes: int) -> None:
    """A mapped file that finds the disk full ends the process without a word."""
    folder = tempfile.gettempdir()
    if n_bytes > (free := shutil.disk_usage(folder).free):
        raise OSError(
            f"this job needs {n_bytes / 1e9:,.1f} GB of temporary files, and {folder} has "
            f"{free / 1e9:,.1f} GB free: set TMPDIR to a folder with more room"
        )


def _temporary_file(owner: object) -> IO[bytes]:
    file = tempfile.TemporaryFile(prefix="tsevents-")  # noqa: SIM115
    weakref.finalize(owner, file.close)
    return file
