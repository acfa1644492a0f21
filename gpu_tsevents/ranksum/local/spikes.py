"""Short events, judged by their values: ranks saturate, however far out a few points lie.

A *run* is 3 to ``LONGEST_RUN`` adjoining points that are far out on one side. Each point gets its
normal score z among the series' other points (van der Waerden, 1952), so that heavy tails count
against it. With the lag-one autocorrelation r, a run of w points has::

    p = P(Z > Σ z / √(w (1 + r (w − 1))))

A *spike* is one or two points, and is held against normal tails. Arrays have an entry for each
present point of one series, or for each run.
"""

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import log_ndtr, ndtri

from cpu_fallback.shared.local import LONGEST_RUN, OutlyingRuns
from cpu_fallback.shared.scan_rules import (
    HIGHEST_BY_CHANCE,
    MOST_INDEPENDENT_POINTS,
    NARROWEST_PART,
    ONE_OFF,
    QUARTILE_RANGE,
)

from ...arrays import Array
from ..noise.judging import log_t_tail
from ..null.series_level import log_chance_of_any
from ..settings import ScanSettings
from ..windows import Windows
from .protocol import HostKernels
from .samples import quantiles

_RUN_EDGE, _SPIKE_EDGE = 1.2, 2.5
"""Fitted to the flare sets: how far out, in σ, each point of a run or of a spike lies."""
_PLAIN_RUN = 4.5
"""Fitted to the flare sets. A run whose sum is so many σ out is no sample of the noise."""
_TRIALS_PER_POINT = 6
"""Fitted to simulated noise, so that ``alpha`` holds for all widths and the rank test together."""
_MEDIAN_SCATTER = 1.08
"""Fitted to simulated noise. A point is among its own neighbours, which hides some scatter."""
_LONGEST_SPIKE = NARROWEST_PART - 1
_NEIGHBOURS = 15
"""Derived: a running median of so many is not moved by a few spikes."""
_DOF_PER_POINT = 0.37
"""Derived: the efficiency of a σ that comes from quartiles."""

_WIDTHS = np.arange(1, LONGEST_RUN + 1)


class ShortEvents:
    """Of one series. If it ``is_level`` it has had its baseline removed."""

    def __init__(
        self,
        kernels: HostKernels,
        row: int,
        values: np.ndarray,
        is_level: bool,
        settings: ScanSettings,
    ) -> None:
        self.kernels, self.row, self.settings = kernels, row, settings
        self.at = np.flatnonzero(~np.isnan(values))
        points = values[self.at] if len(self.at) < len(values) else values
        heights = points if is_level else points - median_filter(points, _NEIGHBOURS, mode="mirror")
        low, middle, high = quantiles(heights, 0.25, 0.5, 0.75)
        self.noise = (high - low) / QUARTILE_RANGE * (1 if is_level else _MEDIAN_SCATTER)
        if not is_level or self.noise == 0:  # in counts, one step is no spike
            step = np.diff(np.unique(points)).min(initial=np.inf)
            self.noise = max(self.noise, step) if len(points) >= _NEIGHBOURS else np.inf
        self.z_scores = (heights - middle) / self.noise
        clipped = self.z_scores.clip(-_RUN_EDGE, _RUN_EDGE)
        # Not by @, for which BLAS would start threads that cost far more than these sums.
        lagged, squares = (
            np.einsum("i,i", clipped[k:], clipped[: len(clipped) - k]) for k in (1, 0)
        )
        correlation = max(lagged / max(squares, 1), 0)
        self.scatters = np.sqrt(_WIDTHS * (1 + correlation * (_WIDTHS - 1)))
        """Of a run's sum, by its width less 1."""

    def runs(self, events: Windows) -> Windows:
        """The ``events``, and the runs that pass."""
        least = np.where(_WIDTHS > _LONGEST_SPIKE, _PLAIN_RUN * self.scatters, np.inf)
        plain = self.kernels.runs_beyond(self.z_scores, _RUN_EDGE, least)
        if not (wanted := self._wanted(plain, events)).any():
            return events
        others, runs = self.z_scores.copy(), plain.take(wanted)
        others[(plain.firsts[:, None] + _WIDTHS - 1)[plain.sizes > 0]] = 0
        for start, stop in np.searchsorted(self.at, (events.starts, events.stops)).T.tolist():
            others[start:stop] = 0
        far = np.sort(others[abs(others) > _RUN_EDGE])
        above = len(far) - np.searchsorted(far, runs.sizes)
        reaching = np.where(
            runs.signs[:, None] > 0, above, np.searchsorted(far, -runs.sizes, "right")
        )
        normal = -ndtri((reaching + 0.5) / (np.count_nonzero(others) + 1)) * (runs.sizes > 0)
        second, peak = np.sort(runs.sizes)[:, -2:].T
        means = (runs.sizes.sum(axis=1) - peak + second) / runs.widths  # no lone point decides
        log_p = log_ndtr(-normal.sum(axis=1) / self.scatters[runs.widths - 1])
        return self._with(runs, log_p, means, events)

    def spikes(self, events: Windows) -> Windows:
        """The ``events``, and the spikes that pass. A longer run gives its top."""
        runs = self.kernels.runs_beyond(self.z_scores, _SPIKE_EDGE, np.zeros(LONGEST_RUN))
        every, tops = np.arange(len(runs.firsts)), runs.sizes.argmax(axis=1)
        before, peak, after = (np.pad(runs.sizes, 1)[every + 1, tops + shift] for shift in range(3))
        sizes = np.where(before > after, (before, peak), (peak, after)).T
        runs = OutlyingRuns(
            runs.firsts + tops - (before > after), (sizes > 0).sum(axis=1), runs.signs, sizes
        )
        runs = runs.take(self._wanted(runs, events))
        sums = runs.sizes.sum(axis=1)
        deviates = np.maximum(sums / self.scatters[runs.widths - 1], runs.sizes.max(axis=1))
        log_p = log_t_tail(deviates, _DOF_PER_POINT * len(self.at))
        return self._with(runs, log_p, sums / runs.widths, events)

    def _wanted(self, runs: OutlyingRuns, events: Windows) -> np.ndarray:
        """Whether each run suits the settings, and touches none of the ``events``."""
        settings, widths = self.settings, runs.widths
        starts, stops = self.at[runs.firsts], self.at[runs.firsts + widths - 1] + 1
        begun = np.sort(events.starts).searchsorted(stops, "right")
        free = (begun == np.sort(events.stops).searchsorted(starts)) & settings.wants(runs.signs)
        return free & (settings.min_window <= widths) & (widths <= (settings.max_window or np.inf))

    def _with(
        self, runs: OutlyingRuns, log_p: Array, means: np.ndarray, events: Windows
    ) -> Windows:
        """The ``events``, and those of the runs that pass ``alpha``."""
        trials = _TRIALS_PER_POINT * len(self.at) * len(self.settings.signs)
        log_p_series = log_chance_of_any(log_p + np.log(trials))
        if not (kept := log_p_series <= np.log(self.settings.cut)).any():
            return events
        at, (firsts, widths, signs, sizes) = self.at, runs
        peaks, scores = sizes.max(axis=1), means / np.sqrt(1 / widths + 1 / MOST_INDEPENDENT_POINTS)
        rivals = np.append(peaks[kept], [HIGHEST_BY_CHANCE] * 2)
        rival = max(np.sort(rivals)[-2], events.amplitudes.max(initial=0) / self.noise)
        short = Windows(
            rows=np.full(len(firsts), self.row),
            starts=at[firsts],
            stops=at[firsts + widths - 1] + 1,
            peaks=at[firsts + sizes.argmax(axis=1)],
            signs=signs,
            times_found=0 * widths,
            log_p=log_p,
            log_p_series=log_p_series,
            scores=scores,
            amplitudes=peaks * self.noise,
            slopes=0 * peaks,
            contrasts=0 * peaks,
            one_off=peaks > ONE_OFF * rival,
            spikes=widths <= _LONGEST_SPIKE,
        )
        return Windows.join([events, short.take(kept)])
