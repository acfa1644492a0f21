"""``method="counts"`` on whole arrays in plain SciPy, written from docs/counts.md.

It gives only each day's statistic: it names no series and makes no episodes.
"""

import numpy as np
from scipy import signal

_WINDOWS = np.array([1, 2, 4, 7])
_LEVEL, _SPREAD = 91, 365


def statistics(values: np.ndarray, period: int) -> np.ndarray:
    """For ``(n_days, n_series)`` counts, with ``period`` steps in a week, or 0."""
    cases, tamed, ahead, beside, usual, days = _forecast(values, period)
    of_series = _scores(cases, tamed, np.maximum(ahead, beside), beside, usual, days)
    most_days = days.max(axis=1, keepdims=True)
    of_total = _scores(*map(_sum, (cases, tamed, ahead, ahead, usual)), most_days)
    judged = days > 7
    n_judged, n_terms = _sum(judged), np.ones(len(values))
    terms = [_term(of_total, 1.0 * (most_days > 7), 4)]
    for size, effect in [(1, 4), (3, 3), (10, 2), (30, 1)]:
        if (possible := 2 * size <= n_judged).any():
            share = judged * (possible * size / np.maximum(n_judged, 1))
            terms.append(_term(of_series, share, effect))
            n_terms += possible[:, 0]
    return np.logaddexp(0, np.logaddexp.reduce(np.vstack(terms)) - np.log(4 * n_terms))


def _sum(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=-1, keepdims=True)


def _faded(values: np.ndarray, memory: float, lag: int = 8, stride: int = 1) -> np.ndarray:
    feedback = np.zeros(stride + 1)
    feedback[[0, -1]] = 1, 1 / memory - 1
    sums = np.full(values.shape, 1e-100)
    sums[lag:] += signal.lfilter([1], feedback, values[: len(values) - lag], axis=0)
    return sums


def _windows(values: np.ndarray, lengths: np.ndarray = _WINDOWS) -> np.ndarray:
    running = np.vstack([np.zeros((7, values.shape[1])), values.cumsum(axis=0)])
    return np.array([running[7:] - running[7 - n : len(running) - n] for n in lengths])


def _forecast(values: np.ndarray, period: int) -> tuple[np.ndarray, ...]:
    present, memory = 1.0 * (values >= 0), max(_LEVEL, 10 * period)
    cases, so_far = np.where(values >= 0, values, 0), _faded(present, memory, 1)
    begun = so_far > 1e-3
    tamed = np.where(begun, np.minimum(cases, 10 * (_faded(cases, memory, 1) / so_far + 1)), cases)
    weekday: np.ndarray | float = 1.0
    if period:
        flat = _sum(_faded(tamed, memory, 1) / so_far * begun * present)
        on_weekday = _faded(np.hstack([_sum(tamed * begun), flat]), 13, period, period) + 30
        weekday = on_weekday[:, :1] / on_weekday[:, 1:]
    days, exposure = _faded(present, _LEVEL), present * weekday
    known, long_days = present * (days > 0.9), _faded(exposure, _LEVEL) + 1e-9
    long = (_faded(tamed, _LEVEL) + 0.5) / long_days
    shorter = [
        (_faded(tamed, *span) + 0.1 * long) / (_faded(exposure, *span) + 0.1)
        for span in [(14, 8), (4, 3)]
    ]
    rates, tamed = np.array([long, *shorter]) * (known * weekday), tamed * known
    surplus = _sum(0.5 / long_days * known * weekday) * (1 - 1 / np.maximum(_sum(known), 1))
    ceiling = 3 * rates[:2].max(axis=0)
    level = _sum(shorter[0] * (days > 0.9))
    pace = (level + 1) / (_faded(level, 14, 1) / _faded(level > 0, 14, 1) + 1)
    ahead = np.minimum(_ahead(tamed, rates, surplus, pace.clip(0.7, 1.4) ** 1.5), ceiling)
    beside = np.minimum(_beside(tamed, ahead), ceiling)
    return cases * known, tamed, ahead, beside, rates[0], days * known


def _ahead(
    cases: np.ndarray, rates: np.ndarray, surplus: np.ndarray, trend: np.ndarray
) -> np.ndarray:
    def best(seen: np.ndarray, forecasts: np.ndarray) -> np.ndarray:
        errors = ((np.sqrt(seen + 3 / 8) - np.sqrt(forecasts + 3 / 8)) ** 2).sum(axis=2)
        record = _faded(errors.T, _SPREAD) * [1, 1, 1.1, 1][: len(errors)]
        return (record <= record.min(axis=1, keepdims=True) * (1 + 1e-9) + 1e-12).argmax(axis=1)

    totals, day, lowest = _sum(rates) + 1e-30, np.arange(len(cases)), rates.min(axis=0)
    shares = rates / totals
    totals = np.array([totals[0] - surplus, totals[1], totals[2], totals[1] * trend])
    ahead = shares[best(cases, shares * _sum(cases)), day] * totals[best(_sum(cases), totals), day]
    return np.maximum(ahead, lowest - np.sqrt(lowest / 8))


def _beside(cases: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    error, level = (_faded(_sum(x * (_sum(x) - x)), _SPREAD) for x in (cases - ahead, ahead))
    fair = 0.6 * np.maximum(_sum(cases) / (_sum(ahead) + 1e-9), 1) * ahead
    weight = (cases >= fair - np.sqrt(fair)) * (np.maximum(error, 0) / (level + 1e-6))
    seen, foreseen = cases * weight, ahead * weight
    return ahead * (1 + _sum(seen) - seen) / (1 + _sum(foreseen) - foreseen)


def _dispersions(tamed: np.ndarray, means: np.ndarray) -> list[np.ndarray]:
    errors = tamed - means
    (week_error,), (week_mean,) = (_windows(x, _WINDOWS[-1:]) for x in (errors, means))
    squares = errors**2 / (means + 1)
    logarithm = _faded(np.log1p(squares), _SPREAD, 0) / (_faded(means > 0, _SPREAD, 0) + 1e-9)
    typical = np.maximum(3 * np.expm1(logarithm), 1)
    calm = week_error - errors <= 2.5 * np.sqrt(typical * abs(week_mean - means)) + 1e-9
    limit = 40 * typical * (calm & (means > 0))
    weights, dispersions = _faded(means / (means + 1) * calm, _SPREAD), []
    for own in (squares, week_error**2 / (week_mean + 7)):
        sums = _faded(np.minimum(own, limit), _SPREAD)
        pool = _sum(np.minimum(sums, 5 * weights + 40)) / (_sum(weights) + 1)
        dispersions.append(
            np.maximum((sums + 1) / (weights + 1), (sums + 10 * pool) / (weights + 10))
        )
    return dispersions


def _scores(*forecast: np.ndarray) -> tuple[np.ndarray, ...]:
    """By window, day and series: the score, the excess per day, and the cases up to two."""
    cases, tamed, expected, best, usual, days = forecast
    one, seven = _dispersions(tamed, best)
    growth, lengths = np.maximum((expected + 1) / (usual + 1), 1), _WINDOWS[:, None, None]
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
