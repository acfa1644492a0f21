"""What ``sensitivity`` returns.

The interval of a share p of n trials is Wilson's (1927) score interval, which stays useful at
shares of 0 and 1. With z the normal quantile and k = z² / n, it is

    (p + k / 2 ± √(k p (1 - p) + k² / 4)) / (1 + k)
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..results import notebook_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Z = ndtri(0.975)
"""Convention: intervals hold the true share 95% of the time."""
_LEVELS = {"half": 0.5, "nine_in_ten": 0.9}
"""Convention: the shares found at which limits are given."""
_UNITS = {"share": "share of the level", "sigma": "σ", "value": "the data's unit"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SensitivityResult:
    """How many planted events a job found.

    Attributes
    ----------
    trials
        A row for each planted event: ``series``, ``start``, ``duration``, ``size``, ``found``,
        ``delay`` and ``recovered``. It is ``occupied`` if the job reports an event there without
        the planting. ``start`` is a light curve's time as a number, or else a position.
    skipped
        The series that the job cannot use, or that could not take an event: ``series``, ``reason``.
    job, settings
        The job's name, and the ``settings`` of its result.
    unit, duration_unit
        Those of the sizes, and of the durations and delays.
    """

    trials: pd.DataFrame
    skipped: pd.DataFrame
    job: str
    settings: Mapping[str, Any]
    unit: str
    duration_unit: str

    @property
    def table(self) -> pd.DataFrame:
        """A row for each ``size`` and ``duration``.

        ``chance`` is the share of the places that were occupied. The other places are the
        ``trials``, of which ``found`` are a ``share``, with a 95% interval from ``low`` to
        ``high``. ``delay`` and ``recovered``, the reported size over the true one, are medians
        over those found.
        """
        return _tally(self.trials, ["size", "duration"])

    @property
    def by_series(self) -> pd.DataFrame:
        """``table`` for each ``series``."""
        return _tally(self.trials, ["series", "size", "duration"])

    @property
    def limits(self) -> pd.DataFrame:
        """By ``duration`` and ``sign``, the sizes at which ``half`` and ``nine_in_ten`` are found.

        They are interpolated in the log of the size. One is NaN if the largest size falls short,
        and is the smallest size if that is already enough.
        """
        rows = [
            (duration, sign, *(sign * _limit(curve, level) for level in _LEVELS.values()))
            for duration, sign, curve in self._curves()
        ]
        return pd.DataFrame(rows, columns=["duration", "sign", *_LEVELS])

    @property
    def summary(self) -> str:
        """``limits`` in one line."""
        parts = []
        for duration, sign, curve in self._curves():
            half, most = (self._limit_text(curve, sign, level) for level in _LEVELS.values())
            sizes = half if half == most else f"{half} and {most}"
            parts.append(f"{sizes} ({self._duration_text(duration)})")
        if not parts:
            return "No event was planted: every size was 0, or every place occupied"
        return f"Half and nine in ten are found at {', '.join(parts)}"

    def _limit_text(self, curve: pd.DataFrame, sign: int, level: float) -> str:
        limit, sizes = _limit(curve, level), curve["size"]
        if np.isnan(limit):
            return f"{'over' if sign > 0 else 'beyond'} {self._size_text(sign * sizes.max())}"
        if limit == sizes.min():
            return f"{self._size_text(sign * limit)} or {'less' if sign > 0 else 'weaker'}"
        return self._size_text(sign * float(f"{limit:.2g}"))

    def _size_text(self, size: float) -> str:
        if self.unit == "share":
            return f"{100 * size:g}%"
        return f"{size:g}" + {"sigma": " σ", "value": ""}.get(self.unit, f" {self.unit}")

    def _duration_text(self, duration: float) -> str:
        unit = self.duration_unit
        if unit == "days" and duration < 1:
            hours = 24 * duration
            return f"{hours:.3g} h" if hours >= 1 else f"{60 * hours:.3g} min"
        return f"{duration:g} {unit.removesuffix('s') if duration == 1 else unit}"

    def _curves(self) -> Iterator[tuple[float, int, pd.DataFrame]]:
        """The table's rows for each duration and sign, by the magnitude of the size."""
        for duration, rows in self.table.query("trials > 0").groupby("duration"):
            for sign in (1, -1):
                if len(own := rows[sign * rows["size"] > 0]):
                    yield duration, sign, own.assign(size=abs(own["size"])).sort_values("size")

    def plot(self) -> "Figure":
        """Draw the share found against the size, with its interval, for each duration.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..plotting.style import MUTED, literal, new_figure

        figure, (axes,) = new_figure(panel=(7, 4))
        for duration, sign, curve in self._curves():
            label = literal(self._duration_text(duration) + ", negative" * (sign < 0))
            style = "o-" if sign > 0 else "o--"
            (line,) = axes.plot(curve["size"], curve["share"], style, markersize=4, label=label)
            band = curve["size"], curve["low"], curve["high"]
            axes.fill_between(*band, color=line.get_color(), alpha=0.15, linewidth=0)
        if axes.lines:
            axes.legend(title="duration", frameon=False)
        for level in _LEVELS.values():
            axes.axhline(level, color=MUTED, linewidth=0.8, linestyle=":")
        axes.set(xscale="log", ylim=(-0.02, 1.02), ylabel="share found", title=self.job)
        axes.set_xlabel(f"size ({_UNITS.get(self.unit, self.unit)})")
        axes.xaxis.set_major_formatter("{x:g}")
        return figure

    def __repr__(self) -> str:
        return f"{self.summary}\n{self.table.to_string(index=False, float_format='{:.3g}'.format)}"

    def _repr_html_(self) -> str:
        return notebook_table(self.summary, self.table)


def _tally(trials: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    table = (
        trials.assign(free=~trials["occupied"])
        .groupby(keys, sort="series" not in keys)
        .agg(
            trials=("free", "sum"),
            found=("found", "sum"),
            chance=("occupied", "mean"),
            delay=("delay", "median"),
            recovered=("recovered", "median"),
        )
        .reset_index()
    )
    count = table["trials"].where(table["trials"] > 0)
    share, k = table["found"] / count, _Z**2 / count
    centre = (share + k / 2) / (1 + k)
    half_width = np.sqrt(k * share * (1 - share) + k**2 / 4) / (1 + k)
    low = (centre - half_width).where(share != 0, 0)
    high = (centre + half_width).where(share != 1, 1)
    table = table.assign(share=share, low=low, high=high)
    return table[[*keys, "trials", "found", "share", "low", "high", "chance", "delay", "recovered"]]


def _limit(curve: pd.DataFrame, level: float) -> float:
    """Where the share passes the level for the last time."""
    sizes, shares = curve["size"].to_numpy(), curve["share"].to_numpy()
    if not (short := np.flatnonzero(shares < level)).size:
        return float(sizes[0])
    if short[-1] == len(sizes) - 1:
        return np.nan
    pair = slice(short[-1], short[-1] + 2)
    return float(np.exp(np.interp(level, shares[pair], np.log(sizes[pair]))))
