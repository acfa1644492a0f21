"""The settings that the batch call, the monitor and the evaluations share."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from cpu_fallback.shared.composite import Rule

from ..arguments import arg, kwarg
from ..settings import CheckedSettings, Count, Direction, NonNegative, Positive, Range

Composites: TypeAlias = Iterable[str | Sequence[Hashable]]
Method: TypeAlias = Literal["cusum", "counts"]
Season: TypeAlias = Literal["auto"] | float | None

ONLY_FOR_CUSUM = ("max_terms", "slack", "cusum_window", "differences", "composites")
SIGNS = {"high": (1,), "low": (-1,), "both": (1, -1)}
_LONGEST_WINDOW = 100_000
"""A choice of cost."""
_SHORTEST_HISTORY_OF_COUNTS = 21
"""Derived: three spans of 7 days, for the level, for its residuals, and for the guard."""


@dataclass(frozen=True, kw_only=True)
class Settings(CheckedSettings):
    """``composite_cusum`` describes each. The defaults serve the calls that take ``**settings``."""

    max_terms: Count = 3
    h: Positive | None = None
    slack: NonNegative = 1.0
    baseline: Annotated[int, Range(at_least=2, at_most=_LONGEST_WINDOW)] = 21
    cusum_window: Annotated[int, Range(at_least=1, at_most=_LONGEST_WINDOW)] = 7
    differences: bool = True
    composites: Any = None
    direction: Direction = "high"
    alpha: Annotated[float, Range(at_least=1e-12, below=1)] = 0.001
    day_of_week: bool = False
    method: Method = "cusum"
    season: Literal["auto"] | Annotated[float, Range(at_least=3, at_most=1e6)] | None = None

    def settle(self) -> None:
        if self.method == "counts":
            self._check_for_counts()
        elif self.season is not None:
            raise ValueError(f"{kwarg('season', self.season)} is for {kwarg('method', 'counts')}")
        if self.composites is not None:
            if isinstance(self.composites, str) or not isinstance(self.composites, Iterable):
                raise ValueError(
                    f"{arg('composites')} must be a list such as ['a + b', 'a - c']; got "
                    f"{self.composites!r}"
                )
            self.set(
                "composites",
                [
                    tuple(item) if isinstance(item, list | np.ndarray | pd.Index) else item
                    for item in self.composites
                ],
            )
            if not self.composites:
                raise ValueError("composites is empty: list at least one, or leave it out")

    def check_exposure(self, exposure: object) -> None:
        if exposure is not None and self.method != "counts":
            raise ValueError(f"{arg('exposure')} is for {kwarg('method', 'counts')}")

    def _check_for_counts(self) -> None:
        for name in (*ONLY_FOR_CUSUM, "direction"):
            value, default = getattr(self, name), getattr(Settings, name)
            if value is not default and (default is None or value != default):
                raise ValueError(
                    f"{kwarg(name, value)} is for {kwarg('method', 'cusum')}: "
                    f"{kwarg('method', 'counts')} watches for rises in every subset of the "
                    "series, over windows of its own"
                )
        if self.baseline < _SHORTEST_HISTORY_OF_COUNTS:
            raise ValueError(
                f"{arg('baseline')} must be at least {_SHORTEST_HISTORY_OF_COUNTS} for "
                f"{kwarg('method', 'counts')}; got {self.baseline}"
            )

    @property
    def rule(self) -> Rule:
        """What the kernels need. A composite is judged if it has half of its baseline days."""
        fewest = max(2, (self.baseline + 1) // 2)
        return Rule(self.baseline, self.cusum_window, self.slack, fewest)
