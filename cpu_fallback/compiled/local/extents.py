"""Growing events to their whole extent. The NumPy form is the readable one."""

import numpy as np

from ...shared.local import (
    CLEAR,
    DECISION,
    EDGE,
    FILLED,
    FLANK_PASSES,
    LEVEL_POINTS,
    MISFIT_GAIN,
    MOST_ABSORBED,
    RETRIES,
    SHORTEST_FLANK,
    SHORTEST_MARGIN,
    Grown,
    Seeds,
    Star,
)
from ...shared.scan_rules import SURE
from ...shared.splines import FULL_WEIGHT, RIDGE, SCALE_CLIP, SCALE_GAIN
from ..jit import kernel, read_only

_ANY_ORDER = {"reassoc", "contract"}  # without which LLVM does not vectorise a sum


def grow(star: Star, seeds: Seeds, longest: int) -> Grown:
    count, points = len(seeds.firsts), len(star.steps)
    places, figures = np.zeros((5, count), np.int64), np.zeros((4, count))
    places[0], places[1] = seeds.firsts, seeds.stops
    arrays = (*map(read_only, star[:3]), star.residuals, float(star.noise), float(star.gap))
    scratch = np.full(points, -1, np.int32), *np.empty((4, points + 1))
    _grow(*arrays, seeds.signs, seeds.followed, longest, places, figures, *scratch)
    return Grown(*places, *figures)


@kernel()
def _grow(
    steps: np.ndarray,
    values: np.ndarray,
    steady: np.ndarray,
    residuals: np.ndarray,
    noise: float,
    gap: float,
    signs: np.ndarray,
    followed: np.ndarray,
    longest: int,
    places: np.ndarray,
    figures: np.ndarray,
    owners: np.ndarray,
    heights: np.ndarray,
    kept: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """The first six are the fields of ``Star``. ``places`` and ``figures`` get the integer and the
    float fields of ``Grown``, and ``owners`` each point's seed. The last four are scratch.
    """
    for seed in range(len(signs)):
        first, stop, sign = places[0, seed], places[1, seed], signs[seed]
        if _owner(owners, first, stop) >= 0:
            continue
        own, highest = values if followed[seed] else steady, np.inf if followed[seed] else -np.inf
        for i in range(first, stop):
            highest = max(highest, MOST_ABSORBED * sign * residuals[i])
        begin, end, scatter, error = _whole(
            steps,
            own,
            noise,
            gap,
            first,
            stop,
            sign,
            longest,
            highest,
            heights,
            kept,
            weights,
            sums,
        )
        if end - begin > (0 if followed[seed] else stop - first) and _owner(owners, begin, end) < 0:
            places[0, seed], places[1, seed] = begin, end
            figures[2, seed], figures[3, seed] = scatter, error
            for i in range(begin, end):
                owners[i], residuals[i] = seed, sign * kept[i]
    for seed in range(len(signs)):
        first, stop, sign = places[0, seed], places[1, seed], signs[seed]
        peak = first
        for i in range(first, stop):
            heights[i] = sign * residuals[i]
            peak = i if heights[i] > heights[peak] else peak
        left, right = _stretch(steps, peak, peak + 1, stop - first, gap)
        places[2, seed], places[3, seed] = peak, _owner(owners, first, stop)
        places[4, seed] = left >= first or right <= stop
        figures[0, seed] = _amplitude(heights, first, stop, noise, sums)
        figures[1, seed] = _prominence(steps, values, noise, gap, first, stop, peak, sign)


@kernel()
def _owner(owners: np.ndarray, first: int, stop: int) -> int:
    owner = -1
    for i in range(first, stop):
        owner = max(owner, owners[i])
    return owner


@kernel()
def _whole(
    steps: np.ndarray,
    values: np.ndarray,
    noise: float,
    gap: float,
    first: int,
    stop: int,
    sign: int,
    longest: int,
    highest: float,
    heights: np.ndarray,
    kept: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, int, float, float]:
    """The best trial, whose heights are left in ``kept``. Without one, the window is empty."""
    middle, margin = (first + stop) // 2, max(stop - first, SHORTEST_MARGIN)
    earliest, latest, low, high = first, stop, first - margin, stop + margin
    best, most, retries = (first, first, 0.0, 0.0), 0.0, 0
    while high - low <= 2 * longest and retries <= RETRIES:
        flank = max((high - low) // 2, SHORTEST_FLANK)
        reach = max(first - low, high - stop) + flank
        left, right = _stretch(steps, first, stop, reach, max(gap, flank / 2))
        low, high = max(low, (left + earliest) // 2), min(high, (latest + right + 1) // 2)
        left, right = max(left, low - flank), min(right, high + flank)
        low = left if low - left < LEVEL_POINTS else low
        high = right if right - high < LEVEL_POINTS else high
        if low == left and high == right:
            break
        scatter = _bridge(steps, values, sign, left, low, high, right, noise, heights, weights)
        misfit = np.sqrt(scatter * scatter - noise * noise)
        scale = np.hypot(noise, MISFIT_GAIN * misfit)
        error = 2 * scatter / np.sqrt(low - left + right - high)
        begin = first - _raised(heights, first - 1, left - first, error, scale)
        end = stop + _raised(heights, stop, right - stop, error, scale)
        earlier = low > left and begin < first and middle - begin > FILLED * (middle - low)
        later = high < right and end > stop and end - middle > FILLED * (high - middle)
        clear = CLEAR * misfit < _amplitude(heights, begin, end, scale, sums) < highest
        if clear and sums[end] / (scale * scale) > most:
            error = np.hypot(error, MISFIT_GAIN * misfit)
            best, most, retries = (begin, end, scatter, error), sums[end] / (scale * scale), 0
            for i in range(begin, end):
                kept[i] = heights[i]
            if not (earlier or later):
                break
        elif most > 0 or not (earlier or later):
            retries += 1
        if earlier or not later:
            earliest, low = low, 2 * low - middle
        if later or not earlier:
            latest, high = high, 2 * high - middle
    return best


@kernel()
def _stretch(steps: np.ndarray, first: int, stop: int, reach: int, gap: float) -> tuple[int, int]:
    left, right = first, stop
    while left > max(first - reach, 0) and steps[left] - steps[left - 1] <= gap:
        left -= 1
    while right < min(stop + reach, len(steps)) and steps[right] - steps[right - 1] <= gap:
        right += 1
    return left, right


@kernel(fastmath=_ANY_ORDER)
def _bridge(
    steps: np.ndarray,
    values: np.ndarray,
    sign: int,
    left: int,
    low: int,
    high: int,
    right: int,
    noise: float,
    heights: np.ndarray,
    weights: np.ndarray,
) -> float:
    """Fills ``heights[left:right]``, and returns the scatter of the flanks."""
    origin, rate = steps[left], 2 / max(steps[right - 1] - steps[left], 1.0)
    level, scatter = values[left if low > left else high], np.inf
    for i in range(left, right):
        weights[i] = 0.0 if low <= i < high else 1.0
    for _ in range(FLANK_PASSES):
        s0 = s1 = s2 = s3 = s4 = y0 = y1 = y2 = 0.0
        for i in range(np.uint64(left), np.uint64(right)):
            x, y, w = (steps[i] - origin) * rate - 1, values[i] - level, weights[i]
            wx, wxx = w * x, w * x * x
            s0, s1, s2, s3, s4 = s0 + w, s1 + wx, s2 + wxx, s3 + wxx * x, s4 + wxx * x * x
            y0, y1, y2 = y0 + w * y, y1 + wx * y, y2 + wxx * y
        s0, b, c = s0 + RIDGE, 0.0, 0.0
        if low > left and high < right:  # eliminate the constant, and solve for the other two
            p, q, r = s2 + RIDGE - s1 * s1 / s0, s3 - s1 * s2 / s0, s4 + RIDGE - s2 * s2 / s0
            u, v = y1 - s1 * y0 / s0, y2 - s2 * y0 / s0
            c = (v - q * u / p) / (r - q * q / p)
            b = (u - q * c) / p
        a, total, most = (y0 - s1 * b - s2 * c) / s0, 0.0, SCALE_CLIP * scatter
        for i in range(np.uint64(left), np.uint64(right)):
            x = (steps[i] - origin) * rate - 1
            heights[i] = sign * (values[i] - level - (a + x * (b + x * c)))
            size = abs(heights[i]) if abs(heights[i]) < most else most
            total += size if weights[i] > 0 else 0.0
        scatter = max(SCALE_GAIN * total / (low - left + right - high), noise)
        full = FULL_WEIGHT * scatter
        for i in range(np.uint64(left), np.uint64(right)):
            share = full / (abs(heights[i]) if abs(heights[i]) > full else full)
            weights[i] = share * share if weights[i] > 0 else 0.0
    return scatter


@kernel()
def _raised(heights: np.ndarray, start: int, count: int, error: float, scale: float) -> int:
    """Among ``count`` points from ``start`` on, or backward if that is negative."""
    total, most, raised = 0.0, 0.0, 0
    for taken in range(abs(count)):
        total += (heights[start + taken if count > 0 else start - taken] - error) / scale - EDGE
        if total <= most - DECISION:
            break
        if total > most:
            most, raised = total, taken + 1
    return raised if most > DECISION else 0


@kernel()
def _amplitude(heights: np.ndarray, first: int, stop: int, noise: float, sums: np.ndarray) -> float:
    """Leaves the sum of the heights in ``sums[stop]``."""
    sums[first] = 0.0
    for i in range(first, stop):
        sums[i + 1] = sums[i] + heights[i]
    width, surest, amplitude = 1, -np.inf, 0.0
    while width <= stop - first:
        top = -np.inf
        for i in range(first, stop - width + 1):
            top = max(top, sums[i + width] - sums[i])
        if top / width - SURE * noise / np.sqrt(width) > surest:
            surest, amplitude = top / width - SURE * noise / np.sqrt(width), top / width
        width *= 2
    return amplitude


@kernel()
def _prominence(
    steps: np.ndarray,
    values: np.ndarray,
    noise: float,
    gap: float,
    first: int,
    stop: int,
    peak: int,
    sign: int,
) -> float:
    size, apart = LEVEL_POINTS, max((stop - first) // 4, LEVEL_POINTS)
    left, right = _stretch(steps, peak, peak + 1, stop - first + apart + size, gap)
    if min(peak - left, right - 1 - peak) < size:
        return -np.inf
    a, ta = _block(steps, values, sign, max(first - size - apart, left))
    b, tb = _block(steps, values, sign, max(first - size, left))
    c, tc = _block(steps, values, sign, min(stop, right - size))
    d, td = _block(steps, values, sign, min(stop + apart, right - size))
    shared, best = _median((b - a) / max(tb - ta, 1.0), (d - c) / max(td - tc, 1.0), 0.0), -np.inf
    for slope in (0.0, shared):
        top = -np.inf
        for i in range(max(first, left), min(stop, right)):
            top = max(top, sign * values[i] - slope * steps[i])
        sides = min(a - slope * ta, b - slope * tb), min(c - slope * tc, d - slope * td)
        best = max(best, top - max(sides[0], sides[1]))
    return best - noise * np.sqrt(2 * np.log(stop - first))


@kernel()
def _block(steps: np.ndarray, values: np.ndarray, sign: int, first: int) -> tuple[float, float]:
    """The level and time of three points."""
    return sign * _median(values[first], values[first + 1], values[first + 2]), steps[first + 1]


@kernel()
def _median(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))
