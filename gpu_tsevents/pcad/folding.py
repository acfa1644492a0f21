"""From raw photometry to folded curves, an ``(n_curves, bins)`` array of unit rows.

A point at time t has the phase t / period, modulo 1. The steps are those that Rebbapragada et al.
(2009) name: fold, remove spikes, smooth, interpolate and normalise. Our rules for them are in
``cpu_fallback.vectorized.pcad.folding``. This module reads the input, gets the periods, runs the
kernel on chunks of stars, and says which stars cannot be used. Each star is treated on its own, so
a survey may be passed in parts.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeGuard

import numpy as np
import pandas as pd

from cpu_fallback.shared.pcad import unit_curves

from ..arguments import arg, kwarg
from ..arrays import Array, namespace, on_device, to_host
from ..backends import BackendName, repays_device, select_backend
from ..errors import warn
from ..inputs import Data
from ..reasons import FLAT, INFINITE
from ..series import SeriesBatch, as_batch, collected
from ..series.bands import objects_of
from ..series.batch import owners_at
from ..series.photometry import brightening
from ..validation import UNSET, data_argument
from .bands import levelled, pooled
from .curves import FEWEST_POINTS, FoldedCurves, too_few, warn_about
from .nights import HALF_BINS, halves, night_lengths, split_folds
from .periods.given import (
    given_periods,
    given_periods_of_stars,
    in_unit,
    periods_by_name,
    times_of,
    unit_of_times,
)
from .periods.search import estimate_periods
from .protocol import Engine
from .settings import FoldSettings

_COARSEST_PHASE = 0.02
"""Convention: times that are coarser, in cycles, would blur a narrow eclipse, and get a warning."""
_WIDEST_GAP = 0.4
"""Convention: a gap of more cycles could hide a whole minimum, so the star is skipped."""
_MOST_CYCLES = 1e12
"""Derived: over so many cycles, the rounding of float64 moves a phase by about 1e-4."""

# Costs, for choosing a back end and the size of a chunk.
_NUMPY_SECONDS_TO_FOLD = 1e-3  # a curve
_NUMPY_SECONDS_TO_SEARCH = 1e-2
_BYTES_PER_POINT = 120
_BYTES_PER_BIN = 80
_BYTES_FOR_RELIABILITY = 6000  # a curve


class _Folds(NamedTuple):
    """A row for each series, whether it can be used or not."""

    curves: Array
    reliability: np.ndarray
    mean_of_halves: np.ndarray
    reasons: dict[int, str]
    """Why a row cannot be used."""


def fold(
    times: Data = UNSET,
    values: Data | None = None,
    period: object = None,
    bins: int = 128,
    *,
    data: Data = UNSET,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    error: str | Data | None = None,
    band: Hashable | None = None,
    combine_bands: bool = False,
    min_period: object = None,
    max_period: object = None,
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
    error
        The column of uncertainties, or with ``values`` the uncertainties themselves. They weight
        the period search. ``te.read`` finds them by itself.
    band, combine_bands
        The column of bands. Each band is a curve named ``id:band``, unless they are combined: then
        a star's bands are standardised and pooled, for one period and one curve named ``id``.
        A period that is given for ``id`` holds for all its bands.
    period
        In the unit of the times, or in days for dates: one number, one for each curve, or a dict
        or Series by name. Where it is ``None`` or a name is absent, it is estimated.
    bins
        The length of a folded curve. Bin ``i`` is at phase ``i / bins``, and time 0 at phase 0.
    min_period, max_period
        Where to search, in the unit of ``period`` or as a Quantity or a duration like ``"6h"``.
        The defaults are 0.05, or two steps of an even time grid, and half the time span.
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
        their names, periods and reliability, and the rest in ``.skipped``.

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
    columns: dict[str, Any] = {"id": id, "time": time, "value": value, "band": band}
    if values is None:
        columns["error"] = error
        batch = as_batch(times, **columns)
    elif error is None or isinstance(error, str):
        batch = as_batch(values, times=times, error=error, **columns)
    else:
        batch = _with_errors(as_batch(values, times=times, **columns), error, times)
    unit = unit_of_times(times, batch)
    period = in_unit(unit, period, "period")
    min_period = in_unit(unit, min_period, "min_period")
    max_period = in_unit(unit, max_period, "max_period")
    settings = FoldSettings.pick(locals())
    if magnitudes or brightening(batch) == "low":
        batch = replace(batch, magnitudes=True)
    if values is None:
        folded = _fold_batch(batch, period, settings, backend, with_reliability=True)
        _warn_if_coarse(_as_first_stored(batch.times), folded)
        return folded
    if combine_bands:
        raise ValueError(
            f"{kwarg('combine_bands', True)} needs a table with {kwarg('band')}, and no values"
        )
    names = batch.names
    if batch.skipped:  # series that conversion left out still get their row
        n_given = len(batch) + len(batch.skipped)
        names = pd.Index(list(values if isinstance(values, Mapping) else range(n_given)))
    if isinstance(period, pd.Series) and not isinstance(values, Mapping | pd.DataFrame):
        period = period.to_numpy()  # the curves have no names to match
    period = None if period is None else periods_by_name(period, names)
    folded = _fold_batch(batch, period, settings, backend, with_reliability=False)
    _warn_if_coarse(times, folded)
    warn_about(folded.reasons, "left as NaN")
    return folded.curves[0] if batch.single else _row_for_each(names, folded)


def _with_errors(batch: SeriesBatch, errors: Data, times: Data) -> SeriesBatch:
    """Errors are converted as values are, which puts them in the same order."""
    try:
        alike = as_batch(errors, times=times)
        if not np.array_equal(alike.offsets, batch.offsets):
            raise ValueError("their shapes differ")
    except ValueError as fault:
        raise ValueError(
            f"{arg('error')} must hold a number for each of the values: {fault}"
        ) from fault
    if batch.aligned:  # further columns are laid out like the times, so each series needs its own
        shared = np.tile(np.arange(batch.values.shape[1]), len(batch))
        own = None if batch.times is None else batch.times[shared]
        batch = replace(batch, values=batch.values.reshape(-1), times=own)
    return replace(batch, extras={"error": to_host(alike.chunk(0, len(alike)).values)})


def _row_for_each(names: pd.Index, folded: FoldedCurves) -> Array:
    if len(names) == len(folded):
        return folded.curves
    curves = folded.beside(np.full((len(names), folded.bins), np.nan))
    curves[folded.beside(names.get_indexer(folded.names))] = folded.curves
    return curves


def _as_first_stored(index: pd.Index | None) -> np.ndarray | None:
    """The times as float32 if they were stored so, which reading has hidden by widening them.

    Such times fit float32 exactly and use its last bit, as round numbers would not.
    """
    if index is None or index.dtype.kind != "f":
        return None
    times = index.to_numpy()
    with np.errstate(over="ignore"):
        narrow = times.astype(np.float32)
    return narrow if (narrow == times).all() and (narrow.view(np.uint32) & 1).any() else None


def _is_float32(times: object) -> TypeGuard[Array]:
    return getattr(getattr(times, "dtype", None), "char", "") == "f"


def _warn_if_coarse(times: object, folded: FoldedCurves) -> None:
    """float32 holds a Julian date to six hours, which scrambles the phase without a trace."""
    if isinstance(times, Mapping):
        times = list(times.values())
    parts = times if isinstance(times, list | tuple) else [times]
    narrow = [to_host(part) for part in parts if _is_float32(part)]
    if narrow and len(folded) and folded.periods is not None:
        step = max(np.nanmax(np.spacing(np.abs(part)), initial=0) for part in narrow)
        if step > _COARSEST_PHASE * folded.periods.min():
            warn(
                f"times are float32, which holds them only to {step:g}: too coarse for a period of "
                f"{folded.periods.min():g}. Read them from their source as float64"
            )


def _fold_batch(
    batch: SeriesBatch,
    period: object,
    settings: FoldSettings,
    backend: str,
    *,
    with_reliability: bool,
) -> FoldedCurves:
    """Fold on the given periods, or on estimated ones. The reliability takes two more folds."""
    stars = objects_of(batch) if settings.combine_bands else None
    if stars is not None and stars.names.equals(batch.names):
        stars = None
    if stars is None:
        periods, unknown = given_periods(batch, period)
    else:
        periods, unknown = given_periods_of_stars(batch, stars, period)
    engine = _engine_for(backend, batch, int(unknown.sum()))
    if stars is not None:
        with engine.activate():
            batch = pooled(batch)
    periods[unknown], reasons = estimate_periods(engine, batch, np.flatnonzero(unknown), settings)
    if stars is not None:  # an alias gives nearly the right levels, and they may expose it
        batch, again = levelled(batch, periods), np.flatnonzero(unknown & ~np.isnan(periods))
        better = estimate_periods(engine, batch, again, settings)[0]
        periods[again] = np.where(np.isnan(better), periods[again], better)
    for row in np.flatnonzero(~unknown & ~(np.isfinite(periods) & (periods > 0))).tolist():
        reasons[row] = f"its period is {periods[row]:g}, not a positive number"
    folds = _fold_all(engine, batch, periods, settings.bins, with_reliability)
    reasons = folds.reasons | reasons
    usable = np.delete(np.arange(len(batch)), list(reasons))
    folded = FoldedCurves(
        curves=folds.curves,
        names=batch.names,
        periods=periods,
        n_estimated=int(unknown[usable].sum()),
        reasons=batch.with_reasons(reasons),
        backend=engine.name,
        photometry=batch,
        magnitudes=batch.magnitudes,
        reliability=folds.reliability if with_reliability else None,
        mean_of_halves=folds.mean_of_halves if with_reliability else None,
    )
    with engine.activate():
        return folded.take(usable) if reasons else folded


def _engine_for(backend: str, batch: SeriesBatch, searches: int) -> Engine:
    return select_backend(
        backend,
        "pcad",
        data=batch.values,
        large=repays_device("fold", batch.offsets[-1]) or repays_device("period search", searches),
        numpy_seconds=len(batch) * _NUMPY_SECONDS_TO_FOLD + searches * _NUMPY_SECONDS_TO_SEARCH,
    )


def _fold_all(
    engine: Engine, batch: SeriesBatch, periods: np.ndarray, bins: int, with_reliability: bool
) -> _Folds:
    keep = engine.asarray if on_device(batch.values) else to_host  # curves stay where the data is
    with engine.activate():
        curves = (engine.xp if on_device(batch.values) else np).empty((len(batch), bins))
    reliability, means = np.empty(len(batch)), np.empty((len(batch), HALF_BINS * with_reliability))

    def work(start: int, stop: int) -> dict[int, str]:
        rows = slice(start, stop)
        part = _fold_chunk(engine, batch, start, periods[rows], bins, with_reliability)
        curves[rows] = keep(part.curves)
        reliability[rows], means[rows] = part.reliability, part.mean_of_halves
        return {start + row: reason for row, reason in part.reasons.items()}

    bytes_each = _BYTES_PER_POINT * batch.lengths + _BYTES_PER_BIN * bins
    chunks = engine.run_chunks(
        work, len(batch), bytes_each + _BYTES_FOR_RELIABILITY * with_reliability
    )
    reasons = {row: reason for faults in chunks for row, reason in faults.items()}
    return _Folds(curves, reliability, means, reasons)


def _fold_chunk(
    engine: Engine,
    batch: SeriesBatch,
    start: int,
    periods: np.ndarray,
    bins: int,
    with_reliability: bool,
) -> _Folds:
    """Fold the series from row ``start`` on, one for each of the ``periods``."""
    values, offsets = batch.chunk(start, start + len(periods))
    times = times_of(batch, start, start + len(periods))
    unphased = ~(periods * _MOST_CYCLES > _farthest_times(times, offsets))
    safe_periods = np.where(unphased, np.inf, periods)
    nights = night_lengths(times, offsets, safe_periods)
    values = engine.asarray(values)
    own_times, own_offsets, own_periods, own_nights = map(
        engine.asarray, (times, offsets, safe_periods, nights)
    )

    def fold(values: Array, bins: int) -> tuple[Array, Array, Array]:
        return engine.kernels.fold(own_times, values, own_offsets, own_periods, own_nights, bins)

    curves, points, gaps = fold(values, bins)
    curves, reliability = unit_curves(curves), np.full(len(periods), np.nan)
    means = np.empty((len(periods), 0))
    if with_reliability:
        second = halves(times, offsets, safe_periods, nights)
        reliability, means = split_folds(engine, fold, values, second)
    reasons = _faults(curves, to_host(points), to_host(gaps), periods, unphased)
    xp = namespace(values)
    infinite = owners_at(offsets, to_host(xp.flatnonzero(xp.isinf(values))))
    return _Folds(curves, reliability, means, reasons | dict.fromkeys(infinite, INFINITE))


def _faults(
    curves: Array, points: np.ndarray, gaps: np.ndarray, periods: np.ndarray, unphased: np.ndarray
) -> dict[int, str]:
    """By row, why a curve cannot be used. A later reason replaces an earlier one.

    ``points`` and ``gaps`` come from the kernel. ``unphased`` marks the periods that are too
    short to give a phase.
    """
    reasons = dict.fromkeys(np.flatnonzero(np.isnan(to_host(curves[:, 0]))).tolist(), FLAT)
    for row in np.flatnonzero(gaps > _WIDEST_GAP).tolist():
        reasons[row] = (
            f"it is too sparse: at a period of {periods[row]:g}, its points leave a gap of "
            f"{gaps[row]:.0%} of the cycle"
        )
    for row in np.flatnonzero(unphased).tolist():
        reasons[row] = f"its period, {periods[row]:g}, is too short for the precision of its times"
    for row in np.flatnonzero(points < FEWEST_POINTS).tolist():
        reasons[row] = too_few(points[row])
    return reasons


def _farthest_times(times: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The size of each series' largest time."""
    farthest, filled = np.zeros(len(offsets) - 1), np.diff(offsets) > 0
    sizes = np.abs(times)
    sizes[np.isinf(sizes)] = np.nan
    farthest[filled] = np.fmax.reduceat(sizes, offsets[:-1][filled])
    return farthest
