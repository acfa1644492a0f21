"""A window, and the noise around it, at every time scale. The NumPy form is the readable one."""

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
from ..jit import helper, kernel, read_only
from .rows import map_rows, unsigned
from .vectors import clip, extreme_steps

_ANY_ORDER = {"reassoc"}  # without which LLVM does not vectorise a sum


def profile(
    values: np.ndarray, ranked: Ranked, whole: Ranked, measures: Measures, signs: np.ndarray
) -> Profiles:
    profiles, widths = empty_profiles(whole.counts), ladder(whole.counts.max(initial=2))
    layout = (ranked.starts, whole.slots, whole.counts, ranked.slots, ranked.counts)
    table = np.column_stack((*layout, measures.starts, measures.stops))
    scales = np.column_stack((measures.baselines, signs * measures.noises))
    inputs = (read_only(values), unsigned(whole.positions), unsigned(ranked.positions), widths)

    def work(rows: slice) -> None:
        scratch = np.empty((4, whole.lengths[rows].max(initial=0) + 2))
        _profile_rows(*inputs, table[rows], scales[rows], scratch, *(f[rows] for f in profiles))

    map_rows(work, whole.counts)
    return profiles


@kernel()
def _profile_rows(
    values: np.ndarray,
    whole_positions: np.ndarray,
    ranked_positions: np.ndarray,
    widths: np.ndarray,
    table: np.ndarray,
    scales: np.ndarray,
    scratch: np.ndarray,
    counts: np.ndarray,
    energies: np.ndarray,
    extremes: np.ndarray,
) -> None:
    """``table`` has the columns that ``profile`` stacks, and ``scales`` each baseline and ±σ."""
    for row in range(len(table)):
        series, at = values[table[row, 0] :], whole_positions[table[row, 1] :][: table[row, 2]]
        left = ranked_positions[table[row, 3] : table[row, 3] + table[row, 4]]
        window = table[row, 5], table[row, 6], scales[row, 0], scales[row, 1]
        outputs = counts[row], energies[row], extremes[row]
        profile_row(series, at, left, *window, widths, scratch, *outputs)


@helper()
def profile_row(
    series: np.ndarray,
    at: np.ndarray,
    left: np.ndarray,
    start: int,
    end: int,
    baseline: float,
    signed_noise: float,
    widths: np.ndarray,
    scratch: np.ndarray,
    counts: np.ndarray,
    energies: np.ndarray,
    means: np.ndarray,
) -> None:
    """One row of ``Profiles``, in ``counts``, ``energies`` and ``means``.

    ``at`` has the positions of all present points, and ``left`` those that are still ranked. The
    window is the positions ``start:end``. ``signed_noise`` is σ with the window's sign.
    """
    raw, points, sums, quiet, n = scratch[0], scratch[1], scratch[2], scratch[3], len(at)
    sums[0] = 0.0
    _despike(series, at, baseline, signed_noise, raw, points)
    for i in range(n):
        raw[at[i]] = points[i]

    first, stop = _count_before(left, start), _count_before(left, end)
    _sum_at(raw, left[first:stop], sums)
    _highest_means(sums[: stop - first + 1], widths, means[INSIDE])
    _sum_at(raw, left[:first], sums)
    _sum_at(raw, left[stop:], sums[first:])
    others = sums[: len(left) - stop + first + 1]
    _extreme_means(others, widths, means[LEFT_ABOVE], means[LEFT_BELOW])

    first, stop = _count_before(at, start), _count_before(at, end)
    before = _wing(points, first - 1, -1, first, stop - first, n)
    after = _wing(points, stop, 1, n - stop, stop - first, n)
    first, stop = max(first - before, 0), min(stop + after, n)
    rest = n - stop + first
    for i in range(np.uint64(first), np.uint64(rest)):
        points[i] = points[i + np.uint64(stop - first)]
    _sum_rest_and_quiet(points[:rest], raw.view(np.uint8), sums, quiet, counts)
    _energies(sums[: rest + 1], energies[0])
    _energies(quiet[: int(counts[1]) + 1], energies[1])
    _highest_means(sums[: rest + 1], widths, means[ELSEWHERE])


@helper()
def _despike(
    series: np.ndarray,
    at: np.ndarray,
    baseline: float,
    noise: float,
    raw: np.ndarray,
    points: np.ndarray,
) -> None:
    n, centre, following = len(at), raw[1:], raw[2:]
    raw[0] = centre[n] = 0.0
    for i in range(n):
        centre[i] = series[at[i]]
    for i in range(n):
        centre[i] = clip((centre[i] - baseline) / noise, -FARTHEST, FARTHEST)
    for i in range(n):
        before, here, after = raw[i], centre[i], following[i]
        lower, upper = before if before < after else after, after if before < after else before
        median = clip(here, lower, upper)
        reach = 2 * abs(median) if 2 * abs(median) > OUTLIER else OUTLIER
        points[i] = clip(here, median - reach, median + reach)


@helper()
def _wing(points: np.ndarray, nearest: int, step: int, room: int, width: int, n: int) -> int:
    wing, gain, most = width // 4, 0.0, 0.0
    for i in range(min(width, (n - width) // 4, room)):
        gain += points[nearest + step * i] - WING
        if gain > most:
            wing, most = max(wing, i + 1), gain
    return wing


@helper()
def _count_before(at: np.ndarray, position: int) -> int:
    low, high = 0, len(at)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if at[middle] < position else (low, middle)
    return low


@helper()
def _sum_at(by_position: np.ndarray, at: np.ndarray, sums: np.ndarray) -> None:
    """Running sums that go on from ``sums[0]``."""
    total, following = sums[0], sums[1:]
    for i in range(len(at)):
        total += by_position[at[i]]
        following[i] = total


@helper(fastmath=_ANY_ORDER)
def _scale_without_events(points: np.ndarray) -> float:
    depth = 0.0
    for i in range(len(points)):
        depth -= clip(points[i], -CLIP, 0.0)
    depth /= HALF_NORMAL_MEAN * max(len(points), 1)
    return depth if 0 < depth < 1 else 1.0


@helper()
def _sum_rest_and_quiet(
    points: np.ndarray, marked: np.ndarray, sums: np.ndarray, quiet: np.ndarray, counts: np.ndarray
) -> None:
    """Running sums of the points and of the quiet ones, and the row's ``Profiles.counts``."""
    scale, total, clipped = _scale_without_events(points), 0.0, 0.0
    quiet[0] = 0.0
    for i in range(len(points)):
        total += points[i]
        clipped += clip(points[i], -CLIP * scale, CLIP * scale)
        sums[i + 1], quiet[i + 1], marked[i] = total, clipped, False
    for width, margin in ((SHORT_STRETCH, 0), (LONG_STRETCH, LONG_MARGIN)):
        ends, limit = quiet[width : len(points) + 1], SURE * scale * width**0.5
        highest, lowest = extreme_steps(quiet, width, len(ends))
        for i in range(len(ends) if max(highest, -lowest) > limit else 0):
            if abs(ends[i] - quiet[i]) > limit:
                for point in range(i + margin, i + width - margin):
                    marked[point] = True
    kept, total, high, low = np.uint64(0), 0.0, 0, 0
    for i in range(len(points)):
        if not marked[i]:
            kept += np.uint64(1)
            total += clip(points[i], -CLIP, CLIP)
            quiet[kept] = total
            high, low = high + (points[i] > OUTLIER), low + (points[i] < -OUTLIER)
    counts[0], counts[1], counts[2], counts[3] = len(points), kept, high, low


@helper(fastmath=_ANY_ORDER)
def _energies(sums: np.ndarray, energies: np.ndarray) -> None:
    for scale in range(len(energies)):
        half, total = 1 << scale, 0.0
        middles, ends = sums[half:], sums[2 * half :]
        for i in range(len(ends)):
            step = ends[i] - 2 * middles[i] + sums[i]
            total += step * step
        energies[scale] = total / (2 * half * max(len(ends), 1))


@helper()
def _highest_means(sums: np.ndarray, widths: np.ndarray, highs: np.ndarray) -> None:
    for step in range(len(widths)):
        highs[step] = extreme_steps(sums, widths[step], len(sums) - widths[step])[0] / widths[step]


@helper()
def _extreme_means(
    sums: np.ndarray, widths: np.ndarray, highs: np.ndarray, depths: np.ndarray
) -> None:
    for step in range(len(widths)):
        highest, lowest = extreme_steps(sums, widths[step], len(sums) - widths[step])
        highs[step], depths[step] = highest / widths[step], -lowest / widths[step]
