"""What ``composite_cusum`` returns for ``method="counts"``."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...validation import check_int
from ..result import CompositeResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CountsResult(CompositeResult):
    """A ``CompositeResult`` whose pictures show cases against their expectation."""

    _members: pd.DataFrame
    _expected: np.ndarray

    @property
    def members(self) -> pd.DataFrame:
        return self._members

    def plot(self, top: int = 3) -> "Figure":
        """Draw the excess of each series over time, and the ``top`` strongest episodes."""
        from .plots import plot_overview

        return plot_overview(self, check_int("top", top, 1))

    def plot_event(self, row: int) -> "Figure":
        """Draw one episode's observed and expected cases, over time and by series."""
        from .plots import plot_episode

        return plot_episode(self, self._row(row, "episode"))
