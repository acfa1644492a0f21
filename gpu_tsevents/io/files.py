"""From paths, folders and globs to the files that hold series."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..series.roles import names
from ..series.roles.log import Log, listed
from ..series.roles.settings import MAX_FILES, MAX_NESTING, Settings
from ..series.roles.table import Table
from .formats import load
from .source import Source, is_zarr, stem

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_DOCUMENT = re.compile(
    r"(read_?me|licen[cs]e|copying|notice|changelog|citation|makefile|\w+sums?)\b.*"
    r"|thumbs\.db|desktop\.ini|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|gif|svg|eps|py|pyc|ipynb|r|sh"
    r"|ya?ml|toml|ini|cfg|xml|bib|tex|log|crc|md5|sha256|bak|tmp)"
)
_SIDE_TABLE_WORDS = {
    "labels",
    "labelled",
    "labeled",
    "annotations",
    "windows",
    "expected",
    "scores",
}
_SIDE_TABLE_WORDS |= {"stations", "periods", "params", "metadata", "meta", "catalog", "catalogue"}
_SIDE_TABLE_BYTES = 2**26


def list_files(paths: Paths, log: Log) -> list[Source]:
    """The files in a fixed order, without the documents and side tables among them."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Iterable) or isinstance(given, bytes):
        raise ValueError(f"paths must be a path or a list of paths; got {type(paths).__name__}")
    texts = [_as_text(path) for path in given]
    found: dict[str, Path] = {}
    for text in texts:
        for path in _files_of(text) if text != "-" else ():
            found.setdefault(os.path.realpath(path), path)
    files = [path for path in found.values() if not _DOCUMENT.fullmatch(path.name.lower())]
    named = {str(Path(text)) for text in texts}
    files = files or [path for path in found.values() if str(path) in named]
    if len(files) > 1:
        files = [path for path in files if not _is_side_table(path)] or files
    if not files and "-" not in texts:
        raise ValueError(f"no data files in {', '.join(texts[:3])}" if texts else "paths is empty")
    if len(files) < len(found):
        kept = set(files)
        passed = dict.fromkeys(path.name for path in found.values() if path not in kept)
        log.remark(f"Passed over, as holding no series: {listed(passed)}")
    alone = len(files) + ("-" in texts) == 1
    sources = [Source(p, label, alone) for p, label in zip(files, _labels(files), strict=True)]
    return sources + [Source(None, "stdin", alone)] * ("-" in texts)


def _as_text(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"paths must name files; got {type(path).__name__}")
    return os.fspath(path)


def _files_of(text: str) -> list[Path]:
    path = Path(text).expanduser()
    if path.exists() and not path.is_dir():
        return [path]
    matches = [str(path)] if path.is_dir() else glob.glob(str(path), recursive=True)  # noqa: PTH207
    if not matches or not text:
        raise FileNotFoundError(f"{text}: no such file or folder")
    files: list[Path] = []
    for match in map(Path, sorted(matches, key=_natural_order)):
        for file in _walk(match, set()) if match.is_dir() else [match]:
            files.append(file)
            if len(files) > MAX_FILES:
                raise ValueError(f"{text}: more than {MAX_FILES:,} files. Read it in parts")
    return files


def _natural_order(name: str) -> list[str | int]:
    """So that part-2 comes before part-10."""
    return [int(p) if i % 2 else p for i, p in enumerate(re.split(r"(\d+)", name))]


def _walk(folder: Path, seen: set[Path], depth: int = 0) -> Iterator[Path]:
    if depth > MAX_NESTING:
        raise ValueError(f"{folder}: folders are nested more than {MAX_NESTING} deep")
    if (real := folder.resolve()) in seen:
        return
    seen.add(real)
    if is_zarr(folder):
        yield folder
        return
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: _natural_order(entry.name))
    except OSError:
        yield folder  # Reading it fails in the same way, and so it is listed as unreadable.
        return
    for entry in entries:
        if entry.name.startswith((".", "~$", "__", "_SUCCESS", "_metadata", "_common_metadata")):
            continue
        if entry.is_dir():
            yield from _walk(Path(entry.path), seen, depth + 1)
        elif entry.is_file() or entry.is_symlink():
            yield Path(entry.path)


def _is_side_table(path: Path) -> bool:
    """Whether this is something like labels.csv: named so, and without a column of times."""
    if _SIDE_TABLE_WORDS.isdisjoint(names.words(path.name)):
        return False
    try:
        if path.stat().st_size > _SIDE_TABLE_BYTES:
            return False
        table = load(Source(path, path.stem), Settings(), Log())
    except (ValueError, OSError, ImportError):
        return True
    if not isinstance(table, Table):
        return False
    if not table.has_header:
        return not str(table.data[0][0]).lstrip("-")[:1].isdigit()
    return not names.find(table.data.column_names, (*names.JULIAN, *names.TIMES))


def _labels(files: list[Path]) -> list[str]:
    """Each file's stem, or else as much of its path as tells it from the others."""
    labels = [stem(path) for path in files]
    if len(set(labels)) == len(labels):
        return labels
    absolute = [Path(os.path.abspath(path)) for path in files]  # noqa: PTH100
    root = os.path.commonpath([path.parent for path in absolute])
    relative = [path.relative_to(root) for path in absolute]
    labels = [path.with_name(stem(path)).as_posix() for path in relative]
    counts = Counter(labels)
    return [
        label if counts[label] == 1 else path.as_posix()
        for label, path in zip(labels, relative, strict=True)
    ]
