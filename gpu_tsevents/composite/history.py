"""The user's series on a regular grid of days, and what is remembered from one stretch to the next.

"Day" stands for the step of the data, whatever it is.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.composite import Days

from ..arguments import kwarg
from ..arrays import Array, ArrayT, device_of, namespace, to_host
from ..errors import warn
from ..reasons import ALL_MISSING, too_large
from ..series import SeriesBatch, as_panel
from .cusum.weekday import history_needed, remove_weekly_effects
from .exposure import Exposure
from .protocol import Engine
from .settings import Settings
from .timegrid import Step, StepLike, check_step, resolve_step, steps_between

NEVER = np.iinfo(np.int64).max // 2
"""The position of what has not happened. An offset can be added to it without overflow."""
_LARGEST_VALUE = {"cusum": 1e150, "counts": 1e15}
"""Derived: beyond these a variance overflows, or a float no longer holds every whole number."""
_CELLS_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class Memory:
    """All that later days need of earlier ones."""

    tail: np.ndarray
    """The last days as given, ``(n_days, n_series)``."""
    position: int
    """Of the next day."""
    first_seen: np.ndarray
    """For each series, the position of its first value, or ``NEVER``."""
    first_fraction: np.ndarray
    """That of its first value that is no whole number. Until then it is taken for counts."""

    @classmethod
    def empty(cls, n_series: int) -> "Memory":
        return cls(np.empty((0, n_series)), 0, np.full(n_series, NEVER), np.full(n_series, NEVER))


class Stretch(NamedTuple):
    """New days, ready to be judged. Those without a whole baseline before them are left out."""

    values: Array
    """``(lookback + n_days, n_series)``, with weekly effects removed if that was asked."""
    positions: np.ndarray
    memory: Memory
    """After these days."""

    def days(self, engine: Engine, thresholds: np.ndarray) -> Days:
        """As the kernels take them, on the engine's device."""
        first = self.positions[0] if len(self.positions) else 0
        with engine.activate():
            return Days(
                values=engine.asarray(self.values),
                thresholds=engine.asarray(thresholds),
                counts_until=engine.asarray(self.memory.first_fraction - first),
            )


def advance(memory: Memory, new: Array, settings: Settings, step: Step) -> Stretch:
    """Add consecutive days, ``(n_days, n_series)``, to what is remembered."""
    xp, lookback = namespace(new), settings.rule.lookback
    period = step.per_week() if settings.day_of_week and settings.method == "cusum" else 0
    n_earlier = max(lookback, len(memory.tail))
    values = xp.full((n_earlier + len(new), new.shape[1]), np.nan)
    values[n_earlier - len(memory.tail) : n_earlier] = xp.asarray(memory.tail)
    values[n_earlier:] = new
    new = values[n_earlier:]
    after = Memory(
        tail=to_host(values[-(lookback + history_needed(period)) :]).copy(),
        position=memory.position + len(new),
        first_seen=np.minimum(memory.first_seen, _first(~xp.isnan(new), memory.position)),
        first_fraction=np.minimum(memory.first_fraction, first_fractions(new, memory.position)),
    )
    positions = np.arange(max(memory.position, settings.baseline), after.position)
    values = remove_weekly_effects(values, period) if period else values
    return Stretch(xp.ascontiguousarray(values[-(lookback + len(positions)) :]), positions, after)


def _first(mask: Array, offset: int) -> np.ndarray:
    return np.where(to_host(mask.any(axis=0)), to_host(mask.argmax(axis=0)) + offset, NEVER)


def first_fractions(values: Array, offset: int) -> np.ndarray:
    """For each series, the position of its first value that is no whole number."""
    xp, firsts = namespace(values), np.full(values.shape[1], NEVER)
    n_rows = max(_CELLS_AT_ONCE // values.shape[1], 1)  # spares a copy of all the values
    for start in range(0, len(values), n_rows):
        part = values[start : start + n_rows]
        firsts = np.minimum(firsts, _first(part > xp.floor(part), offset + start))
    return firsts


def on_grid(values: ArrayT, slots: np.ndarray) -> ArrayT:
    """``(n_series, n_rows)`` as float64 ``(n_days, n_series)``, with NaN on absent days."""
    xp = namespace(values)
    if slots[-1] + 1 == len(slots):
        return xp.asarray(values.T, np.float64)
    grid = xp.full((int(slots[-1]) + 1, len(values)), np.nan)
    grid[xp.asarray(slots)] = values.T
    return grid


def unusable_series(grid: Array, settings: Settings) -> dict[int, str]:
    """The series whose values no statistic can be made of."""
    limit = _LARGEST_VALUE[settings.method]
    columns = np.flatnonzero(to_host(((grid > limit) | (grid < -limit)).any(axis=0)))
    values = {column: to_host(grid[:, column]) for column in columns.tolist()}
    return {c: too_large(own[np.nanargmax(abs(own))], limit) for c, own in values.items()}


@dataclass(frozen=True, eq=False)
class History:
    """The usable series of a whole data set."""

    names: pd.Index
    skipped: tuple[tuple[Hashable, str], ...]
    step: Step
    stretch: Stretch
    times: pd.Index | None
    """Of the rows that were given."""
    slots: np.ndarray
    """The position of each of those rows."""
    time_name: str
    carried: Mapping[str, Array] = field(default_factory=dict)
    """What ``method="counts"`` has learnt from earlier days."""
    exposure: np.ndarray | None = None
    """Laid out like the stretch's values."""

    @classmethod
    def of(
        cls,
        batch: SeriesBatch,
        settings: Settings,
        step: StepLike,
        exposure: Exposure | None = None,
    ) -> "History":
        requested, baseline = check_step(step), settings.baseline
        batch = _without(batch, dict.fromkeys(np.flatnonzero(batch.lengths == 0), ALL_MISSING))
        with device_of(batch.values):
            values, times = as_panel(batch)
            _check_length(values.shape, baseline)
            grid_step = resolve_step(requested, None if times is None else times[: baseline + 1])
            slots = np.arange(values.shape[1])
            if times is not None:
                slots[1:] = steps_between(times, grid_step).cumsum()
            grid, xp = on_grid(values, slots), namespace(values)
            empty = np.flatnonzero(to_host(xp.isnan(grid).all(axis=0)))
            if reasons := unusable_series(grid, settings) | dict.fromkeys(
                empty.tolist(), ALL_MISSING
            ):
                grid = grid[:, xp.asarray(np.delete(np.arange(len(batch)), list(reasons)))]
            batch = _without(batch, reasons)
            stretch = advance(Memory.empty(len(batch)), grid, settings, grid_step)
            check_coverage(stretch, settings, grid_step, whole=True)
        history = cls(batch.names, batch.skipped, grid_step, stretch, times, slots, batch.time_name)
        if exposure is None:
            return history
        return replace(
            history, exposure=on_grid(exposure.at(batch.names, times, len(slots)), slots)
        )

    @property
    def skipped_names(self) -> list[Hashable]:
        return [name for name, _ in self.skipped]

    def warn_of_skipped(self) -> None:
        """For the calls whose result has no ``skipped`` table."""
        for name, reason in self.skipped:
            warn(f"series {name!r} is left out: {reason}")

    def times_at(self, positions: np.ndarray) -> pd.Index:
        """The times of rows that were given, or their positions if there are no times."""
        if self.times is None:
            return pd.Index(positions)
        return self.times[np.searchsorted(self.slots, positions)]

    def is_open(self) -> np.ndarray:
        """For each day to be judged, whether any series has a value."""
        return _is_open(self.stretch.values)[-len(self.stretch.positions) :]

    def between(self, start: int = 0, stop: int = NEVER) -> np.ndarray:
        """The values as judged at these positions, on the host."""
        return to_host(self.stretch.values[self.rows(start, stop)])

    def rows(self, start: int, stop: int) -> slice:
        """Where these positions are among the stretch's values."""
        offset = len(self.stretch.values) - self.stretch.memory.position
        return slice(start + offset, stop + offset)


def _without(batch: SeriesBatch, reasons: dict[int, str]) -> SeriesBatch:
    skipped = batch.with_reasons(reasons)
    if len(reasons) == len(batch):
        raise ValueError("data has no usable series: for {!r}, {}".format(*skipped[0]))
    if not reasons:
        return batch
    return replace(batch.take(np.delete(np.arange(len(batch)), list(reasons))), skipped=skipped)


def _check_length(shape: tuple[int, ...], baseline: int) -> None:
    n_series, n_times = shape
    if n_times <= baseline:
        hint = "; an array has the shape (n_series, n_times)" if n_series > baseline else ""
        raise ValueError(
            f"data has too few rows: {n_times} times, but {kwarg('baseline', baseline)} needs at "
            f"least {baseline + 1}{hint}"
        )


def check_coverage(
    stretch: Stretch, settings: Settings, step: Step, *, whole: bool = False
) -> None:
    """Rows too sparse for their step must not pass for a quiet time."""
    rule, is_open = settings.rule, _is_open(stretch.values)
    before = np.append(0, is_open.cumsum())
    days = np.flatnonzero(is_open[rule.lookback :]) + rule.lookback
    judged = int((before[days] - before[days - rule.baseline] >= rule.fewest).sum())
    problem = (
        f"{judged:,} of {len(days):,} rows can be judged: each needs values in {rule.fewest} of "
        f"the {rule.baseline} steps ({step}) before it. If they are meant to lie so far apart, "
        f"give a longer {kwarg('step')}, or {kwarg('step', 'rows')} to take them as consecutive"
    )
    if whole and judged == 0:
        raise ValueError(f"data has too few rows close together: {problem}")
    if 2 * judged < len(days):
        warn(f"only {problem}")


def _is_open(values: Array) -> np.ndarray:
    with device_of(values):
        return ~to_host(namespace(values).isnan(values).all(axis=1))
