"""What judging a branch returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ...results import Result
from ...validation import check_int

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUITE = "(whole suite)"
"""The name of the row for the median benchmark, whose values are times relative to main's."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BranchResult(Result):
    """A branch's runs against main's history, the worst first.

    Attributes
    ----------
    benchmarks
        A row for each ``series`` that was judged, and with five or more one for the whole suite.
        ``verdict`` is "worse", "better", "same", or "unsure" where a second run like the only one
        would be worse. ``before`` is main's level and ``after`` the branch's best run, or for a
        gain its worst. ``score`` is the slow-down in σ. ``limit`` is the least slow-down that
        would have failed, as a fraction; for a rate, that of the time it stands for.
    events
        The rows of ``benchmarks`` that are not "same".
    runs
        How many runs of the branch's last commit were judged.
    skipped
        The series that were not judged, and why, with those of main's last build that the branch
        lacks.
    """

    benchmarks: pd.DataFrame
    runs: int
    _history: pd.DataFrame
    _runs: pd.DataFrame
    _suite: np.ndarray
    """The median benchmark's time over main's level, in main's builds and then in the runs."""

    @property
    def verdict(self) -> Literal["worse", "unsure", "passed", "not judged"]:
        """On the branch as a whole."""
        if len(self.regressions):
            return "worse"
        if (self.events["verdict"] == "unsure").any():
            return "unsure"
        return "passed" if self.n_series else "not judged"

    @property
    def regressions(self) -> pd.DataFrame:
        """The rows of ``events`` that are worse."""
        return self.events[self.events["verdict"] == "worse"]

    @property
    def failures(self) -> pd.DataFrame:
        """The rows that fail the build, which on a branch are all the ``regressions``."""
        return self.regressions

    def plot(self, *, top: int = 4) -> "Figure":
        """Draw main's last builds, and then the branch's runs.

        Parameters
        ----------
        top
            How many of the first rows of ``benchmarks`` to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_benchmarks

        return plot_benchmarks(self, self.benchmarks.head(check_int("top", top, 1)))

    def plot_event(self, row: int) -> "Figure":
        """Draw one benchmark, as ``plot`` does.

        Parameters
        ----------
        row
            Its row number in ``events``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_benchmarks

        return plot_benchmarks(self, self.events.iloc[[self._row(row)]])

    def _summary(self) -> str:
        return f"{super()._summary()}: {self.verdict}"
