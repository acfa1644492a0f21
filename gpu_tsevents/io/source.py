"""One input file, and its bytes with any compression undone."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any

import pyarrow as pa

from ..series.roles.settings import MAX_BYTES
from ..series.roles.table import ReadError, Table

_COMPRESSION_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")

_BLOCK = 2**24
"""A choice of cost: so many bytes are decompressed between two checks of the size."""
_Decompressor = Callable[[IO[bytes]], IO[bytes] | io.BufferedIOBase]
_DECOMPRESSORS: dict[bytes, _Decompressor] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}


class ScratchError(OSError):
    """A fault in a scratch folder, for which no input file is to blame."""


@dataclass(frozen=True)
class Source:
    path: Path | None
    """None for standard input."""
    label: str
    """Unique among the files being read, and without the suffix where that allows."""
    alone: bool = True
    partitions: tuple[tuple[str, str], ...] = ()
    """The column and the label of each folder like ``band=g`` below the one that was given."""

    @property
    def name(self) -> str:
        return "standard input" if self.path is None else str(self.path)

    @property
    def suffix(self) -> str:
        return "" if self.path is None else _uncompressed(self.path).suffix.lower()

    @property
    def is_zarr(self) -> bool:
        return self.path is not None and is_zarr(self.path)

    def error(self, problem: str) -> ReadError:
        return ReadError(f"{self.name}: {problem}")

    def table(self, data: pa.Table, **details: Any) -> Table:
        return Table(data, self.name, self.label, self.alone, **details)

    def starts_with(self, *signatures: bytes) -> bool:
        """False for a pipe, which a look at its start would use up."""
        if self.path is None or not self.path.is_file():
            return False
        with self.path.open("rb") as stream:
            return stream.read(8).startswith(signatures)

    def read_bytes(self) -> bytes:
        if self.path is None:
            content = self._read_all(sys.stdin.buffer)
        else:
            self.check_size(size := self.path.stat().st_size, MAX_BYTES)
            with self.path.open("rb") as stream:
                content = self._read_all(stream, size)
        if decompress := _decompressor(content):
            return self._read_all(decompress(io.BytesIO(content)))
        return self._unzip(content) if content.startswith(b"PK\x03\x04") else content

    @property
    def is_compressed(self) -> bool:
        return self.starts_with(*_DECOMPRESSORS, b"BZh", b"PK\x03\x04")

    def blocks(self, size: int) -> Iterator[bytes]:
        """What ``read_bytes`` gives for a file on disk, bit by bit and without a limit."""
        assert self.path is not None
        with ExitStack() as stack:
            file = stack.enter_context(self.path.open("rb"))
            stream: IO[bytes] | io.BufferedIOBase = file
            head = file.peek(8)
            if head.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(self.path))
                stream = archive.open(member) if (member := _only_member(archive)) else stream
            elif decompress := _decompressor(head):
                stream = decompress(file)
            while block := stream.read(size):
                yield block

    def check_size(self, size: int, limit: int) -> None:
        if size > limit:
            raise self.error(
                f"it holds more than {limit // 2**20:,} MiB, the limit for this format. "
                "Split it, or convert it to Parquet. Only scan, pcad and changes stream text"
            )

    def _read_all(self, stream: IO[bytes] | io.BufferedIOBase, expected: int = 0) -> bytes:
        blocks, size = [], 0
        while block := stream.read(expected + 1 - size if size < expected else _BLOCK):
            blocks.append(block)
            self.check_size(size := size + len(block), MAX_BYTES)
        return b"".join(blocks)

    def _unzip(self, content: bytes) -> bytes:
        """The one file in an archive. Workbooks and NPZ files are archives too, and stay so."""
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self.check_size(sum(member.file_size for member in archive.infolist()), MAX_BYTES)
            return archive.read(member) if (member := _only_member(archive)) else content


def _decompressor(head: bytes) -> _Decompressor | None:
    if head.startswith(b"BZh") and head[4:7] == b"1AY":
        return bz2.open
    return next((undo for mark, undo in _DECOMPRESSORS.items() if head.startswith(mark)), None)


def _only_member(archive: zipfile.ZipFile) -> str | None:
    members = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    # The DWD packs a station's table with descriptions of it.
    members = [name for name in members if name.startswith("produkt_")] or members
    return members[0] if len(members) == 1 and not members[0].endswith(".npy") else None


def is_zarr(path: Path) -> bool:
    """Whether this folder is a Zarr store, which counts as one file."""
    return path.is_dir() and any((path / name).is_file() for name in ("zarr.json", ".zgroup"))


def _uncompressed(path: PurePath) -> PurePath:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSION_SUFFIXES else path


def stem(path: PurePath) -> str:
    path = _uncompressed(path)
    if path.name.lower().endswith(".tbl.txt"):
        path = path.with_suffix("")
    # In 1.3320.14 the last part is no suffix.
    name = path.name if path.suffix[1:].isdigit() else path.stem
    return os.fsencode(name).decode(errors="replace")
