"""Co-anomaly kernels in plain NumPy.

``CoAnomalyKernels`` explains their arguments, and ``shared.coanomaly`` their formulas.
"""

from itertools import pairwise

import numpy as np

from ..shared.coanomaly import (
    FEWEST_YEARS,
    LEAST_RANK,
    MISSING,
    SEASONAL,
    UNIFORM,
    Network,
    Patches,
    SymbolRule,
    fill_values,
    patches,
)
from ..shared.coanomaly.anomalies import (
    remove_linear_trend,
    remove_local_trend,
    smooth,
    standardize,
)

patch_bytes = patches.patch_bytes


def working_bytes(n_times: int, n_steps: int) -> int:
    return 8 * n_times + 56 * n_steps


@np.errstate(all="ignore")  # empty steps and unusable series come out as NaN
def symbolize(values: np.ndarray, rule: SymbolRule, symbols: np.ndarray, first: int) -> np.ndarray:
    means, lowest, highest, tolerance = _prepare(values, rule)
    reference = means[rule.first_year : rule.stop_year]
    if rule.kind == SEASONAL:
        breakpoints = _seasonal_breakpoints(reference, rule, tolerance)
    else:
        breakpoints = _fixed_breakpoints(reference.reshape(-1, len(values)), rule) + tolerance
    codes = np.zeros(means.shape, np.int8)
    for breakpoint in breakpoints:
        codes += means > breakpoint
    undefined = np.isnan(breakpoints[0]).reshape(-1, len(values))
    codes[np.isnan(means) | undefined] = MISSING
    symbols[:, first : first + len(values)] = codes.reshape(-1, len(values))
    return np.stack([lowest, highest, ~undefined.all(axis=0)])


@np.errstate(all="ignore")
def score(
    values: np.ndarray, rule: SymbolRule, scores: np.ndarray, anomalies: np.ndarray, first: int
) -> np.ndarray:
    means, lowest, highest, tolerance = _prepare(values, rule)
    own = np.s_[:, first : first + len(values)]
    scores[own], anomalies[own], usable = standardize(np, means, rule, tolerance)
    return np.stack([lowest, highest, usable])


def without_fill_values(values: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cleaned = np.ascontiguousarray(values[rows], fill_values.float_type(values))
    return cleaned, np.asarray(fill_values.remove_fill_values(np, cleaned))


def find_patches(
    scores: np.ndarray, anomalies: np.ndarray, network: Network, base_score: int, exact: bool
) -> tuple[Patches, np.ndarray, np.ndarray]:
    return patches.find_patches(np, scores, anomalies, network, base_score, exact)


def footprints(
    members: np.ndarray,
    spans: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    moments: np.ndarray,
) -> np.ndarray:
    return np.asarray(patches.footprints(np, members, spans, offsets, weights, moments))


def count_words(words: np.ndarray, n_words: int) -> np.ndarray:
    return np.stack([np.bincount(row + 1, minlength=n_words + 1)[1:] for row in words])


def count_shared(
    words: np.ndarray, steps: np.ndarray, earlier: np.ndarray, later: np.ndarray
) -> np.ndarray:
    shared = (words[steps] == earlier[:, None]) & (words[steps + 1] == later[:, None])
    return shared.sum(axis=1)


def count_members(
    words: np.ndarray, steps: np.ndarray, codes: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    takes_part = words[steps] == codes[:, None]
    return np.array([takes_part[a:b].any(axis=0).sum() for a, b in pairwise(offsets)])


def _prepare(values: np.ndarray, rule: SymbolRule) -> tuple[np.ndarray, ...]:
    """The means by year, and each series' lowest value, highest value and tolerance."""
    by_time = np.ascontiguousarray(values.T, dtype=np.float64)
    lowest = np.fmin.reduce(by_time, initial=np.inf)
    highest = np.fmax.reduce(by_time, initial=-np.inf)
    means = _step_means(by_time, rule.edges).reshape(-1, rule.steps_per_year, len(values))
    if rule.detrend:
        remove_linear_trend(np, means)
    if rule.local_trend:
        remove_local_trend(np, means)
    return means, lowest, highest, rule.precision * np.maximum(-lowest, highest)


def _step_means(by_time: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """``(n_steps, n)`` from ``(n_times, n)``, with NaN for a step without values."""
    widths = np.diff(edges)
    totals = np.zeros((len(widths), by_time.shape[1]))
    counts = np.zeros(totals.shape, np.int32)
    for offset in range(widths.max()):
        steps = np.flatnonzero(widths > offset)
        values = by_time[edges[steps] + offset]
        present = ~np.isnan(values)
        totals[steps] += np.where(present, values, 0)
        counts[steps] += present
    return totals / counts


def _seasonal_breakpoints(
    reference: np.ndarray, rule: SymbolRule, tolerance: np.ndarray
) -> np.ndarray:
    """``(2, slots, n)`` from the means of the reference years, ``(years, slots, n)``."""
    ordered = np.sort(reference, axis=0)
    years = np.count_nonzero(~np.isnan(reference), axis=0)
    rank = np.maximum(years * rule.tail - 0.5, LEAST_RANK)
    ranks = np.stack([rank, years - 1 - rank])
    below = ranks.astype(np.intp)
    lower, upper = (np.take_along_axis(ordered, index, axis=0) for index in (below, below + 1))
    quantiles = np.where(years >= FEWEST_YEARS, lower + (ranks - below) * (upper - lower), np.nan)
    return smooth(np, quantiles, rule.half_width) + np.stack([-tolerance, tolerance])[:, None]


def _fixed_breakpoints(reference: np.ndarray, rule: SymbolRule) -> np.ndarray:
    """``(n_cuts, n)`` from the means of the reference steps, ``(steps, n)``."""
    if rule.kind == UNIFORM:
        origin = np.fmin.reduce(reference)
        scale = np.fmax.reduce(reference) - origin
    else:
        count = np.count_nonzero(~np.isnan(reference), axis=0)
        origin = np.nansum(reference, axis=0) / count
        scale = np.sqrt(np.nansum((reference - origin) ** 2, axis=0) / count)
    return origin + rule.cuts[:, None] * scale
