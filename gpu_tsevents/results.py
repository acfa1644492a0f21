"""What every detector's result has in common."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_IN_REPR = 5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result(ABC):
    """A table of events, with how it was made and what was left out.

    Attributes
    ----------
    events
        One row for each event.
    skipped
        The series that could not be used: ``series`` and ``reason``.
    n_series
        The number of series that were used.
    settings
        The arguments of the call, with defaults filled in.
    backend
        The back end that ran.
    """

    events: pd.DataFrame
    skipped: pd.DataFrame
    n_series: int
    settings: Mapping[str, Any]
    backend: str

    @abstractmethod
    def plot(self) -> "Figure":
        """Draw an overview of the result."""

    @abstractmethod
    def plot_event(self, row: int) -> "Figure":
        """Draw the event in this row of ``events``, with the data that led to it."""

    def __repr__(self) -> str:
        count = len(self.events)
        summary = (
            f"{type(self).__name__}: {count:,} event{'' if count == 1 else 's'} in "
            f"{self.n_series:,} series, {len(self.skipped):,} skipped, backend {self.backend!r}"
        )
        if count == 0:
            return summary
        more = f"\n... and {count - _ROWS_IN_REPR:,} more" if count > _ROWS_IN_REPR else ""
        return f"{summary}\n{self.events.head(_ROWS_IN_REPR).to_string()}{more}"


def skipped_table(rows: Iterable[tuple[Hashable, str]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=["series", "reason"])
