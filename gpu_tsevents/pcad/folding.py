"""From raw photometry to folded curves."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cpu_fallback.shared.pcad import unit_curves

from ..arrays import Array, namespace, on_device, to_host
from ..backends import BackendName, select_backend
from ..reasons import FLAT, INFINITE
from ..series import SeriesBatch, as_batch, collected
from ..validation import UNSET, data_argument
from .curves import FEWEST_POINTS, FoldedCurves, too_few, warn_about
from .period_search import estimate_periods
from .periods import given_periods, in_unit_of, periods_by_name, times_of
from .protocol import Engine
from .settings import FoldSettings

_WIDEST_GAP = 0.4
_COARSEST_PHASE = 0.02
_MOST_CYCLES = 1e12  # beyond this, float64 times no longer fix the phase
_LARGE_JOB = 10**8  # points
_NUMPY_SECONDS_PER_CURVE = 3e-4
_BYTES_PER_POINT = 80
_BYTES_PER_BIN = 80


def fold(
    times: Any = UNSET,
    values: Any = None,
    period: Any = None,
    bins: int = 128,
    *,
    data: Any = UNSET,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    min_period: float | None = None,
    max_period: float | None = None,
    magnitudes: bool = False,
    backend: BackendName = "auto",
) -> Any:
    """Fold light curves on their periods, remove spikes, smooth, interpolate and normalise.

    Parameters
    ----------
    times, values, data
        One curve, or lists of curves of any lengths, in any time order. Or leave ``values`` out
        and give anything that holds both: what ``te.read`` returns, or a long table whose columns
        ``id``, ``time`` and ``value`` name. ``data`` is another name for that first argument.
    id, time, value
        The columns of a long table.
    period
        In the unit of the times, or in days for dates: one number, one for each curve, or a dict
        or Series by name. Where it is ``None`` or a name is absent, it is estimated.
    bins
        The length of a folded curve. Bin ``i`` is at phase ``i / bins``, and time 0 at phase 0.
    min_period, max_period
        Where to search. The defaults are 0.05, or two steps of an even time grid, and half the
        time span.
    magnitudes
        Say that larger values are fainter, where no unit or column name does. It helps the period
        search to recognise eclipses.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Returns
    -------
    numpy.ndarray or FoldedCurves
        Centred curves of unit norm. With ``values``: an array, ``(bins,)`` or ``(n, bins)``, in
        which an unusable curve is NaN and is named in a warning. Without: the usable curves with
        their names and periods, and the rest in ``.skipped``.

    References
    ----------
    Rebbapragada, Protopapas, Brodley and Alcock (2009), "Finding anomalous periodic time series".

    Examples
    --------
    >>> times = np.random.default_rng(0).uniform(0, 100, 300)
    >>> curve = fold(times, np.cos(2 * np.pi * times / 1.7), period=1.7, bins=16)
    >>> curve.shape, int(curve.argmax())
    ((16,), 0)
    """
    times = collected(data_argument("times", times, data))
    if values is None and isinstance(times, np.ndarray | list | tuple) and value is None:
        raise ValueError("values is missing: call fold(times, values, period)")
    period = in_unit_of(times, period)
    settings = FoldSettings.pick(locals())
    data, own_times = (times, None) if values is None else (values, times)
    batch = as_batch(data, times=own_times, id=id, time=time, value=value)
    if magnitudes or batch.value_name.lower() in ("mag", "magnitude"):
        batch = replace(batch, magnitudes=True)
    if values is None:
        folded = _fold_batch(batch, period, settings, backend)
        _warn_if_coarse(times[time] if isinstance(times, pd.DataFrame) and time else None, folded)
        return folded
    names = batch.names
    if batch.skipped:  # series that conversion left out still get their row
        names = pd.Index(list(values if isinstance(values, Mapping) else range(len(values))))
    if isinstance(period, pd.Series) and not isinstance(values, Mapping | pd.DataFrame):
        period = period.to_numpy()  # the curves have no names to match
    period = None if period is None else periods_by_name(period, names)
    folded = _fold_batch(batch, period, settings, backend)
    _warn_if_coarse(times, folded)
    warn_about(folded.reasons, "left as NaN")
    return folded.curves[0] if batch.single else _row_for_each(names, folded)


def _row_for_each(names: pd.Index, folded: FoldedCurves) -> Array:
    if len(names) == len(folded):
        return folded.curves
    curves = folded.beside(np.full((len(names), folded.bins), np.nan))
    curves[folded.beside(names.get_indexer(folded.names))] = folded.curves
    return curves


def _fold_batch(
    batch: SeriesBatch, period: Any, settings: FoldSettings, backend: str
) -> FoldedCurves:
    """Each series is folded on its own, so a survey may be passed in parts."""
    bins = settings.bins
    engine: Engine = select_backend(
        backend,
        "pcad",
        data=batch.values,
        large=batch.offsets[-1] >= _LARGE_JOB,
        numpy_seconds=len(batch) * _NUMPY_SECONDS_PER_CURVE,
    )
    periods, unknown = given_periods(batch, period)
    periods[unknown], reasons = estimate_periods(batch, np.flatnonzero(unknown), settings)
    for row in np.flatnonzero(~unknown & ~(np.isfinite(periods) & (periods > 0))).tolist():
        reasons[row] = f"its period is {periods[row]:g}, not a positive number"
    keep = engine.asarray if on_device(batch.values) else to_host  # curves stay where the data is
    with engine.activate():
        curves = (engine.xp if on_device(batch.values) else np).empty((len(batch), bins))

    def work(start: int, stop: int) -> dict[int, str]:
        part, faults = _fold_chunk(engine, batch, start, periods[start:stop], bins)
        curves[start:stop] = keep(part)
        return {start + row: reason for row, reason in faults.items()}

    bytes_each = _BYTES_PER_POINT * batch.lengths + _BYTES_PER_BIN * bins
    for faults in engine.run_chunks(work, len(batch), bytes_each):
        reasons = faults | reasons
    usable = np.delete(np.arange(len(batch)), list(reasons))
    folded = FoldedCurves(
        curves=curves,
        names=batch.names,
        periods=periods,
        n_estimated=int(unknown[usable].sum()),
        reasons=batch.with_reasons(reasons),
        backend=engine.name,
        photometry=batch,
        magnitudes=batch.magnitudes,
    )
    with engine.activate():
        return folded.take(usable) if reasons else folded


def _fold_chunk(
    engine: Engine, batch: SeriesBatch, start: int, periods: np.ndarray, bins: int
) -> tuple[Array, dict[int, str]]:
    values, offsets = batch.chunk(start, start + len(periods))
    times = times_of(batch, start, start + len(periods))
    lost = ~(periods * _MOST_CYCLES > _farthest_times(times, offsets))
    up = engine.asarray
    safe_periods = np.where(lost, np.inf, periods)
    curves, points, gaps = engine.kernels.fold(
        up(times), up(values), up(offsets), up(safe_periods), bins
    )
    curves, points, gaps = unit_curves(curves), to_host(points), to_host(gaps)
    reasons = dict.fromkeys(np.flatnonzero(np.isnan(to_host(curves[:, 0]))), FLAT)
    for row in np.flatnonzero(gaps > _WIDEST_GAP):
        reasons[row] = (
            f"it is too sparse: at a period of {periods[row]:g}, its points leave a gap of "
            f"{gaps[row]:.0%} of the cycle"
        )
    for row in np.flatnonzero(lost):
        reasons[row] = f"its period, {periods[row]:g}, is too short for the precision of its times"
    for row in np.flatnonzero(points < FEWEST_POINTS):
        reasons[row] = too_few(points[row])
    xp = namespace(values)
    infinite = np.searchsorted(offsets, to_host(xp.flatnonzero(xp.isinf(values))), "right") - 1
    return curves, reasons | dict.fromkeys(infinite, INFINITE)


def _farthest_times(times: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The size of each series' largest time."""
    farthest, filled = np.zeros(len(offsets) - 1), np.diff(offsets) > 0
    sizes = np.abs(times)
    sizes[np.isinf(sizes)] = np.nan
    farthest[filled] = np.fmax.reduceat(sizes, offsets[:-1][filled])
    return farthest


def _warn_if_coarse(times: Any, folded: FoldedCurves) -> None:
    """float32 holds a Julian date to six hours, which scrambles the phase without a trace."""
    parts = times.values() if isinstance(times, Mapping) else times
    parts = parts if isinstance(times, Mapping | list | tuple) else [times]
    narrow = [part for part in parts if getattr(getattr(part, "dtype", None), "char", "") == "f"]
    if narrow and len(folded) and folded.periods is not None:
        step = max(np.nanmax(np.spacing(np.abs(to_host(part))), initial=0) for part in narrow)
        if step > _COARSEST_PHASE * folded.periods.min():
            warnings.warn(
                f"times are float32, which holds them only to {step:g}: too coarse for a period of "
                f"{folded.periods.min():g}. Read them from their source as float64",
                stacklevel=3,
            )
