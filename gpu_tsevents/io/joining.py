"""Putting the series of several files into one batch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..series import SeriesBatch, as_batch
from ..series.bands import SEPARATOR
from ..series.joining import concatenate, join_times, no_series
from ..series.roles import names
from ..series.roles.log import Log, listed
from ..series.roles.settings import ReadSettings
from ..series.times import time_kind
from .join_plan import FileSeries, JoinPlan, Outline, are_apart, own_names, relate, series_keys


def plan_joins(files: Sequence[FileSeries], settings: ReadSettings, log: Log) -> JoinPlan | None:
    """For files that are all in memory. One file needs none."""
    filled = [file for file in files if len(file.batch)]
    if len(filled) < 2:
        return None
    join_plan = relate([Outline.of(file) for file in filled], settings, log)
    return join_plan._replace(apart=are_apart(unjoined(filled, join_plan), settings, log))


def unjoined(files: Sequence[FileSeries], join_plan: JoinPlan) -> list[FileSeries]:
    """The files whose series continue others only if they have the same names."""
    files = [_with_positions(file, join_plan) for file in files if file.name not in join_plan.stems]
    return [file for file in files if time_kind(file.batch.times) == join_plan.time_kind]


def join_files(files: Sequence[FileSeries], join_plan: JoinPlan | None, log: Log) -> SeriesBatch:
    skipped = tuple(entry for file in files for entry in file.batch.skipped)
    filled = [file for file in files if len(file.batch)]
    if join_plan is None or not filled:
        return replace(concatenate([f.batch for f in filled] or [no_series(())]), skipped=skipped)
    batches, misfits = [], []
    for file in (_with_positions(file, join_plan) for file in filled):
        if (kind := time_kind(file.batch.times)) == join_plan.time_kind:
            batches.append(replace(file.batch, names=joined_names(file, join_plan)))
        else:
            reason = f"its times are {kind}, but those of the other files are {join_plan.time_kind}"
            misfits.append(
                (file.name, f"{reason}. Read it on its own, or pass {kwarg('time', 'none')}")
            )
    if len({batch.magnitudes for batch in batches}) > 1:
        log.remark("Some files hold magnitudes, where 'low' is bright, and others do not")
    elif len(units := {b.value_name: None for b in batches if b.value_name.endswith(")")}) > 1:
        log.remark(
            f"The files hold different quantities: {listed(units)}. {kwarg('value')} picks one"
        )
    batch = _merge_namesakes(batches) if batches else no_series(())
    return replace(batch, skipped=(*skipped, *misfits), unreadable=tuple(misfits))


def joined_names(file: FileSeries, join_plan: JoinPlan) -> pd.Index:
    """The names that this file's series have in the whole input."""
    batch = file.batch
    if (stem := join_plan.stems.get(file.name)) is not None:
        has_bands = batch.attributes is not None and "band" in batch.attributes
        if join_plan.is_one_table and not has_bands:  # as they would be in a single file
            lone = stem if names.is_value(batch.value_name) else batch.value_name
            return pd.Index([name or lone for name in own_names(file)])
        return pd.Index([SEPARATOR.join(filter(None, (stem, name))) for name in own_names(file)])
    if join_plan.apart:
        return pd.Index([f"{file.label}{SEPARATOR}{name}" for name in batch.names])
    if join_plan.id_type is str:
        return batch.names.map(str)
    return (
        batch.names if join_plan.id_type is None else pd.Index(batch.names.tolist(), dtype=object)
    )


def _with_positions(file: FileSeries, join_plan: JoinPlan) -> FileSeries:
    batch = file.batch
    if not join_plan.counts_points or batch.times is not None or not len(batch):
        return file
    lengths = batch.lengths[:1] if batch.aligned else batch.lengths
    times = pd.Index(np.concatenate([np.arange(length) for length in lengths]))
    return file._replace(batch=replace(batch, times=times))


def _merge_namesakes(batches: Sequence[SeriesBatch]) -> SeriesBatch:
    codes, keys = pd.factorize(pd.Index([key for own in batches for key in series_keys(own)]))
    if len(keys) < len(codes) and (wide := _one_after_another(batches, codes)) is not None:
        return wide
    batch = concatenate(batches)
    if len(keys) == len(codes):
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


def _one_after_another(batches: Sequence[SeriesBatch], codes: np.ndarray) -> SeriesBatch | None:
    """Wide tables of the same series as one wide table, which holds its times only once."""
    first = batches[0]
    if not all(
        b.aligned and len(b) == len(first) and b.extras.keys() == first.extras.keys()
        for b in batches
    ):
        return None
    rows = codes.reshape(len(batches), -1)
    if rows.max() >= len(first):
        return None
    values = np.hstack([b.values[np.argsort(own)] for b, own in zip(batches, rows, strict=True)])
    times = [batch.times for batch in batches if batch.times is not None]
    return as_batch(
        replace(
            first,
            values=values,
            offsets=np.arange(len(first) + 1) * values.shape[1],
            times=join_times(times) if times else None,
            extras={
                name: np.concatenate([b.extras[name] for b in batches]) for name in first.extras
            },
        )
    )
