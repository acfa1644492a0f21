"""A window, and the noise around it, at every time scale."""

import numpy as np

from ...shared.ranksum import (
    ELSEWHERE,
    FARTHEST,
    INSIDE,
    LEFT_ABOVE,
    LEFT_BELOW,
    Measures,
    Profiles,
    Ranked,
    empty_profiles,
    ladder,
)
from ...shared.scan_rules import (
    CLIP,
    HALF_NORMAL_MEAN,
    LONG_MARGIN,
    LONG_STRETCH,
    OUTLIER,
    SHORT_STRETCH,
    SURE,
    WING,
)
from .levels import running_median
from .ranking import rows_of


def profile(
    values: np.ndarray, ranked: Ranked, whole: Ranked, measures: Measures, signs: np.ndarray
) -> Profiles:
    counts, energies, extremes = profiles = empty_profiles(whole.counts)
    rows = zip(rows_of(whole, whole.positions), rows_of(ranked, ranked.positions), strict=True)
    for row, (at, left) in enumerate(rows):
        offsets = values[ranked.starts[row] + at] - measures.baselines[row]
        with np.errstate(over="ignore"):
            points = np.clip(signs[row] * offsets / measures.noises[row], -FARTHEST, FARTHEST)
        smooth = running_median(np.concatenate(([0], points, [0])))
        reach = np.maximum(OUTLIER, 2 * abs(smooth))
        points = np.clip(points, smooth - reach, smooth + reach)

        first, stop = np.searchsorted(at, (measures.starts[row], measures.stops[row]))
        before, after = (
            _wing(side, stop - first, len(at)) for side in (points[:first][::-1], points[stop:])
        )
        rest = np.delete(points, slice(max(first - before, 0), stop + after))
        quiet = rest[~_in_events(rest)]
        counts[row] = len(rest), len(quiet), (quiet > OUTLIER).sum(), (quiet < -OUTLIER).sum()
        _fill_energies(rest, energies[row, 0])
        _fill_energies(quiet.clip(-CLIP, CLIP), energies[row, 1])

        remaining = points[np.searchsorted(at, left)]
        inside = (measures.starts[row] <= left) & (left < measures.stops[row])
        _fill_highest_means(remaining[inside], extremes[row, INSIDE])
        _fill_highest_means(rest, extremes[row, ELSEWHERE])
        _fill_highest_means(remaining[~inside], extremes[row, LEFT_ABOVE])
        _fill_highest_means(-remaining[~inside], extremes[row, LEFT_BELOW])
    return profiles


def _wing(outward: np.ndarray, width: int, n: int) -> int:
    """It is at most as wide as the window, and both leave half of the other points."""
    gains = np.cumsum(np.append(0, outward[: min(width, (n - width) // 4)] - WING))
    return max(width // 4, int(gains.argmax()))


def _in_events(points: np.ndarray) -> np.ndarray:
    depth = -points.clip(-CLIP, 0).sum() / (HALF_NORMAL_MEAN * max(len(points), 1))
    scale = depth if 0 < depth < 1 else 1.0
    sums = np.concatenate(([0], np.cumsum(points.clip(-CLIP * scale, CLIP * scale))))
    marked = np.zeros(len(points), bool)
    for width, margin in ((SHORT_STRETCH, 0), (LONG_STRETCH, LONG_MARGIN)):
        strong = np.flatnonzero(abs(sums[width:] - sums[:-width]) > SURE * scale * width**0.5)
        marked[strong[:, None] + np.arange(margin, width - margin)] = True
    return marked


def _fill_energies(points: np.ndarray, energies: np.ndarray) -> None:
    sums = np.concatenate(([0], np.cumsum(points)))
    for scale in range(len(points).bit_length() - 1):
        half = 2**scale
        steps = sums[2 * half :] - 2 * sums[half:-half] + sums[: -2 * half]
        energies[scale] = steps @ steps / (2 * half * len(steps))


def _fill_highest_means(points: np.ndarray, means: np.ndarray) -> None:
    sums = np.concatenate(([0], np.cumsum(points)))
    for step, width in enumerate(ladder(len(points)).tolist()):
        means[step] = max((sums[width:] - sums[:-width]).max(), 0) / width
