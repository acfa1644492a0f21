"""Checks on where results go, made before the work starts."""

import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path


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
