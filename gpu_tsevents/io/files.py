"""From paths, folders and globs to the files that hold series.

Passed over are the work files of other programs, documents such as READMEs, and side tables. A side
table has a word such as ``labels`` in its name, and no column of times.
"""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from ..series.roles import names
from ..series.roles.log import Log, listed
from ..series.roles.settings import MAX_FILES, MAX_NESTING, ReadSettings
from ..series.roles.table import Table
from .formats import load
from .layouts.benchmark_json import is_asv_description
from .source import Source, is_zarr, stem

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_DOCUMENT = re.compile(
    r"(read_?me|licen[cs]e|copying|notice|changelog|citation|makefile|\w+sums?)\b.*"
    r"|thumbs\.db|desktop\.ini|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|gif|svg|eps|py|pyc|ipynb|r|sh"
    r"|ya?ml|toml|ini|cfg|xml|bib|tex|log|crc|md5|sha256|bak|tmp)"
    r"|(sources|elements|date_timestamp|ghcnd-\w+|metadaten_.*|.*beschreibung_stationen)\.txt"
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
_WORK_FILE = re.compile(
    r"(\.|~\$|__|_SUCCESS|_(common_|spark_)?metadata|_temporary|_started_|_committed_|_tmp).*"
    r"|.*(_\$folder\$|\._COPYING_|\.inprogress)"
)
_TABLE_LOGS = {"_delta_log": ("Delta", "deltalake"), ".hoodie": ("Hudi", "hudi")}
_SIDE_TABLE_BYTES = 2**26
"""A choice of cost: a larger file is taken for data, without a look at its columns."""


def list_files(
    paths: Paths, log: Log, is_own: Callable[[Path], bool] | None = None
) -> list[Source]:
    """The files in a fixed order, without the documents and side tables among them.

    ``is_own`` tells the files that the command itself keeps, which no folder or glob gives.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Iterable) or isinstance(given, bytes):
        raise ValueError(f"paths must be a path or a list of paths; got {type(paths).__name__}")
    texts = [_as_text(path) for path in given]
    by_label: dict[str, Path] = {}
    for text in texts:
        for path in _files_of(text) if text != "-" else ():
            if is_own is None or path == Path(text).expanduser() or not is_own(path):
                by_label.setdefault(os.path.realpath(path), path)
    files = [path for path in by_label.values() if not _is_document(path)]
    named = {str(Path(text)) for text in texts}
    files = files or [
        path for path in by_label.values() if str(path) in named or path.suffix == ".log"
    ]
    if len(files) > 1:
        files = [path for path in files if not _is_side_table(path)] or files
    if not files and "-" not in texts:
        raise ValueError(f"no data files in {', '.join(texts[:3])}" if texts else "paths is empty")
    if len(files) < len(by_label):
        kept = set(files)
        passed = dict.fromkeys(path.name for path in by_label.values() if path not in kept)
        log.remark(f"Passed over, as holding no series: {listed(passed)}")
    alone = len(files) + ("-" in texts) == 1
    depth = _given_depth([text for text in texts if text != "-"]) if files else 0
    sources = [
        Source(path, label, alone, _partitions(path, depth))
        for path, label in zip(files, _labels(files), strict=True)
    ]
    return sources + [Source(None, "stdin", alone)] * ("-" in texts)


def _is_document(path: Path) -> bool:
    return bool(_DOCUMENT.fullmatch(path.name.lower())) or is_asv_description(path)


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
    depth = len(_given_folder(text).parts)
    for folder in {Path(match).parent for match in matches if not path.is_dir()}:
        _refuse_logged_table(folder)
    for match in map(Path, sorted(matches, key=_natural_order)):
        if any(map(_WORK_FILE.fullmatch, (part for part in match.parts[depth:] if part[0] == "_"))):
            continue
        for file in _walk(match, set()) if match.is_dir() else [match]:
            files.append(file)
            if len(files) > MAX_FILES:
                raise ValueError(f"{text}: more than {MAX_FILES:,} files. Read it in parts")
    return files


def _given_folder(text: str) -> Path:
    """The folder itself, that of a file, or the one in which a glob begins."""
    path = Path(text).expanduser()
    if path.exists():
        return path if path.is_dir() else path.parent
    return Path(*takewhile(lambda part: not re.search(r"[*?[]", part), path.parts))


def _given_depth(texts: list[str]) -> int:
    folders = {os.path.abspath(_given_folder(text)) for text in texts}  # noqa: PTH100
    try:
        return len(Path(os.path.commonpath(list(folders))).parts)
    except ValueError:  # on several drives
        return 0


def _partitions(path: Path, depth: int) -> tuple[tuple[str, str], ...]:
    if "=" not in str(path):
        return ()
    folders = Path(os.path.abspath(path)).parent.parts[depth:]  # noqa: PTH100
    parts = [folder.partition("=") for folder in folders]
    return tuple((name, unquote(label)) for name, is_partition, label in parts if is_partition)


def _refuse_logged_table(folder: Path) -> None:
    """Such a table keeps the files of its earlier versions, and only its log tells them apart."""
    for name, (kind, package) in _TABLE_LOGS.items():
        if (folder / name).is_dir():
            raise ValueError(
                f"{folder} is a {kind} table, whose folder also holds deleted rows. Load it with "
                f"the package {package}, and pass that table or save it as plain Parquet"
            )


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
    _refuse_logged_table(folder)
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: _natural_order(entry.name))
    except OSError:
        yield folder  # Reading it fails in the same way, and so it is listed as unreadable.
        return
    for entry in entries:
        if _WORK_FILE.fullmatch(entry.name):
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
        table = load(Source(path, path.stem), ReadSettings(), Log())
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
