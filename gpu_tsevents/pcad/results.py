"""What PCAD found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..results import Result
from .curves import FoldedCurves

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PCADResult(Result):
    """Curves ranked by oddness.

    Attributes
    ----------
    events
        A row for each curve. Lower scores are odder, and ranks count from 1.

        - ``series``, ``score`` and ``rank``: the name, the global score, and the rank among all
          curves by the score that ``rank_by`` names.
        - ``cluster``, ``local_score`` and ``local_rank``: the nearest centroid, the correlation
          with it, and the rank within that cluster.
        - ``shift``: the bins by which ``numpy.roll`` lays that centroid over the curve.
        - ``period`` and ``reliability``: the latter is the correlation between folds of separate
          nights. Both are NaN for curves that came folded.
        - ``cycles``, with ``adjusted=True``: 2 where the star fits its class best at half its
          period, 0.5 where it does at twice its period, and otherwise 1.
    cluster_centers, weights
        The model's centroids and their shares.
    curves
        The curves that plots can draw.
    """

    cluster_centers: np.ndarray
    weights: np.ndarray
    curves: FoldedCurves

    def plot(self, top: int = 8) -> "Figure":
        """Draw the centroids with their shares, and the oddest curves over their nearest one.

        Parameters
        ----------
        top
            The number of curves to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_overview

        return plot_overview(self, top)

    def plot_event(self, row: int) -> "Figure":
        """Draw one curve over its nearest centroid.

        Parameters
        ----------
        row
            Its row in ``events``. -1 is the last.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_curve

        return plot_curve(self, self._row(row))
