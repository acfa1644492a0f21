"""Estimating periods: Lomb–Scargle proposes, and a fit with harmonics decides."""

from collections.abc import Callable

import numpy as np

from cpu_fallback.threads import map_ranges, thread_count

from ..arrays import to_host
from ..config import report_progress
from ..errors import import_extra
from ..reasons import FLAT, INFINITE
from ..series import SeriesBatch
from .curves import FEWEST_POINTS, too_few
from .harmonics import full_period
from .periods import times_of
from .settings import FoldSettings

_SHORTEST_PERIOD = 0.05
_OVERSAMPLING = 4
_MOST_FREQUENCIES = 2**23
_FALSE_ALARM = 0.01
_PEAKS = 5
_CURVES_PER_THREAD = 32  # between reports of progress


class _NoPeriodError(Exception):
    """The message is the reason for skipping the series."""


def estimate_periods(
    batch: SeriesBatch, rows: np.ndarray, search: FoldSettings
) -> tuple[np.ndarray, dict[int, str]]:
    """A period for each of these series, or NaN and a reason."""
    periods, reasons = np.full(len(rows), np.nan), {}
    if len(rows) == 0:
        return periods, {}
    lombscargle = import_extra("nifty_ls", "astro", "Estimating periods").lombscargle
    step = _CURVES_PER_THREAD * thread_count()
    for first in range(0, len(rows), step):
        part = rows[first : first + step]
        curves = [(times_of(batch, r, r + 1), to_host(batch.chunk(r, r + 1).values)) for r in part]
        for index, found in enumerate(
            _estimate_all(lombscargle, curves, search, batch.magnitudes), first
        ):
            if isinstance(found, str):
                reasons[rows[index]] = found
            else:
                periods[index] = found
        report_progress(first + len(part), len(rows))
    return periods, reasons


def _estimate_all(
    lombscargle: Callable,
    curves: list[tuple[np.ndarray, np.ndarray]],
    search: FoldSettings,
    magnitudes: bool,
) -> list[float | str]:
    def attempt(times: np.ndarray, values: np.ndarray) -> float | str:
        try:
            times, values = _cleaned(times, values)
            peaks = _peaks(lombscargle, times, values, search)
            return full_period(times, values, peaks, search.max_period or times[-1], magnitudes)
        except _NoPeriodError as reason:
            return str(reason)

    parts = map_ranges(lambda a, b: [attempt(*curve) for curve in curves[a:b]], len(curves))
    return [found for part in parts for found in part]


def _cleaned(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times from 0 and standard values, without stray dates and with the wildest values tamed."""
    if np.isinf(values).any():
        raise _NoPeriodError(INFINITE)
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < FEWEST_POINTS:
        raise _NoPeriodError(too_few(len(values)))
    early, late = np.quantile(times, [0.05, 0.95], method="nearest")
    near = np.abs(times - early) <= 10 * (late - early)
    times, values = times[near], values[near]
    values = np.clip(values, *np.quantile(values, [0.01, 0.99], method="nearest"))
    if np.ptp(values) == 0:
        raise _NoPeriodError(FLAT)
    if early == late:
        raise _NoPeriodError("it has no usable period: its points share one time")
    return times - times[0], (values - values.mean()) / values.std()


def _peaks(
    lombscargle: Callable, times: np.ndarray, values: np.ndarray, search: FoldSettings
) -> np.ndarray:
    """The frequencies of the periodogram's highest peaks."""
    span = times[-1]
    lowest, highest = (
        1 / (search.max_period or span / 2),
        1 / (search.min_period or _shortest(times)),
    )
    count = int((highest - lowest) * span * _OVERSAMPLING) + 3
    if highest <= lowest or count > _MOST_FREQUENCIES:
        raise _NoPeriodError(
            f"it has no usable period: periods from {1 / highest:g} to {1 / lowest:g} cannot be "
            f"searched over a time span of {span:g}; set min_period and max_period"
        )
    power = lombscargle(
        times,
        values,
        fmin=lowest,
        fmax=highest,
        Nf=count,
        fit_mean=False,
        backend="finufft",
        nthreads=1,
        finufft_kwargs={"eps": 1e-3},
    ).power
    power = np.pad(np.where(power < 1.01, power, 0), 1)  # singular fits give NaN or nonsense
    tops = np.flatnonzero(power > power.max() / 2)
    tops = tops[(power[tops] >= power[tops - 1]) & (power[tops] > power[tops + 1])]
    if count * max(1 - float(power.max()), 0) ** ((len(values) - 3) / 2) > _FALSE_ALARM:
        raise _NoPeriodError("it has no usable period: no peak of its periodogram is significant")
    return lowest + (tops[np.argsort(-power[tops])[:_PEAKS]] - 1) * (highest - lowest) / (count - 1)


def _shortest(times: np.ndarray) -> float:
    """On an even grid, any period under two steps has a longer one that fits just as well."""
    steps = np.diff(np.unique(times))
    step = np.median(steps)
    on_grid = np.abs(steps / step - np.maximum(np.rint(steps / step), 1)) < 0.01
    return 2 * step if on_grid.mean() > 0.9 else _SHORTEST_PERIOD
