"""Laying several batches end to end."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .batch import SeriesBatch, offsets_from_lengths


def no_series(skipped: tuple[tuple[str, str], ...]) -> SeriesBatch:
    nothing = pd.Index([], dtype=str)
    return SeriesBatch(names=nothing, values=np.empty(0), offsets=np.zeros(1, int), skipped=skipped)


def concatenate(batches: Sequence[SeriesBatch]) -> SeriesBatch:
    """All the series, one after another. Their times must be of one kind."""
    first = batches[0]
    if len(batches) == 1:
        return first
    joined = replace(
        first,
        names=_join_names([batch.names for batch in batches]),
        offsets=offsets_from_lengths(np.concatenate([batch.lengths for batch in batches])),
        attributes=_join_attributes(batches),
        value_name=_common([batch.value_name for batch in batches], "value"),
        time_name=_common([batch.time_name for batch in batches], "time"),
        magnitudes=all(batch.magnitudes for batch in batches),
    )
    if joined.magnitudes and joined.value_name == "value":
        joined = replace(joined, value_name="mag")
    if all(_shares_axis(first, batch) for batch in batches):
        return replace(joined, values=np.concatenate([batch.values for batch in batches]))
    times = [
        batch.times[np.tile(np.arange(len(batch.times)), len(batch))]
        if batch.aligned and len(batch) > 1
        else batch.times
        for batch in batches
        if batch.times is not None
    ]
    extras = dict.fromkeys(name for batch in batches for name in batch.extras)
    return replace(
        joined,
        values=np.concatenate([batch.values.reshape(-1) for batch in batches]),
        times=join_times(times) if times else None,
        extras={name: np.concatenate([_extra(b, name) for b in batches]) for name in extras},
    )


def _common(names: Sequence[str], otherwise: str) -> str:
    return names[0] if len(set(names)) == 1 else otherwise


def _join_names(names: Sequence[pd.Index]) -> pd.Index:
    if len({index.dtype.kind in "iu" for index in names}) > 1:
        names = [index.map(str) for index in names]
    return names[0].append(list(names[1:]))


def join_times(times: Sequence[pd.Index]) -> pd.Index:
    if len({str(getattr(index, "tz", None)) for index in times}) > 1:
        times = [index.tz_convert("UTC") for index in times]
    try:
        return times[0].append(list(times[1:]))
    except pd.errors.OutOfBoundsDatetime:  # Nanoseconds reach back only to 1677.
        return join_times([index.as_unit("us") for index in times])


def _join_attributes(batches: Sequence[SeriesBatch]) -> pd.DataFrame | None:
    """The attributes, and for each series whatever the batches label differently."""
    frames, start = [], 0
    for batch in batches:
        if batch.attributes is not None:
            frames.append(batch.attributes.set_axis(range(start, start + len(batch))))
        start += len(batch)
    joined = (pd.concat(frames) if frames else pd.DataFrame()).reindex(range(start))
    for name in ("magnitudes", "value_name", "time_name"):
        labels = [getattr(batch, name) for batch in batches]
        if len(set(labels)) > 1 or name in joined:
            own = pd.Series(np.repeat(labels, [len(batch) for batch in batches]))
            joined[name] = joined[name].fillna(own).astype(own.dtype) if name in joined else own
    return joined if joined.shape[1] else None


def _shares_axis(first: SeriesBatch, batch: SeriesBatch) -> bool:
    if not batch.aligned or batch.extras or batch.values.shape[1:] != first.values.shape[1:]:
        return False
    return first.times is None or first.times.equals(batch.times)


def _extra(batch: SeriesBatch, name: str) -> np.ndarray:
    if name not in batch.extras:
        return np.full(batch.offsets[-1], np.nan)
    return np.tile(batch.extras[name], len(batch) if batch.aligned else 1)
