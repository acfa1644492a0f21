"""The scan's arguments, checked once."""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np

from ..arguments import arg, kwarg
from ..durations import as_duration, in_days
from ..settings import CheckedSettings, Count, Direction, Range, Share, Whole
from ..validation import check_number
from .null.monte_carlo import sample_count

Detrend = Literal["robust", "linear", "local"]
Noise = Literal["auto", "white", "red"]
RankBy = Literal["score", "p", "contrast"]
Search = Literal["exhaustive", "powell"]
Null = Literal["auto", "exact", "monte_carlo"]


@dataclass(frozen=True, kw_only=True)
class ScanSettings(CheckedSettings):
    direction: Direction
    min_window: Count
    max_window: Count | None
    detrend: Detrend | None
    alpha: Share | None
    max_events: Count | None
    rank_by: RankBy
    search: Search
    restarts: Count
    null: Null
    monte_carlo_alpha: Annotated[float, Range(above=0, below=1)]
    monte_carlo_epsilon: Share
    overlap: Share
    segment_length: Count | None
    seed: Whole
    noise: Noise
    combine_bands: bool
    spikes: bool
    time_scale: Any

    @classmethod
    def pick(cls, arguments: Mapping[str, Any]) -> Self:
        lifted = isinstance(arguments["max_events"], str) and arguments["max_events"] == "all"
        return super().pick({**arguments, "max_events": None} if lifted else arguments)

    def settle(self) -> None:
        if self.time_scale is not None:
            if self.detrend != "local":
                raise ValueError(
                    f"{arg('time_scale')} is that of a baseline, and needs "
                    f"{kwarg('detrend', 'local')}"
                )
            self.set("time_scale", _checked_scale(self.time_scale))
        if self.spikes and self.min_window > 1:
            raise ValueError(
                f"{kwarg('spikes', True)} finds single points, which "
                f"{kwarg('min_window', self.min_window)} rules out"
            )
        if self.max_window is not None and self.max_window < self.min_window:
            raise ValueError(
                f"{arg('max_window')} ({self.max_window}) must be at least {arg('min_window')} "
                f"({self.min_window})"
            )
        if self.max_events is None and self.cut == 1:
            raise ValueError(
                f"{kwarg('max_events', 'all')} needs an alpha, or every point would be an event"
            )
        widest = self.max_window or self.min_window
        if self.segment_length is not None and self.segment_length < 2 * widest:
            raise ValueError(
                f"{arg('segment_length')} ({self.segment_length}) must be at least twice the "
                f"widest window ({widest})"
            )

    @property
    def cut(self) -> float:
        """``alpha``, with 1 for no cut."""
        return self.alpha or 1.0

    @property
    def signs(self) -> tuple[int, ...]:
        return {"both": (1, -1), "high": (1,), "low": (-1,)}[self.direction]

    def wants(self, signs: np.ndarray) -> np.ndarray:
        """Whether windows of these signs are reported."""
        return (signs == self.signs[0]) | (signs == self.signs[-1])

    @property
    def searched_signs(self) -> tuple[int, ...]:
        """Under a cut, a stronger event of the unwanted sign has to be set aside first.

        Otherwise it would make the rest of the series look like an event of the wanted one.
        """
        return self.signs if self.cut == 1 else (1, -1)

    @property
    def samples(self) -> int:
        return sample_count(self.monte_carlo_alpha, self.monte_carlo_epsilon)


def scale_number(scale: float | str | None) -> float | None:
    """A checked ``time_scale`` in the unit of ``time_numbers``."""
    return in_days(scale) if isinstance(scale, str) else scale


def _checked_scale(scale: object) -> float | str:
    """A number, or a duration as text."""
    if isinstance(scale, str):
        with suppress(ValueError):
            scale = float(scale)
    if not isinstance(scale, str | datetime.timedelta | np.timedelta64):
        return check_number("time_scale", scale, above=0)
    if (duration := as_duration(scale)) is not None and in_days(duration) > 0:
        return str(duration)
    raise ValueError(
        f"{arg('time_scale')} must be a positive number, or a duration like '6h'; got {scale!r}"
    )
