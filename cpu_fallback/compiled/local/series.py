"""Steps over all the points of one series."""

import numpy as np

from ...shared.local import LONGEST_RUN, OutlyingRuns
from ...shared.splines import GAP_CELLS
from ..jit import kernel


@kernel()
def place_knots(strides: np.ndarray, spacing: float, bridge: float, knots: np.ndarray) -> None:
    travelled, skipped, rate = 0.0, 0.0, 1 / spacing
    for i in range(len(strides)):
        if strides[i] > bridge:
            skipped += GAP_CELLS
        else:
            travelled += strides[i]
        knots[i] = travelled * rate + skipped


def runs_beyond(z_scores: np.ndarray, edge: float, least_sums: np.ndarray) -> OutlyingRuns:
    places = np.empty((3, len(z_scores) + 1), np.int64)
    count = _find_runs(z_scores, edge, least_sums, *places)
    sizes = np.zeros((count, LONGEST_RUN))
    _copy_runs(z_scores, places[0], places[1], sizes)
    firsts, widths, signs = places[:, :count].copy()
    return OutlyingRuns(firsts, widths, signs, sizes)


@kernel()
def _find_runs(
    z_scores: np.ndarray,
    edge: float,
    least_sums: np.ndarray,
    firsts: np.ndarray,
    widths: np.ndarray,
    signs: np.ndarray,
) -> int:
    # Noise would defeat a branch, so far points are listed without one. Runs then overwrite them.
    far = 0
    for i in range(len(z_scores)):
        firsts[far] = i
        far += abs(z_scores[i]) > edge
    count, begin, total = 0, 0, 0.0
    firsts[far] = -1
    for k in range(far):
        i = firsts[k]
        total += z_scores[i]
        if firsts[k + 1] != i + 1 or z_scores[i] * z_scores[i + 1] < 0:
            width = k + 1 - begin
            if width <= LONGEST_RUN and abs(total) > least_sums[width - 1]:
                firsts[count], widths[count] = i + 1 - width, width
                signs[count], count = 1 if total > 0 else -1, count + 1
            begin, total = k + 1, 0.0
    return count


@kernel()
def _copy_runs(
    z_scores: np.ndarray, firsts: np.ndarray, widths: np.ndarray, sizes: np.ndarray
) -> None:
    for run in range(len(sizes)):
        for i in range(widths[run]):
            sizes[run, i] = abs(z_scores[firsts[run] + i])
