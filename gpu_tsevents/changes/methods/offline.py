"""The events of ``method="offline"``.

The kernels segment each whole history, as ``cpu_fallback.shared.changes_levels`` describes, and
``local_noise`` checks their cuts. Each cut is then a change, and each other point beyond
``OUTLIER_LIMIT`` an outlier. A series that levels do not describe goes to the default rule.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.changes import (
    LARGEST_SCORE,
    LARGEST_VALUE,
    OUTLIER_LIMIT,
    SHORTEST_SEGMENT,
    RobustRule,
)
from cpu_fallback.shared.changes_levels import FEWEST_POINTS, Segmentation, costs

from ...arrays import Array, namespace, to_host
from ...config import configure
from ...series import SeriesBatch
from ...series.batch import offsets_from_lengths, owners_at
from ..protocol import Engine
from ..settings import SettingsDict, rule_for
from .kernels import EVENT, OFFLINE_BYTES_PER_POINT, Pass, joined, run_kernels
from .local_noise import explained_cuts, local_sigmas, rows_with_noisy_cuts

_MOST_OUTLIERS = 0.08
"""Fitted to the noise of real CI runs: with a larger share, three in a row mean nothing."""


class Histories(NamedTuple):
    """The series of a chunk that are long enough to be read, without their missing values."""

    is_levels: np.ndarray
    """For each series of the chunk: whether it was read, and levels describe it."""
    points: Array
    """Where each value was in the chunk."""
    values: Array
    segmentation: Segmentation
    sigmas: dict[int, np.ndarray]
    """For those of them that are noisier in places: the local σ over that of the whole series."""


def run_offline(batch: SeriesBatch, settings: SettingsDict, engine: Engine) -> Pass:
    """Histories that are short, or are no sequence of levels, are left to the online rule."""
    rule, is_read = rule_for(settings), np.zeros(len(batch), bool)
    assert isinstance(rule, RobustRule)

    def work(start: int, stop: int) -> np.ndarray:
        values, offsets = batch.chunk(start, stop)
        if (histories := read_histories(engine, engine.asarray(values), offsets, rule)) is None:
            return np.empty(0, EVENT)
        events = _events(histories, offsets, rule)
        events["row"] += start
        is_read[start:stop] = histories.is_levels
        return events

    parts = list(engine.run_chunks(work, len(batch), OFFLINE_BYTES_PER_POINT * batch.lengths))
    counts, faults = batch.lengths.astype(float), {}
    if len(others := np.flatnonzero(~is_read)):
        with configure(progress=lambda done, total: None):
            online = run_kernels(batch.take(others), {**settings, "method": "robust"}, engine)
        online.events["row"] = others[online.events["row"].astype(np.int64)]
        parts.append(online.events)
        counts[others] = online.counts
        faults = {int(others[row]): reason for row, reason in online.faults.items()}
    return Pass(joined(parts, EVENT), faults, counts, np.empty(0), engine.name)


def read_histories(
    engine: Engine, values: Array, offsets: np.ndarray, rule: RobustRule
) -> Histories | None:
    """Segment the series of a chunk. None if each is too short, or has too large a value."""
    xp, size = engine.xp, abs(values)
    counts, faults = _count(size <= LARGEST_VALUE, offsets), _count(size > LARGEST_VALUE, offsets)
    fit = (counts >= FEWEST_POINTS) & (faults == 0)
    if not fit.any():
        return None
    points = xp.flatnonzero((size == size) & xp.asarray(np.repeat(fit, np.diff(offsets))))
    values, bounds = values[points], offsets_from_lengths(counts[fit])
    found = engine.kernels.levels(values, bounds, rule)
    outliers = _count(abs(found.residual) > OUTLIER_LIMIT, bounds)
    is_levels = np.zeros(len(fit), bool)
    # A short history may hold as many as make a segment, whatever their share.
    allowed = SHORTEST_SEGMENT + _MOST_OUTLIERS * counts[fit]
    is_levels[fit] = to_host(found.is_levels) & (outliers <= allowed)
    sigmas = _hold_to_local_noise(found, values, bounds, is_levels[fit], rule)
    return Histories(is_levels, points, values, found, sigmas)


def _hold_to_local_noise(
    found: Segmentation, values: Array, bounds: np.ndarray, is_levels: np.ndarray, rule: RobustRule
) -> dict[int, np.ndarray]:
    """Revise the segmentation in place, on the host. Returns the local σ of the noisier series."""
    xp = namespace(values)
    if not len(cuts := to_host(xp.flatnonzero(found.is_change))):
        return {}
    heights = to_host(found.height + found.residual)
    cuts, lengths = cuts[is_levels[owners_at(bounds, cuts)]], np.diff(bounds)
    is_cut = np.isin(np.arange(len(lengths)), owners_at(bounds, cuts))
    sigmas, needed = np.ones(len(heights)), np.repeat(is_cut, lengths)
    sigmas[needed] = local_sigmas(heights[needed], offsets_from_lengths(lengths[is_cut]))
    if not len(rows := rows_with_noisy_cuts(sigmas, cuts, bounds)):
        return {}
    is_revised = np.isin(np.arange(len(is_levels)), rows)
    cuts, levels = cuts[is_revised[owners_at(bounds, cuts)]], to_host(found.height)
    gone = explained_cuts(heights, levels, sigmas, cuts, bounds, costs(rule)[0])
    found.is_change[xp.asarray(cuts[gone])] = False
    edges = np.union1d(bounds, cuts[~gone])
    for joint in np.unique(np.searchsorted(edges, cuts[gone])).tolist():
        own = slice(int(edges[joint - 1]), int(edges[joint]))
        found.height[own] = float(np.median(heights[own]))
        found.level[own] = float(np.median(to_host(values[own])))
    points = np.flatnonzero(np.repeat(is_revised, lengths))
    at = xp.asarray(points)
    found.residual[at] = (xp.asarray(heights[points]) - found.height[at]) / xp.asarray(
        sigmas[points]
    )
    return {row: sigmas[bounds[row] : bounds[row + 1]] for row in rows.tolist()}


def _count(mask: Array, offsets: np.ndarray) -> np.ndarray:
    """How many points of each series are in the mask."""
    xp = namespace(mask)
    return np.diff(to_host(xp.searchsorted(xp.flatnonzero(mask), xp.asarray(offsets))))


def _events(histories: Histories, offsets: np.ndarray, rule: RobustRule) -> np.ndarray:
    """``EVENT`` records. A change is detected where the online rule could first have seen it."""
    is_levels, points, values, found, _ = histories
    xp = namespace(values)
    cuts = xp.flatnonzero(found.is_change)
    rise = found.height[cuts] - found.height[cuts - 1]
    firsts, settled = _first_steps(cuts, rise, found, rule), cuts + (rule.run_length - 1)
    is_outlier = abs(found.residual) > OUTLIER_LIMIT
    for back in range(2 * rule.run_length - 1):  # the points of a change are no outliers
        is_outlier[xp.maximum(settled - back, firsts)] = False
    outliers = xp.flatnonzero(is_outlier)

    def column(of_changes: Array, of_outliers: Array) -> np.ndarray:
        return to_host(xp.concatenate([of_changes, of_outliers]))

    at = column(points[firsts], points[outliers])
    events = np.zeros(len(at), EVENT)
    events["row"] = rows = owners_at(offsets, at)
    events["position"] = at - offsets[rows]
    events["detected_at"] = column(points[settled], points[outliers]) - offsets[rows]
    events["before"] = before = column(found.level[cuts - 1], found.level[outliers])
    events["after"] = after = column(found.level[cuts], values[outliers])
    events["score"] = np.minimum(abs(column(rise, found.residual[outliers])), LARGEST_SCORE)
    return events[is_levels[rows] & (abs(after - before) >= rule.min_change * abs(before))]


def _first_steps(cuts: Array, rise: Array, found: Segmentation, rule: RobustRule) -> Array:
    """A ragged change starts with the outliers that lead from the old level to the new."""
    firsts = cuts
    for _ in range(rule.run_length - 1):
        residual = found.residual[firsts - 1]
        on_the_way = (abs(residual) > OUTLIER_LIMIT) & (abs(residual) < abs(rise))
        firsts = firsts - (on_the_way & ((residual > 0) == (rise > 0))).astype(np.int64)
    return firsts
