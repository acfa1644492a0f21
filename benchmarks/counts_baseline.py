"""``method="counts"`` on whole arrays in plain SciPy, without a season or an exposure.

It gives only each day's statistic: it names no series and makes no episodes.
"""

import numpy as np
from scipy import signal

_WINDOWS = np.array([1, 2, 4, 7])
_MEAN, _LEVEL, _SPREAD = 91, 52, 365


def statistics(values: np.ndarray, period: int) -> np.ndarray:
    """For ``(n_days, n_series)`` counts, with ``period`` steps in a week, or 0."""
    cases, capped, slow, ahead, beside, days = _forecast(values, period)
    of_series = _scores(cases, capped, np.maximum(ahead, beside), beside, days, power=0.5)
    most_days, judged = days.max(axis=1, keepdims=True), days > 7
    slow_days = np.minimum(most_days, _weighted(1.0 * (most_days > 0), np.inf))
    terms = [
        _term(_scores(*map(_sum, (cases, capped, means, means)), own, power=1), 1.0 * (own > 7), 4)
        for means, own in [(ahead, most_days), (slow, slow_days)]
    ]
    n_judged, n_terms = _sum(judged), np.full(len(values), 2)
    for size, effect in [(1, 4), (3, 3), (10, 2), (30, 1)]:
        if (possible := 2 * size <= n_judged).any():
            share = judged * (possible * size / np.maximum(n_judged, 1))
            terms.append(_term(of_series, share, effect))
            n_terms += possible[:, 0]
    return np.logaddexp(0, np.logaddexp.reduce(np.vstack(terms)) - np.log(4 * n_terms))


def _sum(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=-1, keepdims=True)


def _weighted(values: np.ndarray, tau: float, lag: int = 8, stride: int = 1) -> np.ndarray:
    feedback = np.zeros(stride + 1)
    feedback[[0, -1]] = 1, 1 / tau - 1
    sums = np.full(values.shape, 1e-100)
    sums[lag:] += signal.lfilter([1], feedback, values[: len(values) - lag], axis=0)
    return sums


def _windows(values: np.ndarray, lengths: np.ndarray = _WINDOWS) -> np.ndarray:
    running = np.vstack([np.zeros((7, values.shape[1])), values.cumsum(axis=0)])
    return np.array([running[7:] - running[7 - n : len(running) - n] for n in lengths])


def _typical(squares: np.ndarray, means: np.ndarray) -> np.ndarray:
    own, days = np.log1p(squares), _weighted(means > 0, _SPREAD, 1)
    logarithm = np.where(days > 0.5, _weighted(own, _SPREAD, 1) / days, own)
    return np.maximum(3 * np.expm1(logarithm), 1)


def _forecast(values: np.ndarray, period: int) -> tuple[np.ndarray, ...]:
    present, tau = 1.0 * (values >= 0), max(_MEAN, 10 * period)
    cases, so_far = np.where(values >= 0, values, 0), _weighted(present, tau, 1)
    begun, exposure = so_far > 1e-3, present
    capped = np.where(begun, np.minimum(cases, 10 * (_weighted(cases, tau, 1) / so_far + 1)), cases)
    if period:
        flat = _sum(_weighted(capped, tau, 1) / so_far * begun * present)
        on_weekday = _weighted(np.hstack([_sum(capped * begun), flat]), 13, period, period) + 30
        exposure = present * on_weekday[:, :1] / on_weekday[:, 1:]
    days = _weighted(present, _MEAN)
    known = present * (days > 0.9)
    first = known * exposure * (_weighted(capped, _LEVEL) + 0.5) / _weighted(exposure, _LEVEL)
    squares = (capped * known - first) ** 2 / (first + 1)
    typical = _typical(squares, first)
    weights = np.where(squares > 2.58**2 * typical, typical / (squares + 1e-300), 1) ** 2
    each, today = (days > 0.9) / _weighted(weights * exposure, _LEVEL), known * exposure
    level, capped = each * (_weighted(weights * capped, _LEVEL) + 0.5), capped * known
    surplus = _sum(0.5 * each * today) * (1 - 1 / np.maximum(_sum(known), 1))
    level *= 1 - surplus / (_sum(level * today) + 1e-30)
    slow = level * today
    whole = weights / typical * _sum(slow) / (_sum(weights / typical * slow) + 1e-300)
    seen, foreseen = (
        _sum(_weighted(whole * x, 4, 3) * by) for x, by in [(capped, 1), (today, level)]
    )
    ahead = slow * (seen + 30) / (foreseen + 30)
    credible = np.where(capped < ahead, weights * capped + (1 - weights) * ahead, capped)
    excess = ahead * ((_weighted(credible, 7, 5) + 30) / (_weighted(ahead, 7, 5) + 30) - 1)
    products, squares = (
        _weighted(_sum(weights * excess * x / (ahead + 1)), _SPREAD)
        for x in (capped - ahead, excess)
    )
    ahead += excess * (products / (squares + 1)).clip(0, 1)
    earlier = np.vstack([np.zeros((19, values.shape[1])), level])[: len(level)]
    slow = np.where(earlier > 0, earlier, level) * today
    return cases * known, capped, slow, ahead, _beside(capped, ahead), days * known


def _beside(cases: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    error, level = (_weighted(_sum(x * (_sum(x) - x)), _SPREAD) for x in (cases - ahead, ahead))
    fair = 0.6 * np.maximum(_sum(cases) / (_sum(ahead) + 1e-9), 1) * ahead
    weight = (cases >= fair - np.sqrt(fair)) * (np.maximum(error, 0) / (level + 1e-6))
    seen, foreseen = cases * weight, ahead * weight
    return ahead * (1 + _sum(seen) - seen) / (1 + _sum(foreseen) - foreseen)


def _dispersions(capped: np.ndarray, means: np.ndarray) -> list[np.ndarray]:
    """For one day and for seven, and the mean at which they hold."""
    errors = capped - means
    (week_error,), (week_mean,) = (_windows(x, _WINDOWS[-1:]) for x in (errors, means))
    squares = errors**2 / (means + 1)
    typical = _typical(squares, means)
    ordinary = abs(week_error - errors) <= 2.58 * np.sqrt(typical * abs(week_mean - means)) + 1e-9
    largest = (np.sqrt(means + 1) + 2.58 / 2) ** 2 - (means + 1)
    limit = typical * largest**2 / (means + 1) * (ordinary & (means > 0))
    weight = means / (means + 1) * ordinary
    weights, dispersions = _weighted(weight, _SPREAD), []
    for own in (squares, week_error**2 / (week_mean + 7)):
        sums = _weighted(np.minimum(own, limit), _SPREAD)
        pool = _sum(np.minimum(sums, 2.58**2 * (weights + 1))) / (_sum(weights) + 1)
        pooled = (sums + 10 * pool) / (weights + 10)
        dispersions.append(np.maximum((sums + 1) / (weights + 1), pooled))
    return [*dispersions, _weighted(weight * means, _SPREAD) / weights]


def _scores(*forecast: np.ndarray, power: float) -> tuple[np.ndarray, ...]:
    """By window, day and series: the score, the excess per day, and the cases up to two."""
    cases, capped, expected, best, days = forecast
    one, seven, usual = _dispersions(capped, best)
    growth, lengths = (expected + 1) / (usual + 1), _WINDOWS[:, None, None]
    growth = np.maximum(growth, growth**power)
    seven = np.maximum((np.maximum(one, seven) - 1) * growth, 7 / (2 * days + 1))
    one = np.maximum((one - 1) * growth, 1 / (2 * days + 1))
    extra, freedom = one + (seven - one) * ((lengths - 1) / 6), 2 * np.maximum(days - 6, 1)
    count, mean = _windows(cases), np.maximum(_windows(expected), 1e-9)
    shifted, size = count + np.minimum((2 * extra + 1) / 6, mean / 2), mean / extra
    half = shifted * np.log(shifted / mean)
    half -= (shifted + size) * np.log((shifted + size) / (mean + size))
    z = np.copysign(np.sqrt(freedom * np.log1p(2 * abs(half) / freedom)), shifted - mean)
    return z, (count - mean) / lengths / np.sqrt((one + 1) * (expected + 1)), np.minimum(count, 2)


def _term(scores: tuple[np.ndarray, ...], share: np.ndarray, effect: int) -> np.ndarray:
    z, excess, cases = scores
    taking_part = share * np.exp(effect * z - effect**2 / 2)
    either = 1 - share + taking_part
    chance = taking_part / either
    weighted = np.einsum("wdi,vdi->wvd", chance, excess)
    rising = [
        (own[w] > 0) & (own[: w + 1].min(axis=0) >= 0.9 * own[w]) for w, own in enumerate(weighted)
    ]
    counts = np.array(rising) & (np.einsum("wdi,wdi->wd", chance, cases) > 1.5)
    return np.where(counts, np.log(either).sum(axis=2), -np.inf)
