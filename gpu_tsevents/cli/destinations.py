"""Checks on where results go, made before the work starts, and telling results from input."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

_CHECKPOINT_FILE = re.compile(r"run\.npz|part-\d{6,}\.npz")
_INPUT_FLAGS = ("--periods", "--coordinates", "--calibrate", "--model", "--exposure")
_RESULT_COLUMNS = (
    {"start_time", "end_time", "direction"},
    {"position", "detected_at"},
    {"rank", "local_rank"},
    {"position", "composite"},
    {"position", "threshold"},
    {"event", "series"},
    {"event", "n_series"},
    {"verdict", "before", "after", "limit"},
    {"time_searched", "time_scale"},
    {"share", "chance", "recovered"},
)
"""Some columns of each table that a command writes."""


class OwnFiles:
    """Tells whether a file in an input folder is one that a flag names, and so holds no series.

    An output counts only if it holds a result: anything else is input that would be overwritten.
    """

    def __init__(self, named: Mapping[str, Path]) -> None:
        self._flags = {os.path.realpath(path): flag for flag, path in named.items()}

    def __call__(self, path: Path) -> bool:
        if not self._flags:
            return False
        real = Path(os.path.realpath(path))
        if self._flags.get(str(real.parent)) == "--checkpoint" and _CHECKPOINT_FILE.fullmatch(
            real.name
        ):
            return True
        flag = self._flags.get(str(real))
        return flag is not None and (flag in _INPUT_FLAGS or _holds_result(real))


def _holds_result(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(2**13)
        if head.startswith(b"PAR1"):
            from pyarrow.parquet import read_schema

            head = " ".join(read_schema(path).names).encode()
    except (OSError, ValueError):
        return False
    words = set(re.findall(r"\w+", head.decode(errors="replace")))
    is_saved = head.startswith(b"PK") and b'"format": "gpu_tsevents.' in head
    is_empty = head.strip(b"[]\n") == b""  # as the shell or a run without events leaves it
    return is_saved or is_empty or any(columns <= words for columns in _RESULT_COLUMNS)


def check_writable(flag: str, path: Path) -> None:
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise ValueError(f"{flag}: {path} is a folder; name a file")
    if not target.parent.is_dir():
        raise ValueError(f"{flag}: cannot write {path}: the folder {path.parent} does not exist")
    is_device = target.exists() and not target.is_file()
    if not is_device and not os.access(target.parent, os.W_OK | os.X_OK):
        raise ValueError(f"{flag}: cannot write {path}: its folder is read-only")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{flag}: cannot write {path}: it is read-only")


def check_page_path(flag: str, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{flag}: {path} must end in .html")


def check_distinct(flag: str, path: Path, named: Mapping[str, Path]) -> None:
    """Refuse a path that another flag names too, under any spelling."""
    for other_flag, other in named.items():
        if other_flag != flag and _same_file(path, other):
            raise ValueError(f"{flag} and {other_flag} both name {path}")


def check_not_input(flag: str, path: Path, inputs: Iterable[Path], *, stdin: bool) -> None:
    if any(_same_file(path, source) for source in inputs) or (stdin and _is_stdin(path)):
        raise ValueError(f"{flag}: {path} is one of the inputs, and would be overwritten")


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _is_stdin(path: Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(sys.stdin.fileno()))
    return False
