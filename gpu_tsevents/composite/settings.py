"""The settings that the batch call, the monitor and the evaluations share."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cpu_fallback.shared.composite import Rule

from ..validation import check_choice, check_int, check_number

Composites: TypeAlias = Iterable[str | Sequence[Hashable]]

SIGNS = {"high": (1,), "low": (-1,), "both": (1, -1)}
_LONGEST_WINDOW = 100_000


@dataclass(kw_only=True)
class Settings:
    """Checked on creation. ``composite_cusum`` describes each."""

    max_terms: int = 3
    h: float | None = None
    slack: float = 1.0
    baseline: int = 21
    cusum_window: int = 7
    differences: bool = True
    composites: Any = None
    direction: str = "high"
    alpha: float = 0.001
    day_of_week: bool = False

    def __post_init__(self) -> None:
        self.max_terms = check_int("max_terms", self.max_terms, 1)
        self.h = None if self.h is None else check_number("h", self.h, above=0)
        self.slack = check_number("slack", self.slack, at_least=0)
        self.baseline = check_int("baseline", self.baseline, 2, _LONGEST_WINDOW)
        self.cusum_window = check_int("cusum_window", self.cusum_window, 1, _LONGEST_WINDOW)
        self.alpha = check_number("alpha", self.alpha, at_least=1e-12, below=1)
        self.differences = check_flag("differences", self.differences)
        self.day_of_week = check_flag("day_of_week", self.day_of_week)
        check_choice("direction", self.direction, SIGNS)
        if self.composites is not None:
            if isinstance(self.composites, str) or not isinstance(self.composites, Iterable):
                raise ValueError(
                    f"composites must be a list such as ['a + b', 'a - c']; got {self.composites!r}"
                )
            self.composites = [
                tuple(item) if isinstance(item, list | np.ndarray | pd.Index) else item
                for item in self.composites
            ]
            if not self.composites:
                raise ValueError("composites is empty: list at least one, or leave it out")

    @classmethod
    def pick(cls, arguments: Mapping[str, Any]) -> "Settings":
        """The settings among an entry point's arguments."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    @property
    def rule(self) -> Rule:
        fewest = max(2, (self.baseline + 1) // 2)
        return Rule(self.baseline, self.cusum_window, self.slack, fewest)


def check_flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)
