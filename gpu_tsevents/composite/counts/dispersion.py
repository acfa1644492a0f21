"""How much more than Poisson counts each series varies about its expectation."""

from cpu_fallback.shared.composite_counts import EARLIER, WINDOWS, Tally, window_sum

from ...arrays import Array
from .carry import SPREAD_MEMORY, Past, total
from .forecast import Forecast

FEWEST_DAYS = 7
"""The weight of days that a series needs behind its level in order to be judged."""

_LONGEST = WINDOWS[-1]
_LARGEST_SQUARE = 40  # times the typical one
_LOGS_TO_SQUARE = 3  # the geometric mean of Gaussian squares is about a third of their mean
_OUTBREAK = 2.5  # in typical errors of the days before
_POOL_WEIGHT = 10  # in cases, or in days if cases are many
_WIDEST_POOLED = 5  # one wild series must not blunt the others


def tally_of(past: Past, name: str, forecast: Forecast) -> Tally:
    """The counts with their expectation and dispersion. ``name`` tells series from total."""
    xp, (observed, tamed, ahead, beside, usual, days) = past.xp, forecast
    shortest, longest = _learn(past, name, tamed - beside, beside)
    # Others that are low, perhaps for a fault in reporting, never make a series look high.
    expected = xp.maximum(ahead, beside)
    # Variance beyond Poisson's grows with the square of the level.
    growth = xp.maximum((expected + 1) / (usual + 1), 1)
    level_error = 1 / (2 * days + 1)
    return Tally(
        past.with_earlier(f"{name}_observed", observed),
        past.with_earlier(f"{name}_expected", expected),
        1 + xp.maximum((shortest - 1) * growth, level_error),
        1 + xp.maximum((xp.maximum(shortest, longest) - 1) * growth, _LONGEST * level_error),
        2 * (days - EARLIER) * (days > FEWEST_DAYS),
    )


def _learn(past: Past, name: str, errors: Array, means: Array) -> tuple[Array, Array]:
    """Pearson's dispersion for the shortest and the longest window."""
    xp = past.xp
    earlier_error = _sum_before_today(past.with_earlier(f"{name}_errors", errors))
    earlier_mean = _sum_before_today(past.with_earlier(f"{name}_means", means))
    # Each day's 1 keeps a rare case from counting for too much, and the weights make up for it.
    weight, squares = means / (means + 1), errors**2 / (means + 1)
    window_squares = (earlier_error + errors) ** 2 / (earlier_mean + means + _LONGEST)
    typical = _typical_square(past, name, squares, means > 0)
    # An outbreak is told from the days before, so that leaving it out biases no independent noise.
    calm = earlier_error <= _OUTBREAK * xp.sqrt(typical * earlier_mean)
    limit = _LARGEST_SQUARE * typical * (calm & (means > 0))
    weights = past.faded(f"{name}_weights", weight * calm, SPREAD_MEMORY)
    shortest = past.faded(f"{name}_shortest", xp.minimum(squares, limit), SPREAD_MEMORY)
    longest = past.faded(f"{name}_longest", xp.minimum(window_squares, limit), SPREAD_MEMORY)
    return _pooled(past, shortest, weights), _pooled(past, longest, weights)


def _sum_before_today(values: Array) -> Array:
    return window_sum(values, _LONGEST, skip=1)


def _typical_square(past: Past, name: str, squares: Array, present: Array) -> Array:
    """From a mean of logarithms, which no outbreak moves far."""
    xp = past.xp
    logarithms = past.faded_with_today(f"{name}_logs", xp.log(1 + squares), SPREAD_MEMORY)
    days = past.faded_with_today(f"{name}_log_days", present, SPREAD_MEMORY)
    return xp.maximum(_LOGS_TO_SQUARE * (xp.exp(logarithms / (days + 1e-9)) - 1), 1)


def _pooled(past: Past, squares: Array, weights: Array) -> Array:
    """A series with few cases is taken to be at least as dispersed as the others."""
    xp = past.xp
    pool = total(xp.minimum(squares, _WIDEST_POOLED * weights + _LARGEST_SQUARE))
    pool = _POOL_WEIGHT * pool / (total(weights) + 1)
    return xp.maximum((squares + 1) / (weights + 1), (squares + pool) / (weights + _POOL_WEIGHT))
