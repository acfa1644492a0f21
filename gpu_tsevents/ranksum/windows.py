"""The record of judged windows, from which the table of events is made."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.ranksum import PerRow


class Windows(NamedTuple):
    """``starts``, ``stops`` and ``peaks`` count missing points."""

    rows: PerRow
    starts: PerRow
    stops: PerRow
    peaks: PerRow
    signs: PerRow
    times_found: PerRow
    log_p: PerRow
    log_p_series: PerRow
    scores: PerRow
    amplitudes: PerRow
    slopes: PerRow
    """Of the line that was removed first."""
    contrasts: PerRow
    """0 until a chunk's events are all known."""
    one_off: PerRow
    spikes: PerRow

    def take(self, chosen: PerRow) -> "Windows":
        return Windows(*(field[chosen] for field in self))

    @staticmethod
    def blank(count: int) -> "Windows":
        types = [np.int64] * 6 + [np.float64] * 6 + [np.bool_] * 2
        return Windows._make(np.zeros(count, dtype) for dtype in types)

    @staticmethod
    def join(parts: "list[Windows]") -> "Windows":
        return Windows._make(map(np.concatenate, zip(Windows.blank(0), *parts, strict=True)))
