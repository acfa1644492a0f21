"""How much more than Poisson counts each series varies about its expectation.

The dispersion φ, variance over mean, is Pearson's estimate ``Σ (y - μ)² / μ``, exponentially
weighted, for windows of 1 and of 7 days. Outbreaks must not be learnt as noise, so each square is
winsorised, and days that follow a week of marked excess or lull are left out. A series with few
cases borrows from the others. As for a negative binomial, φ - 1 is proportional to the mean, so it
is scaled from the usual mean to today's. Arrays are ``(n_days, n_series)``.

The formulas of these steps are in ``cpu_fallback/shared/composite_dispersion.py``.
"""

from cpu_fallback.shared.composite_counts import EARLIER, CaseTally
from cpu_fallback.shared.composite_dispersion import PearsonTerms

from ...arrays import Array
from .carry import GUARD, Carried, PastSums

DISPERSION_TAU = 365
"""Fitted to simulated negative-binomial noise: the time constant of variances, in steps."""
_KEPT_AT_RESTART = 0.25
"""Fitted to rotavirus, chickenpox and simulated influenza. See ``restarted``."""
_LOGS_TO_SQUARE = 3
"""Derived: the geometric mean of Gaussian squares is about a third of their mean."""

_SUMS = ("_weights", "_shortest", "_longest", "_typical_mean", "_logs", "_log_days")
SLOW_TOTAL = "slow_total"


def tally_of(
    past: PastSums,
    name: str,
    observed: Array,
    capped: Array,
    means: Array,
    floor: Array,
    days: Array,
) -> CaseTally:
    """The counts with their expectation and dispersion, whose sums are carried under ``name``.

    The dispersion is that of ``capped`` about ``means``. The counts are held against those means,
    or ``floor`` if it is higher. ``days`` is the weight of the days behind the level.
    """
    kernels, residuals = past.engine.kernels, capped - means
    typical = typical_square(past, name, residuals**2 / (means + 1), means > 0)
    terms = kernels.pearson_terms(
        past.with_earlier(f"{name}_errors", residuals),
        past.with_earlier(f"{name}_means", means),
        typical,
    )
    sums = PearsonTerms._make(
        past.weighted(f"{name}_{part}", values, DISPERSION_TAU)
        for part, values in terms._asdict().items()
    )
    expected = past.xp.maximum(floor, means)
    # Fitted to rotavirus and chickenpox: a district's cases come in clusters out of season too.
    shortest, longest = kernels.dispersions(sums, expected, days, name == "series")
    return CaseTally(
        observed=past.with_earlier(f"{name}_observed", observed),
        expected=past.with_earlier(f"{name}_expected", expected),
        shortest=shortest,
        longest=longest,
        dof=2 * (days - EARLIER) * (days > GUARD),  # a weight of w stands for about 2w days
    )


def restarted(carried: Carried) -> Carried:
    """For the day on which the season first applies: until then it was learnt as dispersion.

    The forecast followed most of it, so its sums keep some weight. The slow term begins afresh.
    """
    return {
        name: rows * _KEPT_AT_RESTART if name.endswith(_SUMS) else rows
        for name, rows in carried.items()
        if not (name.startswith(SLOW_TOTAL) and name.endswith((*_SUMS, "_days")))
    }


def typical_square(past: PastSums, name: str, squares: Array, present: Array) -> Array:
    """The mean squared residual of earlier days, from a mean of logarithms, and at least 1.

    No outbreak moves such a mean far. Today is left out, or a cluster in a series' first weeks
    would widen the limit that is to hold it in. Only a series' first day must judge itself.
    """
    xp = past.xp
    own = xp.log1p(squares)
    logarithms = past.weighted(f"{name}_logs", own, DISPERSION_TAU, guard=0)
    days = past.weighted(f"{name}_log_days", present, DISPERSION_TAU, guard=0)
    mean = xp.where(days > 0.5, logarithms / days, own)
    return xp.maximum(_LOGS_TO_SQUARE * (xp.exp(mean) - 1), 1)
