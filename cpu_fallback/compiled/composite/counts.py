"""The kernels for case counts in Numba, which ``gpu_tsevents/composite/protocol.py`` defines.

Each inner loop runs over series, in vector registers.
"""

import math

import numpy as np

from ...shared.composite_counts import (
    CASES,
    EARLIER,
    EVIDENCE,
    EXCESS,
    LEAST_EXPECTED,
    N_SUMS,
    TINY,
    WINDOWS,
    CaseTally,
)
from ...threads import map_ranges
from ..jit import kernel
from .elementary import exp, log_ratio

_CELLS_PER_THREAD = 2**13
"""A choice of cost: about a millisecond's work."""
_N_WINDOWS = len(WINDOWS)


def discounted_sums(values: np.ndarray, keep: float, before: np.ndarray, stride: int) -> np.ndarray:
    sums = np.empty((len(before) + len(values), values.shape[1]))
    sums[: len(before)] = before
    _discounted_sums(values, keep, stride, sums)
    return sums


@kernel()
def _discounted_sums(values: np.ndarray, keep: float, stride: int, sums: np.ndarray) -> None:
    first = len(sums) - len(values)
    for day in range(len(values)):
        new, old, row = values[day], sums[first + day - stride], sums[first + day]
        for i in range(len(new)):
            row[i] = (new[i] + TINY) + keep * old[i]


def weigh(tally: CaseTally, shares: np.ndarray, effects: np.ndarray) -> np.ndarray:
    n_days, n_series = tally.dof.shape
    sums = np.empty((n_days, _N_WINDOWS, len(effects), N_SUMS))

    def work(start: int, stop: int) -> None:
        scratch = np.empty((3, _N_WINDOWS, n_series)), np.empty((effects.max() + 1, n_series))
        _weigh(tally.between(start, stop), shares[start:stop], effects, *scratch, sums[start:stop])

    map_ranges(work, n_days, _CELLS_PER_THREAD // n_series)
    return sums


@kernel()
def _weigh(
    tally: CaseTally,
    shares: np.ndarray,
    effects: np.ndarray,
    windows: np.ndarray,
    powers: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill in ``sums``, as ``weigh`` returns it.

    ``windows`` is scratch for one day's cases, means and excess, each ``(window, series)``, and
    ``powers`` is scratch for ``_raise``.
    """
    cases, means, excess, spare = windows[0], windows[1], windows[2], powers[0]
    for day in range(len(shares)):
        _sum_windows(tally.observed, day + EARLIER, cases)
        _sum_windows(tally.expected, day + EARLIER, means)
        shortest, longest, dof = tally.shortest[day], tally.longest[day], tally.dof[day]
        for i in range(len(spare)):
            spare[i] = 1 / math.sqrt(shortest[i] * (means[0, i] + 1))
        for window in range(_N_WINDOWS):
            per_day = 1 / WINDOWS[window]
            for i in range(len(spare)):
                excess[window, i] = (cases[window, i] - means[window, i]) * spare[i] * per_day
        for window in range(_N_WINDOWS):
            part = (WINDOWS[window] - 1) / EARLIER
            _score(cases[window], means[window], shortest, longest, part, dof, spare)
            _raise(powers)
            for term in range(len(effects)):
                share, effect, own = shares[day, term], effects[term], sums[day, window, term]
                _sum_subsets(powers[effect], dof, share, effect, cases[window], excess, own)


@kernel()
def _sum_windows(values: np.ndarray, today: int, sums: np.ndarray) -> None:
    """Fill in ``sums``, ``(window, series)``, for the windows that end with the row ``today``."""
    for i in range(values.shape[1]):
        sums[0, i] = values[today, i]
    for window in range(1, _N_WINDOWS):
        shorter, row = sums[window - 1], sums[window]
        for i in range(len(row)):
            row[i] = shorter[i]
        for back in range(WINDOWS[window - 1], WINDOWS[window]):
            earlier = values[today - back]
            for i in range(len(row)):
                row[i] += earlier[i]


@kernel()
def _score(
    cases: np.ndarray,
    means: np.ndarray,
    shortest: np.ndarray,
    longest: np.ndarray,
    part: float,
    dof: np.ndarray,
    z: np.ndarray,
) -> None:
    """Fill in ``z`` with ``shared.composite_counts.score``, for one day and window.

    The window's dispersion lies the share ``part`` of the way from ``shortest`` to ``longest``.
    """
    for i in range(len(z)):
        dispersion = shortest[i] + (longest[i] - shortest[i]) * part
        mean = max(means[i], LEAST_EXPECTED)
        size = mean / (dispersion - 1)
        count = cases[i] + min((2 * dispersion - 1) * (1 / 6), mean / 2)
        half = count * log_ratio(count, mean) - (count + size) * log_ratio(
            count + size, mean + size
        )
        z[i] = math.copysign(max(2 * half, 0.0), count - mean)
    for i in range(len(z)):
        at_least_1 = max(dof[i], 1.0)
        softened = dof[i] * log_ratio(at_least_1 + abs(z[i]), at_least_1)
        z[i] = math.copysign(math.sqrt(softened), z[i])


@kernel()
def _raise(powers: np.ndarray) -> None:
    """With z in row 0, put ``exp(d z)`` in row d."""
    z, first = powers[0], powers[1]
    for i in range(len(z)):
        first[i] = exp(z[i])
    for effect in range(2, len(powers)):
        lower, row = powers[effect - 1], powers[effect]
        for i in range(len(z)):
            row[i] = lower[i] * first[i]


@kernel(fastmath={"reassoc", "contract"})
def _sum_subsets(
    power: np.ndarray,
    dof: np.ndarray,
    share: float,
    effect: int,
    cases: np.ndarray,
    excess: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill in the ``N_SUMS`` sums of one day, window and term.

    ``power`` is each series' ``exp(d z)``, for the ``effect`` d. A series with ``dof`` above 0
    takes part with the chance ``share``. ``cases`` is this window's, and ``excess`` has all four.
    """
    discount, product = math.exp(-effect * effect / 2), 1.0
    counted = one = two = three = four = 0.0
    for i in range(len(power)):
        own_share = share if dof[i] > 0 else 0.0
        taking_part = own_share * discount * power[i]
        either = _either(own_share, taking_part)
        chance = taking_part / either
        product *= either
        counted += chance * min(cases[i], 2.0)
        one += chance * excess[0, i]
        two += chance * excess[1, i]
        three += chance * excess[2, i]
        four += chance * excess[3, i]
    sums[EVIDENCE], sums[CASES] = math.log(product), counted
    sums[EXCESS], sums[EXCESS + 1], sums[EXCESS + 2], sums[EXCESS + 3] = one, two, three, four
    if not 0 < product < math.inf:  # only vast evidence needs a logarithm for each series
        sums[EVIDENCE] = 0
        for i in range(len(power)):
            if dof[i] > 0:
                sums[EVIDENCE] += math.log(_either(share, share * discount * power[i]))


@kernel(fastmath=False)
def _either(share: float, taking_part: float) -> float:
    """In this order, which with a share of 1 keeps a tiny ratio from being rounded away."""
    return (1 - share) + taking_part
