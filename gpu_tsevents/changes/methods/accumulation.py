"""``accumulate=True``: small steps and slow drift add up from the level that was last reported.

This is a deadband. With L the level last reported, a change is reported, and becomes L, when

    |new level - L| ≥ min_change × |L|

The new level is that of a step that the rule found, however small. Between steps it is the median
of three values in a row, each of which must lie that far from L, and clearly beyond the noise.
Arrays have an entry for each value of one series.
"""

import numpy as np

from cpu_fallback.shared.changes import LARGEST_SCORE, SHORTEST_SEGMENT, TINY, WARM_UP

from .added import ADDED_FIELDS, Event, RecentValues, note_added, was_added

_DRIFT_LIMIT = 4.0
"""Fitted to simulated noise with heavy tails: the σ from L at which three values are a drift."""
_BLOCK = 1024
"""A choice of cost: the values that are compared at once, since a change makes the rest stale."""

SUM_NOTE = np.dtype([*ADDED_FIELDS, ("level", "f8")])


def accumulated(
    events: list[Event], recent: RecentValues, min_change: float, early: int, note: np.void
) -> list[Event]:
    """One series' events, with its changes counted from L. Its ``SUM_NOTE`` is updated.

    The first ``early`` new values may still hold a cycle, so the sum starts after them.
    """
    if len(recent.values) < WARM_UP or min_change == 0:
        return events
    start = max(recent.start + early, WARM_UP)
    if start > recent.start:
        note["level"] = np.median(recent.values[start - WARM_UP : start])
    begun = recent.positions[start - 1] if start > recent.start else -1
    kept = [event for event in events if not event.is_change or event.detected_at <= begun]
    for event in (event for event in events if event.is_change and event.detected_at > begun):
        last = recent.index(event.detected_at)
        kept += _drifts(recent, start, last, min_change, note)
        start = last
        if not event.exceeds(min_change) and event.score > 0:
            growth = abs(event.after - note["level"]) / (abs(event.after - event.before) + TINY)
            score = min(event.score * growth, LARGEST_SCORE)
            event = event._replace(before=float(note["level"]), score=score)
        if event.exceeds(min_change) and not was_added(event, note):
            kept.append(event)
            note["level"], start = event.after, last + 1
    return sorted(kept + _drifts(recent, start, len(recent.values), min_change, note))


def _drifts(
    recent: RecentValues, start: int, stop: int, min_change: float, note: np.void
) -> list[Event]:
    """The changes from index ``start`` to ``stop``, between which the rule found no step."""
    changes = []
    while start < stop:
        level, end = float(note["level"]), min(start + _BLOCK, stop)
        low, high = (bound[start:end] for bound in recent.bounds)
        beyond = np.maximum(low - level, level - high)
        hits = np.flatnonzero((beyond >= min_change * abs(level)) & (beyond > 0))
        if len(hits):
            hits = hits[beyond[hits] > _DRIFT_LIMIT * recent.noise[start + hits]]
        if len(hits):
            last = start + int(hits[0])
            first = last + 1 - SHORTEST_SEGMENT
            note["level"] = after = sorted(recent.values[first : last + 1])[SHORTEST_SEGMENT // 2]
            change = recent.change(first, last, level, after)
            changes.append(note_added(change, note))
            end = last + 1
        start = end
    return changes
