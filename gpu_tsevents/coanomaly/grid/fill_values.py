"""Which series may hold fill values such as -9999, and what they held.

The test in ``shared.coanomaly.fill_values`` sorts a series, which takes several times as long as
encoding it. So it is run only on a series whose extremes are usual fill values, or whose range is
wide enough for a gap to pass, going by the interquartile range of a sample.
"""

import numpy as np
import pandas as pd

from cpu_fallback.shared.coanomaly.fill_values import (
    GAP_OF_ANY_VALUE,
    GAP_OF_ZERO,
    is_usual_fill_value,
)

from ...arrays import Array, namespace, to_host

_SAMPLE = 32
"""A choice of cost: the values of each series from which its spread is estimated."""


def suspects(values: Array, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """Which rows of ``values`` need the test. ``lowest`` and ``highest`` are their extremes."""
    xp = namespace(values)
    # Golden-ratio positions cannot fall into step with the seasons.
    columns = (np.arange(_SAMPLE) * (5**0.5 - 1) / 2 % 1 * values.shape[1]).astype(np.int64)
    sample = to_host(values[:, xp.asarray(columns)]).astype(np.float64, order="C")
    sample[(sample == lowest[:, None]) | (sample == highest[:, None])] = np.nan
    sample.sort(axis=1)
    last = np.maximum(np.count_nonzero(sample == sample, axis=1) - 1, 0)
    rows = np.arange(len(sample))
    with np.errstate(all="ignore"):
        spread = sample[rows, last - last // 4] - sample[rows, last // 4]
        compact = highest - lowest <= GAP_OF_ANY_VALUE * spread
        zero_filled = (lowest == 0) & (sample[:, 0] > GAP_OF_ZERO * spread)
        zero_filled |= (highest == 0) & (-sample[rows, last] > GAP_OF_ZERO * spread)
    suspect = (
        ~compact | zero_filled | is_usual_fill_value(np, lowest) | is_usual_fill_value(np, highest)
    )
    return suspect & np.isfinite(lowest) & np.isfinite(highest)


def fill_values_table(found: np.ndarray, names: pd.Index) -> pd.DataFrame:
    rows, values, counts = found
    return pd.DataFrame(
        {"series": names[rows.astype(np.int64)], "value": values, "count": counts.astype(np.int64)}
    )
