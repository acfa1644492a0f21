"""The scan's result."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..results import Result
from ..series import SeriesBatch
from .null.tail import LN10
from .settings import ScanSettings
from .windows import Windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ScanResult(Result):
    """The windows that stand out, most notable first.

    ``events`` has the columns ``series``, ``start``, ``stop``, ``start_time``, ``end_time``,
    ``direction``, ``log10_p``, ``log10_p_series``, ``score``, after a Powell search
    ``times_found``, then ``peak_time``, ``amplitude`` and ``one_off``, with ``spikes=True``
    ``spike``, and ``contrast``. Under ``detrend="local"`` these follow:

    - ``equivalent_duration`` and ``equivalent_duration_error``: the integral of the flux over its
      baseline, less 1. It is in the unit of the times (days for dates), and negative for a dip.
    - ``relative_amplitude``: the change in flux at the peak, as a share of the baseline. All three
      are NaN without a local baseline that is clear of zero, and with ``combine_bands``.
    - ``truncated``: a gap, an end or a limit on its width cuts the event, so its size is too low.
    - ``doubtful``: like the shoulder of an eclipse it does not stand out on both sides, or like
      stray light it breaks off at a gap. Such rows come last, with a score and contrast of 0.

    Attributes
    ----------
    searched
        Under ``detrend="local"``, a row for each series that was used: ``series``, ``points``,
        ``time_searched`` without gaps, the residuals' ``noise``, and the baseline's
        ``time_scale``. The last two are NaN where it is a straight line.
    """

    _batch: SeriesBatch
    _slopes: pd.Series | None = None
    searched: pd.DataFrame | None = None

    def baselines(self, series: Hashable | None = None, data: object = None) -> pd.DataFrame:
        """A long table of ``series``, ``time``, ``value`` and its local ``baseline``, or NaN.

        It has the series of this name, or else all. A search in parts keeps only its top series,
        so give the curves that you want as ``data``. With ``combine_bands`` the unit is the
        σ of each band.
        """
        from .batches import baseline_table

        return baseline_table(self, series, data)

    def plot(self, top: int = 6) -> "Figure":
        """Draw the series that hold the first events, with all their events marked."""
        from .plots import plot_top_series

        return plot_top_series(self, top)

    def plot_event(self, row: int) -> "Figure":
        """Draw the event's whole series, beside a close view of the event."""
        from .plots import plot_event

        return plot_event(self, self._row(row))


def event_table(batch: SeriesBatch, windows: Windows, settings: ScanSettings) -> pd.DataFrame:
    columns = {
        "series": batch.names[windows.rows],
        "start": windows.starts,
        "stop": windows.stops,
        "start_time": batch.times_at(windows.rows, windows.starts),
        "end_time": batch.times_at(windows.rows, windows.stops - 1),
        "direction": pd.Index(["low", "high"]).take((windows.signs > 0).astype(int)),
        "log10_p": windows.log_p / LN10,
        "log10_p_series": windows.log_p_series / LN10,
        "score": windows.scores,
        **({"times_found": windows.times_found} if settings.search == "powell" else {}),
        "peak_time": batch.times_at(windows.rows, windows.peaks),
        "amplitude": windows.amplitudes,
        "one_off": windows.one_off,
        **({"spike": windows.spikes} if settings.spikes else {}),
        "contrast": windows.contrasts,
    }
    return pd.DataFrame(columns)


def most_notable_first(
    events: pd.DataFrame, rank_by: str, ties: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """Ties go by the keys ``ties``, the last first, or keep their order.

    Figures are rounded, so that no back end's last digit decides one.
    """
    scores, contrasts = (-events[name].to_numpy(np.float32) for name in ("score", "contrast"))
    keys = [events["log10_p"].to_numpy(), scores, contrasts]
    keys = {"p": keys[1::-1], "score": keys[:2], "contrast": keys}[rank_by]
    if "doubtful" in events:
        keys.append(events["doubtful"].to_numpy(bool, na_value=False))
    return np.lexsort([*ties, *keys])
