"""Quantiles that cost the same at any length."""

import numpy as np

_MOST_POINTS = 3000  # a choice of cost: they give σ to about 2%


def quantiles(values: np.ndarray, *shares: float) -> list[float]:
    """Of evenly spaced values. None is NaN."""
    ordered = np.sort(values[:: (len(values) - 1) // _MOST_POINTS + 1])
    return [float(ordered[round(share * (len(ordered) - 1))]) for share in shares]
