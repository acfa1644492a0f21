"""Changes in what a season leaves, judged by how much its level usually drifts.

What a cycle leaves is not independent noise. The default rule takes some of its drift for changes,
and widens its limits until it misses real ones. So a two-window test runs beside it:

    step[t] = median of the last 15 values - median of the 25 before

This is a change if it exceeds both 3 times the drift scale of ``changes_adjust`` and 1.8 σ, and
both windows lie after the last change. The rule's own changes come sooner, on fewer points, and
stand only at twice that multiple of the drift scale. Arrays have an entry for each value of one
series. "The drops" were put into the seasonal series of NAB and of Microsoft's telemetry.
"""

import numpy as np

from cpu_fallback.shared.changes import LEAST_SIGMA, SHORTEST_SEGMENT

from .added import ADDED_FIELDS, Event, RecentValues, note_added, was_added

_LATEST, _EARLIER = 15, 25
"""Fitted to the drops: the values in the two windows."""
_TIMES_DRIFT, _TIMES_NOISE = 3.0, 1.8
"""Fitted to the drops: the multiples of the drift scale and of σ that a step must exceed."""
_EARLY_FACTOR = 2.0
"""Fitted to the drops: a change of the rule's own must be this much larger."""
_LEAST_WEIGHT = 0.5
"""Fitted to the drops: the least share of its size that a rise counts for."""

STEP_NOTE = np.dtype([*ADDED_FIELDS, ("last_change", "f8")])


def judged_by_drift(
    events: list[Event], recent: RecentValues, drift: np.ndarray, note: np.void
) -> list[Event]:
    """One series' events, with more or fewer changes. Its ``STEP_NOTE`` is updated.

    ``drift`` has the scale at each new value: NaN where no cycle is out, and 0 if it is not known
    yet. In both cases the rule's changes stand as they are.
    """
    least = _TIMES_DRIFT * np.concatenate([np.full(recent.start, np.nan), drift])
    after = recent.medians(_LATEST)
    before = np.append(np.full(_LATEST, np.nan), recent.medians(_EARLIER))[: len(after)]
    steps = np.flatnonzero((_size(before, after) > least) & (least > 0))
    if len(steps):
        steps = steps[abs(after - before)[steps] > _TIMES_NOISE * recent.noise[steps]]
    kept = [event for event in events if not event.is_change]
    own = {recent.index(event.detected_at): event for event in events if event.is_change}
    candidates = set(steps.tolist())
    for last in sorted(candidates | own.keys()):
        event = own.get(last)
        if (
            event is None
            or _size(event.before, event.after) < _EARLY_FACTOR * least[last]
            or was_added(event, note)
        ):
            first = last + 1 - _LATEST - _EARLIER
            if last not in candidates or recent.positions[first] < note["last_change"]:
                continue
            span, level = _latest_level(recent.values[first : last + 1], before[last], after[last])
            event = note_added(recent.change(last + 1 - span, last, before[last], level), note)
        kept.append(event)
        note["last_change"] = event.position
    return sorted(kept)


def _size(before: np.ndarray | float, after: np.ndarray | float) -> np.ndarray:
    """A step's size. A rise is scaled by before / after, since a higher level drifts more."""
    weight = np.clip(np.abs(before) / (np.abs(after) + LEAST_SIGMA), _LEAST_WEIGHT, 1)
    return np.asarray(abs(after - before) * weight)


def _latest_level(values: np.ndarray, before: float, after: float) -> tuple[int, float]:
    """How many of the last ``values`` have left ``before``, and their median.

    When the test first fires, the window's median ``after`` has moved only a part of the way. So
    the place with the least absolute errors and the level are fitted in turn, until they settle.
    """
    latest, level, tried = values[::-1], after, set()
    while True:
        gains = np.cumsum(abs(latest - before) - abs(latest - level))[SHORTEST_SEGMENT - 1 :]
        span = SHORTEST_SEGMENT + int(gains.argmax())
        median = float(np.median(latest[:span]))
        level = max(median, after) if after > before else min(median, after)
        if span in tried:
            return span, level
        tried.add(span)
