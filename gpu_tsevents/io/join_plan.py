"""The join plan: which files continue one another's series. It is made once for the whole input.

Files that have ids are joined by them. They are kept apart if they hold different quantities, or if
they repeat one another's times, as two instruments do that observe the same stars.

Files without ids are one table if each is one run of a history, or if they are named like the parts
of a table, or if their names differ only in numbers while their times do not overlap and they are
no light curves. Otherwise each is a series.

Only times of one kind fit on one axis, so the commonest kind decides which files are read.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..series import SeriesBatch
from ..series.bands import SEPARATOR
from ..series.roles import names
from ..series.roles.columns import Columns
from ..series.roles.log import Log, listed
from ..series.roles.settings import ReadSettings
from ..series.roles.thresholds import MANY_REPEATS
from ..series.times import sort_keys, time_kind
from . import file_names

COMPARED = 20
"""A choice of cost: so many shared series show whether their files repeat one another."""
_WITH_REPLICATES = 0.95
"""Convention: files hold replicates if a smaller share of their points have distinct times."""
_CELL_OFFSET = 0.137
"""Convention: an odd fraction, which keeps the usual spacings of grids off the edges of
rounding."""


class FileSeries(NamedTuple):
    """The series of one file."""

    name: str
    label: str
    batch: SeriesBatch
    has_ids: bool
    """The file names its series, so the same name in another file is the same series."""
    is_run: bool = False
    columns: Columns | None = None
    """The roles, if it is a table."""
    is_known: bool = False
    """A known layout gave them."""


class Outline(NamedTuple):
    """As much of a file as the decision needs. Of a file with ids, a few rows tell it."""

    name: str
    label: str
    has_ids: bool
    time_kind: str
    id_kind: str
    """The kind of the dtype of its series' names."""
    own_names: frozenset[str] = frozenset()
    span: tuple[pd.Timestamp, pd.Timestamp] | tuple[float, float] | None = None
    """Its first and last time."""
    is_curve: bool = False
    """It is a light curve, which is a star of its own however its file is named."""
    is_point: bool = False
    """Each of its series has one point."""

    @classmethod
    def of(cls, file: FileSeries) -> "Outline":
        batch, times = file.batch, file.batch.times
        outline = cls(file.name, file.label, file.has_ids, time_kind(times), batch.names.dtype.kind)
        if file.has_ids:
            return outline
        is_bright = batch.magnitudes or names.is_brightness(batch.value_name)
        return outline._replace(
            own_names=frozenset(own_names(file)),
            span=None if times is None else (times.min(), times.max()),
            is_curve=is_bright or ("error" in batch.extras and time_kind(times) == "numbers"),
            is_point=bool(batch.lengths.max() == 1),
        )


class JoinPlan(NamedTuple):
    time_kind: str
    """That of the files that fit on one axis."""
    counts_points: bool
    """Files without times are among those with numeric ones."""
    id_type: type | None
    """What the names of all series are turned into, if the files differ in it."""
    stems: Mapping[str, str]
    """For each file without ids that is part of a table, that table's name."""
    is_one_table: bool
    apart: bool = False
    """Series with one name are not one series, so each file's name goes in front."""


def own_names(file: FileSeries) -> list[str]:
    """The names without the file's own, which leaves nothing of a lone series'."""
    return [
        "" if name == file.label else name.removeprefix(file.label + SEPARATOR)
        for name in map(str, file.batch.names)
    ]


def relate(outlines: Sequence[Outline], settings: ReadSettings, log: Log) -> JoinPlan:
    """All but ``apart``, which ``are_apart`` judges on the series that files then still share."""
    counts = Counter(outline.time_kind for outline in outlines)
    counts_points = set(counts) == {"absent", "numbers"}
    if counts_points:
        timeless = [outline.label for outline in outlines if outline.time_kind == "absent"]
        log.remark(f"Counted the points, for want of times, in {listed(timeless)}")
    usual = "numbers" if counts_points else max(counts, key=lambda k: (counts[k], k != "absent"))
    fitting = [outline for outline in outlines if counts_points or outline.time_kind == usual]
    id_kinds = {outline.id_kind if outline.id_kind in "iu" else "O" for outline in fitting}
    id_type = None if len(id_kinds) == 1 else str if "O" in id_kinds else object
    stems: dict[str, str] = {}
    tables = _tables([outline for outline in fitting if not outline.has_ids], settings)
    taken = {outline.label for outline in fitting}
    for parts in tables:
        labels = [part.label for part in parts]
        if parts[0].span is None:
            check_order(labels, settings)
        stem = file_names.common_stem(labels) or "series"
        while stem in taken:  # as when load.csv lies beside load_01.csv
            stem += "*"
        taken.add(stem)
        stems |= dict.fromkeys((part.name for part in parts), stem)
        log.remark(
            f"Joined {len(parts):,} files as parts of one table: {listed(labels, 2)}. "
            f"{kwarg('join', 'none')} keeps them apart"
        )
    is_one_table = len(tables) == 1 and len(stems) == len(fitting)
    return JoinPlan(usual, counts_points, id_type, stems, is_one_table)


def check_order(labels: Sequence[str], settings: ReadSettings) -> None:
    if settings.join != "all" and file_names.are_unordered(labels):
        raise ValueError(
            f"the files have no dates, and names like {labels[0]!r} do not give their order. Put "
            "a number or a date first in each name, or list them in order and pass "
            f"{kwarg('join', 'all')}"
        )


def _tables(files: list[Outline], settings: ReadSettings) -> list[list[Outline]]:
    """The groups of files without ids that are each one table."""
    if settings.join != "auto":
        return [files] if settings.join == "all" and len(files) > 1 else []
    if _are_runs(files):
        return [files]
    tables: list[list[Outline]] = []
    family_of: Callable[[str], Hashable]
    for family_of in (file_names.without_numbers, file_names.without_dates):
        families: dict[Hashable, list[Outline]] = {}
        for file in files:
            families.setdefault(family_of(file.label), []).append(file)
        tables += filter(_are_parts, families.values())
        joined = {part.name for parts in tables for part in parts}
        files = [file for file in files if file.name not in joined]
    return tables


def _are_runs(files: list[Outline]) -> bool:
    """Whether each file is one row of a history, and not one of several things at one time."""
    if len(files) < 3 or not all(f.is_point and f.own_names == files[0].own_names for f in files):
        return False
    labels = [file.label for file in files]
    is_named_so = file_names.are_numbered_alike(labels) or all(map(file_names.commit_in, labels))
    return is_named_so or len({file.span for file in files}) == len(files)


def _are_parts(files: list[Outline]) -> bool:
    """Whether files that are named alike are stretches of one table."""
    if len(files) < 2 or any(file.own_names.isdisjoint(files[0].own_names) for file in files):
        return False
    spans = sorted(file.span for file in files if file.span is not None)
    if all(file_names.is_part(file.label) for file in files):
        is_matrix = not spans and "0" in files[0].own_names  # its series are its rows
        return not is_matrix and len(set(spans)) == len(spans)
    if len(spans) < len(files) or any(file.is_curve for file in files):
        return False
    return all(early[1] <= late[0] and early != late for early, late in pairwise(spans))


def series_keys(batch: SeriesBatch) -> list[str]:
    """The names as text. A grid's cell has one key, in any precision and either longitude."""
    if batch.names.dtype != object or not any(isinstance(name, tuple) for name in batch.names[:1]):
        return list(map(str, batch.names.tolist()))

    def rounded(label: Hashable) -> Hashable:
        if not (isinstance(label, float | int | np.number) and abs(float(label)) <= 360):
            return label
        return round(float(label) * 1000 + _CELL_OFFSET) % 360_000  # thousandths of a degree

    keys = [str(tuple(map(rounded, name))) for name in batch.names]
    return keys if len(set(keys)) == len(keys) else list(map(str, batch.names))


def are_apart(files: Sequence[FileSeries], settings: ReadSettings, log: Log) -> bool:
    """Whether the series that these files share by name cannot be parts of one series."""
    keys = [series_keys(file.batch) for file in files]
    counts = Counter(key for own in keys for key in own)
    compared = [key for key, count in counts.items() if count > 1][:COMPARED]
    if not compared:
        return False
    rows = [np.flatnonzero(pd.Index(own).isin(compared)) for own in keys]
    sharing = [(f, own, r) for f, own, r in zip(files, keys, rows, strict=True) if len(r)]
    if settings.join == "none" or (settings.join == "auto" and _conflict(sharing)):
        if settings.join == "auto":
            log.remark(
                "Files with the same ids hold other quantities or the same times: kept apart. "
                f"{kwarg('join', 'all')} joins them"
            )
        return True
    if files[0].batch.times is None:
        check_order([file.label for file, _, _ in sharing], settings)
    log.remark("Series that have the same name in several files were joined")
    return False


def _conflict(sharing: Sequence[tuple[FileSeries, list[str], np.ndarray]]) -> bool:
    """Whether files that share series hold different quantities, or the same times.

    ``sharing`` has each file, the keys of all its series, and the rows of those to compare.
    """
    files = [file for file, _, _ in sharing]
    if all(file.is_run for file in files):
        return False
    if len({file.batch.value_name.lower() for file in files}) > 1:
        return True
    if any(file.batch.times is None for file in files):
        return all(file.batch.aligned for file in files)
    points = pd.concat(
        _points(file.batch, keys, rows).assign(file=number)
        for number, (file, keys, rows) in enumerate(sharing)
    )
    if len(files) > 2 and not points.duplicated(["series", "file"]).any():
        return False  # Each file is one run, and several runs may share a day.
    in_files = len(points.drop_duplicates())
    repeated = in_files - len(points.drop_duplicates(["series", "time", "commit"]))
    has_replicates = in_files < _WITH_REPLICATES * len(points)
    if has_replicates and file_names.are_numbered_alike([file.label for file in files]):
        return False
    return repeated > MANY_REPEATS * in_files


def _points(batch: SeriesBatch, keys: list[str], rows: np.ndarray) -> pd.DataFrame:
    lengths = batch.lengths[rows]
    owners, positions = np.repeat(rows, lengths), np.concatenate([np.arange(n) for n in lengths])
    times, commits = batch.times_at(owners, positions), batch.extras.get("commit")
    return pd.DataFrame(
        {
            "series": np.repeat(np.array([keys[row] for row in rows], object), lengths),
            "time": sort_keys(times.as_unit("us") if times.dtype.kind in "Mm" else times),
            "commit": "" if commits is None else commits[batch.point_index(owners, positions)],
        }
    )
