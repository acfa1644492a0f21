"""The scan's arguments, checked once."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ..settings import CheckedSettings, Count, Direction, Range, Share, Whole
from .null.monte_carlo import sample_count

Detrend = Literal["robust", "linear"]
RankBy = Literal["score", "p"]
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

    def settle(self) -> None:
        if self.max_window is not None and self.max_window < self.min_window:
            raise ValueError(
                f"max_window ({self.max_window}) must be at least min_window ({self.min_window})"
            )
        if self.max_events is None and not self.cuts_on_alpha:
            raise ValueError("max_events=None needs an alpha, or every point would be an event")
        widest = self.max_window or self.min_window
        if self.segment_length is not None and self.segment_length < 2 * widest:
            raise ValueError(
                f"segment_length ({self.segment_length}) must be at least twice the widest "
                f"window ({widest})"
            )

    @property
    def cuts_on_alpha(self) -> bool:
        return self.alpha is not None and self.alpha < 1

    @property
    def signs(self) -> tuple[int, ...]:
        return {"both": (1, -1), "high": (1,), "low": (-1,)}[self.direction]

    @property
    def samples(self) -> int:
        return sample_count(self.monte_carlo_alpha, self.monte_carlo_epsilon)
