"""The table of events."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes_records import RECORD_SPANS
from cpu_fallback.shared.changes_residuals import CHARTS

from ..arguments import kwarg
from ..inputs import Data
from ..series import SeriesBatch, as_batch, collected
from ..series.tables import as_frame
from ..series.times import sort_keys

COLUMNS = (
    *("series", "kind", "position", "detected_at", "time", "before", "after", "score"),
    *("detected_time", "retracts"),
)
_KINDS = pd.Index(["outlier", "change", "alert"])
ROUGHNESS = "roughness"
_MEANS = ("value", *(f"mean of {span}" for span in RECORD_SPANS[1:4]))
_RECORDS = pd.Index([*_MEANS, *(f"{mean}, less the cycle" for mean in _MEANS), ROUGHNESS])
_CAUSES = {"records": ("record", _RECORDS), "residuals": ("chart", pd.Index(CHARTS))}
"""The column that says what raised a method's alert, and its texts."""


class IfPresent(str):
    """A label that is used only if the data was read with it."""


def label_for(data: Data, label: str | None) -> str | None:
    if isinstance(label, IfPresent):
        return str(label) if label in getattr(data, "extras", ()) else None
    return label


def check_labels(labels: Iterable[str], outputs: Container[str]) -> None:
    for label in (label for label in labels if label in outputs):
        raise ValueError(f"{kwarg('label', label)} is also the name of an output column: rename it")


def labelled_batch(
    data: Data, label: str | None, extras: Sequence[str] = (), **columns: Any
) -> SeriesBatch:
    """``as_batch``, with the ``label`` column among the extras."""
    if label is None:
        return as_batch(data, extras=extras, **columns)
    check_labels([label], COLUMNS)
    if isinstance(data, SeriesBatch):
        if label not in data.extras:
            raise ValueError(
                f"{kwarg('label', label)} was not read: use te.read(..., extras=[{label!r}])"
            )
        return as_batch(data, **columns)
    if (frame := as_frame(collected(data), names_columns=True)) is None:
        raise ValueError(f"{kwarg('label')} names a column, but data is {type(data).__name__}")
    return as_batch(frame, extras=[label, *extras], **columns)


def as_text(labels: np.ndarray) -> np.ndarray:
    """Labels as ``str``, or None where they are missing."""
    return np.array([None if pd.isna(label) else str(label) for label in labels], dtype=object)


def points_of(events: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows, positions and positions of detection of a kernel's events."""
    return tuple(events[field].astype(np.int64) for field in ("row", "position", "detected_at"))


def event_table(
    events: np.ndarray,
    names: pd.Index,
    times: pd.Index,
    detected_times: pd.Index,
    labels: Mapping[str, np.ndarray],
    method: str,
) -> pd.DataFrame:
    """The events in the order of their detection, which is also the order of a stream.

    ``names`` has an entry for each series; the other arguments have one for each event.
    """
    rows, positions, detected_at = points_of(events)
    order = np.lexsort((rows, detected_at, sort_keys(detected_times)))
    columns = {
        "series": names.take(rows[order]),
        "kind": _KINDS.take((positions < detected_at)[order].astype(np.intp)),
        "position": positions[order],
        "detected_at": detected_at[order],
        "time": times.take(order),
        **{field: events[field][order] for field in ("before", "after", "score")},
        "detected_time": detected_times.take(order),
        "retracts": events["retracts"][order].astype(np.int64),
    }
    if method in _CAUSES:
        cause, texts = _CAUSES[method]
        check_labels(labels, [cause])
        numbers = events["retracts"][order].astype(np.intp)
        columns["kind"] = _KINDS.take(np.full_like(numbers, _KINDS.get_loc("alert")))
        columns |= {"retracts": np.zeros(len(numbers), np.int64), cause: texts.take(numbers)}
    for name, column in labels.items():
        columns[name] = pd.array(as_text(column[order]), dtype=_KINDS.dtype)
    return pd.DataFrame(columns, copy=False)


def in_detection_order(events: pd.DataFrame) -> pd.DataFrame:
    """The order of ``event_table``, for the tables of several parts laid end to end."""
    times = sort_keys(pd.Index(events["detected_time"]))
    return events.take(np.lexsort((events["detected_at"], times)))


def largest_first(events: pd.DataFrame) -> pd.DataFrame:
    """The changes by size, and then the outliers."""
    return events.take(np.lexsort((-events["score"].abs(), events["kind"] == "outlier")))
