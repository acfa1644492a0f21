"""Putting the series of several files into one batch."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..series import SeriesBatch, as_batch
from ..series.bands import SEPARATOR
from ..series.joining import concatenate
from ..series.roles.log import Log, listed
from ..series.times import sort_keys, time_kind

_PERIOD = re.compile(r"(?:1[89]|2[01])\d\d[-_\d]*")


class FileSeries(NamedTuple):
    """The series of one file."""

    name: str
    label: str
    batch: SeriesBatch
    has_ids: bool
    """The file names its series, so the same name in another file is the same series."""


def join_files(files: Sequence[FileSeries], log: Log) -> SeriesBatch:
    skipped = tuple(entry for file in files for entry in file.batch.skipped)
    filled = [file for file in files if len(file.batch)]
    if len(filled) < 2:
        return replace((filled or files)[0].batch, skipped=skipped)
    filled, misfits = _with_usual_times(_with_positions(filled, log))
    if _are_periods(filled):
        filled = [_as_period(file) for file in filled]
    if len({file.batch.magnitudes for file in filled}) > 1:
        log.remark("Some files hold magnitudes, where 'low' is bright, and others do not")
    batch = concatenate([file.batch for file in filled])
    if batch.names.has_duplicates:
        owners = np.repeat(np.arange(len(filled)), [len(file.batch) for file in filled])
        parts = _tell_apart(batch, filled, owners, log)
        batch = _merge_namesakes(parts)
        if len(batch) < len(parts):
            log.remark("Series that have the same name in several files were joined")
    return replace(batch, skipped=skipped + misfits, unreadable=misfits)


def _with_positions(files: list[FileSeries], log: Log) -> list[FileSeries]:
    """Among files with numeric times, those without times count their points."""
    kinds = [time_kind(file.batch.times) for file in files]
    if set(kinds) != {"absent", "numbers"}:
        return files
    timeless = [file.label for file in files if file.batch.times is None]
    log.remark(f"Counted the points, for want of times, in {listed(timeless)}")

    def counted(batch: SeriesBatch) -> SeriesBatch:
        lengths = batch.lengths[:1] if batch.aligned else batch.lengths
        return replace(batch, times=pd.Index(np.concatenate([np.arange(n) for n in lengths])))

    return [f._replace(batch=counted(f.batch)) if f.batch.times is None else f for f in files]


def _with_usual_times(
    files: Sequence[FileSeries],
) -> tuple[list[FileSeries], tuple[tuple[str, str], ...]]:
    """The files whose times fit on one axis, and the reasons for leaving out the others."""
    kinds = [time_kind(file.batch.times) for file in files]
    counts = Counter(kinds)
    usual = max(counts, key=lambda kind: (counts[kind], kind != "absent"))
    fix = "Read it on its own, or pass time='none'"
    misfits = tuple(
        (file.name, f"its times are {kind}, but those of the other files are {usual}. {fix}")
        for file, kind in zip(files, kinds, strict=True)
        if kind != usual
    )
    return [file for file, kind in zip(files, kinds, strict=True) if kind == usual], misfits


def _own_names(file: FileSeries) -> list[str]:
    return [str(name).removeprefix(file.label + SEPARATOR) for name in file.batch.names]


def _are_periods(files: Sequence[FileSeries]) -> bool:
    """Whether these are wide tables like tmax_2019.csv and tmax_2020.csv."""
    first = files[0]
    if len(files) < 2 or any(f.has_ids or len(f.batch) < 2 or f.batch.times is None for f in files):
        return False
    if len({_PERIOD.sub("", file.label) for file in files}) > 1:
        return False
    if any(set(_own_names(file)).isdisjoint(_own_names(first)) for file in files):
        return False
    spans = sorted((t.min(), t.max()) for f in files if (t := f.batch.times) is not None)
    return all(earlier[1] < later[0] for earlier, later in pairwise(spans))


def _as_period(file: FileSeries) -> FileSeries:
    return file._replace(batch=replace(file.batch, names=pd.Index(_own_names(file))))


def _tell_apart(
    batch: SeriesBatch, files: Sequence[FileSeries], owners: np.ndarray, log: Log
) -> SeriesBatch:
    """Put the file's name before series that share a name but cannot be parts of one series."""
    rows = np.flatnonzero(batch.names.duplicated(keep=False))
    same_quantity = len({files[owner].batch.value_name.lower() for owner in set(owners[rows])}) == 1
    if same_quantity and not _repeat_times(batch, rows):
        return batch
    log.remark("Files with the same ids hold other quantities or the same times: kept apart")
    pairs = zip(owners, batch.names, strict=True)
    return replace(
        batch, names=pd.Index([f"{files[owner].label}{SEPARATOR}{name}" for owner, name in pairs])
    )


def _repeat_times(batch: SeriesBatch, rows: np.ndarray) -> bool:
    if batch.times is None:
        return batch.aligned
    names = batch.names[rows]
    repeated = total = 0
    for name in names.unique()[:20]:
        parts = [
            np.unique(sort_keys(batch.times_at(row, np.arange(batch.lengths[row]))))
            for row in rows[names.isin([name])]
        ]
        count = sum(map(len, parts))
        repeated, total = repeated + count - len(np.unique(np.concatenate(parts))), total + count
    return repeated > 0.3 * total


def _merge_namesakes(batch: SeriesBatch) -> SeriesBatch:
    codes, names = pd.factorize(batch.names)
    if len(names) == len(batch):
        return batch
    if batch.aligned:
        points = np.tile(np.arange(batch.values.shape[1]), len(batch))
        flat = batch.values.reshape(-1)
        batch = replace(
            batch, values=flat, times=None if batch.times is None else batch.times[points]
        )
    order = np.argsort(codes, kind="stable")
    batch = batch.take(order)
    firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    attributes = batch.attributes
    return as_batch(
        replace(
            batch,
            names=batch.names[firsts],
            offsets=batch.offsets[[*firsts, -1]],
            attributes=None
            if attributes is None
            else attributes.iloc[firsts].reset_index(drop=True),
        )
    )
