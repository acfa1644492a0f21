"""The result for a table without rows: no events, in tables with the usual columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..results import skipped_table
from ..series import SeriesBatch
from .evidence import Membership, Sources
from .grid.fill_values import fill_values_table
from .result import CoAnomalyResult
from .settings import CoAnomalySettings
from .steps import Steps

_COUNTS = ("event", "n_series", "n_present", "duration")
_TEXTS = ("direction", "word")
_EVENTS = "start_time end_time direction pscore n_series"
_COLUMNS = {
    "sevent": (
        _EVENTS,
        "event start_time end_time word direction n_series n_present expected log10_p",
    ),
    "connected": (
        f"{_EVENTS} duration area peak mean severity return_years latitude longitude",
        "event start_time end_time direction n_series area peak",
    ),
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class NoSources(Sources):
    def membership(self, events: range) -> Membership:
        none = np.empty(0, np.int64)
        return Membership(event=none, step=none, stage=none, row=none)

    def event_numbers(self, steps: range) -> np.ndarray:
        return np.empty((len(steps), 0), np.int32)

    def departures(self, steps: range) -> np.ndarray:
        return np.empty((len(steps), 0))


def no_waves(batch: SeriesBatch, settings: CoAnomalySettings, backend: str) -> CoAnomalyResult:
    assert batch.times is not None
    kinds = dict.fromkeys(_COUNTS, "int64") | dict.fromkeys(_TEXTS, "str")
    kinds |= dict.fromkeys(("start_time", "end_time"), batch.times.dtype)
    events, patterns = (
        pd.DataFrame({name: pd.Index([], kinds.get(name, float)) for name in names.split()})
        for names in _COLUMNS[settings.method]
    )
    steps = Steps(
        batch.times, edges=np.zeros(1, np.int64), per_year=1, first_year=0, length=1, unit="days"
    )
    return CoAnomalyResult(
        events=events,
        patterns=patterns,
        marks=fill_values_table(np.empty((3, 0)), batch.names),
        coordinates=None,
        skipped=skipped_table(()),
        n_series=0,
        settings=settings.as_dict(),
        backend=backend,
        _evidence=NoSources(
            names=batch.names, value_name=batch.value_name, usable=np.empty(0, int), steps=steps
        ),
    )
