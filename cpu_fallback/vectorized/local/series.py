"""Steps over all the points of one series."""

import numpy as np

from ...shared.local import LONGEST_RUN, OutlyingRuns
from ...shared.splines import GAP_CELLS


def place_knots(strides: np.ndarray, spacing: float, bridge: float, knots: np.ndarray) -> None:
    gaps = strides > bridge
    knots[:] = np.where(gaps, 0, strides).cumsum() * (1 / spacing) + GAP_CELLS * gaps.cumsum()


def runs_beyond(z_scores: np.ndarray, edge: float, least_sums: np.ndarray) -> OutlyingRuns:
    far = np.flatnonzero(abs(z_scores) > edge)
    heights, breaks = z_scores[far], np.ones(len(far) + 1, bool)
    breaks[1:-1] = (far[1:] - far[:-1] > 1) | (heights[1:] * heights[:-1] < 0)
    bounds = np.flatnonzero(breaks)
    begins, widths, within = bounds[:-1], np.diff(bounds), np.arange(LONGEST_RUN)
    totals = np.add.reduceat(heights, begins)
    chosen = (widths <= LONGEST_RUN) & (abs(totals) > least_sums.take(widths - 1, mode="clip"))
    begins, widths = begins[chosen], widths[chosen]
    sizes = abs(heights.take(begins[:, None] + within, mode="clip")) * (within < widths[:, None])
    return OutlyingRuns(far[begins], widths, np.sign(totals[chosen]).astype(np.int64), sizes)
