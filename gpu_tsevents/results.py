"""What every detector's result has in common."""

import html
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import pandas as pd

from .text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_IN_REPR = 5
_ROWS_IN_NOTEBOOK = 20


class RowError(ValueError, IndexError, TypeError):
    """No event has this row. It is also what indexing the table would raise."""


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
    def plot(self, *, top: int = ...) -> "Figure":
        """Draw an overview of the result, with the ``top`` most notable events or series."""

    @abstractmethod
    def plot_event(self, row: int) -> "Figure":
        """Draw the event in this row of ``events``, with its data. -1 is the last."""

    def _row(self, row: int, noun: str = "event") -> int:
        """The row counted from 0, which is the event's number in every table and title."""
        count = len(self.events)
        if count == 0:
            raise RowError(f"row {row!r} does not exist: there are no {noun}s to draw")
        if isinstance(row, bool) or not isinstance(row, Integral) or not -count <= row < count:
            raise RowError(f"row must be a whole number from {-count} to {count - 1}; got {row!r}")
        return int(row) % count

    def _summary(self) -> str:
        return (
            f"{type(self).__name__}: {counted(len(self.events), 'event')} in "
            f"{self.n_series:,} series, {len(self.skipped):,} skipped, backend {self.backend!r}"
        )

    def __repr__(self) -> str:
        count = len(self.events)
        if count == 0:
            return self._summary()
        more = f"\n... and {count - _ROWS_IN_REPR:,} more" if count > _ROWS_IN_REPR else ""
        return f"{self._summary()}\n{self.events.head(_ROWS_IN_REPR).to_string()}{more}"

    def _repr_html_(self) -> str:
        return notebook_table(self._summary(), self.events)


def notebook_table(caption: str, table: pd.DataFrame) -> str:
    """HTML in which every name stays text."""
    rows = table.to_html(max_rows=_ROWS_IN_NOTEBOOK, border=0, escape=True)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(caption)}</p>{rows}</div>'


def skipped_table(rows: Iterable[tuple[Hashable, str]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=["series", "reason"])
