"""The scan's arguments, checked once."""

from dataclasses import dataclass

from ..validation import check_choice, check_int, check_number
from .null.monte_carlo import sample_count


@dataclass(frozen=True, kw_only=True)
class ScanSettings:
    direction: str
    min_window: int
    max_window: int | None
    detrend: str | None
    alpha: float | None
    max_events: int | None
    rank_by: str
    search: str
    restarts: int
    null: str
    monte_carlo_alpha: float
    monte_carlo_epsilon: float
    overlap: float
    segment_length: int | None
    seed: int

    def __post_init__(self) -> None:
        check_choice("direction", self.direction, ("both", "high", "low"))
        check_choice("detrend", self.detrend, ("robust", "linear", None))
        check_choice("rank_by", self.rank_by, ("score", "p"))
        check_choice("search", self.search, ("exhaustive", "powell"))
        check_choice("null", self.null, ("auto", "exact", "monte_carlo"))
        check_number("overlap", self.overlap, above=0, at_most=1)
        sample_count(self.monte_carlo_alpha, self.monte_carlo_epsilon, "monte_carlo_")
        if self.alpha is not None:
            check_number("alpha", self.alpha, above=0, at_most=1)
        for name, least in (("min_window", 1), ("restarts", 1), ("seed", 0)):
            object.__setattr__(self, name, check_int(name, getattr(self, name), least))
        for name in ("max_window", "max_events", "segment_length"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_int(name, getattr(self, name), 1))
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
