"""One input file, and its bytes with any compression undone."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any

import pyarrow as pa

from ..series.roles.settings import MAX_BYTES
from ..series.roles.table import ReadError, Table

_COMPRESSION_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")

_BLOCK = 2**24
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}


@dataclass(frozen=True)
class Source:
    path: Path | None
    """None for standard input."""
    label: str
    """Unique among the files being read, and without the suffix where that allows."""
    alone: bool = True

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
            self.check_size(self.path.stat().st_size, MAX_BYTES)
            with self.path.open("rb") as stream:
                content = self._read_all(stream)
        if content.startswith(b"BZh") and content[4:7] == b"1AY":
            return self._read_all(bz2.open(io.BytesIO(content)))
        for signature, decompress in _DECOMPRESSORS.items():
            if content.startswith(signature):
                return self._read_all(decompress(io.BytesIO(content)))
        return self._unzip(content) if content.startswith(b"PK\x03\x04") else content

    def check_size(self, size: int, limit: int) -> None:
        if size > limit:
            raise self.error(
                f"it holds more than {limit // 2**20:,} MiB, the limit for this format. "
                "Split it, or convert it to Parquet"
            )

    def _read_all(self, stream: IO[bytes] | bz2.BZ2File) -> bytes:
        blocks, size = [], 0
        while block := stream.read(_BLOCK):
            blocks.append(block)
            self.check_size(size := size + len(block), MAX_BYTES)
        return b"".join(blocks)

    def _unzip(self, content: bytes) -> bytes:
        """The one file in an archive. Workbooks and NPZ files are archives too, and stay so."""
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self.check_size(sum(member.file_size for member in archive.infolist()), MAX_BYTES)
            members = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if len(members) != 1 or members[0].endswith(".npy"):
                return content
            return archive.read(members[0])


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
