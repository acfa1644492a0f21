"""Why a series is skipped. A reason that only one method can have stays with that method."""

import math

NO_POINTS = "it has no points"
"""A valid file held none, as when a query matched nothing."""
EMPTY = "it is empty"
ALL_MISSING = "all values are missing"
INFINITE = "it holds an infinite value"
CONSTANT = "it is constant"
FLAT = f"{CONSTANT}, and a flat curve has no shape"


def too_large(value: float, limit: float) -> str:
    if math.isinf(value):
        return INFINITE
    return f"it holds {value:g}, and values beyond {limit:g} are too large"
