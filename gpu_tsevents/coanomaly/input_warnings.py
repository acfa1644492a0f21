"""Warnings about records on which the answer may not be what it seems."""

from itertools import permutations, product

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..errors import warn
from .patterns import Patterns
from .places.sphere import kilometres, unit_vectors
from .sevent.tails import binomial_log_tail
from .steps import Steps

_WIDEST_NETWORK = 3000
"""Convention: in km, about the size of the largest waves."""
_EXAMPLES = 3
_FEWEST_EXPECTED = 1
"""Convention: the usual least expected count for a normal approximation."""
_MOST_GROWTH = 4
"""Convention: a ratio of areas, between the ends of a record, that chance seldom gives."""
_FEWEST_PATCHES = 30
"""Convention: with fewer, that ratio is noise."""


def warn_of_fill_values(found: pd.DataFrame) -> None:
    if len(found):
        commonest = found.groupby("value")["count"].sum().nlargest(_EXAMPLES).index
        examples = ", ".join(f"{value:g}" for value in commonest)
        warn(
            f"took {found['count'].sum():,} values in {found['series'].nunique():,} series as "
            f"fill values (marks of missing data), such as {examples}; if they are real, pass "
            f"{kwarg('keep_marks', True)}",
        )


def warn_if_wide(places: pd.DataFrame) -> None:
    """The width is from the place furthest from the centre to the place furthest from that."""
    vectors = unit_vectors(*places.dropna().to_numpy().T)
    if len(vectors) == 0:
        return
    end = vectors[np.argmin(vectors @ vectors.mean(axis=0))]
    if (width := kilometres(end, vectors[np.argmin(vectors @ end)])) > _WIDEST_NETWORK:
        warn(
            f"the series lie up to {np.round(width, -2):,.0f} km apart, and this method ignores "
            "distance, so waves in different regions count as one: "
            f"{kwarg('method', 'connected')} tells them apart",
        )


def warn_of_absent_months(steps: Steps, observed: np.ndarray) -> None:
    """``observed`` tells for each date whether any series has a value.

    A season that no year has, as in a record of summers, is left out on purpose and is no gap.
    """
    months = np.unique(steps.months[observed])
    if len(months) == 0:
        return
    span = np.arange(months[0], months[-1] + 1)
    expected = span[np.isin(span % 12, months % 12)]
    at = np.searchsorted(expected, months)
    gaps = np.flatnonzero(np.diff(at) > 1)
    if steps.unit == "months":  # dates that are some months apart may drift through the year
        gaps = gaps[np.diff(months)[gaps] > steps.spacing]
    if len(gaps) == 0:
        return
    first, last = expected[at[gaps] + 1], expected[at[gaps + 1] - 1]
    spans = [
        _month(a) if a == b else f"{_month(a)} to {_month(b)}"
        for a, b in zip(first[:_EXAMPLES], last, strict=False)
    ]
    more = f" and {len(gaps) - len(spans):,} more gaps" if len(gaps) > len(spans) else ""
    warn(
        f"whole months are absent, in which no event can be found: no series has a value in "
        f"{', '.join(spans)}{more}",
    )


def warn_of_trend(patches: pd.DataFrame, steps: Steps) -> None:
    """Compare the area of warm events, and of cold ones, at the two ends of the record.

    A late reference period shows warming as cold events at the start. The ends are whole years,
    so that each has the same seasons.
    """
    first, last = np.flatnonzero(np.diff(steps.edges))[[0, -1]]
    quarter = round((last + 1 - first) / steps.per_year) // 4 * steps.per_year
    at = steps.times.searchsorted(patches["start_time"].array)
    ends = {
        "first": at < steps.edges[first + quarter],
        "last": at >= steps.edges[last + 1 - quarter],
    }
    sides = {"high": "warm", "low": "cold"}
    for side, (full, empty) in product(sides, permutations(ends)):
        many, few = (
            patches["area"][ends[end] & (patches["direction"] == side)] for end in (full, empty)
        )
        if len(many) >= _FEWEST_PATCHES and many.sum() > _MOST_GROWTH * few.sum():
            warn(
                f"{sides[side]} events cover over {_MOST_GROWTH} times as much of the record's "
                f"{full} quarter as of its {empty}, and {kwarg('reference')} leaves the trend in: "
                "to rank waves against the climate of their own time, leave it out or pass "
                f"{kwarg('detrend', True)}"
            )
            return


def warn_of_rare_words(patterns: Patterns, alpha: float) -> None:
    """Warn if most patterns owe their place to the normal approximation, where it is not valid."""
    rare = patterns.expected < _FEWEST_EXPECTED
    count, n, expected = patterns.n_series[rare], patterns.present[rare], patterns.expected[rare]
    spurious = np.count_nonzero(binomial_log_tail(count, n, expected / n) >= np.log(alpha))
    if 2 * spurious > len(rare):
        warn(
            f"{spurious:,} of {len(rare):,} patterns are rare words that pass only by the normal "
            f"approximation: {kwarg('null', 'binomial')} gives exact p-values"
        )


def warn_of_a_mask() -> None:
    warn(
        "data is a mask of true and false, and this method takes it for measurements: "
        f"{kwarg('method', 'connected')} tracks it as it is"
    )


def warn_of_categories(levels: set[float]) -> None:
    """``levels`` is from ``levels_of``. Without a 0 for "no event", they are hardly a mask."""
    if 0 in levels:
        warn(
            f"data has only the values {', '.join(f'{level:g}' for level in sorted(levels))}, and "
            "is taken for measurements: if it is a mask or categories, give 1 inside events, 0 "
            "outside them, and NaN in place of fill values"
        )


def _month(number: int) -> str:
    return f"{number // 12:04}-{number % 12 + 1:02}"
