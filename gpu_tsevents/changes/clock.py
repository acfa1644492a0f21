"""Keeping times of any kind in plain arrays, from one update to the next."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..series.times import plain_times, time_kind


class Clock(NamedTuple):
    """The type in which a detector keeps times."""

    dtype: np.dtype
    zone: tzinfo | None = None
    """Zoned times are kept in UTC, and shown in the zone of the first."""

    @classmethod
    def of(cls, times: pd.Index | None) -> "Clock":
        if times is None:
            return cls(np.dtype(np.int64))
        return cls(plain_times(times).dtype, getattr(times, "tz", None))

    @property
    def kind(self) -> str:
        return time_kind(self.as_index(np.empty(0, self.dtype)))

    def joined(self, times: pd.Index | None) -> "Clock":
        """The clock that holds these times as well, without loss."""
        other = Clock.of(times)
        if other == self:
            return self
        if other.kind != self.kind:
            now = "missing" if times is None else other.kind
            raise ValueError(f"the times so far were {self.kind}, but these are {now}")
        return Clock(np.promote_types(self.dtype, other.dtype), self.zone)

    def plain(self, times: pd.Index) -> np.ndarray:
        return plain_times(times).astype(self.dtype, copy=False)

    def as_index(self, plain: np.ndarray) -> pd.Index:
        index = pd.Index(plain)
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)
