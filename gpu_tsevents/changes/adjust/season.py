"""A batch less its daily and weekly cycles, or less a cycle of a given length.

``cpu_fallback.shared.changes_adjust`` has the model. The week is sought in what the day leaves.
All arrays have an entry for each point, with the series end to end.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import Field
from cpu_fallback.shared.changes_adjust import CYCLE, DRIFT

from ...arguments import kwarg
from ...arrays import to_host
from ...durations import in_days
from ...errors import warn
from ...series import SeriesBatch
from ...series.times import time_kind, time_numbers
from ..protocol import AdjustKernels, Host
from ..settings import SettingsDict, has_drift_test

_BYTES_PER_POINT = 160
_BYTES_PER_SERIES = 6 * CYCLE.itemsize
_CYCLES_TO_LEARN = 3
"""Derived: one cycle gives a profile, one tests it, and one shows the level under it."""


class Deseasoned(NamedTuple):
    batch: SeriesBatch
    drift: np.ndarray
    """How far the level usually moves in six hours: NaN where no cycle is out, 0 if not known."""
    is_early: np.ndarray
    """Whether a cycle may yet be hiding in the value, since too few have been seen."""


def season_fields(settings: SettingsDict) -> list[Field]:
    """What a detector keeps for each series."""
    if "season" not in settings and settings["method"] != "records":
        return []
    drift = [("wander", DRIFT)] * has_drift_test(settings)  # its name in saved states
    return [("cycles", CYCLE, (len(_periods(settings)),)), *drift]


def has_clock(batch: SeriesBatch) -> bool:
    return time_kind(batch.times) not in ("absent", "numbers")


def remove_seasons(
    batch: SeriesBatch, settings: SettingsDict, host: Host, notes: np.ndarray | None
) -> Deseasoned:
    """``notes`` has the ``season_fields`` of each series, and is updated in place."""
    if not has_clock(batch):
        raise ValueError(
            f"{kwarg('season')} needs dates or durations as times, and these are "
            f"{time_kind(batch.times)}"
        )
    assert batch.times is not None
    all_days, size = _wall_clock(batch.times), batch.offsets[-1]
    adjusted, drift, is_early = np.empty(size), np.empty(size), np.zeros(size, bool)
    fields = np.dtype(season_fields(settings))

    def work(start: int, stop: int) -> None:
        values, offsets = batch.chunk(start, stop)
        at, lengths = slice(*batch.offsets[[start, stop]]), np.diff(offsets)
        days = np.tile(all_days, stop - start) if batch.aligned else all_days[at]
        states = np.zeros(stop - start, fields) if notes is None else notes[start:stop].copy()
        given = _TimedValues(to_host(values), days, offsets)
        adjusted[at], drift[at] = _adjust(host.kernels, given, states, settings)
        if settings["method"] != "offline":
            learnt = states["cycles"]["origin"][:, 0] + _CYCLES_TO_LEARN * _periods(settings)[0]
            is_early[at] = days < np.repeat(learnt, lengths)
        if notes is not None:
            notes[start:stop] = states

    list(host.run_chunks(work, len(batch), _BYTES_PER_SERIES + _BYTES_PER_POINT * batch.lengths))
    if settings["method"] == "residuals":  # the cycle would stay in the charts' σ for long
        adjusted[is_early] = np.nan
    if notes is None and settings.get("season", "auto") != "auto" and np.isnan(drift).all():
        warn(
            f"{kwarg('season', settings['season'])} took nothing out: a series must be longer "
            "than a cycle, and have four points or more in each"
        )
    return Deseasoned(replace(batch, values=adjusted.reshape(batch.values.shape)), drift, is_early)


def _periods(settings: SettingsDict) -> tuple[float, ...]:
    """In days."""
    season = settings.get("season", "auto")
    return (1.0, 7.0) if season == "auto" else (in_days(season),)


def _wall_clock(times: pd.Index) -> np.ndarray:
    """People keep their hours through summer time, and so does their load."""
    return time_numbers(times if getattr(times, "tz", None) is None else times.tz_localize(None))


class _TimedValues(NamedTuple):
    values: np.ndarray
    days: np.ndarray
    offsets: np.ndarray

    def reversed(self) -> "_TimedValues":
        ends = self.offsets[-1] - self.offsets[::-1]
        return _TimedValues(self.values[::-1].copy(), -self.days[::-1], ends)

    def is_in_first_half(self) -> np.ndarray:
        """Of the values that are present in each series."""
        counts = np.append(0, np.cumsum(self.values == self.values))
        middles = (counts[self.offsets[:-1]] + counts[self.offsets[1:]]) / 2
        return np.asarray(counts[1:] <= np.repeat(middles, np.diff(self.offsets)))


def _adjust(
    kernels: AdjustKernels, points: _TimedValues, states: np.ndarray, settings: SettingsDict
) -> tuple[np.ndarray, np.ndarray]:
    """The values less their cycles, and the drift scale."""
    forced, additive = settings.get("season", "auto") != "auto", settings["method"] == "records"
    is_out = np.zeros(len(points.values), bool)
    for number, period in enumerate(_periods(settings)):
        cycles = states["cycles"][:, number].copy()
        values, active = kernels.remove_cycle(*points, cycles, period, forced, additive)
        states["cycles"][:, number] = cycles
        if settings["method"] == "offline":
            # The first cycles have no past to learn from, and the partition would cut them up.
            # So the first half of a whole history learns from its future.
            blank = np.zeros_like(cycles)
            back = kernels.remove_cycle(*points.reversed(), blank, period, forced, additive)
            first = points.is_in_first_half()
            values[first], active[first] = (each[::-1][first] for each in back)
        points, is_out = points._replace(values=values), is_out | active
    if not has_drift_test(settings):
        return points.values, np.where(is_out, 0.0, np.nan)
    drifts = states["wander"].copy()
    scales = kernels.drift_scales(np.where(is_out, points.values, np.nan), *points[1:], drifts)
    states["wander"] = drifts
    return points.values, scales
