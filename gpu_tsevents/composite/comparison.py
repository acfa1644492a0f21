"""The control charts that Das and Moore compare their method with.

Each class gives its statistic. The vector charts measure a residual r by its Mahalanobis length
``√(rᵀ S⁻¹ r)``, with S the covariance of earlier residuals. Values are ``(n_days, n_series)``.

Each judges one day at a time at many thresholds at once, since a chart that resets after an
alarm has a different state for each threshold.

Source: Das and Moore, "Searching through composite time series".
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Literal

import numpy as np
import pandas as pd

from cpu_fallback.shared.composite import FLAT_SHARE, MARGIN

from ..inputs import Data
from ..series import as_batch
from ..validation import check_choice, check_number
from .history import History
from .settings import Settings
from .timegrid import StepLike

ChartName = Literal["cusum", "var", "vma", "hotelling", "mcusum"]

_ORDER, _RECENT = 3, 10
"""Cited: the paper's days that the vector methods predict from, and those in Hotelling's mean."""
_COVARIANCE_DAYS, _REGRESSION_DAYS = 120, 365
"""Convention: the past days behind a covariance, and behind the autoregression."""
_RIDGE = 1e-8
"""Derived: the root of the rounding error, enough to solve for series that are sums of others."""


class Chart(ABC):
    """``total`` and ``run_length`` are the state of the charts that reset, by threshold."""

    def __init__(self, thresholds: np.ndarray, history: History, settings: Settings) -> None:
        self.thresholds, self.rule = thresholds, settings.rule
        self.first_fraction = history.stretch.memory.first_fraction
        self.least_sigma = np.empty(0)  # of the series that are being judged
        self.n_past = max(_REGRESSION_DAYS, _COVARIANCE_DAYS + _RECENT + settings.baseline)
        self.total = np.zeros((len(thresholds), len(history.names)))
        self.run_length = np.zeros(len(thresholds))

    def follow(self, values: np.ndarray, days: range) -> np.ndarray:
        """``(day, threshold)`` statistics, NaN where not judged. Calls go on from one another."""
        statistics = np.full((len(days), len(self.thresholds)), np.nan)
        for row, day in zip(statistics, days, strict=True):
            past = values[max(day - self.n_past, 0) : day]
            # Measured from today, so that a large offset costs no precision.
            past = past - values[day]
            present = ~np.isnan(past[-self.rule.baseline :])
            if (judged := present.sum(axis=0) >= self.rule.fewest).any():
                are_counts = day < self.first_fraction[judged]
                self.least_sigma = are_counts / np.sqrt(self.rule.baseline)
                row[:] = self.statistic(past[:, judged], judged)
                alarmed = row >= self.thresholds
                self.total[alarmed], self.run_length[alarmed] = 0, 0
        return statistics

    @abstractmethod
    def statistic(self, past: np.ndarray, judged: np.ndarray) -> np.ndarray | float:
        """``past`` holds the ``judged`` series, less their values today."""

    def residual(self, past: np.ndarray) -> np.ndarray:
        """Today's values less their baseline means."""
        return -np.nanmean(past[-self.rule.baseline :], axis=0)

    def baseline_errors(self, past: np.ndarray) -> np.ndarray:
        """What ``residual`` was on each recent day. Their covariance ignores slow drift."""
        n = self.rule.baseline
        recent = past[-_COVARIANCE_DAYS - n :]
        present = ~np.isnan(recent)
        totals, counts = np.where(present, recent, 0).cumsum(axis=0), present.cumsum(axis=0)
        totals[n:], counts[n:] = totals[n:] - totals[:-n], counts[n:] - counts[:-n]
        means = totals / np.where(counts > 0, counts, np.nan)
        return (recent[1:] - means[:-1])[-_COVARIANCE_DAYS:]

    def distance(self, vectors: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Mahalanobis lengths, by the covariance of past errors, shrunk if they are few."""
        errors = errors[~np.isnan(errors).any(axis=1)]
        n, n_series = errors.shape
        if n < 2:
            return np.full(vectors.shape[:-1], np.nan)
        step = abs(np.atleast_2d(vectors)).max(axis=0)
        sigma = self.floored(np.sqrt((errors**2).mean(axis=0)), step)
        scaled, vectors = errors / sigma, vectors / sigma
        correlation = (1 - min(n_series / n, 1) ** 2) * (scaled.T @ scaled) / n
        np.fill_diagonal(correlation, 1)
        return np.sqrt((vectors * np.linalg.solve(correlation, vectors.T).T).sum(axis=-1))

    def floored(self, sigma: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Counts get the search's floor. Other flat series add a large amount once they move."""
        flat = (sigma <= MARGIN * abs(step)) & (self.least_sigma == 0)
        sigma = np.where(flat, FLAT_SHARE * abs(step), np.maximum(sigma, self.least_sigma))
        return np.where(sigma == 0, 1, sigma)


class ClassicCusum(Chart):
    """One CUSUM of standardised values for each series, over all time, reset after an alarm."""

    def statistic(self, past: np.ndarray, judged: np.ndarray) -> np.ndarray:
        residual = self.residual(past)
        sigma = self.floored(np.nanstd(past[-self.rule.baseline :], axis=0, ddof=1), residual)
        step = residual / sigma - self.rule.slack
        self.total[:, judged] = np.maximum(self.total[:, judged] + step, 0)
        return self.total[:, judged].max(axis=1)


class VectorMovingAverage(Chart):
    """The Mahalanobis distance of today from the mean of the last few days."""

    def statistic(self, past: np.ndarray, judged: np.ndarray) -> np.ndarray:
        earlier, target = _lagged(past[-_COVARIANCE_DAYS - _ORDER :])
        errors = target - earlier.mean(axis=-1)
        return self.distance(errors[-1], errors[:-1])


class VectorAutoregression(Chart):
    """The Mahalanobis distance of today from its least-squares prediction by the last few days."""

    def statistic(self, past: np.ndarray, judged: np.ndarray) -> np.ndarray | float:
        earlier, target = _lagged(past)
        inputs = earlier.reshape(len(earlier), -1)
        known = np.flatnonzero(~np.isnan(inputs.sum(axis=1) + target.sum(axis=1))[:-1])
        spare = len(known) - inputs.shape[1] - 1
        if spare < max(inputs.shape[1], self.rule.fewest):  # twice as many days as coefficients
            return np.nan
        inputs, target = inputs - inputs[known].mean(axis=0), target - target[known].mean(axis=0)
        gram = inputs[known].T @ inputs[known]
        gram += np.diag(_RIDGE * gram.diagonal() + (gram.diagonal() == 0))
        errors = target - inputs @ np.linalg.solve(gram, inputs[known].T @ target[known])
        # A prediction errs by more than the fit did, the more so the further out its inputs lie.
        leverage = 1 / len(known) + inputs[-1] @ np.linalg.solve(gram, inputs[-1])
        return self.distance(errors[-1], errors[known]) * np.sqrt(
            spare / len(known) / (1 + leverage)
        )


class Hotelling(Chart):
    """The root of T², for the mean of the last few days against the baseline before them."""

    def statistic(self, past: np.ndarray, judged: np.ndarray) -> np.ndarray | float:
        before, recent = past[: 1 - _RECENT], past[1 - _RECENT :]
        if (~np.isnan(before[-self.rule.baseline :])).sum(axis=0).min() < self.rule.fewest:
            return np.nan
        count = (~np.isnan(recent)).sum(axis=0) + 1
        shift = np.nansum(recent, axis=0) / count + self.residual(before)
        return self.distance(np.sqrt(count) * shift, self.baseline_errors(before))


class MultivariateCusum(Chart):
    """Pignatiello and Runger's MC1: the length of the errors summed since it was last at 0."""

    def statistic(self, past: np.ndarray, judged: np.ndarray) -> np.ndarray:
        self.total[:, judged] += self.residual(past)
        self.run_length += 1
        length = self.distance(self.total[:, judged], self.baseline_errors(past))
        cusum = np.maximum(length - self.rule.slack * self.run_length, 0)
        self.total[~(cusum > 0)], self.run_length[~(cusum > 0)] = 0, 0
        return cusum


CHARTS: dict[str, type[Chart]] = {
    "cusum": ClassicCusum,
    "var": VectorAutoregression,
    "vma": VectorMovingAverage,
    "hotelling": Hotelling,
    "mcusum": MultivariateCusum,
}


def _lagged(past: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``(day, series, lag)`` predictors, and the values that followed them, with today last."""
    days = np.vstack([np.full((_ORDER, past.shape[1]), np.nan), past, np.zeros(past.shape[1])])
    windows = np.lib.stride_tricks.sliding_window_view(days, _ORDER + 1, axis=0)
    return windows[..., :-1], windows[..., -1]


def control_chart(
    data: Data,
    method: ChartName,
    *,
    h: float,
    slack: float = 1.0,
    baseline: int = 21,
    day_of_week: bool = False,
    step: StepLike = "auto",
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
) -> pd.DataFrame:
    """Run one of the classic methods that the composite search is compared with, in NumPy.

    Parameters
    ----------
    method
        ``"cusum"`` (for each series, with reset), ``"var"`` (vector autoregression), ``"vma"``
        (vector moving average), ``"hotelling"`` or ``"mcusum"``.
    h
        The threshold.
    data, slack, baseline, day_of_week, step, times, id, time, value
        As for ``composite_cusum``.

    Returns
    -------
    pandas.DataFrame
        ``position``, ``time``, ``statistic`` and ``alarm`` on the days that were judged.

    References
    ----------
    Das and Moore, "Searching through composite time series".

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> counts, truth = te.simulate.outbreaks(n_outbreaks=1)
    >>> chart = te.control_chart(counts, "mcusum", h=10)
    >>> bool(truth["start"][0] <= chart["position"][chart["alarm"]].min() < truth["stop"][0])
    True
    """
    chart, h = CHARTS[check_choice("method", method, CHARTS)], check_number("h", h, above=0)
    settings = Settings(h=h, slack=slack, baseline=baseline, day_of_week=day_of_week)
    history = History.of(as_batch(data, times=times, id=id, time=time, value=value), settings, step)
    history.warn_of_skipped()
    values = history.between()
    days = range(settings.baseline, len(values))
    statistic = chart(np.array([h]), history, settings).follow(values, days)[:, 0]
    judged = ~np.isnan(statistic)
    if not judged.any():
        raise ValueError(
            f"data has too few complete rows for {method!r} on {values.shape[1]} series"
        )
    positions, statistic = history.stretch.positions[judged], statistic[judged]
    columns = {"position": positions, "time": history.times_at(positions), "statistic": statistic}
    return pd.DataFrame(columns | {"alarm": statistic >= h})
