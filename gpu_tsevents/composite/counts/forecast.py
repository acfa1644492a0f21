"""The cases to expect in each series on each day.

A count's mean is ``level × exposure × common factor × drift``. Σ is exponentially weighted.

- The exposure is the user's own, times a weekday factor that all series share, and the season.
- ``level = (Σ w cases + ½) / Σ w exposure`` is the discounted Poisson-gamma level of Harvey and
  Fernandes (1989). It is fitted twice, as by Noufaily and others (2013): first with w = 1, and then
  with w = 1/s⁴ for counts that lie s > 2.58 standard deviations from that first fit. Their 1/s²
  lets enough of a long outbreak into the level to hide the next.
- ``slow`` is the level without the last 26 steps, times the exposure. It is the reference for rises
  that are slow enough for the forecast to follow them.
- The common factor follows the last few days' total, such as in an early or a severe winter.
- The drift follows one series' last few days, as far as such drifts have persisted in the past.

Arrays are ``(n_days, n_series)``.
"""

from typing import NamedTuple

from cpu_fallback.shared.composite_dispersion import OUTLIER

from ...arrays import Array
from .carry import GUARD, PastSums, total
from .dispersion import DISPERSION_TAU, typical_square
from .season import Calendar, loadings, seasonal_factor, shared_out

_UNSEEN_CASES = 0.5
"""Cited: Jeffreys' prior, so that a run of zeros makes no case impossible."""
_SLOW_GUARD = 26
"""Cited: the last weeks, here steps, that Noufaily and others (2013) leave out of the baseline."""
_LEVEL_TAU, _COMMON_TAU, _COMMON_GUARD = 52, 4, 2
"""Fitted to rotavirus, chickenpox, salmonella and tuberculosis: time constants and a guard."""
_DRIFT_TAU, _DRIFT_GUARD = 7, 4
"""Fitted to the same diseases, and to daily visits in New York."""
_OUTLIER_POWER = 4
"""Fitted to simulated outbreaks that follow a long one: an outlier at s σ has the weight 1/s⁴."""
_PRIOR_CASES = 30
"""Fitted to simulated noise: a factor needs this many cases to count by half."""
_MEAN_TAU, _FEWEST_WEEKS = 91, 10
"""Fitted to simulated daily and hourly counts: the running mean's time constant, in steps, and the
weeks that it spans at least, so that it does not follow the hours of the week."""
_BACKLOG = 10
"""Fitted to simulated typing errors: the cap on a count, in running means."""
_CREDIBLE = 0.6
"""Fitted to simulated failures to report: the least credible share of what the others imply."""


class Forecast(NamedTuple):
    """Each array is 0 where the count is missing."""

    observed: Array
    capped: Array
    """With backlogs and typing errors winsorised, to learn from."""
    slow: Array
    """An earlier level times the exposure, which a slow epidemic leaves behind."""
    ahead: Array
    """Level times exposure, common factor and drift: what earlier days foretell."""
    beside: Array
    """Expected once the other series' counts of the day are known."""
    days_known: Array
    """The weight of the days behind the level."""


def forecast(past: PastSums, values: Array, exposure: Array | None, calendar: Calendar) -> Forecast:
    """``values`` has NaN for missing, and ``exposure`` is the user's own, if there is one."""
    xp = past.xp
    present = values >= 0  # a negative correction counts as missing
    observed = xp.where(present, values, 0.0)
    past.note_totals(observed)
    if exposure is not None:
        present &= exposure > 0
        observed, exposure = observed * present, xp.where(present, exposure, 0.0)
    reported = present.astype(float)
    capped, exposure = _capped_and_exposure(past, observed, reported, exposure, calendar)
    days_known = past.weighted("days", reported, _MEAN_TAU)
    begun = days_known > 0.9  # one whole day lies behind the level
    known = reported * begun
    today, judged = exposure * known, capped * known
    first_fit = today * _level(past, "first", capped, exposure)[0]
    weights, typical = _outlier_weights(past, judged, first_fit)
    level, size = _level(past, "long", capped * weights, exposure * weights)
    # One series' allowance for unseen cases is enough for the total.
    surplus = _UNSEEN_CASES * total(today / size) * (1 - 1 / xp.maximum(total(known), 1))
    level *= begun * (1 - surplus / (total(level * today) + 1e-30))
    means = level * today
    ahead = means * _common_factor(past, judged, level, today, means, weights / typical)
    ahead += _drift(past, judged, ahead, weights)
    beside = _beside_others(past, judged, ahead)
    earlier = past.delayed("earlier_level", level, _SLOW_GUARD - GUARD)
    slow = xp.where(earlier > 0, earlier * today, means)
    return Forecast(
        observed=observed * known,
        capped=judged,
        slow=slow,
        ahead=ahead,
        beside=beside,
        days_known=days_known * known,
    )


def _capped_and_exposure(
    past: PastSums, observed: Array, reported: Array, given: Array | None, calendar: Calendar
) -> tuple[Array, Array]:
    """The counts capped at ten running means, and the exposure with its weekday and season."""
    xp, tau = past.xp, max(_MEAN_TAU, _FEWEST_WEEKS * calendar.week)
    days = past.weighted("raw_days", reported, tau, guard=0)
    begun, own, size = days > 1e-3, reported, days
    if given is not None:
        own, size = given, past.weighted("raw_exposure", given, tau, guard=0)
    rate = past.weighted("raw_cases", observed, tau, guard=0) / size * begun
    capped = xp.where(begun, xp.minimum(observed, _BACKLOG * (rate * own + 1)), observed)
    if not (calendar.week or calendar.year):
        return capped, own
    rate = past.weighted("tamed_cases", capped, tau, guard=0) / size * begun
    cases, usual, factor = total(capped * begun), total(rate * own), 1.0
    if calendar.week:
        seen, foreseen = (
            past.weighted_by_weekday(f"weekday_{name}", values, _MEAN_TAU / 7, calendar.week)
            for name, values in (("cases", cases), ("usual", usual))
        )
        factor = (seen + _PRIOR_CASES) / (foreseen + _PRIOR_CASES)
    if calendar.year:
        # The running rates follow the season themselves, so they serve only as weights.
        usual = usual * factor / (total(rate) + 1e-300)
        season, shape = seasonal_factor(past, cases, usual, calendar)
        loading = loadings(past, capped * begun, rate * own * factor, shape, calendar.year)
        factor = factor * shared_out(season, loading, rate if given is None else rate * size / days)
    return capped, own * factor


def _level(past: PastSums, name: str, cases: Array, exposure: Array) -> tuple[Array, Array]:
    """The cases for each unit of exposure, and the weighted exposure behind them."""
    size = past.weighted(f"{name}_days", exposure, _LEVEL_TAU)
    return (past.weighted(f"{name}_cases", cases, _LEVEL_TAU) + _UNSEEN_CASES) / size, size


def _outlier_weights(past: PastSums, cases: Array, means: Array) -> tuple[Array, Array]:
    """The weights, and each series' typical squared residual.

    Low counts lose weight too, since a district that stops reporting must not be learnt.
    """
    squares = (cases - means) ** 2 / (means + 1)
    typical = typical_square(past, "first", squares, means > 0)
    squares /= typical
    return 1 / past.xp.where(squares > OUTLIER**2, squares ** (_OUTLIER_POWER // 2), 1), typical


def _common_factor(
    past: PastSums, cases: Array, level: Array, exposure: Array, means: Array, weights: Array
) -> Array:
    """The last days' total, over what today's levels would give for those days.

    A series is weighted by the inverse of its variance, so one whose level is wrong counts little.
    ``means`` is the level times the exposure.
    """
    # Each day keeps its whole weight, so a move of all series is followed and one of few is not.
    weights = weights * (total(means) / (total(means * weights) + 1e-300))
    seen = past.weighted("common_cases", total(cases * weights), _COMMON_TAU, _COMMON_GUARD)
    recent = past.weighted("common_days", exposure * weights, _COMMON_TAU, _COMMON_GUARD)
    return (seen + _PRIOR_CASES) / (total(level * recent) + _PRIOR_CASES)


def _drift(past: PastSums, cases: Array, means: Array, weights: Array) -> Array:
    """Each series' recent excess, times the slope of past residuals on such excesses.

    The slope is near 0 for districts that keep their shares, and near 1 for syndromes that each
    have a season of their own.
    """
    # A failure to report is no drift: following it would make the return an outbreak.
    residuals = cases - means
    credible = past.xp.maximum(cases, means + weights * residuals)
    seen = past.weighted("drift_cases", credible, _DRIFT_TAU, _DRIFT_GUARD)
    foreseen = past.weighted("drift_means", means, _DRIFT_TAU, _DRIFT_GUARD)
    excess = means * (seen - foreseen) / (foreseen + _PRIOR_CASES)
    scaled = weights * excess / (means + 1)
    products = past.weighted("drift_products", total(scaled * residuals), DISPERSION_TAU)
    squares = past.weighted("drift_squares", total(scaled * excess), DISPERSION_TAU)
    return excess * (products / (squares + 1)).clip(0, 1)


def _beside_others(past: PastSums, cases: Array, ahead: Array) -> Array:
    """Scaled by how the other series fared today, as far as series have moved together.

    This is the posterior mean of a gamma factor that all share, with the variance of past days.
    """
    xp = past.xp
    shared_error = past.weighted("shared_error", _over_pairs(cases - ahead), DISPERSION_TAU)
    shared_level = past.weighted("shared_level", _over_pairs(ahead), DISPERSION_TAU)
    variance = xp.maximum(shared_error, 0) / (shared_level + 1e-6)
    # A series that seems to have failed to report says nothing of the others.
    fair = ahead * (_CREDIBLE * xp.maximum(total(cases) / (total(ahead) + 1e-9), 1))
    weight = (cases >= fair - xp.sqrt(fair)) * variance
    seen, foreseen = cases * weight, ahead * weight
    return ahead * (1 + total(seen) - seen) / (1 + total(foreseen) - foreseen)


def _over_pairs(values: Array) -> Array:
    """The sum of the products of two different series."""
    return total(values * (total(values) - values))
