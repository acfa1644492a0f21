"""The cases to expect in each series on each day."""

from typing import NamedTuple

from ...arrays import Array
from .carry import LEVEL_MEMORY, SPREAD_MEMORY, Past, total

_SHORTER = {"middle": (14, 7), "short": (4, 2)}  # memory and guard
_HANDICAPS = (1.0, 1.0, 1.1, 1.0)  # the short memory soon takes an outbreak for the norm
_PACES = (0.7, 1.4)  # the bounds of a trend, over the middle memory
_UNSEEN_CASES = 0.5  # so that a run of zeros does not make a case impossible
_STAND_IN_DAYS = 0.1  # of the long rate, which fills a shorter memory that has only gaps
_BACKLOG = 10  # times the usual count: more than that teaches no more
_STEEPEST = 3  # times a series' level before the guard: a steeper rise is never to be expected
_CREDIBLE = 0.6  # of a series' share of the day
_WEEKS, _WEEKDAY_CASES = 13, 30


class Forecast(NamedTuple):
    """Each array has a column for each series, and is 0 where the count is missing."""

    observed: Array
    tamed: Array
    """With backlogs and typing errors cut down, to learn from."""
    ahead: Array
    """Expected from earlier days alone."""
    beside: Array
    """Expected once the other series' counts of the day are known."""
    usual: Array
    """The long-term level."""
    days_known: Array
    """The weight of the days behind that level."""

    def of_total(self) -> "Forecast":
        observed, tamed, ahead, _, usual = map(total, self[:-1])
        days_known = self.days_known.max(axis=1, keepdims=True)
        return Forecast(observed, tamed, ahead, ahead, usual, days_known)


def forecast(past: Past, values: Array, period: int) -> Forecast:
    """``period`` is the steps in a week, or 0 if there are no weekdays."""
    xp = past.xp
    present = values >= 0  # a negative correction counts as missing
    observed, reported = xp.where(present, values, 0.0), present.astype(float)
    tamed, weekday = _tamed_and_weekday(past, observed, reported, period)
    days_known = past.faded("days", reported, LEVEL_MEMORY)
    begun = days_known > 0.9
    known = reported * begun
    levels, unseen = _levels(past, tamed, reported * weekday)
    today = known * weekday
    rates, observed, tamed = [level * today for level in levels], observed * known, tamed * known
    # One series' allowance for unseen cases is enough for the total.
    surplus = total(unseen * today) * (1 - 1 / xp.maximum(total(known), 1))
    trend = _trend(past, total(levels[1] * begun))
    ceiling = _STEEPEST * xp.maximum(rates[0], rates[1])
    ahead = xp.minimum(_best_forecast(past, tamed, rates, surplus, trend), ceiling)
    beside = xp.minimum(_beside_others(past, tamed, ahead), ceiling)
    return Forecast(observed, tamed, ahead, beside, rates[0], days_known * known)


def _tamed_and_weekday(
    past: Past, observed: Array, reported: Array, period: int
) -> tuple[Array, Array | float]:
    """The counts with backlogs cut down, and the factor of each day's place in the week."""
    xp, memory = past.xp, max(LEVEL_MEMORY, 10 * period)
    days = past.faded("raw_days", reported, memory, guard=0)
    begun = days > 1e-3
    mean = past.faded("raw_cases", observed, memory, guard=0) / days
    tamed = xp.where(begun, xp.minimum(observed, _BACKLOG * (mean + 1)), observed)
    if not period:
        return tamed, 1.0
    usual = past.faded("tamed_cases", tamed, memory, guard=0) / days * begun
    cases = past.faded_by_weekday("weekday_cases", total(tamed * begun), _WEEKS, period)
    expected = past.faded_by_weekday("weekday_usual", total(usual * reported), _WEEKS, period)
    return tamed, (cases + _WEEKDAY_CASES) / (expected + _WEEKDAY_CASES)


def _levels(past: Past, cases: Array, exposure: Array) -> tuple[list[Array], Array]:
    """A day's cases by the long, middle and short memory, and the unseen ones among the first."""
    unseen = _UNSEEN_CASES / (past.faded("long_days", exposure, LEVEL_MEMORY) + 1e-9)
    long = (past.faded("long_cases", cases, LEVEL_MEMORY) / _UNSEEN_CASES + 1) * unseen
    levels, stand_in = [long], _STAND_IN_DAYS * long
    for name, span in _SHORTER.items():
        days = past.faded(f"{name}_days", exposure, *span) + _STAND_IN_DAYS
        levels.append((past.faded(f"{name}_cases", cases, *span) + stand_in) / days)
    return levels, unseen


def _trend(past: Past, level: Array) -> Array:
    """The factor that carries the middle memory's total on to today, at its recent pace."""
    memory, guard = _SHORTER["middle"]
    days = past.faded("trend_days", level > 0, memory, guard=0)
    earlier = past.faded("trend_level", level, memory, guard=0) / days
    return ((level + 1) / (earlier + 1)).clip(*_PACES) ** ((memory + guard) / memory)


def _best_forecast(
    past: Past, cases: Array, rates: list[Array], surplus: Array, trend: Array
) -> Array:
    """The total by the rule that has foretold it best, shared out by the best for shares."""
    xp, all_cases = past.xp, total(cases)
    sums = xp.concatenate([total(rate) for rate in rates], axis=1) + 1e-30
    totals = xp.concatenate([sums[:, :1] - surplus, sums[:, 1:], sums[:, 1:2] * trend], axis=1)
    by_total = _least(past, "misses_of_total", (_root(xp, all_cases) - _root(xp, totals)) ** 2)
    roots = _root(xp, cases)
    share_errors = [
        total((roots - _root(xp, rate * (all_cases / sums[:, k : k + 1]))) ** 2)
        for k, rate in enumerate(rates)
    ]
    by_share = _least(past, "misses_of_shares", xp.concatenate(share_errors, axis=1))
    long, middle, short = rates
    shares = xp.where(by_share == 0, long, xp.where(by_share == 1, middle, short))
    scale = xp.take_along_axis(totals, by_total, 1) / xp.take_along_axis(sums, by_share, 1)
    # When one series falls silent the total sinks, and must not drag the others down.
    lowest = xp.minimum(xp.minimum(long, middle), short)
    return xp.maximum(shares * scale, lowest - xp.sqrt(lowest / 8))


def _least(past: Past, name: str, errors: Array) -> Array:
    record = past.faded(name, errors, SPREAD_MEMORY) * past.xp.asarray(
        _HANDICAPS[: errors.shape[1]]
    )
    # Ties, as between the shares of a single series, must not be left to rounding.
    tied = record <= record.min(axis=1, keepdims=True) * (1 + 1e-9) + 1e-12
    return tied.argmax(axis=1)[:, None]


def _root(xp: Array, counts: Array) -> Array:
    """Anscombe's scale, on which a count's variance hardly depends on its mean."""
    return xp.sqrt(counts + 3 / 8)


def _beside_others(past: Past, cases: Array, ahead: Array) -> Array:
    """Scaled by how the other series fared today, as far as series have moved together."""
    xp = past.xp
    shared_error = past.faded("shared_error", _over_pairs(cases - ahead), SPREAD_MEMORY)
    shared_level = past.faded("shared_level", _over_pairs(ahead), SPREAD_MEMORY)
    variance = xp.maximum(shared_error, 0) / (shared_level + 1e-6)
    # A series that seems to have failed to report says nothing of the others.
    fair = ahead * (_CREDIBLE * xp.maximum(total(cases) / (total(ahead) + 1e-9), 1))
    weight = (cases >= fair - xp.sqrt(fair)) * variance
    seen, foreseen = cases * weight, ahead * weight
    return ahead * (1 + total(seen) - seen) / (1 + total(foreseen) - foreseen)


def _over_pairs(values: Array) -> Array:
    """The sum of the products of two different series."""
    return total(values * (total(values) - values))
