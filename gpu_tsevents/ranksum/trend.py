"""Deciding which rows have a trend to remove."""

import numpy as np

from cpu_fallback.shared.ranksum import TREND_BLOCKS, Ranked

from .best import widest_windows
from .protocol import RanksumKernels
from .settings import ScanSettings

# In standard deviations of a rank correlation.
_TREND = 2.5  # a weaker trend adds next to no false alarms
_WINDOW_ADVANTAGE = 4.0  # what a window gains on a line by chance, in choosing its two ends


def needs_detrending(kernels: RanksumKernels, ranked: Ranked, settings: ScanSettings) -> np.ndarray:
    """Under ``"robust"``: the ranks rise or fall with time, and no single window is the cause."""
    if settings.detrend != "robust":
        return np.full(len(ranked.counts), settings.detrend == "linear")
    n = ranked.counts.astype(float)
    spearman = -6 * ranked.areas / (n * (n + 1) * np.sqrt(n - 1))
    sloped = (n >= TREND_BLOCKS) & (abs(spearman) > _TREND)
    if len(rows := np.flatnonzero(sloped)):
        sloped[
            rows[_explained_by_a_window(kernels, ranked.take(rows), spearman[rows], settings)]
        ] = False
    return sloped


def _explained_by_a_window(
    kernels: RanksumKernels, ranked: Ranked, spearman: np.ndarray, settings: ScanSettings
) -> np.ndarray:
    """The rows in which a window fits the ranks better than a line does, and leaves no trend.

    A wide, weak event off the centre looks like a trend, and any fitted line would tilt it away.
    """
    widest = widest_windows(ranked.counts, settings)
    strongest = np.hypot(spearman, _WINDOW_ADVANTAGE)
    found = kernels.search(ranked, settings.min_window, widest, strongest**2 / 2, True, True)
    n, trend = ranked.counts[found.rows].astype(float), spearman[found.rows]
    most = found.widths * (n - found.widths)
    window = found.excesses / np.sqrt(most * (n + 1) / 3)
    off_centre = found.firsts + (found.widths - n) / 2
    correlation = found.widths * off_centre / np.sqrt(most * (n * n - 1) / 12)
    left_variance = (1 - correlation**2) * (1 - window**2 / n)
    no_trend_left = (trend - correlation * window) ** 2 < _TREND**2 * left_variance
    np.maximum.at(strongest, found.rows, abs(window))
    return found.rows[(abs(window) == strongest[found.rows]) & no_trend_left]
